//! Holds a connection to its deadline, with one timer for its whole life.

use super::activity::{Activity, STALL_WHILE_STOPPING, Wait};
use crate::config::Config;
use crate::sys::FOR_EVER;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use tokio::time::{Instant, Sleep};

/// Polling the timer and the stop signal once is enough to be woken, since a task's waker never changes.
pub(super) struct Deadline<'a> {
    pub(super) activity: &'a Activity,
    config: &'a Config,
    /// It is moved only to an earlier time. When it fires before `deadline`, it is set again.
    timer: Pin<&'a mut Sleep>,
    armed: bool,
    deadline: Instant,
    wait: (Wait, bool),
}

impl<'a> Deadline<'a> {
    /// `timer` must be set to `header_timeout`.
    pub(super) fn new(activity: &'a Activity, config: &'a Config, timer: Pin<&'a mut Sleep>) -> Self {
        Self {
            activity,
            config,
            deadline: timer.deadline(),
            timer,
            armed: false,
            wait: (Wait::Head(0), false),
        }
    }

    /// Runs `work` to its end, or gives `None` once the connection has waited too long or has been dismissed.
    pub(super) fn run<F: Future + Unpin>(&mut self, mut work: F) -> impl Future<Output = Option<F::Output>> {
        self.offer_to_close(Instant::now());
        std::future::poll_fn(move |task| {
            let ended = loop {
                if let Poll::Ready(output) = Pin::new(&mut work).poll(task) {
                    break Some(output);
                }
                // Replies held back for a pipeline go out before the task sleeps.
                if !self.activity.release_held() {
                    ready!(self.poll_expiry(task));
                    break None;
                }
            };
            match ended {
                // The connection may go on as a WebSocket, and must not count as leaving.
                Some(_) => self.activity.idle.set_closable_from(None),
                None => self.activity.idle.withdraw(),
            }
            Poll::Ready(ended)
        })
    }

    /// Tells the listener from when the present wait may be cut short.
    #[inline]
    fn offer_to_close(&self, now: Instant) {
        let mut from = self.wait.0.limit_while_full().map(|limit| now + limit);
        if let Some(multiplex) = self.activity.multiplex() {
            from = from.map(|time| time.max(multiplex.read_by()));
        }
        self.activity.idle.set_closable_from(from);
    }

    #[inline]
    fn poll_expiry(&mut self, task: &mut Context<'_>) -> Poll<()> {
        let (wait, stopping, config) =
            (self.activity.wait(), self.activity.server.is_stopping(), self.config);
        let activity = self.activity;
        let limit = || {
            let is_hopeless = stopping && activity.has_stalled_event_stream();
            if is_hopeless { STALL_WHILE_STOPPING } else { wait.limit(config, stopping).min(FOR_EVER) }
        };
        if std::mem::replace(&mut self.wait, (wait, stopping)) != (wait, stopping) {
            let now = Instant::now();
            self.offer_to_close(now);
            self.deadline = now + limit();
            if self.deadline < self.timer.deadline() {
                self.timer.as_mut().reset(self.deadline);
                self.armed = false;
            }
        } else if self.activity.idle.is_dismissed() {
            return Poll::Ready(());
        }
        while !self.armed || self.timer.is_elapsed() {
            // A task that is out of budget is polled again without the timer having been registered.
            self.armed = tokio::task::coop::has_budget_remaining();
            ready!(self.timer.as_mut().poll(task));
            if wait == Wait::Handler {
                self.deadline = Instant::now() + limit();
            } else if self.timer.deadline() >= self.deadline {
                return Poll::Ready(());
            }
            self.timer.as_mut().reset(self.deadline);
            self.armed = false;
        }
        Poll::Pending
    }
}
