//! Messages between connections, and between machines.

mod subscription;

pub use subscription::{Delivery, Subscription};

use crate::app::App;
use crate::context::{BoxFuture, Context};
use crate::error::Result;
use crate::sys::exact_numbers;
use crate::sys::lock;
use serde::Serialize;
use serde_json::Value;
use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex};
use tokio::sync::broadcast;

/// How many messages a subscriber may be behind.
const BACKLOG: usize = 256;

/// Publish and subscribe, by name. It works within the process, or through Redis if `redis_url` is set.
#[doc = needs!("server")]
///
/// ```
/// let mut site = sitelet::Site::new();
/// site.get("/news", async |cx| sitelet::Sse::new(cx.topics().subscribe("news").await));
/// site.post("/news", async |cx| {
///     let story = cx.text().await?;
///     cx.topics().publish("news", story).await
/// });
/// ```
#[derive(Clone, Default)]
pub struct Topics {
    local: Arc<Subscribers>,
    relay: Option<Arc<dyn Relay>>,
}

/// Carries messages to every process, this one included.
pub(crate) trait Relay: Send + Sync + 'static {
    fn publish<'a>(&'a self, topic: &'a str, message: &'a Value) -> BoxFuture<'a, Result<()>>;

    /// Has messages delivered to `local` from now on. If that cannot begin at once, they are told of the gap later.
    fn listen<'a>(&'a self, local: &'a Arc<Subscribers>) -> BoxFuture<'a, ()>;
}

/// The topics that have a subscriber in this process.
#[derive(Default)]
pub(crate) struct Subscribers(Mutex<HashMap<String, broadcast::Sender<Arc<Delivery>>>>);

impl Subscribers {
    pub(crate) fn deliver(&self, topic: &str, message: Value) {
        let sender = lock(&self.0).get(topic).cloned();
        let _ = sender.map(|sender| sender.send(Delivery::Message(message).into()));
    }

    pub(crate) fn report_gap(&self) {
        for sender in lock(&self.0).values() {
            let _ = sender.send(Delivery::Missed.into());
        }
    }
}

impl Topics {
    pub(crate) fn through(relay: impl Relay) -> Self {
        Self { local: Arc::default(), relay: Some(Arc::new(relay)) }
    }

    /// Sends a value to all who are subscribed to `topic` now. It never waits for them. If Redis is down, it is a 503.
    pub async fn publish(&self, topic: impl AsRef<str>, message: impl Serialize) -> Result<()> {
        let message = exact_numbers::to_value(message)?;
        match &self.relay {
            Some(relay) => relay.publish(topic.as_ref(), &message).await?,
            None => self.local.deliver(topic.as_ref(), message),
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

impl fmt::Debug for Topics {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Topics").field("count", &lock(&self.local.0).len()).finish()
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
