//! One subscriber's messages.

use super::Subscribers;
use super::inbox::Entry;
use super::subscribers::SharedInbox;
use crate::live::sse_source::{Encoded, Source};
use crate::live::{Sse, SseEvent};
use crate::sys::{lock, timed_end};
use futures_core::Stream;
use serde_json::Value;
use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};
use std::time::Instant;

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
        Sse::of(TopicEvents { subscription: self, began_at: Instant::now() })
    }

    /// `None` once it is closed, and all that was waiting has been taken.
    pub(crate) fn poll_entry(&self, waker: &Waker) -> Poll<Option<Entry>> {
        lock(&self.inbox).poll_next(waker)
    }

    /// What is published from now on does not reach it.
    pub(crate) fn close(&self) {
        self.subscribers.close(&self.inbox);
    }

    fn poll_recv(&mut self, task: &mut Context<'_>) -> Poll<Delivery> {
        // A subscriber that always has a message must still let other tasks run.
        let turn = ready!(tokio::task::coop::poll_proceed(task));
        let entry = ready!(self.poll_entry(task.waker()));
        turn.made_progress();
        let Some(Entry::Message(message)) = entry else { return Poll::Ready(Delivery::Missed) };
        timed_end::note_message_taken(message.published_at);
        Poll::Ready(serde_json::from_slice(&message.json()).map_or(Delivery::Missed, Delivery::Message))
    }
}

struct TopicEvents {
    subscription: Subscription,
    /// A gap gives nothing away, so it counts as this old, and `until` never holds it back.
    began_at: Instant,
}

impl Source for TopicEvents {
    fn poll_event(&mut self, task: &mut Context<'_>) -> Poll<Option<Encoded>> {
        let entry = ready!(self.subscription.poll_entry(task.waker()));
        Poll::Ready(entry.map(|entry| match entry {
            Entry::Message(message) => {
                Encoded { bytes: message.event.clone(), sent_at: message.published_at }
            }
            Entry::Gap => {
                Encoded { bytes: SseEvent::from(Delivery::Missed).encode(), sent_at: self.began_at }
            }
        }))
    }

    fn close(&mut self) -> bool {
        self.subscription.close();
        true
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
