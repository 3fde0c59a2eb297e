//! Connecting a site's sessions, timers and handlers to Redis.

use super::Redis;
use crate::app::{App, CompiledSite};
use crate::context::Context;
use crate::events::Done;
use crate::session::site::StoreChoices;
use crate::site::Feature;
use crate::sys::FOR_EVER;
use crate::timers::{TimerId, Timers};
use std::time::Duration;

pub(crate) struct RedisFeature;

impl Feature for RedisFeature {
    fn build(&self, site: &mut CompiledSite, problems: &mut Vec<String>) {
        let Some(url) = &site.config.redis_url else { return };
        match Redis::new(url, &site.config) {
            Ok(redis) => {
                site.scopes[0].slots.entry::<StoreChoices>().shared = Some(Box::new(redis.clone()));
                site.slots.insert(redis);
            }
            Err(problem) => problems.push(problem),
        }
    }
}

/// # Redis
impl Context {
    /// The Redis server that `redis_url` names.
    pub fn redis(&self) -> Option<&Redis> {
        self.site.slots.get()
    }
}

impl Timers {
    /// Like [`every`](Self::every), but of all processes that share a `redis_url`, only one runs it.
    ///
    /// That one holds a lease on `name` for one and a half periods, so another takes over if it dies, or if a
    /// run lasts that long. While Redis is down nobody runs it, and without `redis_url` this process does.
    #[track_caller]
    pub fn every_on_one_node<F, Fut>(&self, name: &str, period: Duration, job: F) -> TimerId
    where
        F: FnOnce(App) -> Fut + Clone + Send + 'static,
        Fut: Future<Output: Done> + Send + 'static,
    {
        let name = name.to_owned();
        self.every(period, move |app: App| async move {
            match app.site.slots.get::<Redis>() {
                Some(redis) if !redis.lease(&name, period.min(FOR_EVER) * 3 / 2).await? => Ok(()),
                _ => job(app).await.into_result(),
            }
        })
    }
}
