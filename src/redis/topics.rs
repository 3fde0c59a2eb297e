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
use redis::aio::{MultiplexedConnection, PubSubSink, PubSubStream};
use serde::de::IgnoredAny;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

/// After this much silence, a ping shows whether the connection still works.
const QUIET: Duration = Duration::from_secs(5);
/// How often the server is asked whether it is still the primary. That also keeps its `timeout` from closing the connection.
const ROLE_CHECK: Duration = Duration::from_secs(1);
const RECONNECT: Duration = Duration::from_millis(250);

pub(super) struct RedisRelay {
    redis: Redis,
    /// Set by the first subscriber.
    status: OnceLock<watch::Receiver<Status>>,
}

/// How the subscription in Redis is doing.
#[derive(Clone, Copy, PartialEq)]
enum Status {
    Starting,
    Up,
    Down,
}

impl RedisRelay {
    pub(super) fn new(redis: Redis) -> Self {
        Self { redis, status: OnceLock::new() }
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
            let (status, receiver) = watch::channel(Status::Starting);
            tokio::spawn(
                Listener { redis: self.redis.clone(), local: Arc::downgrade(local), status }.keep_listening(),
            );
            receiver
        };
        let mut status = self.status.get_or_init(start).clone();
        Box::pin(async move { drop(status.wait_for(|status| *status != Status::Starting).await) })
    }

    fn longest_round_trip(&self) -> Duration {
        let is_up = self.status.get().is_some_and(|status| *status.borrow() == Status::Up);
        if is_up { self.redis.0.timeout } else { Duration::ZERO }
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
    status: watch::Sender<Status>,
}

impl Listener {
    async fn keep_listening(self) {
        while self.local.strong_count() > 0 {
            if let Err(error) = self.listen().await
                && self.status.send_replace(Status::Down) != Status::Down
            {
                let pattern = all_below(&self.redis.key("topic", ""));
                self.redis.0.log.warn(format_args!(
                    "the subscription to {pattern} in Redis has failed ({error}); until it works, subscribers get no messages"
                ));
            }
            sleep(RECONNECT).await;
        }
    }

    /// Delivers messages until the connection breaks or the app is gone.
    async fn listen(&self) -> Result<(), BoxError> {
        let (redis, patience) = (&self.redis, self.redis.0.timeout);
        let (mut commands, messages) = timeout(patience, redis.0.client.get_async_pubsub()).await??.split();
        timeout(patience, commands.psubscribe(all_below(&redis.key("topic", "")))).await??;
        // A subscribed connection cannot ask what its server is.
        let mut beside = timeout(patience, redis.connect()).await??;
        let first_role: Role = timeout(patience, role::question().query_async(&mut beside)).await??;
        if self.status.send_replace(Status::Up) == Status::Down {
            redis.0.log.info(format_args!("the subscription in Redis works again"));
            self.local.upgrade().inspect(|local| local.report_gap());
        }
        tokio::select! {
            delivered = self.deliver(commands, messages) => delivered,
            failure = watch_role(beside, first_role) => Err(failure),
        }
    }

    async fn deliver(&self, mut commands: PubSubSink, mut messages: PubSubStream) -> Result<(), BoxError> {
        let (prefix, mark) = (self.redis.key("topic", ""), mark_of_database(&self.redis));
        loop {
            let next = timeout(QUIET, poll_fn(|task| Pin::new(&mut messages).poll_next(task))).await;
            let Some(local) = self.local.upgrade() else { return Ok(()) };
            let Ok(message) = next else {
                timeout(self.redis.0.timeout, commands.ping::<redis::Value>()).await??;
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

/// A slow answer is no failure here, since no message is lost by it. The ping finds a server that has gone.
async fn watch_role(mut connection: MultiplexedConnection, first_role: Role) -> BoxError {
    loop {
        sleep(ROLE_CHECK).await;
        match role::question().query_async::<Role>(&mut connection).await {
            Ok(role) if role == first_role => {}
            Ok(_) => return "there has been a failover".into(),
            Err(error) => return error.into(),
        }
    }
}
