//! What a connection is waiting for, which decides how long it may wait.
//!
//! The socket and the requests note what happens here, and the connection's task derives one deadline
//! from it. That is far cheaper than a timer for each request.

use super::idle::Idle;
use super::multiplex::Multiplex;
use crate::config::Config;
use crate::server::Handle;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

/// How long a reply may take once the client has closed its side. Tools like `nc` do that and then read.
const AFTER_HANG_UP: Duration = Duration::from_secs(1);
/// How long a stop waits for a request on a connection that has only just opened or begun one.
const HEAD_WHILE_STOPPING: Duration = Duration::from_millis(500);
/// How long a stop waits for a client to take the end of an event stream, and a restart for a body that has stalled.
pub(super) const STALL_WHILE_STOPPING: Duration = Duration::from_millis(500);
/// A busy client's next request is already on its way. Answering it with `Connection: close` fails nothing.
const IDLE_WHILE_STOPPING: Duration = Duration::from_millis(100);
/// A full server leaves a connection this long for its request's head, which under TLS takes several round trips.
const HEAD_WHILE_FULL: Duration = Duration::from_secs(1);
/// And this long for its next request, since a page's files are asked for straight after it.
const IDLE_WHILE_FULL: Duration = Duration::from_millis(250);

#[derive(Debug)]
pub(super) struct Activity {
    pub(super) server: Handle,
    pub(super) idle: Idle,
    /// Told when the socket is dropped.
    pub(super) closed: tokio::sync::Notify,
    /// Handlers running, and bodies still flowing in either direction.
    busy: AtomicUsize,
    requests: AtomicUsize,
    /// Counted for HTTP/2 only.
    reads: AtomicUsize,
    writes: AtomicUsize,
    in_head: AtomicBool,
    write_blocked: AtomicBool,
    hung_up: AtomicBool,
    /// The last request's body was given up part way, so the client may still be sending it.
    abandoned: AtomicBool,
    /// Requests since hyper last read. More than one is a pipeline.
    batch: AtomicUsize,
    /// The last batch was a pipeline, so this one is taken for one from its start.
    was_pipeline: AtomicBool,
    held: AtomicBool,
    /// A response is under way whose end only the connection's end will show, as in HTTP/1.0.
    unframed: AtomicBool,
    /// Its last response is an event stream, which a stop does not wait for.
    has_event_stream: AtomicBool,
    /// Only for HTTP/2, which also sends frames between requests that begin none.
    multiplex: OnceLock<Arc<Multiplex>>,
}

/// The count in a variant tells one wait from the next of its kind, which starts the clock again.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Wait {
    Head(usize),
    NextRequest(usize),
    Handler,
    Write(usize),
    HungUp(usize),
    Nothing,
}

impl Wait {
    /// After how long a full server may close the connection for a new one, if it may at all.
    pub(super) fn limit_while_full(self) -> Option<Duration> {
        match self {
            Self::Head(_) => Some(HEAD_WHILE_FULL),
            Self::NextRequest(_) => Some(IDLE_WHILE_FULL),
            _ => None,
        }
    }

    pub(super) fn limit(self, config: &Config, stopping: bool) -> Duration {
        match self {
            Self::Head(_) if stopping => HEAD_WHILE_STOPPING,
            Self::NextRequest(_) if stopping => IDLE_WHILE_STOPPING,
            // A handler may take as long as it likes; its limit only says when to look again.
            Self::Head(_) | Self::Handler => config.header_timeout,
            Self::NextRequest(_) => config.connection_timeout,
            Self::Write(_) => config.io_timeout,
            Self::HungUp(_) => AFTER_HANG_UP,
            Self::Nothing => Duration::ZERO,
        }
    }
}

impl Activity {
    pub(super) fn new(server: Handle) -> Self {
        Self {
            server,
            idle: Idle::default(),
            closed: tokio::sync::Notify::new(),
            busy: 0.into(),
            requests: 0.into(),
            reads: 0.into(),
            writes: 0.into(),
            in_head: false.into(),
            write_blocked: false.into(),
            hung_up: false.into(),
            abandoned: false.into(),
            batch: 0.into(),
            was_pipeline: false.into(),
            held: false.into(),
            unframed: false.into(),
            has_event_stream: false.into(),
            multiplex: OnceLock::new(),
        }
    }

    pub(super) fn wait(&self) -> Wait {
        let requests = self.requests.load(Relaxed);
        match (self.is_busy(), self.hung_up.load(Relaxed)) {
            _ if self.write_blocked.load(Relaxed) => Wait::Write(self.writes.load(Relaxed)),
            (true, true) => Wait::HungUp(self.writes.load(Relaxed)),
            (true, false) => Wait::Handler,
            (false, true) => Wait::Nothing,
            (false, false)
                if let Some(multiplex) = self.multiplex().filter(|streams| streams.has_queued()) =>
            {
                Wait::Write(multiplex.sent())
            }
            (false, false) if requests == 0 || self.in_head.load(Relaxed) => Wait::Head(requests),
            (false, false) => Wait::NextRequest(requests),
        }
    }

    pub(super) fn is_busy(&self) -> bool {
        self.busy.load(Relaxed) > 0
    }

    pub(super) fn note_request(&self) {
        bump(&self.requests);
        self.in_head.store(false, Relaxed);
        self.abandoned.store(false, Relaxed);
        self.note_event_stream(false);
        bump(&self.batch);
    }

    pub(super) fn reads(&self) -> usize {
        self.reads.load(Relaxed)
    }

    pub(super) fn note_read(&self) {
        if self.multiplex().is_some() {
            bump(&self.reads);
        } else if !self.is_busy() {
            self.in_head.store(true, Relaxed);
        }
    }

    pub(super) fn note_write(&self, blocked: bool) {
        self.write_blocked.store(blocked, Relaxed);
        if !blocked {
            bump(&self.writes);
        }
    }

    pub(super) fn note_no_head(&self) {
        self.in_head.store(false, Relaxed);
    }

    pub(super) fn note_flush(&self, blocked: bool) {
        self.write_blocked.store(blocked, Relaxed);
    }

    /// Says whether a reply is still owed to the client that has closed its side.
    pub(super) fn note_hang_up(&self) -> bool {
        let is_owed = (self.is_busy() || self.held.load(Relaxed) || self.write_blocked.load(Relaxed))
            && self.multiplex().is_none();
        self.hung_up.store(is_owed, Relaxed);
        is_owed
    }

    pub(super) fn begin_multiplex(&self, io_timeout: Duration) -> &Arc<Multiplex> {
        self.multiplex.get_or_init(|| Arc::new(Multiplex::new(io_timeout)))
    }

    #[inline]
    pub(super) fn multiplex(&self) -> Option<&Multiplex> {
        self.multiplex.get().map(Arc::as_ref)
    }

    pub(super) fn note_drained(&self) {
        let batch = self.batch.load(Relaxed);
        if batch > 0 {
            self.was_pipeline.store(batch > 1, Relaxed);
            self.batch.store(0, Relaxed);
        }
    }

    pub(super) fn is_pipelining(&self) -> bool {
        self.batch.load(Relaxed) > usize::from(!self.was_pipeline.load(Relaxed))
    }

    pub(super) fn note_held(&self, held: bool) {
        self.held.store(held, Relaxed);
    }

    /// Ends the holding of writes, and says whether any now await a flush.
    pub(super) fn release_held(&self) -> bool {
        self.held.load(Relaxed) && self.batch.swap(0, Relaxed) > 0
    }

    pub(super) fn note_unframed(&self, is_under_way: bool) {
        self.unframed.store(is_under_way, Relaxed);
    }

    /// Whether closing now would pass a part of a response off as the whole.
    pub(super) fn is_unframed(&self) -> bool {
        self.unframed.load(Relaxed)
    }

    pub(super) fn note_event_stream(&self, is_under_way: bool) {
        self.has_event_stream.store(is_under_way, Relaxed);
    }

    /// Whether the connection is held only by an event stream that its client does not read.
    pub(super) fn has_stalled_event_stream(&self) -> bool {
        self.has_event_stream.load(Relaxed) && self.write_blocked.load(Relaxed) && self.multiplex().is_none()
    }

    pub(super) fn note_abandoned_body(&self) {
        self.abandoned.store(true, Relaxed);
    }

    pub(super) fn has_abandoned_body(&self) -> bool {
        self.abandoned.load(Relaxed)
    }

    /// Whether the client may be in the middle of sending something.
    pub(super) fn has_unread_input(&self) -> bool {
        self.has_abandoned_body()
            || self.in_head.load(Relaxed)
            || self.is_busy()
            || self.multiplex().is_some()
    }
}

/// Only the connection's own task writes these counts, so a locked instruction would be wasted.
fn bump(count: &AtomicUsize) {
    count.store(count.load(Relaxed).wrapping_add(1), Relaxed);
}

/// Marks a connection as busy while it lives.
#[derive(Debug)]
pub(super) struct Busy(pub(super) Arc<Activity>);

impl Busy {
    pub(super) fn new(activity: &Arc<Activity>) -> Self {
        activity.busy.fetch_add(1, Relaxed);
        Self(Arc::clone(activity))
    }
}

impl Drop for Busy {
    fn drop(&mut self) {
        self.0.busy.fetch_sub(1, Relaxed);
    }
}
