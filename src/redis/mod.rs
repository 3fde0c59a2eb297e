//! The connection to Redis that several machines share.

#[cfg(feature = "cron")]
mod cron;
mod outage;
mod role;
mod sessions;
mod site;
mod timers;
mod topics;

pub(crate) use site::RedisFeature;

use crate::config::Config;
use crate::error::{BoxError, Error, Result};
use crate::sys::{FOR_EVER, Log};
use http::StatusCode;
use outage::{Outage, REST};
use redis::aio::MultiplexedConnection;
use redis::io::tcp::TcpSettings;
use redis::{Arg, AsyncConnectionConfig, Client, Cmd, FromRedisValue, IntoConnectionInfo, RedisError};
use role::is_from_replica;
use socket2::TcpKeepalive;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// Firewalls forget a quiet connection without telling either end.
const KEEP_ALIVE: Duration = Duration::from_secs(60);

/// The Redis server that `redis_url` names. It connects on first use, and again after any failure.
#[doc = needs!("redis")]
#[derive(Clone)]
pub struct Redis(Arc<Connector>);

struct Connector {
    client: Client,
    prefix: String,
    timeout: Duration,
    /// Tells this process from the others.
    node: String,
    /// With the number of connections made so far.
    connection: tokio::sync::Mutex<(Option<MultiplexedConnection>, u64)>,
    outage: Outage,
    log: Log,
}

impl Redis {
    fn new(url: &str, config: &Config, log: Log) -> Result<Self, String> {
        if url.starts_with("rediss:") {
            #[cfg(not(feature = "tls"))]
            return Err("a redis_url with rediss:// needs sitelet's \"tls\" feature".into());
            // The client takes the process's provider, and panics if it cannot tell which that is.
            #[cfg(feature = "tls")]
            #[allow(deprecated, reason = "only for lacking post-quantum key exchange")]
            drop(rustls::crypto::ring::default_provider().install_default());
        }
        let tcp =
            TcpSettings::default().set_nodelay(true).set_keepalive(TcpKeepalive::new().with_time(KEEP_ALIVE));
        let info = url.into_connection_info();
        // The URL may hold a password, so it stays out of the message.
        let client = info.and_then(|info| Client::open(info.set_tcp_settings(tcp))).map_err(|error| {
            format!("redis_url is not usable ({error}); write it like redis://127.0.0.1:6379")
        })?;
        Ok(Self(Arc::new(Connector {
            client,
            prefix: config.redis_prefix.clone(),
            timeout: config.redis_timeout.min(FOR_EVER),
            node: uuid::Uuid::new_v4().to_string(),
            connection: Default::default(),
            outage: Outage::new(log.clone()),
            log,
        })))
    }

    /// Counts one more for `key` across all machines, in a window that opens with its first count.
    ///
    /// Gives the count and the time left in the window. While Redis is unreachable, this is a quick 503.
    pub async fn count(&self, key: &str, window: Duration) -> Result<(u64, Duration)> {
        const SCRIPT: &str = "local count = redis.call('INCR', KEYS[1])
            if redis.call('PTTL', KEYS[1]) < 0 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
            return {count, math.max(0, redis.call('PTTL', KEYS[1]))}";
        let (count, left) =
            self.repeatable(script(SCRIPT, &self.key("count", key)).arg(millis(window))).await?;
        Ok((count, Duration::from_millis(left)))
    }

    fn key(&self, kind: &str, name: &str) -> String {
        format!("{}{kind}:{name}", self.0.prefix)
    }

    /// Runs a command that may be sent twice, so that a connection gone stale fails nobody.
    async fn repeatable<T: FromRedisValue>(&self, command: &Cmd) -> Result<T> {
        self.run(command, true).await
    }

    /// Runs a command that must not be sent again, because a failure leaves open whether it took effect.
    async fn once<T: FromRedisValue>(&self, command: &Cmd) -> Result<T> {
        self.run(command, false).await
    }

    async fn run<T: FromRedisValue>(&self, command: &Cmd, may_repeat: bool) -> Result<T> {
        let unavailable = |cause: BoxError| {
            Error::from_status(StatusCode::SERVICE_UNAVAILABLE).with_cause(format!("Redis: {cause}"))
        };
        let call = self.0.outage.admit().ok_or_else(|| unavailable("it failed a moment ago".into()))?;
        let mut used = None;
        let attempts = async {
            match self.attempt(command, &mut used).await {
                Err(error)
                    if may_repeat && used.is_some() && (error.is_io_error() || is_from_replica(&error)) =>
                {
                    self.forget(used).await;
                    self.attempt(command, &mut used).await
                }
                other => other,
            }
        };
        let cause: BoxError = match tokio::time::timeout(self.0.timeout, attempts).await {
            Ok(Err(error)) if !concerns_one_command(&error) && !is_refused_publish(command, &error) => {
                error.into()
            }
            Ok(answer) => {
                call.was_answered();
                return answer.map_err(|error| unavailable(error.into()));
            }
            Err(_) => format!("no answer within {:?} (redis_timeout)", self.0.timeout).into(),
        };
        call.has_failed(&cause);
        // Any other error may mean a failover, after which only a new connection finds the new primary.
        self.forget(used).await;
        Err(unavailable(cause))
    }

    async fn attempt<T: FromRedisValue>(
        &self,
        command: &Cmd,
        used: &mut Option<u64>,
    ) -> Result<T, RedisError> {
        let mut connection = {
            let (slot, number) = &mut *self.0.connection.lock().await;
            let connection = match slot {
                Some(connection) => connection,
                None => {
                    *number += 1;
                    slot.insert(self.connect().await?)
                }
            };
            *used = Some(*number);
            connection.clone()
        };
        command.query_async(&mut connection).await
    }

    async fn connect(&self) -> Result<MultiplexedConnection, RedisError> {
        let untimed = AsyncConnectionConfig::new().set_connection_timeout(None).set_response_timeout(None);
        self.0.client.get_multiplexed_async_connection_with_config(&untimed).await
    }

    /// Drops the connection with this number, unless it has been replaced already.
    async fn forget(&self, used: Option<u64>) {
        if used.is_some()
            && let Ok(mut connection) = tokio::time::timeout(REST, self.0.connection.lock()).await
            && used == Some(connection.1)
        {
            connection.0 = None;
        }
    }
}

/// A user may have no channels, or a server no `PUBLISH`, while all else works.
fn is_refused_publish(command: &Cmd, error: &RedisError) -> bool {
    matches!(command.args_iter().next(), Some(Arg::Simple(b"PUBLISH")))
        && matches!(error.code(), Some("NOPERM" | "ERR"))
}

/// A full Redis still serves reads. Before version 7, a script's error has its code only in its text.
fn concerns_one_command(error: &RedisError) -> bool {
    ["OOM", "WRONGTYPE"]
        .iter()
        .any(|code| error.code() == Some(code) || error.detail().is_some_and(|text| text.contains(code)))
}

/// A Lua script on one key, which Redis runs as one step.
fn script(source: &str, key: &str) -> Cmd {
    let mut command = redis::cmd("EVAL");
    command.arg(source).arg(1).arg(key);
    command
}

/// The pattern for every name that starts with `prefix`. Redis compares it with a user's allowed patterns as text.
fn all_below(prefix: &str) -> String {
    let escaped = |c: char| "*?[]\\".contains(c).then_some('\\').into_iter().chain([c]);
    prefix.chars().flat_map(escaped).chain(['*']).collect()
}

fn millis(span: Duration) -> u64 {
    (span.min(FOR_EVER).as_millis() as u64).max(1)
}

impl fmt::Debug for Redis {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Redis").field("prefix", &self.0.prefix).finish_non_exhaustive()
    }
}
