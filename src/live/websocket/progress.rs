//! What a WebSocket's reader and writer have seen of the client.

use super::driver::GRACE;
use crate::sys::lock;
use crate::sys::race::until;
use std::future::ready;
use std::io;
use std::pin::pin;
use std::sync::Mutex;
use std::time::Duration;
use tokio::time::{Instant, sleep_until, timeout};

/// How long a slow client is assumed to take for each byte that it has been sent: 16 kB a second.
const READING_TIME: Duration = Duration::from_micros(62);

pub(super) struct Progress {
    io_timeout: Duration,
    seen: Mutex<Seen>,
}

struct Seen {
    /// Since the last ping, the client has neither sent bytes nor made room for more.
    is_silent: bool,
    is_reading_paused: bool,
    /// When a byte last moved in either direction.
    moved_at: Instant,
    /// Until when a slow client may be reading what has been written.
    read_by: Instant,
}

impl Progress {
    pub(super) fn new(io_timeout: Duration) -> Self {
        let now = Instant::now();
        let seen = Seen { is_silent: false, is_reading_paused: false, moved_at: now, read_by: now };
        Self { io_timeout, seen: seen.into() }
    }

    pub(super) fn note_read(&self) {
        let mut seen = lock(&self.seen);
        (seen.is_silent, seen.moved_at) = (false, Instant::now());
    }

    /// Runs a write of `len` bytes, which fails if it takes `io_timeout`.
    pub(super) async fn write(
        &self,
        len: usize,
        write: impl Future<Output = io::Result<()>>,
    ) -> io::Result<()> {
        let mut write = pin!(write);
        if until(ready(()), &mut write).await.transpose()?.is_none() {
            timeout(self.io_timeout, write).await??;
            // A write that had to wait shows that the client is reading.
            lock(&self.seen).is_silent = false;
        }
        let (now, mut seen) = (Instant::now(), lock(&self.seen));
        seen.moved_at = now;
        seen.read_by = (seen.read_by.max(now) + READING_TIME * len as u32).min(now + self.io_timeout);
        Ok(())
    }

    /// Meanwhile the client does not count as silent, since its pong may be waiting unread.
    pub(super) async fn while_not_reading(&self, wait: impl Future) {
        lock(&self.seen).is_reading_paused = true;
        wait.await;
        let mut seen = lock(&self.seen);
        (seen.is_reading_paused, seen.is_silent) = (false, false);
    }

    /// Whether the client has shown life since the last call.
    pub(super) fn take_sign_of_life(&self) -> bool {
        let mut seen = lock(&self.seen);
        !std::mem::replace(&mut seen.is_silent, true) || seen.is_reading_paused
    }

    /// Waits until no byte has moved for `silence`, or until even a slow client has had `GRACE` to answer the last one.
    pub(super) async fn wait_for_reader(&self, silence: Duration) {
        let began = Instant::now();
        self.wait_until(|seen| (seen.moved_at.max(began) + silence).min(seen.read_by.max(began) + GRACE))
            .await;
    }

    /// Waits until even a slow client has read all, and no byte has moved for `silence`.
    pub(super) async fn wait_for_quiet(&self, silence: Duration) {
        self.wait_until(|seen| seen.moved_at.max(seen.read_by) + silence).await;
    }

    async fn wait_until(&self, deadline_of: impl Fn(&Seen) -> Instant) {
        let deadline = || deadline_of(&lock(&self.seen));
        while Instant::now() < deadline() {
            sleep_until(deadline()).await;
        }
    }
}
