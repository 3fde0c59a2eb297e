//! When a timer runs.

use crate::app::App;
use crate::context::BoxFuture;
use crate::error::Result;
use crate::sys::lock;
use std::sync::Mutex;
use std::time::Duration;
use tokio::time::Instant;

pub(crate) enum Turn {
    Now,
    /// Ask again at this time.
    Later(Instant),
}

/// The time of a timer's next run, which a restart passes on. It is `None` until the timer starts.
pub(crate) type Due = Mutex<Option<Instant>>;

pub(crate) trait Schedule: Send + Sync {
    /// The same for the same schedule in the next release of the program.
    fn describe(&self) -> String;

    /// How long after the start it is first due, if that counts from the start.
    fn delay(&self) -> Option<Duration> {
        None
    }

    /// Says whether to run now, and if so, moves `due` on. An error is logged.
    fn turn<'a>(&'a self, app: &'a App, due: &'a Due) -> BoxFuture<'a, Result<Turn>>;
}

pub(crate) struct Period(pub(crate) Duration);

impl Schedule for Period {
    fn describe(&self) -> String {
        format!("{} ms", self.0.as_millis())
    }

    fn delay(&self) -> Option<Duration> {
        Some(self.0)
    }

    fn turn<'a>(&'a self, _: &'a App, due: &'a Due) -> BoxFuture<'a, Result<Turn>> {
        Box::pin(async move {
            let (now, mut due) = (Instant::now(), lock(due));
            let time = due.unwrap_or(now);
            if now < time {
                return Ok(Turn::Later(time));
            }
            // One run stands for all that were missed.
            let period = self.0.max(Duration::from_millis(1));
            let late_by = Duration::from_nanos(((now - time).as_nanos() % period.as_nanos()) as u64);
            *due = Some(now + period - late_by);
            Ok(Turn::Now)
        })
    }
}
