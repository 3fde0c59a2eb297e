//! Waiting for a timer or a stop beside a stream that wakes far more often.

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

/// Remembers who a pending future will wake, since polling it again for the same task takes a lock for nothing.
#[derive(Default)]
pub(crate) struct Watcher(Option<Waker>);

impl Watcher {
    /// Polls `future`, unless it knows this task and cannot be ready.
    #[inline]
    pub(crate) fn poll<F: Future + ?Sized>(
        &mut self,
        future: Pin<&mut F>,
        may_be_ready: bool,
        task: &mut Context<'_>,
    ) -> Poll<F::Output> {
        if !may_be_ready && self.0.as_ref().is_some_and(|known| known.will_wake(task.waker())) {
            return Poll::Pending;
        }
        // A task that is out of budget is turned away without being registered.
        let will_register = tokio::task::coop::has_budget_remaining();
        let polled = future.poll(task);
        self.0 = (will_register && polled.is_pending()).then(|| task.waker().clone());
        polled
    }
}
