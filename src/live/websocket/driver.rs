//! A WebSocket's life, from the upgrade to the close.
//!
//! The closure is a task of its own, and reaches the connection only through channels. So whatever it awaits,
//! pings are answered and other senders get their turn. Closing has three steps: the channels close, what they had
//! accepted goes out, and the client gets time to read it.

use super::progress::Progress;
use super::reader::Reader;
use super::socket::Channels;
use super::writer::write;
use crate::app::SharedRef;
use crate::server::Handle;
use crate::sys::race::until;
use crate::sys::{FOR_EVER, Undo, lock};
use std::future::pending;
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::sync::{Notify, mpsc};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};
use tungstenite::protocol::WebSocketConfig;
use tungstenite::protocol::frame::coding::CloseCode;

/// How long a stop waits for the closure to finish, and for a client that has read all to answer the close frame.
pub(super) const GRACE: Duration = Duration::from_secs(1);
/// How long a closing socket may stand still before its client counts as not reading. The kernel reports room in large steps.
const STALL: Duration = Duration::from_secs(2);
/// The same at a stop once all is written, when reading no longer shows at all.
const STALL_AFTER_CLOSE_FRAME: Duration = Duration::from_secs(4);

pub(super) struct Limits {
    pub(super) protocol: WebSocketConfig,
    pub(super) ping: Duration,
    pub(super) io_timeout: Duration,
    pub(super) shutdown_timeout: Duration,
    pub(super) server: Option<Handle>,
}

/// The closure's task closes the outbox itself when it ends.
pub(super) async fn run(
    stream: impl AsyncRead + AsyncWrite,
    Channels { incoming, outbox, sender }: Channels,
    closure: JoinHandle<()>,
    limits: Limits,
) {
    let _at_any_end = Undo { value: &mut &*outbox, undo: |outbox| lock(outbox).abandon(None) };
    let ((input, mut output), (pong_sender, pongs)) = (tokio::io::split(stream), mpsc::channel(1));
    let progress = Progress::new(limits.io_timeout);
    let mut reader = Reader::new(input, limits.protocol, &outbox, pong_sender, &progress);
    let (has_last_frame, has_finished) = (Notify::new(), Notify::new());

    let reading = async {
        tokio::select! {
            () = reader.read(Some(&incoming)) => {}
            () = limits.stopping() => lock(&outbox).close(CloseCode::Away),
            () = sender.closed() => {}
        }
        drop(incoming);
        let rest = async {
            reader.read(None).await;
            has_last_frame.notify_one();
            reader.discard().await;
        };
        // The connection stays open for the closure too, because a stop waits for connections.
        let _ = tokio::join!(rest, timeout(GRACE, closure));
        has_finished.notify_one();
        pending::<()>().await;
    };
    let idle_at_stop = async |silence| {
        limits.stopping().await;
        progress.wait_for_reader(silence).await;
    };
    let writing = async {
        let written = write(&mut output, &outbox, pongs, &progress, limits.ping);
        let is_alive = until(idle_at_stop(STALL), written).await?.unwrap_or(false);
        // Input on a closed connection resets it, which destroys what the client has not yet read. A proxy closes
        // its own connection as soon as this one is half closed. So both wait for the client.
        let closing = async {
            until(progress.wait_for_quiet(STALL), has_last_frame.notified()).await;
            let _ = output.shutdown().await;
            has_finished.notified().await;
        };
        // The last messages of a client that has gone may still be unread here.
        let linger = if is_alive { limits.io_timeout } else { GRACE };
        until(idle_at_stop(STALL_AFTER_CLOSE_FRAME), timeout(linger, closing)).await
    };
    let stop_is_over = async {
        limits.stopping().await;
        sleep(limits.shutdown_timeout).await;
    };
    tokio::select! {
        () = reading => {}
        _ = writing => {}
        () = stop_is_over => {}
    }
}

impl Limits {
    pub(super) fn of(shared: &SharedRef) -> Self {
        let (config, max_len) = (&shared.config, Some(shared.config.max_websocket_message_len));
        Self {
            protocol: WebSocketConfig::default().max_message_size(max_len).max_frame_size(max_len),
            ping: config.websocket_ping.min(FOR_EVER),
            io_timeout: config.io_timeout.min(FOR_EVER),
            shutdown_timeout: config.shutdown_timeout,
            server: shared.server(),
        }
    }

    async fn stopping(&self) {
        match &self.server {
            Some(server) => server.stopping().await,
            None => pending().await,
        }
    }
}
