//! Connecting a site's sessions, topics and handlers to Redis.

use super::Redis;
use super::topics::RedisRelay;
use crate::app::CompiledSite;
use crate::context::Context;
use crate::session::site::StoreChoices;
use crate::site::Feature;
use crate::topics::Topics;

pub(crate) struct RedisFeature;

impl Feature for RedisFeature {
    fn build(&self, site: &mut CompiledSite, problems: &mut Vec<String>) {
        let Some(url) = &site.config.redis_url else { return };
        match Redis::new(url, &site.config, site.log.clone()) {
            Ok(redis) => {
                site.scopes[0].slots.entry::<StoreChoices>().shared = Some(Box::new(redis.clone()));
                site.slots.insert(Topics::through(RedisRelay::new(redis.clone())));
                site.slots.insert(redis);
            }
            Err(problem) => problems.push(problem),
        }
    }
}

/// # Redis
impl Context {
    /// The Redis server that `redis_url` names.
    #[doc = needs!("redis")]
    pub fn redis(&self) -> Option<&Redis> {
        self.site.slots.get()
    }
}
