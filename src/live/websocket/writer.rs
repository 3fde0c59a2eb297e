//! Writing a WebSocket's frames.

use super::driver::Limits;
use super::outbox::{Outbox, close_frame};
use super::progress::Progress;
use crate::sys::lock;
use bytes::Bytes;
use std::future::poll_fn;
use std::io::{self, ErrorKind};
use std::sync::Mutex;
use tokio::io::{AsyncWrite, AsyncWriteExt, BufWriter};
use tokio::sync::mpsc;
use tokio::time::{Instant, MissedTickBehavior, interval_at};
use tungstenite::protocol::frame::Frame;
use tungstenite::protocol::frame::coding::{CloseCode, Control, OpCode};

/// Short frames are gathered here. A longer payload is not copied, so a topic's subscribers share it.
const BUFFER: usize = 4 << 10;
/// `io_timeout` is for each piece of this size, since a whole message can take longer than any timeout.
const PIECE: usize = 32 << 10;

/// Sends messages, pings and pongs, up to the close frame. It fails if the client is gone, stalled or silent.
pub(super) async fn write(
    stream: impl AsyncWrite + Unpin,
    outbox: &Mutex<Outbox>,
    mut pongs: mpsc::Receiver<Bytes>,
    progress: &Progress,
    limits: &Limits,
) -> io::Result<()> {
    let mut writer = Writer { stream: BufWriter::with_capacity(BUFFER, stream), progress };
    let mut pings = interval_at(Instant::now() + limits.ping, limits.ping);
    pings.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        tokio::select! {
            biased;
            Some(payload) = pongs.recv() => writer.write(&Frame::pong(payload)).await?,
            _ = pings.tick() => {
                if !progress.take_sign_of_life() {
                    writer.close(&close_frame(CloseCode::Away)).await?;
                    return Err(ErrorKind::TimedOut.into());
                }
                writer.write(&Frame::ping(Bytes::new())).await?;
            }
            frames = poll_fn(|task| lock(outbox).poll_frames(task)) => {
                for frame in frames {
                    if frame.header().opcode == OpCode::Control(Control::Close) {
                        return writer.close(&frame).await;
                    }
                    writer.write(&frame).await?;
                }
            }
        }
        progress.unless_stalled(writer.stream.flush()).await?;
    }
}

struct Writer<'a, W> {
    stream: BufWriter<W>,
    progress: &'a Progress,
}

impl<W: AsyncWrite + Unpin> Writer<'_, W> {
    async fn write(&mut self, frame: &Frame) -> io::Result<()> {
        let mut header = Vec::new();
        frame.header().format(frame.payload().len() as u64, &mut header).map_err(io::Error::other)?;
        for piece in [&header[..]].into_iter().chain(frame.payload().chunks(PIECE)) {
            self.progress.unless_stalled(self.stream.write_all(piece)).await?;
        }
        Ok(())
    }

    async fn close(&mut self, frame: &Frame) -> io::Result<()> {
        self.write(frame).await?;
        self.progress.unless_stalled(self.stream.shutdown()).await
    }
}
