//! Timers that follow the wall clock.

use super::schedule::{Due, Schedule, Turn};
use super::{TimerId, Timers};
use crate::app::App;
use crate::context::BoxFuture;
use crate::error::{Result, StartError};
use crate::events::Done;
use crate::sys::{CallSite, Log, lock};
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
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    next: Option<Timestamp>,
    last_run: Option<Timestamp>,
    /// Why the system's zone is not known, until that has been logged.
    zone_problem: Option<String>,
}

impl Cron {
    #[track_caller]
    pub(crate) fn parse(expression: &str) -> Result<Self, StartError> {
        let call_site = CallSite::here();
        let read = || -> Result<Self> {
            let (zone, pattern) =
                match expression.trim().strip_prefix("CRON_TZ=").and_then(|rest| rest.split_once(' ')) {
                    Some((name, pattern)) => (Ok(TimeZone::get(name)?), pattern),
                    None => (TimeZone::try_system().map_err(|error| error.to_string()), expression),
                };
            let cron = Self {
                expression: expression.to_owned(),
                pattern: pattern.parse()?,
                state: State { zone_problem: zone.clone().err(), ..State::default() }.into(),
                zone: zone.unwrap_or(TimeZone::UTC),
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
    pub(crate) fn advance(&self, due: &Due, log: &Log) -> Result<Result<Timestamp, Instant>> {
        let zone_problem = lock(&self.state).zone_problem.take();
        if let Some(problem) = zone_problem {
            log.warn(format_args!(
                "the schedule {:?} runs by UTC, since the system's time zone cannot be loaded ({problem}); \
                 correct TZ, install tzdata, or put CRON_TZ=UTC in front",
                self.expression
            ));
        }
        self.advance_at(Timestamp::now(), due)
    }

    fn advance_at(&self, wall_now: Timestamp, due: &Due) -> Result<Result<Timestamp, Instant>> {
        let now = Instant::now();
        let (mut state, mut due) = (lock(&self.state), lock(due));
        let time = match (state.next, *due) {
            (Some(time), _) => time,
            // The program before a restart was waiting for a time near this one.
            (None, Some(due)) => {
                self.after(wall_now + (due - now) - (now - due) - SignedDuration::from_millis(500))?
            }
            (None, None) => self.after(wall_now)?,
        };
        if time <= wall_now {
            state.last_run = Some(time);
        }
        // It is worked out afresh, since the clock may have been set back. That must not repeat the last run.
        let mut coming = self.after(wall_now)?;
        if Some(coming) == state.last_run {
            coming = self.after(coming)?;
        }
        let wait = coming.duration_since(wall_now).unsigned_abs();
        (state.next, *due) = (Some(coming), Some(now + wait));
        Ok(if time <= wall_now { Ok(time) } else { Err(now + wait.min(LONGEST_WAIT)) })
    }
}

impl Schedule for Cron {
    fn describe(&self) -> String {
        self.expression.clone()
    }

    fn turn<'a>(&'a self, app: &'a App, due: &'a Due) -> BoxFuture<'a, Result<Turn>> {
        Box::pin(
            async move { Ok(self.advance(due, &app.shared.log)?.map_or_else(Turn::Later, |_| Turn::Now)) },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::{Cron, Due};

    /// Whether the timer runs at each reading of the clock.
    fn runs<const N: usize>(expression: &str, readings: [&str; N]) -> [bool; N] {
        let (cron, due) = (Cron::parse(&format!("CRON_TZ=UTC {expression}")).unwrap(), Due::default());
        readings
            .map(|time| cron.advance_at(format!("2026-01-{time}Z").parse().unwrap(), &due).unwrap().is_ok())
    }

    #[test]
    fn a_clock_that_is_put_right_holds_no_run_back() {
        let readings = ["01T10:00:30", "02T10:00:40", "01T10:02:10", "01T10:03:00"];
        assert_eq!(runs("* * * * *", readings), [false, true, false, true]);
    }

    #[test]
    fn a_clock_that_steps_back_repeats_no_run() {
        let readings = ["01T03:29:50", "01T03:30:00", "01T03:29:58", "01T03:30:01", "02T03:30:00"];
        assert_eq!(runs("30 3 * * *", readings), [false, true, false, false, true]);
    }
}
