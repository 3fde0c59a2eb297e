//! Topics through Redis: a message is its JSON, on the channel `<prefix>topic:<name>`.
//!
//! All databases of a server share its channels. So in a database other than 0, the JSON follows a mark like `db1:`.
//! That makes it no JSON to the sites on database 0.

use super::role::{self, Primary, Role};
use super::{Redis, all_below};
use crate::context::BoxFuture;
use crate::error::{BoxError, Result};
use crate::sys::race::until;
use crate::topics::{Relay, Subscribers};
use futures_core::Stream;
use redis::Msg;
use redis::aio::{MultiplexedConnection, PubSubSink, PubSubStream};
use serde::de::IgnoredAny;
use std::future::{poll_fn, ready};
use std::pin::Pin;
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;
use tokio::sync::{mpsc, oneshot, watch};
use tokio::task::coop::unconstrained;
use tokio::time::{sleep, timeout};

/// After this much silence, a ping shows whether the connection still works.
const QUIET: Duration = Duration::from_secs(5);
/// How often the server is asked whether it is still the primary. That also keeps its `timeout` from closing the connection.
const ROLE_CHECK: Duration = Duration::from_secs(1);
const RECONNECT: Duration = Duration::from_millis(250);

pub(super) struct RedisRelay {
    redis: Redis,
    /// Set by the first subscriber.
    listener: OnceLock<ListenerHandle>,
}

struct ListenerHandle {
    status: watch::Receiver<Status>,
    /// The listener drops each of these once it has delivered all that was published before.
    catch_ups: mpsc::UnboundedSender<oneshot::Sender<()>>,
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
        Self { redis, listener: OnceLock::new() }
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
            let (status, watched) = watch::channel(Status::Starting);
            let (asker, catch_ups) = mpsc::unbounded_channel();
            let listener =
                Listener { redis: self.redis.clone(), local: Arc::downgrade(local), status, catch_ups };
            tokio::spawn(listener.keep_listening());
            ListenerHandle { status: watched, catch_ups: asker }
        };
        let mut status = self.listener.get_or_init(start).status.clone();
        Box::pin(async move { drop(status.wait_for(|status| *status != Status::Starting).await) })
    }

    fn catch_up(&self) -> BoxFuture<'_, ()> {
        Box::pin(async move {
            let Some(listener) = self.listener.get() else { return };
            if *listener.status.borrow() == Status::Up {
                let (asker, answer) = oneshot::channel();
                let _ = listener.catch_ups.send(asker);
                let _ = timeout(self.redis.0.timeout, answer).await;
            }
        })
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
    catch_ups: mpsc::UnboundedReceiver<oneshot::Sender<()>>,
}

impl Listener {
    async fn keep_listening(mut self) {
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
    async fn listen(&mut self) -> Result<(), BoxError> {
        let (redis, patience) = (self.redis.clone(), self.redis.0.timeout);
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
            delivered = self.receive(commands, messages) => delivered,
            failure = watch_role(beside, first_role) => Err(failure),
        }
    }

    async fn receive(
        &mut self,
        mut commands: PubSubSink,
        mut messages: PubSubStream,
    ) -> Result<(), BoxError> {
        while self.local.strong_count() > 0 {
            let mut askers = Vec::new();
            tokio::select! {
                message = next(&mut messages) => self.deliver(&message?).await,
                1.. = self.catch_ups.recv_many(&mut askers, usize::MAX) => {
                    // Redis answers the ping after every message that it has taken so far.
                    timeout(QUIET + self.redis.0.timeout, commands.ping::<redis::Value>()).await??;
                    let mut earlier = Vec::new();
                    while let Some(Ok(message)) = until(ready(()), unconstrained(next(&mut messages))).await {
                        earlier.push(message);
                    }
                    for message in earlier {
                        self.deliver(&message).await;
                    }
                }
                () = sleep(QUIET) => drop(timeout(self.redis.0.timeout, commands.ping::<redis::Value>()).await??),
            }
        }
        Ok(())
    }

    async fn deliver(&self, message: &Msg) {
        let (prefix, mark) = (self.redis.key("topic", ""), mark_of_database(&self.redis));
        if let Some(topic) = message.get_channel_name().strip_prefix(&prefix)
            && let Some(json) =
                str::from_utf8(message.get_payload_bytes()).ok().and_then(|text| text.strip_prefix(&mark))
            && serde_json::from_str::<IgnoredAny>(json).is_ok()
            && let Some(local) = self.local.upgrade()
        {
            local.deliver(topic, json);
        }
        // Subscribers get a turn, so that a burst does not put them all behind.
        tokio::task::yield_now().await;
    }
}

async fn next(messages: &mut PubSubStream) -> Result<Msg, &'static str> {
    poll_fn(|task| Pin::new(&mut *messages).poll_next(task)).await.ok_or("the connection was closed")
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
