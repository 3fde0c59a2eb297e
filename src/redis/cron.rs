//! Wall-clock timers that run on one machine. `<prefix>cron:<name>:<Unix time>` names the node that took that run.

use super::{Redis, script};
use crate::app::App;
use crate::context::BoxFuture;
use crate::error::{Result, StartError};
use crate::events::Done;
use crate::timers::cron::Cron;
use crate::timers::schedule::{Due, Schedule, Turn};
use crate::timers::{TimerId, Timers};
use tokio::time::Instant;

const CLAIM: &str = "redis.call('SET', KEYS[1], ARGV[1], 'NX', 'EX', 86400)
    return redis.call('GET', KEYS[1]) == ARGV[1] and 1 or 0";

impl Timers {
    /// Like [`cron`](Self::cron), but of all processes that share a `redis_url`, only one takes each run.
    #[doc = needs!("redis, cron")]
    ///
    /// A run that comes while Redis is down is logged and left out. Without `redis_url`, this process runs it.
    #[track_caller]
    pub fn cron_on_one_node<F, Fut>(
        &self,
        name: &str,
        expression: &str,
        job: F,
    ) -> Result<TimerId, StartError>
    where
        F: FnOnce(App) -> Fut + Clone + Send + 'static,
        Fut: Future<Output: Done> + Send + 'static,
    {
        Ok(self.repeat(SharedCron { name: name.to_owned(), cron: Cron::parse(expression)? }, job))
    }
}

struct SharedCron {
    name: String,
    cron: Cron,
}

impl Schedule for SharedCron {
    fn describe(&self) -> String {
        format!("{} {}", self.name, self.cron.describe())
    }

    fn turn<'a>(&'a self, app: &'a App, due: &'a Due) -> BoxFuture<'a, Result<Turn>> {
        let Some(redis) = app.shared.slots.get::<Redis>() else { return self.cron.turn(app, due) };
        Box::pin(async move {
            let time = match self.cron.advance(due, &app.shared.log)? {
                Ok(time) => time,
                Err(later) => return Ok(Turn::Later(later)),
            };
            let key = redis.key("cron", &format!("{}:{}", self.name, time.as_second()));
            let is_own = redis.repeatable(script(CLAIM, &key).arg(&redis.0.node)).await?;
            Ok(if is_own { Turn::Now } else { Turn::Later(Instant::now()) })
        })
    }
}
