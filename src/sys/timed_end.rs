//! Finding out when a future ended, though its task may get to poll it only later.

use super::lock;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Instant;
use tokio::task::coop::has_budget_remaining;

/// A future counts as having ended when it was woken for the poll that found it ready.
pub(crate) struct TimedEnd {
    future: Pin<Box<dyn Future<Output = ()> + Send>>,
    woken: Arc<Woken>,
    ended_at: Option<Instant>,
}

struct Woken {
    /// The first wake since the future was last found pending.
    at: Mutex<Option<Instant>>,
    task: Mutex<Waker>,
}

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        lock(&self.at).get_or_insert_with(Instant::now);
        lock(&self.task).wake_by_ref();
    }
}

impl TimedEnd {
    /// Polls the future at once, since only then is it ever woken.
    pub(crate) fn start(future: impl Future + Send + 'static) -> Self {
        let woken = Arc::new(Woken { at: Some(Instant::now()).into(), task: Waker::noop().clone().into() });
        let mut timed = Self { future: Box::pin(async { drop(future.await) }), woken, ended_at: None };
        let _ = timed.poll_check(&mut Context::from_waker(Waker::noop()));
        timed
    }

    /// When the future ended, or `None` if it has not. The task is woken when that may change.
    ///
    /// It is pending while the task is out of budget, since the future may then be pending for that reason alone.
    pub(crate) fn poll_check(&mut self, task: &mut Context<'_>) -> Poll<Option<Instant>> {
        if self.ended_at.is_some() {
            return Poll::Ready(self.ended_at);
        }
        lock(&self.woken.task).clone_from(task.waker());
        let (woken_at, waker) = (lock(&self.woken.at).take(), Waker::from(Arc::clone(&self.woken)));
        if self.future.as_mut().poll(&mut Context::from_waker(&waker)).is_ready() {
            self.ended_at = woken_at.or(*lock(&self.woken.at)).or(Some(Instant::now()));
        } else if !has_budget_remaining() {
            *lock(&self.woken.at) = woken_at.or(Some(Instant::now()));
            task.waker().wake_by_ref();
            return Poll::Pending;
        }
        Poll::Ready(self.ended_at)
    }
}
