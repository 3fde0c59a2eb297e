//! Trying to read only when there may be something to read.
//!
//! The driver wakes for each message that it sends, and tungstenite clears its whole buffer at each attempt to read.

use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::{Context, Poll, Wake, Waker};

pub(super) struct Readiness {
    may_be_ready: AtomicBool,
    task: Waker,
}

impl Readiness {
    pub(super) async fn for_this_task() -> Arc<Self> {
        let task = poll_fn(|task| Poll::Ready(task.waker().clone())).await;
        Arc::new(Self { may_be_ready: true.into(), task })
    }

    /// Calls `read`, unless it was pending last time and has not asked for another call since.
    pub(super) fn poll<T>(self: &Arc<Self>, read: impl FnOnce(&mut Context<'_>) -> Poll<T>) -> Poll<T> {
        if !self.may_be_ready.swap(false, SeqCst) {
            return Poll::Pending;
        }
        let polled = read(&mut Context::from_waker(&Arc::clone(self).into()));
        if polled.is_ready() {
            self.may_be_ready.store(true, SeqCst);
        }
        polled
    }
}

impl Wake for Readiness {
    fn wake(self: Arc<Self>) {
        self.may_be_ready.store(true, SeqCst);
        self.task.wake_by_ref();
    }
}
