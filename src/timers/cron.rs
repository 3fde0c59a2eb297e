//! Timers that follow the wall clock.

use super::schedule::{Due, Schedule, Turn};
use super::{TimerId, Timers};
use crate::app::App;
use crate::context::BoxFuture;
use crate::error::{Result, StartError};
use crate::events::Done;
use crate::sys::{CallSite, lock};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp, ZonedDateTime};
use std::sync::Mutex;
use std::time::Duration;
use tokio::time::Instant;

/// The clock is read at least this often, since it can be set, and a machine can sleep.
const LONGEST_WAIT: Duration = Duration::from_secs(30);

impl Timers {
    /// Runs `job` at the times of a cron expression, such as `30 3 * * *`, in the system's time zone.
    #[doc = needs!("cron")]
    ///
    /// A sixth field in front gives the seconds, and `CRON_TZ=Europe/Berlin` in front another zone. A time that passes
    /// while the program is down is not made up for.
    ///
    /// ```
    /// let mut site = sitelet::Site::new();
    /// site.timers().cron("CRON_TZ=UTC 30 3 * * MON", async |_| println!("Weekly"))?;
    /// # Ok::<(), sitelet::StartError>(())
    /// ```
    #[track_caller]
    pub fn cron<F, Fut>(&self, expression: &str, job: F) -> Result<TimerId, StartError>
    where
        F: FnOnce(App) -> Fut + Clone + Send + 'static,
        Fut: Future<Output: Done> + Send + 'static,
    {
        Ok(self.repeat(Cron::parse(expression)?, job))
    }
}

pub(crate) struct Cron {
    expression: String,
    pattern: croner::Cron,
    zone: TimeZone,
    next: Mutex<Option<Timestamp>>,
}

impl Cron {
    #[track_caller]
    pub(crate) fn parse(expression: &str) -> Result<Self, StartError> {
        let call_site = CallSite::here();
        let read = || -> Result<Self> {
            let (zone, pattern) =
                match expression.trim().strip_prefix("CRON_TZ=").and_then(|rest| rest.split_once(' ')) {
                    Some((name, pattern)) => (TimeZone::get(name)?, pattern),
                    None => (TimeZone::system(), expression),
                };
            let cron = Self {
                expression: expression.to_owned(),
                pattern: pattern.parse()?,
                zone,
                next: Mutex::default(),
            };
            cron.after(Timestamp::now()).map(|_| cron)
        };
        read().map_err(|error| {
            let reason = error.cause().map(ToString::to_string).unwrap_or_default();
            StartError::new(format!("{call_site}: the schedule {expression:?} is not usable ({reason}); write one like \"30 3 * * *\""))
        })
    }

    fn after(&self, time: Timestamp) -> Result<Timestamp> {
        let whole = ZonedDateTime::new(Timestamp::from_second(time.as_second())?, self.zone.clone());
        Ok(self.pattern.find_next_occurrence(&whole, false)?.timestamp())
    }

    /// The time on the schedule that has come, or else when to look again.
    pub(crate) fn advance(&self, due: &Due) -> Result<Result<Timestamp, Instant>> {
        let (now, wall_now) = (Instant::now(), Timestamp::now());
        let (mut next, mut due) = (lock(&self.next), lock(due));
        let time = match (*next, *due) {
            (Some(time), _) => time,
            // The program before a restart was waiting for a time near this one.
            (None, Some(due)) => {
                self.after(wall_now + (due - now) - (now - due) - SignedDuration::from_millis(500))?
            }
            (None, None) => self.after(wall_now)?,
        };
        let coming = if time <= wall_now { self.after(wall_now)? } else { time };
        let wait = coming.duration_since(wall_now).unsigned_abs();
        (*next, *due) = (Some(coming), Some(now + wait));
        Ok(if time <= wall_now { Ok(time) } else { Err(now + wait.min(LONGEST_WAIT)) })
    }
}

impl Schedule for Cron {
    fn describe(&self) -> String {
        self.expression.clone()
    }

    fn turn<'a>(&'a self, _: &'a App, due: &'a Due) -> BoxFuture<'a, Result<Turn>> {
        Box::pin(async move { Ok(self.advance(due)?.map_or_else(Turn::Later, |_| Turn::Now)) })
    }
}
