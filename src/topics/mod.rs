//! Messages between connections, and between machines.

mod handover;
mod inbox;
mod subscribers;
mod subscription;

#[cfg(feature = "websocket")]
pub(crate) use inbox::Entry;
pub(crate) use subscribers::Subscribers;
pub use subscription::{Delivery, Subscription};

use crate::app::App;
use crate::context::{BoxFuture, Context};
use crate::error::Result;
use crate::session::handover::Question;
use crate::store::reserved_key;
use crate::sys::{exact_numbers, json_depth};
use serde::Serialize;
use serde_json::Value;
use std::fmt;
use std::sync::{Arc, Mutex};
use tokio::sync::mpsc::UnboundedSender;

/// Publish and subscribe, by name. It works within the process, or through Redis if `redis_url` is set.
#[doc = needs!("server")]
///
/// ```
/// let mut site = sitelet::Site::new();
/// site.get("/news", async |cx| cx.topics().subscribe("news").await.into_sse());
/// site.post("/news", async |cx| {
///     let story = cx.text().await?;
///     cx.topics().publish("news", story).await
/// });
/// ```
#[derive(Clone, Default)]
pub struct Topics {
    local: Arc<Subscribers>,
    relay: Option<Arc<dyn Relay>>,
    successor: Arc<Mutex<Option<UnboundedSender<Question>>>>,
}

/// Carries messages to every process, this one included.
pub(crate) trait Relay: Send + Sync + 'static {
    fn publish<'a>(&'a self, topic: &'a str, json: &'a str) -> BoxFuture<'a, Result<()>>;

    /// Has messages delivered to `local` from now on. If that cannot begin at once, they are told of the gap later.
    fn listen<'a>(&'a self, local: &'a Arc<Subscribers>) -> BoxFuture<'a, ()>;

    /// Waits, for a limited time, until all that has been published so far is delivered in this process.
    fn catch_up(&self) -> BoxFuture<'_, ()>;
}

impl Topics {
    pub(crate) fn through(relay: impl Relay) -> Self {
        Self { relay: Some(Arc::new(relay)), ..Self::default() }
    }

    /// Sends a value to all who are subscribed to `topic` now. If Redis is down, it is a 503.
    ///
    /// It never waits for a subscriber, but it yields, so that subscribers keep up with a loop that publishes.
    pub async fn publish(&self, topic: impl AsRef<str>, message: impl Serialize) -> Result<()> {
        let published = self.send(topic, message).await;
        tokio::task::yield_now().await;
        published
    }

    async fn send(&self, topic: impl AsRef<str>, message: impl Serialize) -> Result<()> {
        let json = readable_json(&exact_numbers::to_value(message)?)?;
        let topic = topic.as_ref();
        let Some(relay) = &self.relay else {
            self.deliver(topic, &json).await;
            return Ok(());
        };
        relay.publish(topic, &json).await?;
        // Otherwise a socket that closes next would lose the message.
        if self.local.has_topic(topic) {
            relay.catch_up().await;
        }
        Ok(())
    }

    /// The messages that are published to `topic` from now on.
    pub async fn subscribe(&self, topic: impl AsRef<str>) -> Subscription {
        let subscription = Subscription::new(topic.as_ref(), &self.local);
        if let Some(relay) = &self.relay {
            relay.listen(&self.local).await;
        }
        subscription
    }
}

/// A message waits as text, which is its smallest form. So it must be one that subscribers can read back.
fn readable_json(message: &Value) -> Result<String> {
    if reserved_key::is_in_value(message) {
        return Err(format!("in a message, {}", reserved_key::COMPLAINT).into());
    }
    if json_depth::of(message) > json_depth::MAX {
        return Err(format!("a message's values nest {} deep at most", json_depth::MAX).into());
    }
    Ok(serde_json::to_string(message)?)
}

impl fmt::Debug for Topics {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Topics").field("count", &self.local.topic_count()).finish()
    }
}

/// # Topics
impl App {
    /// The site's topics.
    #[doc = needs!("server")]
    pub fn topics(&self) -> &Topics {
        self.shared.slots.get_or_init(Topics::default)
    }
}

/// # Topics
impl Context {
    /// The site's topics. Clone them to publish from a WebSocket's closure.
    #[doc = needs!("server")]
    pub fn topics(&self) -> &Topics {
        self.shared.slots.get_or_init(Topics::default)
    }
}
