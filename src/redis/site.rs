//! Connecting a site's sessions, topics and handlers to Redis.

use super::Redis;
use super::topics::RedisRelay;
use crate::app::{ScopeId, Shared};
use crate::config::Config;
use crate::context::Context;
use crate::session::site::StoreChoices;
use crate::site::{Feature, Site};
use crate::topics::Topics;

pub(crate) struct RedisFeature;

impl Feature for RedisFeature {
    fn prepare(&self, root: &mut Site, config: &Config) {
        let Some(url) = &config.redis_url else { return };
        match Redis::new(url, config, root.log.clone()) {
            Ok(redis) => {
                root.slots.entry::<StoreChoices>().between_nodes = Some(Box::new(redis.clone()));
                root.slots.insert(redis);
            }
            Err(problem) => root.problems.push(problem),
        }
    }

    fn build(&self, shared: &mut Shared, _: &mut Vec<String>) {
        let Some(redis) = shared.scopes[ScopeId::ROOT].slots.get::<Redis>().cloned() else { return };
        shared.slots.insert(Topics::through(RedisRelay::new(redis.clone())));
        shared.slots.insert(redis);
    }
}

/// # Redis
impl Context {
    /// The Redis server that `redis_url` names.
    #[doc = needs!("redis")]
    pub fn redis(&self) -> Option<&Redis> {
        self.shared.slots.get()
    }
}

#[cfg(test)]
mod tests {
    use super::{Config, Site};

    #[test]
    fn sessions_go_to_redis_in_either_order_of_the_features() {
        for features in [crate::FEATURES.to_vec(), crate::FEATURES.iter().rev().copied().collect()] {
            let mut config = Config::default();
            config.redis_url = Some("redis://127.0.0.1:1".into());
            let mut site = Site::new();
            site.configure(config);
            assert!(!crate::site::build(site, &features).unwrap().sessions().are_in_ram());
        }
    }
}
