//! Server-sent events.

use super::sse_source::{Encoded, Source, Until};
use crate::error::{BoxError, Error, Result};
use crate::response::reply::typed;
use crate::response::{Body, Reply, Response};
use crate::server::last_events;
use crate::sys::channel::{Sender, channel};
use crate::sys::timed_end::TimedEnd;
use crate::sys::watcher::Watcher;
use crate::sys::{FOR_EVER, lock};
use bytes::Bytes;
use futures_core::Stream;
use http::HeaderValue;
use http::header::CACHE_CONTROL;
use http_body::{Body as HttpBody, Frame};
use serde::Serialize;
use std::fmt::{self, Write};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};
use std::time::Duration;
use tokio::time::{Instant, Sleep, sleep_until};

/// Events that may wait in a channel before `send` does.
const QUEUE: usize = 16;

/// One event of an [`Sse`] stream. Text converts into one, and no text can end it early or add a field.
#[doc = needs!("server")]
///
/// ```
/// let event = sitelet::SseEvent::new("A new story").name("story").id(7);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SseEvent {
    data: String,
    name: Option<String>,
    id: Option<String>,
    retry: Option<Duration>,
}

impl SseEvent {
    /// An event with this text, which may have several lines.
    pub fn new(data: impl Into<String>) -> Self {
        Self { data: data.into(), ..Self::default() }
    }

    /// An event with a value as JSON.
    pub fn json(data: &impl Serialize) -> Result<Self> {
        Ok(Self::new(serde_json::to_string(data)?))
    }

    /// The name to listen for, in place of `message`.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// What a reconnecting browser sends back as [`last_event_id`](crate::Context::last_event_id).
    pub fn id(self, id: impl fmt::Display) -> Self {
        Self { id: Some(id.to_string()), ..self }
    }

    /// How long the browser should wait before it reconnects.
    pub fn retry(self, delay: Duration) -> Self {
        Self { retry: Some(delay), ..self }
    }

    pub(crate) fn encode(self) -> Bytes {
        let mut out = String::new();
        let retry = self.retry.map(|delay| delay.as_millis().to_string());
        for (field, value) in [("event", self.name), ("id", self.id), ("retry", retry)] {
            if let Some(value) = value {
                let _ = writeln!(out, "{field}: {}", value.replace(['\r', '\n', '\0'], " "));
            }
        }
        for line in self.data.replace("\r\n", "\n").split(['\r', '\n']) {
            let _ = writeln!(out, "data: {line}");
        }
        (out + "\n").into()
    }
}

impl From<String> for SseEvent {
    fn from(data: String) -> Self {
        Self::new(data)
    }
}

impl From<&str> for SseEvent {
    fn from(data: &str) -> Self {
        Self::new(data)
    }
}

/// A reply of server-sent events. Each goes out at once, and the stream ends when the server stops.
#[doc = needs!("server")]
///
/// ```
/// use sitelet::{Sse, SseEvent};
///
/// let mut site = sitelet::Site::new();
/// site.get("/countdown", async |_| {
///     let (sender, reply) = Sse::channel();
///     tokio::spawn(async move {
///         for n in (0..10).rev() {
///             sender.send(SseEvent::new(n.to_string()).id(n)).await?;
///         }
///         sitelet::Result::<()>::Ok(())
///     });
///     reply
/// });
/// ```
#[must_use]
pub struct Sse {
    source: Box<dyn Source>,
    ends: Ends,
    keep_alive: Duration,
}

/// One for each call of `until`. A channel's senders share them.
type Ends = Arc<Mutex<Vec<Arc<TimedEnd>>>>;

/// Sends events to one client.
#[doc = needs!("server")]
#[derive(Clone, Debug)]
pub struct SseSender(Sender<Encoded>, Ends);

impl Sse {
    /// Sends each item of a stream of events or text.
    pub fn new(events: impl Stream<Item: Into<SseEvent>> + Send + 'static) -> Self {
        Self::of(Box::pin(events))
    }

    /// A reply and its sender. The stream ends when all senders are dropped.
    pub fn channel() -> (SseSender, Self) {
        let (sender, receiver) = channel(QUEUE);
        let reply = Self::of(receiver);
        (SseSender(sender, Arc::clone(&reply.ends)), reply)
    }

    pub(crate) fn of(source: impl Source + 'static) -> Self {
        Self { source: Box::new(source), ends: Ends::default(), keep_alive: Duration::from_secs(15) }
    }

    /// Ends the stream when `future` ends, such as when its user signs out. The future runs in a task of its own,
    /// and is cancelled if the stream ends first.
    ///
    /// No event from after that moment goes out. Earlier ones of a [channel](Self::channel) or of
    /// [`into_sse`](crate::Subscription::into_sse) still do, but a stream given to [`new`](Self::new) is read no further.
    ///
    /// ```
    /// let mut site = sitelet::Site::new();
    /// site.get("/scores", async |cx| {
    ///     let mut game_over = cx.topics().subscribe("game over").await;
    ///     let scores = cx.topics().subscribe("scores").await;
    ///     scores.into_sse().until(async move { game_over.recv().await })
    /// });
    /// ```
    pub fn until(self, future: impl Future + Send + 'static) -> Self {
        let until = Until::new(self.source, future);
        lock(&self.ends).push(Arc::clone(&until.future.end));
        Self { source: Box::new(until), ..self }
    }

    /// After how much silence a comment goes out, to keep proxies from closing the stream: 15 s by default.
    pub fn keep_alive(self, interval: Duration) -> Self {
        Self { keep_alive: interval.clamp(Duration::from_millis(1), FOR_EVER), ..self }
    }
}

impl SseSender {
    /// Queues an event, waiting while the client is behind. It fails once the client has gone or the stream has ended.
    pub async fn send(&self, event: impl Into<SseEvent>) -> Result<()> {
        let event = Encoded::now(event.into());
        let (ends, mut is_in_time) = (lock(&self.1).clone(), true);
        for end in ends {
            is_in_time &= end.find_if_before(event.sent_at).await;
        }
        let is_sent = is_in_time && self.0.send(event, 1).await;
        if is_sent { Ok(()) } else { Err(Error::new(410, "the event stream is closed")) }
    }

    /// Waits until the client has gone or the stream has ended.
    pub async fn closed(&self) {
        self.0.closed().await;
    }
}

impl Reply for Sse {
    fn into_response(self) -> Response {
        let body = Body::streaming(EventBody {
            events: self,
            last_sent: Instant::now(),
            timer: None,
            watcher: Watcher::default(),
        });
        let mut response = typed(HeaderValue::from_static("text/event-stream"), body);
        response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-cache"));
        // nginx would otherwise gather events until its buffer is full.
        response.headers_mut().insert("x-accel-buffering", HeaderValue::from_static("no"));
        response
    }
}

struct EventBody {
    events: Sse,
    last_sent: Instant,
    /// It is not moved for each event. When it fires early, it is set again.
    timer: Option<Pin<Box<Sleep>>>,
    watcher: Watcher,
}

impl EventBody {
    fn poll_silence(&mut self, task: &mut Context<'_>) -> Poll<()> {
        let due = || self.last_sent + self.events.keep_alive;
        let timer = self.timer.get_or_insert_with(|| Box::pin(sleep_until(due())));
        loop {
            let has_fired = timer.is_elapsed();
            ready!(self.watcher.poll(timer.as_mut(), has_fired, task));
            if timer.deadline() >= due() {
                return Poll::Ready(());
            }
            timer.as_mut().reset(due());
        }
    }
}

impl HttpBody for EventBody {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        let is_closed = last_events::is_polled_for_stop() && self.events.source.close();
        let event = self.events.source.poll_event(task);
        if is_closed && !matches!(event, Poll::Ready(None)) {
            last_events::note_last_event();
        }
        let text = match event {
            Poll::Ready(event) => event.map(|event| event.bytes),
            Poll::Pending => {
                ready!(self.poll_silence(task));
                Some(Bytes::from_static(b":\n\n"))
            }
        };
        self.last_sent = Instant::now();
        Poll::Ready(text.map(Frame::data).map(Ok))
    }
}

impl fmt::Debug for Sse {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Sse").finish_non_exhaustive()
    }
}
