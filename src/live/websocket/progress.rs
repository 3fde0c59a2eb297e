//! What a WebSocket's reader and writer have seen of the client.

use crate::sys::race::until;
use std::future::ready;
use std::io;
use std::pin::pin;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use tokio::sync::Notify;
use tokio::time::timeout;

#[derive(Default)]
pub(super) struct Progress {
    io_timeout: Duration,
    /// Since the last ping, the client has neither sent bytes nor made room for more.
    is_silent: AtomicBool,
    is_reading_paused: AtomicBool,
    moved: Notify,
}

impl Progress {
    pub(super) fn new(io_timeout: Duration) -> Self {
        Self { io_timeout, ..Self::default() }
    }

    pub(super) fn note_client_alive(&self) {
        self.is_silent.store(false, Relaxed);
        self.moved.notify_one();
    }

    pub(super) async fn unless_stalled(&self, write: impl Future<Output = io::Result<()>>) -> io::Result<()> {
        let mut write = pin!(write);
        if let Some(written_at_once) = until(ready(()), &mut write).await {
            self.moved.notify_one();
            return written_at_once;
        }
        // A write that had to wait shows that the client is reading.
        timeout(self.io_timeout, write).await?.inspect(|()| self.note_client_alive())
    }

    /// Meanwhile the client does not count as silent, since its pong may be waiting unread.
    pub(super) async fn while_not_reading(&self, wait: impl Future) {
        self.is_reading_paused.store(true, Relaxed);
        wait.await;
        self.is_reading_paused.store(false, Relaxed);
        self.is_silent.store(false, Relaxed);
    }

    /// Whether the client has shown life since the last call.
    pub(super) fn take_sign_of_life(&self) -> bool {
        !self.is_silent.swap(true, Relaxed) || self.is_reading_paused.load(Relaxed)
    }

    /// Waits until no byte has moved in either direction for `span`.
    pub(super) async fn idle_for(&self, span: Duration) {
        while timeout(span, self.moved.notified()).await.is_ok() {}
    }
}
