//! Topics through Redis: a message is its JSON, on the channel `<prefix>topic:<name>`.
//!
//! All databases of a server share its channels. So in a database other than 0, the JSON follows a mark like `db1:`.
//! That makes it no JSON to the sites on database 0.

use super::role::{self, Primary, Role};
use super::{Redis, all_below};
use crate::context::BoxFuture;
use crate::error::{BoxError, Result};
use crate::topics::{Relay, Subscribers};
use futures_core::Stream;
use serde::de::IgnoredAny;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

/// After this much silence, a ping shows whether the connection still works, and a question whether its server is still the primary.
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
            // A message must not be sent twice, so a stale connection or a demoted server is found out first.
            self.redis.repeatable::<Primary>(&role::question()).await?;
            let message = mark_of_database(&self.redis) + json;
            self.redis.once(redis::cmd("PUBLISH").arg(self.redis.key("topic", topic)).arg(message)).await
        })
    }

    fn listen<'a>(&'a self, local: &'a Arc<Subscribers>) -> BoxFuture<'a, ()> {
        let start = || {
            let (sender, receiver) = watch::channel(false);
            let listener = Listener {
                redis: self.redis.clone(),
                local: Arc::downgrade(local),
                has_tried: sender,
                is_down: false,
            };
            tokio::spawn(listener.keep_listening());
            receiver
        };
        let mut has_tried = self.has_tried.get_or_init(start).clone();
        Box::pin(async move { drop(has_tried.wait_for(|has_tried| *has_tried).await) })
    }
}

fn mark_of_database(redis: &Redis) -> String {
    match redis.0.client.get_connection_info().redis_settings().db() {
        0 => String::new(),
        number => format!("db{number}:"),
    }
}

struct Listener {
    redis: Redis,
    local: Weak<Subscribers>,
    has_tried: watch::Sender<bool>,
    /// A failure has been logged, and no subscription has worked since.
    is_down: bool,
}

impl Listener {
    async fn keep_listening(mut self) {
        while self.local.strong_count() > 0 {
            if let Err(error) = self.listen().await
                && !std::mem::replace(&mut self.is_down, true)
            {
                let pattern = all_below(&self.redis.key("topic", ""));
                self.redis.0.log.warn(format_args!(
                    "the subscription to {pattern} in Redis has failed ({error}); until it works, subscribers get no messages"
                ));
            }
            self.has_tried.send_replace(true);
            sleep(RECONNECT).await;
        }
    }

    /// Delivers messages until the connection breaks or the app is gone.
    async fn listen(&mut self) -> Result<(), BoxError> {
        let (redis, patience) = (self.redis.clone(), self.redis.0.timeout);
        let (prefix, mark) = (redis.key("topic", ""), mark_of_database(&redis));
        let (mut commands, mut messages) =
            timeout(patience, redis.0.client.get_async_pubsub()).await??.split();
        timeout(patience, commands.psubscribe(all_below(&prefix))).await??;
        // A subscribed connection cannot ask what its server is.
        let mut beside = timeout(patience, redis.connect()).await??;
        let first_role: Role = timeout(patience, role::question().query_async(&mut beside)).await??;
        if std::mem::take(&mut self.is_down) {
            redis.0.log.info(format_args!("the subscription in Redis works again"));
        }
        if self.has_tried.send_replace(true) {
            self.local.upgrade().inspect(|local| local.report_gap());
        }
        loop {
            let next = timeout(QUIET, poll_fn(|task| Pin::new(&mut messages).poll_next(task))).await;
            let Some(local) = self.local.upgrade() else { return Ok(()) };
            let Ok(message) = next else {
                timeout(patience, commands.ping::<redis::Value>()).await??;
                if first_role != timeout(patience, role::question().query_async(&mut beside)).await?? {
                    return Err("there has been a failover".into());
                }
                continue;
            };
            let message = message.ok_or("the connection was closed")?;
            if let Some(topic) = message.get_channel_name().strip_prefix(&prefix)
                && let Some(json) =
                    str::from_utf8(message.get_payload_bytes()).ok().and_then(|text| text.strip_prefix(&mark))
                && serde_json::from_str::<IgnoredAny>(json).is_ok()
            {
                local.deliver(topic, json);
            }
            // Subscribers get a turn, so that a burst does not put them all behind.
            tokio::task::yield_now().await;
        }
    }
}
