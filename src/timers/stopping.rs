//! One-shot timers while their server stops. Those that are due still run.

use super::{State, Timers};
use crate::server::Handle;
use crate::sys::{Log, lock};
use std::collections::BTreeMap;
use tokio::time::Instant;

impl State {
    fn is_run_by(&self, server: &Handle) -> bool {
        self.runner.as_ref().and_then(|runner| runner.server.as_ref()).is_some_and(|own| own.is(server))
    }
}

impl Timers {
    /// Whether a job is about to begin.
    pub(crate) fn have_job_for(&self, server: &Handle) -> bool {
        let (state, now) = (lock(&self.state), Instant::now());
        let mut jobs = state.timers.values().filter(|(timer, _)| !timer.repeats);
        state.is_run_by(server) && jobs.any(|(timer, _)| lock(&timer.due).is_some_and(|due| due <= now))
    }

    /// Ends the timers with their server, and names the jobs that have not run.
    pub(crate) fn end_with(&self, server: &Handle, log: &Log) {
        let mut state = lock(&self.state);
        if !state.is_run_by(server) {
            return;
        }
        state.runner = None;
        let mut counts = BTreeMap::new();
        for (timer, alive) in state.timers.values_mut() {
            *alive = None;
            if !timer.repeats {
                *counts.entry(timer.call_site).or_insert(0) += 1;
            }
        }
        drop(state);
        for (call_site, count) in counts {
            log.warn(format_args!(
                "the one-shot timer from {call_site} is dropped before its run ({count} waiting)"
            ));
        }
    }
}
