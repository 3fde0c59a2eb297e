//! Timers that run on one of the machines that share a Redis.
//!
//! `<prefix>due:<name>` holds `1 <due time in ms> <last node to run it>`, where 1 is the format's version.
//! `<prefix>timer:<name>` names the node whose run is under way.

use super::{Redis, millis, script};
use crate::app::App;
use crate::context::BoxFuture;
use crate::error::Result;
use crate::events::Done;
use crate::sys::{FOR_EVER, lock};
use crate::timers::schedule::{Due, Period, Schedule, Turn};
use crate::timers::{TimerId, Timers};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use tokio::time::Instant;

/// Gives 0 to the node that is to run now, and to any other the time to wait. The last node to run has a head start.
/// If Redis has lost the due time, the asking node's own counts.
const CLAIM: &str = "local node, period, head_start = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3])
    local claim, running = node .. ':' .. ARGV[4], redis.call('GET', KEYS[2])
    if running == claim then return 0 end
    local clock = redis.call('TIME')
    local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
    local function keep(due, last)
        redis.call('SET', KEYS[1], string.format('1 %.0f %s', due, last), 'PX', string.format('%.0f', period * 2 + 2592000000))
    end
    local due, last = string.match(redis.call('GET', KEYS[1]) or '', '^1 (%d+) (.*)$')
    if not due or tonumber(due) > now + period then
        due, last = now + (due and period or math.min(period, tonumber(ARGV[5]))), ''
        keep(due, last)
    end
    due = tonumber(due)
    local own_time = (last == '' or last == node) and due or due + head_start
    if now < own_time then return own_time - now end
    if running and string.sub(running, 1, #node) ~= node then return math.max(1, head_start) end
    redis.call('SET', KEYS[2], claim, 'PX', string.format('%.0f', period * 1.5 + 1))
    keep(now + period - (now - due) % period, node)
    return 0";

const RELEASE: &str = "if string.sub(redis.call('GET', KEYS[1]) or '', 1, #ARGV[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end";

impl Timers {
    /// Like [`every`](Self::every), but of all processes that share a `redis_url`, only one runs it.
    #[doc = needs!("redis")]
    ///
    /// Its due time is in Redis under `name`, so it outlasts every process. Another process takes over if a run lasts
    /// one and a half periods. While Redis is down nobody runs it, and without `redis_url` this process does.
    #[track_caller]
    pub fn every_on_one_node<F, Fut>(&self, name: &str, period: Duration, job: F) -> TimerId
    where
        F: FnOnce(App) -> Fut + Clone + Send + 'static,
        Fut: Future<Output: Done> + Send + 'static,
    {
        let name = name.to_owned();
        let schedule =
            SharedPeriod { name: name.clone(), period: Period(period.min(FOR_EVER)), answers: 0.into() };
        // The job, followed by the end of this node's claim.
        self.repeat(schedule, move |app: App| async move {
            let redis = app.shared.slots.get::<Redis>().cloned();
            let done = job(app).await.into_result();
            let Some(redis) = redis else { return done };
            done.and(redis.repeatable(script(RELEASE, &redis.key("timer", &name)).arg(&redis.0.node)).await)
        })
    }
}

struct SharedPeriod {
    name: String,
    period: Period,
    /// Numbers the claims, so that one whose answer was lost gets the same answer again.
    answers: AtomicU64,
}

impl Schedule for SharedPeriod {
    fn describe(&self) -> String {
        format!("{} {}", self.name, self.period.describe())
    }

    fn delay(&self) -> Option<Duration> {
        self.period.delay()
    }

    fn turn<'a>(&'a self, app: &'a App, due: &'a Due) -> BoxFuture<'a, Result<Turn>> {
        let Some(redis) = app.shared.slots.get::<Redis>() else { return self.period.turn(app, due) };
        Box::pin(async move {
            let Period(period) = self.period;
            let mut claim = redis::cmd("EVAL");
            claim.arg(CLAIM).arg(2).arg(redis.key("due", &self.name)).arg(redis.key("timer", &self.name));
            claim
                .arg(&redis.0.node)
                .arg(millis(period))
                .arg(millis((period / 2).min(Duration::from_secs(1))));
            let own_wait = lock(due).map_or(period, |due| due.saturating_duration_since(Instant::now()));
            claim.arg(self.answers.load(Relaxed)).arg(own_wait.as_millis() as u64);
            let wait: u64 = redis.repeatable(&claim).await?;
            self.answers.fetch_add(1, Relaxed);
            let next = Instant::now() + if wait == 0 { period } else { Duration::from_millis(wait) };
            *lock(due) = Some(next);
            Ok(if wait == 0 { Turn::Now } else { Turn::Later(next) })
        })
    }
}
