//! While Redis does not answer, one call at a time finds out whether it is back, and the others fail at once.

use crate::sys::clock::Instant;
use crate::sys::{Log, lock};
use std::fmt::Display;
use std::sync::Mutex;
use std::time::Duration;

/// The pause between a failure and the next probe.
pub(super) const REST: Duration = Duration::from_millis(100);

pub(super) struct Outage {
    state: Mutex<State>,
    log: Log,
}

#[derive(Default)]
struct State {
    last_failure: Option<Instant>,
    is_probing: bool,
}

/// A call that may go to Redis.
pub(super) struct Call<'a> {
    outage: &'a Outage,
    is_probe: bool,
}

impl Outage {
    pub(super) fn new(log: Log) -> Self {
        Self { state: Mutex::default(), log }
    }

    pub(super) fn admit(&self) -> Option<Call<'_>> {
        let mut state = lock(&self.state);
        let Some(failure) = state.last_failure else { return Some(Call { outage: self, is_probe: false }) };
        if state.is_probing || failure.elapsed() < REST {
            return None;
        }
        state.is_probing = true;
        Some(Call { outage: self, is_probe: true })
    }
}

impl Call<'_> {
    pub(super) fn was_answered(self) {
        if self.is_probe && lock(&self.outage.state).last_failure.take().is_some() {
            self.outage.log.info(format_args!("Redis answers again"));
        }
    }

    pub(super) fn has_failed(self, cause: &dyn Display) {
        if lock(&self.outage.state).last_failure.replace(Instant::now()).is_none() {
            let effect = "until it answers, its sessions are a 503 and rate limits count in each process";
            self.outage.log.warn(format_args!("Redis has failed ({cause}); {effect}"));
        }
    }
}

impl Drop for Call<'_> {
    fn drop(&mut self) {
        if self.is_probe {
            lock(&self.outage.state).is_probing = false;
        }
    }
}
