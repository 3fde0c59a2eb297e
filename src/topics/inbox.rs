//! The messages that wait for one subscriber.

use bytes::Bytes;
use std::borrow::Cow;
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Poll, Waker};
use std::time::Instant;

/// How many messages a subscriber may be behind.
const BACKLOG: usize = 8192;
/// An empty inbox keeps room for this many.
const IDLE_CAPACITY: usize = 16;
/// What a message takes in memory besides its text.
const OVERHEAD: usize = 128;

const EVENT_START: &str = "data: ";
const EVENT_END: &str = "\n\n";

/// It is shared by its topic's subscribers, and counts as held until the last has taken or lost it.
pub(crate) struct Message {
    /// Its JSON as a server-sent event, which also holds the text of a WebSocket's message.
    pub(super) event: Bytes,
    pub(super) published_at: Instant,
    /// The size of all that was published before it, on any topic.
    pub(super) position: u64,
    held: Arc<AtomicUsize>,
}

impl Message {
    pub(super) fn new(json: &str, position: u64, held: &Arc<AtomicUsize>) -> Self {
        // JSON has line ends only between its values, where another program may have put them.
        let has_lines = memchr::memchr2(b'\r', b'\n', json.as_bytes()).is_some();
        let line: Cow<'_, str> = if has_lines { json.replace(['\r', '\n'], " ").into() } else { json.into() };
        let event = [EVENT_START, &line, EVENT_END].concat().into();
        let message = Self { event, published_at: Instant::now(), position, held: Arc::clone(held) };
        held.fetch_add(message.size(), Relaxed);
        message
    }

    pub(crate) fn json(&self) -> Bytes {
        self.event.slice(EVENT_START.len()..self.event.len() - EVENT_END.len())
    }

    pub(super) fn size(&self) -> usize {
        self.event.len() + OVERHEAD
    }
}

impl Drop for Message {
    fn drop(&mut self) {
        self.held.fetch_sub(self.size(), Relaxed);
    }
}

pub(crate) enum Entry {
    Message(Arc<Message>),
    /// Messages may be lost here.
    Gap,
}

#[derive(Default)]
pub(super) struct Inbox {
    /// Oldest first.
    entries: VecDeque<Entry>,
    is_closed: bool,
    /// Entries have been dropped from the front.
    has_lost: bool,
    waker: Option<Waker>,
}

impl Inbox {
    pub(super) fn push(&mut self, entry: Entry) {
        if self.is_closed {
            return;
        }
        if self.entries.len() == BACKLOG {
            self.entries.pop_front();
            self.has_lost = true;
        }
        self.entries.push_back(entry);
        if let Some(waker) = self.waker.take() {
            waker.wake();
        }
    }

    pub(super) fn drop_before(&mut self, position: u64) {
        let is_old = |entry: &mut Entry| match entry {
            Entry::Message(message) => message.position < position,
            Entry::Gap => true,
        };
        while self.entries.pop_front_if(is_old).is_some() {
            self.has_lost = true;
        }
    }

    pub(super) fn close(&mut self) {
        self.is_closed = true;
    }

    /// `None` once it is closed and empty.
    pub(super) fn poll_next(&mut self, waker: &Waker) -> Poll<Option<Entry>> {
        if std::mem::take(&mut self.has_lost) {
            return Poll::Ready(Some(Entry::Gap));
        }
        match self.entries.pop_front() {
            Some(entry) => Poll::Ready(Some(entry)),
            None if self.is_closed => Poll::Ready(None),
            None => {
                self.entries.shrink_to(IDLE_CAPACITY);
                self.waker.get_or_insert_with(|| waker.clone()).clone_from(waker);
                Poll::Pending
            }
        }
    }
}
