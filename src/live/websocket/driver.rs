//! A WebSocket's life, from the upgrade to the close.
//!
//! The closure is a task of its own, and reaches the connection only through channels. So whatever it awaits,
//! pings are answered and other senders get their turn. Closing has three steps: the channels close, what they had
//! accepted goes out, and the client gets time to read it.

use super::outbox::close_frame;
use super::progress::Progress;
use super::reader::Reader;
use super::socket::Channels;
use super::writer::write;
use crate::server::Handle;
use crate::sys::lock;
use crate::sys::race::until;
use std::future::pending;
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::{Notify, mpsc};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};
use tungstenite::protocol::WebSocketConfig;
use tungstenite::protocol::frame::coding::CloseCode;

/// How long a stop waits for the closure to finish, and for a silent client to answer the close frame.
const GRACE: Duration = Duration::from_secs(1);
/// How long a stop waits for a client that takes nothing. The kernel reports room only every 64 KiB or so.
const STALL_WHILE_STOPPING: Duration = Duration::from_secs(2);

pub(super) struct Limits {
    pub(super) protocol: WebSocketConfig,
    pub(super) ping: Duration,
    pub(super) io_timeout: Duration,
    pub(super) shutdown_timeout: Duration,
    pub(super) server: Option<Handle>,
}

pub(super) async fn run(
    stream: impl AsyncRead + AsyncWrite,
    Channels { incoming, outbox, sender }: Channels,
    mut closure: JoinHandle<CloseCode>,
    limits: Limits,
) {
    let ((input, output), (pong_sender, pongs)) = (tokio::io::split(stream), mpsc::channel(1));
    let (progress, has_finished) = (Progress::new(limits.io_timeout), Notify::new());
    let mut reader = Reader::new(input, limits.protocol, pong_sender, &progress);

    let reading = async {
        let frame = tokio::select! {
            frame = reader.read(Some(&incoming)) => frame,
            code = &mut closure => close_frame(code.unwrap_or(CloseCode::Error)),
            () = limits.stopping() => close_frame(CloseCode::Away),
            () = sender.closed() => close_frame(CloseCode::Again),
        };
        // In this order, so that `send` fails once `recv` has given `None`.
        lock(&outbox).close(frame);
        drop(incoming);
        // The connection stays open for the closure too, because a stop waits for connections.
        let closure_ended = async {
            if !closure.is_finished() {
                let _ = timeout(GRACE, closure).await;
            }
        };
        tokio::join!(reader.read_to_end(), closure_ended);
        has_finished.notify_one();
        pending::<()>().await;
    };
    let idle_at_stop = async |span| {
        limits.stopping().await;
        progress.idle_for(span).await;
    };
    let writing = async {
        let written = write(output, &outbox, pongs, &progress, &limits);
        let written = until(idle_at_stop(STALL_WHILE_STOPPING), written).await?;
        // Input on a closed connection resets it, which destroys what the client has not yet read. And the last
        // messages of a client that has left may still be unread here.
        let linger = if written.is_ok() { limits.io_timeout } else { GRACE };
        until(idle_at_stop(GRACE), timeout(linger, has_finished.notified())).await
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
    async fn stopping(&self) {
        match &self.server {
            Some(server) => server.stopping().await,
            None => pending().await,
        }
    }
}
