//! Running a future in a task of its own, and telling exactly what came before its end.
//!
//! A task runs a little after it is woken. So the future counts as having ended when it was woken for the poll that
//! found it ready, and questions about later moments wait for that poll. If it takes several messages in that poll, it
//! has ended with the last of them.

use super::lock;
use std::cell::Cell;
use std::future::{poll_fn, ready};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};
use tokio::sync::Notify;
use tokio::task::AbortHandle;
use tokio::task::coop::{cooperative, has_budget_remaining};
use tracing::Instrument;

tokio::task_local! {
    /// The moment just after the last message that the present poll has taken was sent.
    static TAKEN_UP_TO: Cell<Option<Instant>>;
}

/// Says that the future which is being polled takes a message, and so cannot have ended before that was sent.
pub(crate) fn note_message_taken(sent_at: Instant) {
    let _ = TAKEN_UP_TO.try_with(|moment| moment.set(Some(sent_at + Duration::from_nanos(1))));
}

/// Dropping it cancels the future, which counts as its end.
pub(crate) struct Running {
    pub(crate) end: Arc<TimedEnd>,
    task: AbortHandle,
}

#[derive(Debug)]
pub(crate) struct TimedEnd {
    times: Mutex<Times>,
    was_polled: Notify,
}

#[derive(Debug)]
struct Times {
    /// The first wake that no poll has begun for.
    woken_at: Option<Instant>,
    /// The wake for which it is being polled.
    polled_for: Option<Instant>,
    ended_at: Option<Instant>,
    own_task: Waker,
    watcher: Waker,
}

impl Running {
    /// A panic counts as the future's end.
    pub(crate) fn start(future: impl Future + Send + 'static) -> Self {
        let mut future = Box::pin(super::caught(Box::pin(async { drop(future.await) }), drop));
        let [own_task, watcher] = [(); 2].map(|()| Waker::noop().clone());
        let times = Times { woken_at: None, polled_for: None, ended_at: None, own_task, watcher };
        let end = Arc::new(TimedEnd { times: times.into(), was_polled: Notify::new() });
        // Only a future that has been polled is ever woken.
        let _ = end.poll(future.as_mut(), Waker::noop());
        let of_task = Arc::clone(&end);
        let running = poll_fn(move |task| of_task.poll(future.as_mut(), task.waker()));
        Self { end, task: tokio::spawn(running.in_current_span()).abort_handle() }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.task.abort();
        lock(&self.end.times).ended_at.get_or_insert_with(Instant::now);
        self.end.was_polled.notify_waiters();
    }
}

impl Wake for TimedEnd {
    fn wake(self: Arc<Self>) {
        let mut times = lock(&self.times);
        times.woken_at.get_or_insert_with(Instant::now);
        times.own_task.wake_by_ref();
    }
}

impl TimedEnd {
    fn poll(self: &Arc<Self>, future: Pin<&mut impl Future>, own_task: &Waker) -> Poll<()> {
        let mut times = lock(&self.times);
        if times.ended_at.is_some() {
            return Poll::Ready(());
        }
        times.polled_for = times.polled_for.or(times.woken_at.take());
        times.own_task.clone_from(own_task);
        drop(times);

        let waker = Waker::from(Arc::clone(self));
        let poll = || (future.poll(&mut Context::from_waker(&waker)).map(drop), TAKEN_UP_TO.with(Cell::get));
        let (polled, taken_up_to) = TAKEN_UP_TO.sync_scope(Cell::new(None), poll);
        let mut times = lock(&self.times);
        if polled.is_ready() {
            times.ended_at = times.polled_for.or(times.woken_at).or(Some(Instant::now())).max(taken_up_to);
        } else if has_budget_remaining() {
            times.polled_for = None;
        } else {
            // It may be pending only for lack of budget, which another poll will show.
            times.polled_for.get_or_insert_with(Instant::now);
            own_task.wake_by_ref();
        }
        times.watcher.wake_by_ref();
        drop(times);
        self.was_polled.notify_waiters();
        polled
    }

    /// `watcher` is woken when this, or an answer of `is_before`, may have changed.
    pub(crate) fn has_come(&self, watcher: &Waker) -> bool {
        let mut times = lock(&self.times);
        times.watcher.clone_from(watcher);
        times.ended_at.is_some()
    }

    /// Whether `moment` came before the end. `None` while that is not known.
    pub(crate) fn is_before(&self, moment: Instant) -> Option<bool> {
        let times = lock(&self.times);
        match (times.ended_at, times.polled_for.or(times.woken_at)) {
            (Some(ended_at), _) => Some(moment < ended_at),
            (None, Some(woken_at)) if woken_at <= moment => None,
            (None, _) => Some(true),
        }
    }

    /// Waits for that answer. If the future itself asks, the wait wakes it again, so its own moments are before its end.
    pub(crate) async fn find_if_before(&self, moment: Instant) -> bool {
        loop {
            let was_polled = self.was_polled.notified();
            match self.is_before(moment) {
                Some(true) => return true,
                // A loop that ignores this answer must let other tasks run.
                Some(false) => return cooperative(ready(false)).await,
                None => was_polled.await,
            }
        }
    }
}
