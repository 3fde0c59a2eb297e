//! Lets the listener close a connection that has nothing to do, when it needs the room.

use crate::sys::lock;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Waker;
use tokio::time::Instant;

#[derive(Debug, Default)]
pub(super) struct Idle {
    state: Mutex<State>,
    is_dismissed: AtomicBool,
}

#[derive(Debug, Default)]
struct State {
    closable_from: Option<Instant>,
    connection_task: Option<Waker>,
}

impl Idle {
    pub(super) fn set_task(&self, task: &Waker) {
        lock(&self.state).connection_task = Some(task.clone());
    }

    /// The connection says from when it may be closed, or `None` while it has work. That overrules a dismissal.
    #[inline]
    pub(super) fn set_closable_from(&self, time: Option<Instant>) {
        let mut state = lock(&self.state);
        state.closable_from = time;
        self.is_dismissed.store(false, Relaxed);
    }

    pub(super) fn closable_from(&self) -> Option<Instant> {
        lock(&self.state).closable_from
    }

    /// Tells the connection to close, unless it has had work since `closable_from` gave this time.
    pub(super) fn dismiss(&self, closable_from: Instant) -> bool {
        let mut state = lock(&self.state);
        let is_still_idle = state.closable_from.take_if(|time| *time == closable_from).is_some();
        if is_still_idle {
            self.is_dismissed.store(true, Relaxed);
            state.connection_task.iter().for_each(Waker::wake_by_ref);
        }
        is_still_idle
    }

    #[inline]
    pub(super) fn is_dismissed(&self) -> bool {
        self.is_dismissed.load(Relaxed)
    }

    /// For a connection that is ending anyway, and no longer listens for a dismissal.
    pub(super) fn withdraw(&self) {
        lock(&self.state).closable_from = None;
    }
}
