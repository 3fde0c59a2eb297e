//! One subscriber's messages.

use super::Subscribers;
use super::inbox::Message;
use super::subscribers::SharedInbox;
use crate::live::{Sse, SseEvent};
use crate::sys::lock;
use futures_core::Stream;
use serde_json::Value;
use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};

/// What a subscriber receives.
#[doc = needs!("server")]
#[derive(Clone, Debug, PartialEq)]
pub enum Delivery {
    /// A value that was published.
    Message(Value),
    /// Messages may be lost here: the subscriber fell too far behind, or the connection to Redis broke.
    Missed,
}

/// A message is sent as its JSON, and a gap as an event named `missed`.
impl From<Delivery> for SseEvent {
    fn from(delivery: Delivery) -> Self {
        match delivery {
            Delivery::Message(value) => Self::new(value.to_string()),
            Delivery::Missed => Self::new("null").name("missed"),
        }
    }
}

/// A `Stream` of a topic's messages, which never ends. Dropping it unsubscribes.
#[doc = needs!("server")]
///
/// ```
/// use sitelet::{App, Delivery};
///
/// async fn print_news(app: App) {
///     let mut news = app.topics().subscribe("news").await;
///     loop {
///         match news.recv().await {
///             Delivery::Message(story) => println!("{story}"),
///             Delivery::Missed => println!("Some stories may be missing here."),
///         }
///     }
/// }
/// ```
#[must_use]
pub struct Subscription {
    inbox: SharedInbox,
    topic: String,
    subscribers: Arc<Subscribers>,
}

impl Subscription {
    pub(super) fn new(topic: &str, subscribers: &Arc<Subscribers>) -> Self {
        Self { inbox: subscribers.add(topic), topic: topic.to_owned(), subscribers: Arc::clone(subscribers) }
    }

    /// Waits for the next delivery. Cancelling the wait loses nothing.
    pub async fn recv(&mut self) -> Delivery {
        poll_fn(|task| self.poll_recv(task)).await
    }

    /// An event stream of the messages as JSON, with an event named `missed` for each gap.
    ///
    /// Each message is encoded once for all such streams, which makes this far cheaper than [`Sse::new`].
    ///
    /// ```
    /// let mut site = sitelet::Site::new();
    /// site.get("/news", async |cx| cx.topics().subscribe("news").await.into_sse());
    /// ```
    pub fn into_sse(self) -> Sse {
        Sse::of(Box::new(move |task| {
            let message = ready!(self.poll_shared(task.waker()));
            Poll::Ready(Some(
                message.map_or_else(
                    || SseEvent::from(Delivery::Missed).encode(),
                    |message| message.event.clone(),
                ),
            ))
        }))
    }

    /// The next message, or `None` for a gap.
    pub(crate) fn poll_shared(&self, waker: &Waker) -> Poll<Option<Arc<Message>>> {
        lock(&self.inbox).poll_next(waker)
    }

    fn poll_recv(&mut self, task: &mut Context<'_>) -> Poll<Delivery> {
        // A subscriber that always has a message must still let other tasks run.
        let turn = ready!(tokio::task::coop::poll_proceed(task));
        let message = ready!(self.poll_shared(task.waker()));
        turn.made_progress();
        let value = message.and_then(|message| serde_json::from_slice(message.json()).ok());
        Poll::Ready(value.map_or(Delivery::Missed, Delivery::Message))
    }
}

impl Stream for Subscription {
    type Item = Delivery;

    fn poll_next(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<Delivery>> {
        self.poll_recv(task).map(Some)
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        self.subscribers.remove(&self.topic, &self.inbox);
    }
}

impl fmt::Debug for Subscription {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Subscription").field(&self.topic).finish()
    }
}
