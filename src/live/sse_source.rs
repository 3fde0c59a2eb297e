//! Where an event stream's events come from.

use super::SseEvent;
use crate::sys::channel::Receiver;
use crate::sys::lock;
use crate::sys::timed_end::Running;
use bytes::Bytes;
use futures_core::Stream;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};
use std::time::Instant;

#[derive(Clone, Debug)]
pub(crate) struct Encoded {
    pub(crate) bytes: Bytes,
    pub(crate) sent_at: Instant,
}

pub(crate) trait Source: Send {
    fn poll_event(&mut self, task: &mut Context<'_>) -> Poll<Option<Encoded>>;

    /// Accepts no further event, so that the source ends after those that are waiting. False if it cannot do that.
    fn close(&mut self) -> bool;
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

    fn close(&mut self) -> bool {
        Receiver::close(self);
        true
    }
}

impl<S: Stream<Item: Into<SseEvent>> + Send> Source for Pin<Box<S>> {
    fn poll_event(&mut self, task: &mut Context<'_>) -> Poll<Option<Encoded>> {
        self.as_mut().poll_next(task).map(|event| Some(Encoded::now(event?.into())))
    }

    fn close(&mut self) -> bool {
        false
    }
}

/// Gives the events that were sent before a future ended, and none from after, though both kinds may be waiting.
pub(super) struct Until {
    /// The future's task closes it too, since the stream is not polled while its client is behind.
    source: Arc<Mutex<Box<dyn Source>>>,
    pub(super) future: Running,
    /// An event that has been taken, and may be from after the end.
    held: Option<Encoded>,
}

impl Until {
    pub(super) fn new(source: Box<dyn Source>, future: impl Future + Send + 'static) -> Self {
        let source = Arc::new(Mutex::new(source));
        let of_task = Arc::clone(&source);
        let future = Running::start(async move {
            future.await;
            lock(&of_task).close();
        });
        Self { source, future, held: None }
    }
}

impl Source for Until {
    fn poll_event(&mut self, task: &mut Context<'_>) -> Poll<Option<Encoded>> {
        if self.future.end.has_come(task.waker()) && !self.close() {
            return Poll::Ready(None);
        }
        if self.held.is_none() {
            self.held = ready!(lock(&self.source).poll_event(task));
        }
        let Some(event) = &self.held else { return Poll::Ready(None) };
        match self.future.end.is_before(event.sent_at) {
            Some(true) => Poll::Ready(self.held.take()),
            Some(false) => Poll::Ready(None),
            None => Poll::Pending,
        }
    }

    fn close(&mut self) -> bool {
        lock(&self.source).close()
    }
}
