//! What `src/server/socket.rs` relies on in hyper's HTTP/1 server, which hyper does not promise.

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use sitelet::Response;
use std::cell::RefCell;
use std::convert::Infallible;
use std::io;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

type Events = RefCell<Vec<&'static str>>;

/// Gives its input in one piece, and notes what hyper asks of it.
struct Spy<'a>(Option<String>, &'a Events);

impl AsyncRead for Spy<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.1.borrow_mut().push("read");
        let Some(input) = self.0.take() else { return Poll::Pending };
        buffer.put_slice(input.as_bytes());
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Spy<'_> {
    fn poll_write(self: Pin<&mut Self>, _: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.1.borrow_mut().push("flush");
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

/// What hyper does each of three times that it is polled, with requests for these paths. `/wait` is never answered.
fn turns(paths: &[&str]) -> [Vec<&'static str>; 3] {
    let events = Events::default();
    let input = paths.iter().map(|path| format!("GET {path} HTTP/1.1\r\nhost: a\r\n\r\n")).collect();
    let service = service_fn(|request: http::Request<_>| {
        events.borrow_mut().push("request");
        async move {
            if request.uri() == "/wait" {
                std::future::pending::<()>().await;
            }
            Ok::<_, Infallible>(Response::default())
        }
    });
    let stream = TokioIo::new(Spy(Some(input), &events));
    let mut connection = pin!(http1::Builder::new().half_close(true).serve_connection(stream, service));
    [(); 3].map(|()| {
        assert!(connection.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
        events.take()
    })
}

#[test]
fn hyper_still_reads_again_only_after_the_last_request_of_a_pipeline() {
    let mut events = turns(&["/"; 3]).concat();
    events.retain(|event| *event != "flush");
    assert_eq!(events[..5], ["read", "request", "request", "request", "read"]);
}

#[test]
fn hyper_still_flushes_and_does_not_read_while_it_waits_for_a_reply() {
    let [first, second, third] = turns(&["/wait"]);
    assert_eq!(first[..3], ["read", "request", "flush"]);
    assert_eq!([second, third], [["flush"], ["flush"]]);
}
