//! Ending an event stream at a stop, after the events that it has accepted.
//!
//! Middleware may have wrapped an `Sse` in any other body, so the two ends talk through a task-local value.

use super::bodies::Polled;
use crate::response::Body;
use bytes::Bytes;
use http_body::{Body as _, Frame};
use std::cell::Cell;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;
use tokio::time::{Instant, Sleep, sleep};

/// An event stream need never end, so a stop takes only so many bytes of it, and waits only so long for them.
const REST_OF_EVENT_STREAM: usize = 1 << 20;
const WAIT_FOR_LAST_EVENT: Duration = Duration::from_millis(250);

tokio::task_local! {
    static HAS_LAST_EVENTS: Cell<bool>;
}

/// Whether the body that is being polled belongs to a server that stops.
pub(crate) fn is_polled_for_stop() -> bool {
    HAS_LAST_EVENTS.try_with(|_| ()).is_ok()
}

/// Tells that stop that the body has events left, and will end after them.
pub(crate) fn note_last_event() {
    let _ = HAS_LAST_EVENTS.try_with(|has_last_events| has_last_events.set(true));
}

/// What a stop still allows an event stream. It starts afresh with each last event of an `Sse`, so none of those is lost.
pub(super) struct Rest {
    len: usize,
    /// Only the waits for the body count, and not those for the client.
    wait: Duration,
    timer: Option<Pin<Box<Sleep>>>,
}

impl Rest {
    pub(super) fn new() -> Self {
        Self { len: REST_OF_EVENT_STREAM, wait: WAIT_FOR_LAST_EVENT, timer: None }
    }

    pub(super) fn poll_frame(&mut self, body: &mut Body, task: &mut Context<'_>) -> Polled {
        let poll = || (Pin::new(body).poll_frame(task), HAS_LAST_EVENTS.with(Cell::get));
        let (polled, has_last_events) = HAS_LAST_EVENTS.sync_scope(Cell::new(false), poll);
        if has_last_events {
            *self = Self::new();
        }
        let Poll::Ready(frame) = polled else {
            let timer = self.timer.get_or_insert_with(|| Box::pin(sleep(self.wait)));
            return timer.as_mut().poll(task).map(|()| None);
        };
        if self.len == 0 {
            return Poll::Ready(None);
        }
        if let Some(timer) = self.timer.take() {
            self.wait = timer.deadline().duration_since(Instant::now());
        }
        let len = frame.iter().flatten().find_map(Frame::data_ref).map_or(0, Bytes::len);
        self.len = self.len.saturating_sub(len.max(1));
        Poll::Ready(frame)
    }
}
