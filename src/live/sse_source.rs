//! Where an event stream's events come from.

use super::SseEvent;
use crate::sys::channel::Receiver;
use crate::sys::timed_end::TimedEnd;
use bytes::Bytes;
use futures_core::Stream;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Instant;
use tokio::task::coop::has_budget_remaining;

/// A stream may always have another event ready, so a stop takes only so many bytes of it.
const REST_OF_STREAM: usize = 1 << 20;

#[derive(Clone, Debug)]
pub(crate) struct Encoded {
    pub(crate) bytes: Bytes,
    pub(crate) sent_at: Instant,
}

pub(crate) trait Source: Send {
    fn poll_event(&mut self, task: &mut Context<'_>) -> Poll<Option<Encoded>>;

    /// Accepts no further event. The source ends after those that are waiting.
    fn close(&mut self);
}

impl Encoded {
    pub(super) fn now(event: SseEvent) -> Self {
        Self { bytes: event.encode(), sent_at: Instant::now() }
    }
}

impl Source for Receiver<Encoded> {
    fn poll_event(&mut self, task: &mut Context<'_>) -> Poll<Option<Encoded>> {
        self.poll_recv(task)
    }

    fn close(&mut self) {
        Receiver::close(self);
    }
}

pub(super) struct FromStream<S> {
    pub(super) events: Pin<Box<S>>,
    /// Once it is closed, how many more bytes it may give.
    pub(super) rest: Option<usize>,
}

impl<S: Stream<Item: Into<SseEvent>> + Send> Source for FromStream<S> {
    fn poll_event(&mut self, task: &mut Context<'_>) -> Poll<Option<Encoded>> {
        if self.rest == Some(0) {
            return Poll::Ready(None);
        }
        let event = self.events.as_mut().poll_next(task).map(|event| Some(Encoded::now(event?.into())));
        let Some(rest) = &mut self.rest else { return event };
        match &event {
            Poll::Ready(Some(event)) => *rest = rest.saturating_sub(event.bytes.len()),
            // The stream may have an event, and only be making way for other tasks.
            Poll::Pending if !has_budget_remaining() => task.waker().wake_by_ref(),
            _ => return Poll::Ready(None),
        }
        event
    }

    fn close(&mut self) {
        self.rest.get_or_insert(REST_OF_STREAM);
    }
}

/// Gives the events that were sent before a future ended, and none from after, though both kinds may be waiting.
pub(super) struct Until {
    pub(super) source: Box<dyn Source>,
    pub(super) end: TimedEnd,
    /// An event that has been taken, and waits until the future has been checked.
    pub(super) unchecked: Option<Encoded>,
}

impl Source for Until {
    fn poll_event(&mut self, task: &mut Context<'_>) -> Poll<Option<Encoded>> {
        let mut event = match self.unchecked.take() {
            None => self.source.poll_event(task),
            event => Poll::Ready(event),
        };
        match self.end.poll_check(task) {
            Poll::Ready(None) => event,
            Poll::Ready(Some(ended_at)) => {
                self.source.close();
                if event.is_pending() {
                    event = self.source.poll_event(task);
                }
                event.map(|event| event.filter(|event| event.sent_at < ended_at))
            }
            Poll::Pending => {
                self.unchecked = ready!(event);
                if self.unchecked.is_some() { Poll::Pending } else { Poll::Ready(None) }
            }
        }
    }

    fn close(&mut self) {
        self.source.close();
    }
}
