use super::warning::warn;
use crate::http::header::RETRY_AFTER;
use crate::{Context, Error, Middleware, Next, Response, Result};
use std::collections::HashMap;
use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
#[cfg(not(feature = "server"))]
use std::time::Instant;
#[cfg(feature = "server")]
use tokio::time::Instant;

const SHARDS: usize = 16;
/// Keys in each of a shard's two generations: 114,688 in all, which take about 4 MB.
const GENERATION: usize = 3584;
const NO_ADDRESS: &str = "RateLimit counts all clients without an address as one; \
    set trusted_proxies, pass a SocketAddr extension, or give it a key";

/// When each hashed key's window opened, and its count since.
type Windows = HashMap<u64, (Instant, u64)>;
type Key = Box<dyn Fn(&Context) -> Option<String> + Send + Sync>;

/// Answers 429, with `Retry-After`, to a client that has used up its requests for the current window.
///
/// A client's window opens with its first request. Memory is bounded: when it is full, the keys not seen for
/// longest are forgotten.
///
/// ```
/// use sitelet::middleware::RateLimit;
/// use std::time::Duration;
///
/// let mut site = sitelet::Site::new();
/// site.middleware(RateLimit::new(100, Duration::from_secs(60)).build());
/// ```
#[must_use]
pub struct RateLimit {
    requests: u64,
    window: Duration,
    key: Key,
    #[cfg(feature = "redis")]
    shared: Option<String>,
    hasher: RandomState,
    shards: [Mutex<[Windows; 2]>; SHARDS],
}

impl RateLimit {
    /// Allows so many requests per window to each client address. An IPv6 client is its /64.
    ///
    /// Clients whose address is unknown count as one, with a warning.
    pub fn new(requests: u64, window: Duration) -> Self {
        let warning = std::sync::Once::new();
        let address = move |cx: &Context| match cx.client_ip() {
            Some(IpAddr::V6(ip)) => Some(Ipv6Addr::from_bits(ip.to_bits() >> 64 << 64).to_string()),
            Some(ip) => Some(ip.to_string()),
            None => {
                warning.call_once(|| warn(NO_ADDRESS));
                Some(String::new())
            }
        };
        Self {
            requests,
            window,
            key: Box::new(address),
            #[cfg(feature = "redis")]
            shared: None,
            hasher: RandomState::new(),
            shards: Default::default(),
        }
    }

    /// Counts by a key of your own, such as the user. A request with `None` is not limited.
    pub fn key(self, key: impl Fn(&Context) -> Option<String> + Send + Sync + 'static) -> Self {
        Self { key: Box::new(key), ..self }
    }

    /// Counts across machines, under `name` in the Redis of `redis_url`. Without Redis, each process counts alone.
    #[cfg(feature = "redis")]
    pub fn shared(self, name: impl Into<String>) -> Self {
        Self { shared: Some(name.into()), ..self }
    }

    /// The middleware. Its clones share their counts.
    pub fn build(self) -> impl Middleware<Result<Response>> {
        let limit = Arc::new(self);
        async move |cx: &mut Context, next: Next| {
            let Some(key) = (limit.key)(cx) else { return Ok(next.run(cx).await) };
            let (count, left) = limit.count_here(&key);
            #[cfg(feature = "redis")]
            let (count, left) = match (&limit.shared, cx.redis()) {
                (Some(name), Some(redis)) => {
                    redis.count(&format!("{name}:{key}"), limit.window).await.unwrap_or((count, left))
                }
                _ => (count, left),
            };
            if count <= limit.requests {
                return Ok(next.run(cx).await);
            }
            let seconds = left.as_secs_f64().ceil().max(1.0) as u64;
            cx.set_header(RETRY_AFTER, seconds)?;
            Err(Error::new(429, format!("too many requests; try again in {seconds} s")))
        }
    }

    /// The count so far, and the time left in the window.
    fn count_here(&self, key: &str) -> (u64, Duration) {
        let (key, now) = (self.hasher.hash_one(key), Instant::now());
        let [recent, older] =
            &mut *self.shards[key as usize % SHARDS].lock().unwrap_or_else(PoisonError::into_inner);
        if recent.len() >= GENERATION && !recent.contains_key(&key) {
            std::mem::swap(recent, older);
            recent.clear();
        }
        let (opened, count) = recent.entry(key).or_insert_with(|| older.remove(&key).unwrap_or((now, 0)));
        if now.duration_since(*opened) >= self.window {
            *opened = now;
            *count = 0;
        }
        *count += 1;
        (*count, self.window.saturating_sub(now.duration_since(*opened)))
    }
}

impl fmt::Debug for RateLimit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("RateLimit")
            .field("requests", &self.requests)
            .field("window", &self.window)
            .finish_non_exhaustive()
    }
}
