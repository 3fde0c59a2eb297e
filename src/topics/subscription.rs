//! One subscriber's messages.

use super::{BACKLOG, Subscribers};
use crate::context::BoxFuture;
use crate::live::SseEvent;
use crate::sys::lock;
use futures_core::Stream;
use serde_json::Value;
use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use tokio::sync::broadcast::{Receiver, Sender};

/// What a subscriber receives.
#[doc = needs!("server")]
#[derive(Clone, Debug, PartialEq)]
pub enum Delivery {
    /// A value that was published.
    Message(Value),
    /// Messages may be lost here: the subscriber was more than 256 behind, or the connection to Redis broke.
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
    // It holds the receiver, which must be dropped before the membership.
    next: BoxFuture<'static, (Delivery, Receiver<Arc<Delivery>>)>,
    membership: Membership,
}

struct Membership {
    topic: String,
    subscribers: Arc<Subscribers>,
}

impl Subscription {
    pub(super) fn new(topic: &str, subscribers: &Arc<Subscribers>) -> Self {
        let receiver =
            lock(&subscribers.0).entry(topic.to_owned()).or_insert_with(|| Sender::new(BACKLOG)).subscribe();
        let membership = Membership { topic: topic.to_owned(), subscribers: Arc::clone(subscribers) };
        Self { next: Box::pin(receive(receiver)), membership }
    }

    /// Waits for the next delivery. Cancelling the wait loses nothing.
    pub async fn recv(&mut self) -> Delivery {
        poll_fn(|task| self.poll_recv(task)).await
    }

    fn poll_recv(&mut self, task: &mut Context<'_>) -> Poll<Delivery> {
        let (delivery, receiver) = ready!(self.next.as_mut().poll(task));
        self.next = Box::pin(receive(receiver));
        Poll::Ready(delivery)
    }
}

/// The sender outlives its receivers, so the only error is that of falling behind.
async fn receive(mut receiver: Receiver<Arc<Delivery>>) -> (Delivery, Receiver<Arc<Delivery>>) {
    (receiver.recv().await.map_or(Delivery::Missed, Arc::unwrap_or_clone), receiver)
}

impl Stream for Subscription {
    type Item = Delivery;

    fn poll_next(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<Delivery>> {
        self.poll_recv(task).map(Some)
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        let mut topics = lock(&self.subscribers.0);
        if topics.get(&self.topic).is_some_and(|sender| sender.receiver_count() == 0) {
            topics.remove(&self.topic);
        }
    }
}

impl fmt::Debug for Subscription {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Subscription").field(&self.membership.topic).finish()
    }
}
