//! Knowing what has woken a socket's task, so that it polls only that.
//!
//! A message to send must not cost an attempt to read, for which tungstenite clears its whole buffer.

use std::sync::Arc;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::task::{Wake, Waker};

#[derive(Clone, Copy)]
pub(super) enum Source {
    Socket = 1,
    Handler = 2,
    Outgoing = 4,
    /// The timer, or the server's stop.
    Clock = 8,
}

/// The task is being polled, and will look for further wakes before it sleeps.
const AWAKE: u8 = 16;

pub(super) struct Wakers {
    woken: Arc<Woken>,
    pub(super) socket: Waker,
    pub(super) handler: Waker,
    pub(super) outgoing: Waker,
    pub(super) clock: Waker,
}

struct Woken {
    sources: AtomicU8,
    task: Waker,
}

/// The sources that have woken since the last look.
#[derive(Clone, Copy)]
pub(super) struct Sources(u8);

impl Sources {
    pub(super) fn has(self, source: Source) -> bool {
        self.0 & source as u8 != 0
    }
}

impl Wakers {
    /// At first, every source counts as woken.
    pub(super) fn new(task: &Waker) -> Self {
        let woken = Arc::new(Woken { sources: AtomicU8::new(AWAKE - 1), task: task.clone() });
        let [socket, handler, outgoing, clock] =
            [Source::Socket, Source::Handler, Source::Outgoing, Source::Clock]
                .map(|source| Arc::new(SourceWaker { source, woken: Arc::clone(&woken) }).into());
        Self { woken, socket, handler, outgoing, clock }
    }

    /// `None` if nothing has woken, and the task may sleep.
    pub(super) fn take(&self) -> Option<Sources> {
        if self.woken.sources.compare_exchange(AWAKE, 0, AcqRel, Acquire).is_ok() {
            return None;
        }
        Some(Sources(self.woken.sources.swap(AWAKE, AcqRel)))
    }
}

struct SourceWaker {
    source: Source,
    woken: Arc<Woken>,
}

impl Wake for SourceWaker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if self.woken.sources.fetch_or(self.source as u8, AcqRel) == 0 {
            self.woken.task.wake_by_ref();
        }
    }
}
