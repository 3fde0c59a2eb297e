//! Writing a WebSocket's frames.

use super::outbox::Outbox;
use super::progress::Progress;
use crate::sys::lock;
use bytes::Bytes;
use std::future::{poll_fn, ready};
use std::io;
use std::sync::Mutex;
use std::time::Duration;
use tokio::io::{AsyncWrite, AsyncWriteExt, BufWriter};
use tokio::sync::mpsc;
use tokio::time::{Instant, MissedTickBehavior, interval_at};
use tungstenite::protocol::frame::Frame;
use tungstenite::protocol::frame::coding::{CloseCode, Control, OpCode};

/// Short frames are gathered here. A longer payload is not copied, so a topic's subscribers share it.
const BUFFER: usize = 4 << 10;
/// `io_timeout` is for each piece of this size, since a whole message can take longer than any timeout.
const PIECE: usize = 32 << 10;

/// Sends messages, pings and pongs, up to the close frame. Says whether the client was still there by then.
pub(super) async fn write(
    stream: impl AsyncWrite + Unpin,
    outbox: &Mutex<Outbox>,
    mut pongs: mpsc::Receiver<Bytes>,
    progress: &Progress,
    ping: Duration,
) -> io::Result<bool> {
    let mut stream = BufWriter::with_capacity(BUFFER, stream);
    let mut pings = interval_at(Instant::now() + ping, ping);
    pings.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let (mut is_flushed, mut is_alive) = (true, true);
    loop {
        let frame = tokio::select! {
            biased;
            Some(payload) = pongs.recv() => Frame::pong(payload),
            _ = pings.tick(), if is_alive => {
                is_alive = progress.take_sign_of_life();
                if !is_alive {
                    lock(outbox).close(CloseCode::Away);
                    continue;
                }
                Frame::ping(Bytes::new())
            }
            frame = poll_fn(|task| lock(outbox).poll_frame(task)) => frame,
            () = ready(()), if !is_flushed => {
                progress.write(0, stream.flush()).await?;
                is_flushed = true;
                continue;
            }
        };
        let mut header = Vec::new();
        frame.header().format(frame.payload().len() as u64, &mut header).map_err(io::Error::other)?;
        for piece in [&header[..]].into_iter().chain(frame.payload().chunks(PIECE)) {
            progress.write(piece.len(), stream.write_all(piece)).await?;
        }
        is_flushed = false;
        if frame.header().opcode == OpCode::Control(Control::Close) {
            return progress.write(0, stream.flush()).await.map(|()| is_alive);
        }
    }
}
