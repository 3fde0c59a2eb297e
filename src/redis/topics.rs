//! Topics through Redis: a message is its JSON, on the channel `<prefix>topic:<name>`.

use super::Redis;
use crate::context::BoxFuture;
use crate::error::Result;
use crate::topics::{Relay, Subscribers};
use bytes::Bytes;
use futures_core::Stream;
use serde::de::IgnoredAny;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

/// After this much silence, a ping shows whether the connection still works.
const QUIET: Duration = Duration::from_secs(5);
const RECONNECT: Duration = Duration::from_millis(250);

pub(super) struct RedisRelay {
    redis: Redis,
    /// Turns true once the first attempt to subscribe is over.
    has_tried: OnceLock<watch::Receiver<bool>>,
}

impl RedisRelay {
    pub(super) fn new(redis: Redis) -> Self {
        Self { redis, has_tried: OnceLock::new() }
    }
}

impl Relay for RedisRelay {
    fn publish<'a>(&'a self, topic: &'a str, json: &'a str) -> BoxFuture<'a, Result<()>> {
        Box::pin(async move {
            // A message must not be sent twice, so a stale connection is found out first.
            self.redis.repeatable::<()>(&redis::cmd("PING")).await?;
            self.redis.once(redis::cmd("PUBLISH").arg(self.redis.key("topic", topic)).arg(json)).await
        })
    }

    fn listen<'a>(&'a self, local: &'a Arc<Subscribers>) -> BoxFuture<'a, ()> {
        let start = || {
            let (sender, receiver) = watch::channel(false);
            tokio::spawn(keep_listening(self.redis.clone(), Arc::downgrade(local), sender));
            receiver
        };
        let mut has_tried = self.has_tried.get_or_init(start).clone();
        Box::pin(async move { drop(has_tried.wait_for(|has_tried| *has_tried).await) })
    }
}

async fn keep_listening(redis: Redis, local: Weak<Subscribers>, has_tried: watch::Sender<bool>) {
    while local.strong_count() > 0 {
        listen(&redis, &local, &has_tried).await;
        has_tried.send_replace(true);
        sleep(RECONNECT).await;
    }
}

/// Delivers messages until the connection breaks or the app is gone.
async fn listen(redis: &Redis, local: &Weak<Subscribers>, has_tried: &watch::Sender<bool>) -> Option<()> {
    let prefix = redis.key("topic", "");
    let subscribed = async {
        let (mut commands, messages) = redis.0.client.get_async_pubsub().await?.split();
        commands.psubscribe(super::all_below(&prefix)).await.map(|()| (commands, messages))
    };
    let (mut commands, mut messages) = timeout(redis.0.timeout, subscribed).await.ok()?.ok()?;
    if has_tried.send_replace(true) {
        local.upgrade()?.report_gap();
    }
    loop {
        let next = timeout(QUIET, poll_fn(|task| Pin::new(&mut messages).poll_next(task))).await;
        let local = local.upgrade()?;
        let Ok(message) = next else {
            timeout(redis.0.timeout, commands.ping::<redis::Value>()).await.ok()?.ok()?;
            continue;
        };
        let message = message?;
        let json = message.get_payload_bytes();
        if let Some(topic) = message.get_channel_name().strip_prefix(&prefix)
            && serde_json::from_slice::<IgnoredAny>(json).is_ok()
        {
            local.deliver(topic, Bytes::copy_from_slice(json));
        }
        // Subscribers get a turn, so that a burst does not put them all behind.
        tokio::task::yield_now().await;
    }
}
