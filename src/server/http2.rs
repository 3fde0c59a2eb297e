//! HTTP/2, by ALPN or by prior knowledge. Either way, the connection opens with the same preface.

use super::activity::{Busy, STALL_WHILE_STOPPING};
use super::answer::Requests;
use super::bodies::is_event_stream;
use super::connection::LAST_MOMENT;
use super::deadline::Deadline;
use super::multiplex::Multiplex;
use super::socket::Socket;
use crate::response::{Body, Response};
use bytes::{Buf, Bytes};
use http_body::{Body as HttpBody, Frame, SizeHint};
use hyper::server::conn::http2;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use std::cell::Cell;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};
use std::time::Duration;
use tokio::time::{Instant, Sleep, sleep, sleep_until, timeout};

pub(super) const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
const MAX_STREAMS: u32 = 100;
const FRAME: usize = 16 << 10;
/// Far below the connection's, so that a body which nobody reads yet does not hold up the others.
const STREAM_WINDOW: u32 = 256 << 10;
const CONNECTION_WINDOW: u32 = 8 * STREAM_WINDOW;
/// How much of one response hyper takes before it has been written.
const SEND_BUFFER: usize = 4 * FRAME;
/// How long a client has to answer the ping that comes with a GOAWAY.
const FAREWELL: Duration = Duration::from_millis(500);

pub(super) async fn serve(
    mut socket: Socket,
    requests: Requests<'_>,
    deadline: &mut Deadline<'_>,
) -> Option<()> {
    let (config, activity) = (requests.app.config(), requests.activity);
    let multiplex = activity.begin_multiplex(config.io_timeout);
    let service = service_fn(|request| {
        // Each async block that holds a future doubles its size, and hyper moves this one several times.
        let (answer, multiplex) = (Box::pin(requests.answer(request)), Arc::clone(multiplex));
        let busy = Busy::new(activity);
        async { answer.await.map(|response| FramedBody::wrap(response, multiplex, busy)) }
    });
    let connection_task = poll_fn(|task| Poll::Ready(task.waker().clone())).await;
    let mut http = http2::Builder::new(StreamSpawner { multiplex: Arc::clone(multiplex), connection_task })
        .max_concurrent_streams(MAX_STREAMS)
        .initial_stream_window_size(STREAM_WINDOW)
        .initial_connection_window_size(CONNECTION_WINDOW)
        .max_send_buf_size(SEND_BUFFER)
        .max_header_list_size(config.max_header_len.try_into().unwrap_or(u32::MAX))
        .serve_connection(TokioIo::new(&mut socket), service);

    // GOAWAY tells the client which of its requests are safe to send again.
    let (mut reads_at_goaway, mut sent_at_goaway) = (None, 0);
    let (mut stall, mut has_stalled) = (pin!(event_streams_stall(multiplex)), false);
    let ended = deadline.run(poll_fn(|task| {
        if activity.server.is_stopping() && reads_at_goaway.is_none() {
            reads_at_goaway = Some(activity.reads());
            sent_at_goaway = multiplex.sent();
            Pin::new(&mut http).graceful_shutdown();
        }
        let ended = Pin::new(&mut http).poll(task).map(drop);
        has_stalled = ended.is_pending() && reads_at_goaway.is_some() && stall.as_mut().poll(task).is_ready();
        if has_stalled { Poll::Ready(()) } else { ended }
    }));
    let mut has_ended = ended.await.is_some();
    let has_answered = || reads_at_goaway.is_some_and(|reads| reads != activity.reads());
    let reading_time = || multiplex.read_by().duration_since(Instant::now());
    if has_stalled && !has_answered() {
        // The client may still be reading an earlier response.
        let _ = timeout(reading_time(), &mut http).await;
    }
    if !has_ended {
        // The ping that comes with a GOAWAY is answered only once all before it has been read.
        Pin::new(&mut http).graceful_shutdown();
        let patience = if activity.idle.is_dismissed() { LAST_MOMENT } else { FAREWELL.max(reading_time()) };
        has_ended = timeout(patience, &mut http).await.is_ok();
    }
    // A request may have crossed the GOAWAY.
    if !has_ended && (has_answered() || activity.is_busy()) {
        activity.idle.set_closable_from(None);
        let _ = timeout(config.io_timeout, &mut http).await;
    }
    drop(http);
    if has_answered() {
        let reading = if multiplex.sent() == sent_at_goaway { Duration::ZERO } else { reading_time() };
        socket.close_for_reader(config.io_timeout, reading).await;
    }
    // The streams' tasks must see the end before a stop does, so that it waits for a POST that runs on.
    let streams_ended = async {
        while activity.is_busy() {
            sleep(FAREWELL / 100).await;
        }
    };
    timeout(FAREWELL, streams_ended).await.ok()
}

/// Ends once only event streams are left and none of them moves, since a stop does not wait for those.
async fn event_streams_stall(multiplex: &Multiplex) {
    loop {
        let sent = multiplex.sent();
        sleep(STALL_WHILE_STOPPING).await;
        if multiplex.sent() == sent && multiplex.has_only_event_streams() {
            return;
        }
    }
}

tokio::task_local! {
    /// Since when a stream's last frame has been waiting for the client's flow-control window.
    static WAITING_SINCE: Cell<Option<Instant>>;
}

/// Runs each stream as a task, and resets one whose client takes nothing of it for too long.
///
/// The socket cannot show that: a stream that is out of window writes nothing at all.
#[derive(Clone)]
struct StreamSpawner {
    multiplex: Arc<Multiplex>,
    connection_task: Waker,
}

impl<F: Future<Output = ()> + Send + 'static> hyper::rt::Executor<F> for StreamSpawner {
    fn execute(&self, stream: F) {
        let Self { multiplex, connection_task } = self.clone();
        multiplex.note_stream_opened();
        let stream = Box::pin(stream);
        tokio::spawn(WAITING_SINCE.scope(Cell::new(None), async move {
            until_stalled(stream, &multiplex).await;
            // The connection's idle time starts now, and nothing else may wake its task.
            if multiplex.note_stream_ended() {
                connection_task.wake();
            }
        }));
    }
}

async fn until_stalled(mut stream: Pin<Box<impl Future<Output = ()>>>, multiplex: &Multiplex) {
    let mut timer: Option<Pin<Box<Sleep>>> = None;
    poll_fn(|task| {
        if stream.as_mut().poll(task).is_ready() {
            return Poll::Ready(());
        }
        let Some(since) = WAITING_SINCE.with(Cell::get) else { return Poll::Pending };
        let deadline = multiplex.sending_deadline(since);
        let timer = timer.get_or_insert_with(|| Box::pin(sleep_until(deadline)));
        timer.as_mut().reset(deadline);
        timer.as_mut().poll(task)
    })
    .await;
}

/// Hands a body over a frame at a time, so that each one taken counts as progress.
struct FramedBody {
    body: Body,
    rest: Bytes,
    multiplex: Arc<Multiplex>,
    is_event_stream: bool,
    _busy: Busy,
}

impl Drop for FramedBody {
    fn drop(&mut self) {
        if self.is_event_stream {
            self.multiplex.note_event_stream_ended();
        }
    }
}

impl FramedBody {
    fn wrap(response: Response, multiplex: Arc<Multiplex>, busy: Busy) -> http::Response<Self> {
        let is_event_stream = is_event_stream(&response);
        if is_event_stream {
            multiplex.note_event_stream_opened();
        }
        response.map(|body| Self { body, rest: Bytes::new(), multiplex, is_event_stream, _busy: busy })
    }

    fn piece(&self, bytes: Bytes) -> Piece {
        self.multiplex.note_queued(bytes.len(), self.is_event_stream);
        Piece { bytes, multiplex: Arc::clone(&self.multiplex), is_event: self.is_event_stream }
    }
}

impl HttpBody for FramedBody {
    type Data = Piece;
    type Error = <Body as HttpBody>::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Piece>, Self::Error>>> {
        let note = |since| WAITING_SINCE.try_with(|waiting| waiting.set(since));
        if self.rest.is_empty() {
            let _ = note(None);
            let Some(frame) = ready!(Pin::new(&mut self.body).poll_frame(task)).transpose()? else {
                return Poll::Ready(None);
            };
            match frame.into_data() {
                Ok(data) => self.rest = data,
                Err(trailers) => return Poll::Ready(Some(Ok(trailers.map_data(|data| self.piece(data))))),
            }
        }
        let _ = note(Some(Instant::now()));
        let len = self.rest.len().min(FRAME);
        let bytes = self.rest.split_to(len);
        Poll::Ready(Some(Ok(Frame::data(self.piece(bytes)))))
    }

    fn is_end_stream(&self) -> bool {
        self.rest.is_empty() && self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body
            .size_hint()
            .exact()
            .map(|len| SizeHint::with_exact(len + self.rest.len() as u64))
            .unwrap_or_default()
    }
}

/// A frame's bytes, which report being written. hyper can hold them long after their stream's task has ended.
struct Piece {
    bytes: Bytes,
    multiplex: Arc<Multiplex>,
    is_event: bool,
}

impl Buf for Piece {
    fn remaining(&self) -> usize {
        self.bytes.len()
    }

    fn chunk(&self) -> &[u8] {
        &self.bytes
    }

    fn advance(&mut self, len: usize) {
        self.bytes.advance(len);
        self.multiplex.note_sent(len, self.is_event);
    }
}

impl Drop for Piece {
    fn drop(&mut self) {
        if !self.bytes.is_empty() {
            self.multiplex.note_discarded(self.bytes.len(), self.is_event);
        }
    }
}
