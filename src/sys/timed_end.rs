//! Running a future in a task of its own, and telling exactly what came before its end.
//!
//! A task runs a little after it is woken. So the future counts as having ended when it was woken for the poll that
//! found it ready, and questions about later moments wait for that poll.

use super::lock;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Instant;
use tokio::task::AbortHandle;
use tokio::task::coop::has_budget_remaining;
use tracing::Instrument;

/// Dropping it cancels the future.
pub(crate) struct TimedEnd {
    shared: Arc<Shared>,
    task: AbortHandle,
}

struct Shared(Mutex<Times>);

struct Times {
    /// The first wake that no poll has begun for.
    woken_at: Option<Instant>,
    /// The wake for which it is being polled.
    polled_for: Option<Instant>,
    ended_at: Option<Instant>,
    own_task: Waker,
    asker: Waker,
}

impl Wake for Shared {
    fn wake(self: Arc<Self>) {
        let mut times = lock(&self.0);
        times.woken_at.get_or_insert_with(Instant::now);
        times.own_task.wake_by_ref();
    }
}

impl Shared {
    fn poll(self: &Arc<Self>, future: Pin<&mut impl Future>, own_task: &Waker) -> Poll<()> {
        let mut times = lock(&self.0);
        if times.ended_at.is_some() {
            return Poll::Ready(());
        }
        times.polled_for = times.polled_for.or(times.woken_at.take());
        times.own_task.clone_from(own_task);
        drop(times);

        let polled = future.poll(&mut Context::from_waker(&Arc::clone(self).into())).map(drop);
        let mut times = lock(&self.0);
        if polled.is_ready() {
            times.ended_at = times.polled_for.or(times.woken_at).or(Some(Instant::now()));
        } else if has_budget_remaining() {
            // Without budget, it may be pending for that reason alone, and is soon polled again.
            times.polled_for = None;
        }
        times.asker.wake_by_ref();
        polled
    }
}

impl TimedEnd {
    /// A panic counts as the future's end.
    pub(crate) fn start(future: impl Future + Send + 'static) -> Self {
        let mut future = Box::pin(super::caught(Box::pin(async { drop(future.await) }), drop));
        let [own_task, asker] = [(); 2].map(|()| Waker::noop().clone());
        let times =
            Times { woken_at: Some(Instant::now()), polled_for: None, ended_at: None, own_task, asker };
        let shared = Arc::new(Shared(times.into()));
        // Only a future that has been polled is ever woken.
        let _ = shared.poll(future.as_mut(), Waker::noop());
        let of_task = Arc::clone(&shared);
        let running = poll_fn(move |task| of_task.poll(future.as_mut(), task.waker()));
        Self { shared, task: tokio::spawn(running.in_current_span()).abort_handle() }
    }

    /// `asker` is woken when this, or an answer of `is_before`, may have changed.
    pub(crate) fn has_come(&self, asker: &Waker) -> bool {
        let mut times = lock(&self.shared.0);
        times.asker.clone_from(asker);
        times.ended_at.is_some()
    }

    /// Whether `moment` came before the end. `None` while that is not known.
    pub(crate) fn is_before(&self, moment: Instant) -> Option<bool> {
        let times = lock(&self.shared.0);
        match (times.ended_at, times.polled_for.or(times.woken_at)) {
            (Some(ended_at), _) => Some(moment < ended_at),
            (None, Some(woken_at)) if woken_at <= moment => None,
            (None, _) => Some(true),
        }
    }
}

impl Drop for TimedEnd {
    fn drop(&mut self) {
        self.task.abort();
    }
}
