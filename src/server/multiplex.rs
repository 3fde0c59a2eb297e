//! How an HTTP/2 connection's streams are moving as a whole.
//!
//! Streams share one connection, so one that does not move may only be queued behind the others.

use crate::sys::{FOR_EVER, lock};
use std::sync::Mutex;
use std::time::Duration;
use tokio::time::Instant;

/// How long a slow client is assumed to take for each byte that it has been sent: 4 kB a second.
const READING_TIME: Duration = Duration::from_micros(250);

#[derive(Debug)]
pub(super) struct Multiplex {
    io_timeout: Duration,
    state: Mutex<State>,
}

#[derive(Debug)]
struct State {
    open_streams: u32,
    most_streams: u32,
    /// Bytes of responses that hyper has taken and not yet written.
    queued: usize,
    /// How many of `open_streams` and of `queued` belong to event streams.
    event_streams: u32,
    queued_events: usize,
    /// Bytes of responses written so far.
    sent: usize,
    last_sent: Instant,
    last_received: Instant,
    read_by: Instant,
}

impl Multiplex {
    pub(super) fn new(io_timeout: Duration) -> Self {
        let now = Instant::now();
        let state = State {
            open_streams: 0,
            most_streams: 1,
            queued: 0,
            event_streams: 0,
            queued_events: 0,
            sent: 0,
            last_sent: now,
            last_received: now,
            read_by: now,
        };
        Self { io_timeout: io_timeout.min(FOR_EVER), state: state.into() }
    }

    pub(super) fn note_stream_opened(&self) {
        let mut state = lock(&self.state);
        state.open_streams += 1;
        state.most_streams = state.most_streams.max(state.open_streams);
    }

    /// Says whether that has left the connection with nothing to do.
    pub(super) fn note_stream_ended(&self) -> bool {
        let mut state = lock(&self.state);
        state.open_streams -= 1;
        state.open_streams == 0 && state.queued == 0
    }

    pub(super) fn note_event_stream_opened(&self) {
        lock(&self.state).event_streams += 1;
    }

    pub(super) fn note_event_stream_ended(&self) {
        lock(&self.state).event_streams -= 1;
    }

    pub(super) fn note_queued(&self, len: usize, is_event: bool) {
        let mut state = lock(&self.state);
        state.queued += len;
        if is_event {
            state.queued_events += len;
        }
    }

    pub(super) fn note_discarded(&self, len: usize, is_event: bool) {
        let mut state = lock(&self.state);
        state.queued -= len;
        if is_event {
            state.queued_events -= len;
        }
    }

    pub(super) fn note_sent(&self, len: usize, is_event: bool) {
        let now = Instant::now();
        let mut state = lock(&self.state);
        state.queued -= len;
        state.sent = state.sent.wrapping_add(len);
        state.last_sent = now;
        if is_event {
            state.queued_events -= len;
        } else {
            state.read_by = (state.read_by.max(now) + READING_TIME * len as u32).min(now + self.io_timeout);
        }
    }

    /// Whether event streams are all that keeps the connection open.
    pub(super) fn has_only_event_streams(&self) -> bool {
        let state = lock(&self.state);
        let has_any = state.event_streams > 0 || state.queued_events > 0;
        has_any && state.event_streams == state.open_streams && state.queued_events == state.queued
    }

    pub(super) fn note_received(&self) {
        lock(&self.state).last_received = Instant::now();
    }

    pub(super) fn sent(&self) -> usize {
        lock(&self.state).sent
    }

    pub(super) fn has_queued(&self) -> bool {
        lock(&self.state).queued > 0
    }

    /// Until when the client may still be reading what it was sent. It answers as it reads, and an answer to a closed
    /// socket brings a reset, which destroys the rest. Events do not count, since a stop does not wait for their reader.
    pub(super) fn read_by(&self) -> Instant {
        lock(&self.state).read_by
    }

    /// When a response that has been waiting `since` then counts as stalled.
    pub(super) fn sending_deadline(&self, since: Instant) -> Instant {
        let state = lock(&self.state);
        self.deadline(since, state.last_sent, state.most_streams)
    }

    /// The same for a request's body.
    pub(super) fn receiving_deadline(&self, since: Instant) -> Instant {
        let state = lock(&self.state);
        self.deadline(since, state.last_received, state.most_streams)
    }

    /// While others move, a stream has one `io_timeout` for each stream that it has shared the connection with.
    fn deadline(&self, since: Instant, last_moved: Instant, streams: u32) -> Instant {
        (since.max(last_moved) + self.io_timeout).min(since + (self.io_timeout * streams).min(FOR_EVER))
    }
}
