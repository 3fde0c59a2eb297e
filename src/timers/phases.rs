//! Carrying repeating timers' due times through a restart.
//!
//! A timer is known by its source file and its schedule, and among equals by its line's order.

use super::{Timer, Timers};
use crate::sys::lock;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};
use tokio::time::Instant;

/// Due times in milliseconds of Unix time.
pub(crate) type Phases = BTreeMap<String, u64>;

impl Timers {
    /// Stops the repeating timers until the next `start`, and gives their due times. A run under way finishes.
    pub(crate) fn halt(&self) -> Phases {
        {
            let mut state = lock(&self.state);
            state.is_halted = true;
            state.timers.values_mut().filter(|(timer, _)| timer.repeats).for_each(|(_, alive)| *alive = None);
        }
        let (now, unix_now) = (Instant::now(), unix_time());
        let phase = |(name, timer): (String, Arc<Timer>)| {
            let due = (*lock(&timer.due))?;
            Some((name, (unix_now + (due - now)).saturating_sub(now - due).as_millis() as u64))
        };
        self.repeating().into_iter().filter_map(phase).collect()
    }

    pub(crate) fn set_phases(&self, phases: &Phases) {
        let (now, unix_now) = (Instant::now(), unix_time());
        for (name, timer) in self.repeating() {
            let Some(due) = phases.get(&name).map(|millis| Duration::from_millis(*millis)) else { continue };
            // The clock may have been set back meanwhile.
            let ahead =
                due.saturating_sub(unix_now).min(timer.schedule.delay().unwrap_or(crate::sys::FOR_EVER));
            *lock(&timer.due) = Some((now + ahead).checked_sub(unix_now.saturating_sub(due)).unwrap_or(now));
        }
    }

    fn repeating(&self) -> Vec<(String, Arc<Timer>)> {
        let state = lock(&self.state);
        let mut timers: Vec<&Arc<Timer>> =
            state.timers.values().map(|(timer, _)| timer).filter(|timer| timer.repeats).collect();
        timers.sort_by_key(|timer| (timer.call_site, timer.added));
        let mut counts = BTreeMap::new();
        let named = |timer: &Arc<Timer>| {
            let kind = format!("{}, {}", timer.call_site.file(), timer.schedule.describe());
            let count = counts.entry(kind.clone()).and_modify(|count| *count += 1).or_insert(1);
            (format!("{kind}, {count}"), Arc::clone(timer))
        };
        timers.into_iter().map(named).collect()
    }
}

fn unix_time() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}
