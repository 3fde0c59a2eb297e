//! What flow control adds to stopping and to uploads.

use crate::http_client::Visitor;
use crate::wire::*;
use sitelet::Body;
use sitelet::http::Request;
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

#[tokio::test]
async fn a_stop_waits_for_a_last_frame_that_is_out_of_window() {
    // The client's window is 65,535 bytes, which the fourth frame of 16 KiB passes by one.
    let server = serve(|site| _ = site.get("/", async |_| vec![7u8; 65_536])).await;
    let mut visitor = Visitor::over_http2(server.address, None).await;
    let body = Body::new(visitor.begin(Request::get("/"), "").await.unwrap().into_body());
    server.handle.stop();
    eventually(|| std::net::TcpStream::connect(server.address).is_err()).await;
    tokio::time::sleep(std::time::Duration::from_secs(1)).await;
    assert_eq!(soon(body.bytes()).await.unwrap().len(), 65_536);
    soon(server.task).await.unwrap().unwrap();
}

#[tokio::test]
async fn an_upload_that_waits_does_not_hold_up_another() {
    let server = serve(|site| {
        site.post("/wait", async |cx| {
            cx.store().set("waiting", true)?;
            std::future::pending::<sitelet::Result<()>>().await
        });
    })
    .await;
    let mut visitor = Visitor::over_http2(server.address, None).await;
    let mut other = visitor.clone();
    tokio::spawn(async move { other.begin(Request::post("/wait"), vec![0; 4 << 20]).await });
    server.until("waiting").await;
    assert_eq!(visitor.send(Request::post("/echo"), vec![0; 4 << 20]).await.body().len(), 4 << 20);
}

#[tokio::test]
async fn downloads_that_take_turns_are_not_stalled_until_all_are() {
    const LEN: usize = 600_000;
    let server = serve(|site| _ = site.get("/", async |_| vec![7u8; LEN])).await;
    let mut visitor = Visitor::over_http2(server.address, None).await;
    let mut bodies = Vec::new();
    for _ in 0..20 {
        bodies.push(Body::new(visitor.begin(Request::get("/"), "").await.unwrap().into_body()));
    }
    let never_read = bodies.split_off(10);
    for body in bodies {
        server.pass(15).await;
        assert_eq!(soon(body.bytes()).await.unwrap().len(), LEN);
    }
    server.pass(31).await;
    for body in never_read {
        assert!(soon(body.bytes()).await.is_err());
    }
}

#[tokio::test]
async fn uploads_that_take_turns_are_not_stalled() {
    let server = serve(|_| ()).await;
    let visitor = Visitor::over_http2(server.address, None).await;
    let uploads = [(); 5].map(|()| {
        let ((sender, body), mut visitor) = (channel_body(), visitor.clone());
        (
            sender,
            tokio::spawn(async move { visitor.begin(Request::post("/echo"), body).await.unwrap().status() }),
        )
    });
    for (sender, status) in uploads {
        server.pass(20).await;
        sender.send(Ok("x".into())).unwrap();
        drop(sender);
        assert_eq!(soon(status).await.unwrap(), 200);
    }
}

/// The reply is all in the kernel's buffers when the stop comes, and the GOAWAY is behind it.
#[tokio::test]
async fn a_stop_waits_for_a_slow_reader_that_has_not_reached_the_goaway() {
    const LEN: usize = 60_000;
    let server = serve(|site| _ = site.get("/", async |_| vec![7u8; LEN])).await;
    let mut wire = server.send("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n").await;
    // Empty SETTINGS, then HEADERS for `GET http /` that end stream 1.
    wire.send(b"\0\0\0\x04\0\0\0\0\0\0\0\x03\x01\x05\0\0\0\x01\x82\x86\x84").await;
    server.settle().await;
    server.handle.stop();
    let mut received = 0;
    while received < LEN {
        let mut header = [0; 9];
        soon(wire.0.read_exact(&mut header)).await.unwrap();
        let mut payload = vec![0; usize::from(u16::from_be_bytes([header[1], header[2]]))];
        soon(wire.0.read_exact(&mut payload)).await.unwrap();
        if header[3] == 0 {
            received += payload.len();
            for _ in 0..4 {
                tokio::time::sleep(Duration::from_millis(10)).await;
                tokio::time::pause();
                tokio::time::advance(Duration::from_millis(400)).await;
                tokio::time::resume();
            }
            // A WINDOW_UPDATE, which a closed socket would answer with a reset.
            wire.0.write_all(b"\0\0\x04\x08\0\0\0\0\0\0\0\x40\0").await.unwrap();
        }
    }
    assert!(!server.task.is_finished());
    drop(wire);
    soon(server.task).await.unwrap().unwrap();
}

#[tokio::test]
async fn a_request_may_have_a_browsers_cookies_but_not_thousands_of_headers() {
    let server = serve(|_| ()).await;
    let mut visitor = Visitor::over_http2(server.address, None).await;
    for (count, status) in [(180, 200), (1500, 431)] {
        let request = (0..count).fold(Request::get("/ping"), |request, _| request.header("cookie", "a=1"));
        assert_eq!(visitor.send(request, "").await.status(), status);
    }
}

/// `soon` is far shorter than this `shutdown_timeout`.
async fn serve_one_event(len: usize) -> Running {
    serve(|site| {
        site.configure(crate::fixtures::config(|config| config.shutdown_timeout = Duration::from_secs(3600)));
        site.get("/", async move |cx| {
            let events = cx.topics().subscribe("news").await.into_sse();
            cx.topics().publish("news", "x".repeat(len)).await.map(|()| events)
        });
        site.get("/file", async |_| vec![7u8; 100_000]);
    })
    .await
}

#[tokio::test]
async fn a_stop_does_not_wait_for_an_event_stream_that_is_out_of_window() {
    // With the first, the stream's task has handed everything over and ended.
    for len in [65_530, 1_000_000] {
        let server = serve_one_event(len).await;
        let mut visitor = Visitor::over_http2(server.address, None).await;
        let _unread = visitor.begin(Request::get("/"), "").await.unwrap();
        // This client does not even answer the GOAWAY's ping.
        let mut silent = server.send("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n").await;
        silent.send(b"\0\0\0\x04\0\0\0\0\0\0\0\x03\x01\x05\0\0\0\x01\x82\x86\x84").await;
        server.settle().await;
        server.handle.stop();
        soon(server.task).await.unwrap().unwrap();
    }
}

#[tokio::test]
async fn a_stop_still_waits_for_a_download_beside_a_stalled_event_stream() {
    let server = serve_one_event(1_000_000).await;
    let mut visitor = Visitor::over_http2(server.address, None).await;
    let _unread = visitor.begin(Request::get("/"), "").await.unwrap();
    let file = Body::new(visitor.begin(Request::get("/file"), "").await.unwrap().into_body());
    server.handle.stop();
    tokio::time::sleep(Duration::from_millis(1200)).await;
    assert_eq!(soon(file.bytes()).await.unwrap().len(), 100_000);
    soon(server.task).await.unwrap().unwrap();
}

#[tokio::test]
async fn a_stop_ends_an_event_stream_properly_behind_middleware_that_awaits_or_merges() {
    use futures_util::StreamExt;
    let server = serve(|site| {
        let news = async |cx: &mut sitelet::Context| cx.topics().subscribe("news").await.into_sse();
        site.get("/awaits", news).middleware(async |cx, next| {
            let checked = async |chunk| {
                tokio::time::sleep(Duration::from_millis(2)).await;
                chunk
            };
            next.run(cx).await.map(|body| Body::from_stream(body.then(checked)))
        });
        site.get("/merges", news).middleware(async |cx, next| {
            let merged = |body| futures_util::stream::select(body, futures_util::stream::pending());
            next.run(cx).await.map(|body| Body::from_stream(merged(body)))
        });
    })
    .await;
    let mut visitor = Visitor::over_http2(server.address, None).await;
    let mut bodies = Vec::new();
    for path in ["/awaits", "/merges"] {
        bodies.push(Body::new(visitor.begin(Request::get(path), "").await.unwrap().into_body()));
    }
    for _ in 0..20 {
        server.app.topics().publish("news", 1).await.unwrap();
    }
    server.handle.stop();
    for body in bodies {
        assert_eq!(soon(body.bytes()).await.unwrap(), "data: 1\n\n".repeat(20));
    }
}

#[tokio::test]
async fn the_time_that_a_stop_waits_for_the_client_does_not_count_against_middleware() {
    use futures_util::stream::unfold;
    let server = serve(|site| {
        site.configure(crate::fixtures::config(|config| config.shutdown_timeout = Duration::from_secs(3600)));
        site.get("/file", async |_| vec![7u8; 100_000]);
        site.get("/", async |cx| cx.topics().subscribe("news").await.into_sse()).middleware(
            async |cx, next| {
                let checked = async |mut body: Body| {
                    tokio::time::sleep(Duration::from_millis(2)).await;
                    Some((body.chunk().await.transpose()?, body))
                };
                next.run(cx).await.map(|body| Body::from_stream(unfold(body, checked)))
            },
        );
    })
    .await;
    let mut visitor = Visitor::over_http2(server.address, None).await;
    let events = Body::new(visitor.begin(Request::get("/"), "").await.unwrap().into_body());
    // This keeps the stop from giving the connection up.
    let _unread = visitor.begin(Request::get("/file"), "").await.unwrap();
    server.handle.stop();
    // They are published before the stream is next polled, since nothing yields in between.
    for _ in 0..5 {
        futures_util::FutureExt::now_or_never(server.app.topics().publish("news", "x".repeat(60_000)));
    }
    tokio::time::sleep(Duration::from_millis(400)).await;
    assert_eq!(soon(events.bytes()).await.unwrap().len(), 5 * 60_010);
}
