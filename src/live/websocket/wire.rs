//! A WebSocket's connection. tungstenite reads it, and the frames that wait go out in one write.

use bytes::{Buf, Bytes};
use hyper::upgrade::Upgraded;
use hyper_util::rt::TokioIo;
use std::io::{self, IoSlice, Read, Write};
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::Instant;
use tungstenite::protocol::frame::FrameHeader;
use tungstenite::protocol::frame::coding::{Data, OpCode};

/// Frames are gathered up to this size. A longer payload is not copied, so its subscribers share it.
const GATHERED: usize = 16 << 10;

pub(super) struct Wire {
    pub(super) stream: TokioIo<Upgraded>,
    /// For reading and writing alike, since under TLS either can wait for the other.
    waker: Waker,
    /// What waits to be written: first this, and then `long_payload`.
    gathered: Vec<u8>,
    long_payload: Bytes,
    is_flushed: bool,
    /// The client has shown life since this was last cleared: it sent bytes, or made room for more.
    pub(super) heard: bool,
    /// Since when a write has been waiting for room.
    pub(super) blocked_since: Option<Instant>,
}

impl Wire {
    pub(super) fn new(connection: Upgraded, waker: Waker) -> Self {
        Self {
            stream: TokioIo::new(connection),
            waker,
            gathered: Vec::new(),
            long_payload: Bytes::new(),
            is_flushed: true,
            heard: true,
            blocked_since: None,
        }
    }

    pub(super) fn is_flushed(&self) -> bool {
        self.is_flushed
    }

    /// Queues a frame, and says whether there is room for another.
    pub(super) fn queue<P: AsRef<[u8]> + Send + 'static>(&mut self, kind: Data, payload: P) -> bool {
        let len = payload.as_ref().len();
        let header = FrameHeader { opcode: OpCode::Data(kind), ..FrameHeader::default() };
        // Writing to a `Vec` cannot fail.
        let _ = header.format(len as u64, &mut self.gathered);
        if len < GATHERED {
            self.gathered.extend_from_slice(payload.as_ref());
        } else {
            self.long_payload = Bytes::from_owner(payload);
        }
        self.is_flushed = false;
        self.gathered.len() + self.long_payload.len() < GATHERED
    }

    pub(super) fn poll_flush(&mut self) -> Poll<io::Result<()>> {
        if self.is_flushed {
            return Poll::Ready(Ok(()));
        }
        let flushed = self.poll_write_all();
        if flushed.is_pending() {
            self.blocked_since.get_or_insert_with(Instant::now);
        } else {
            self.heard |= self.blocked_since.take().is_some();
            self.is_flushed = true;
        }
        flushed
    }

    fn poll_write_all(&mut self) -> Poll<io::Result<()>> {
        let task = &mut Context::from_waker(&self.waker);
        while !self.gathered.is_empty() || !self.long_payload.is_empty() {
            let slices = [IoSlice::new(&self.gathered), IoSlice::new(&self.long_payload)];
            let len = ready!(Pin::new(&mut self.stream).poll_write_vectored(task, &slices))?;
            if len == 0 {
                return Poll::Ready(Err(io::ErrorKind::WriteZero.into()));
            }
            self.heard |= self.blocked_since.take().is_some();
            let of_gathered = len.min(self.gathered.len());
            self.gathered.drain(..of_gathered);
            if len > of_gathered {
                self.long_payload.advance(len - of_gathered);
                if self.long_payload.is_empty() {
                    self.long_payload = Bytes::new();
                }
            }
        }
        // An idle socket keeps no more than a few short messages need.
        self.gathered.shrink_to(2048);
        Pin::new(&mut self.stream).poll_flush(task)
    }
}

impl Read for Wire {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let mut buffer = ReadBuf::new(bytes);
        match Pin::new(&mut self.stream).poll_read(&mut Context::from_waker(&self.waker), &mut buffer)? {
            Poll::Ready(()) => {
                self.heard = true;
                Ok(buffer.filled().len())
            }
            Poll::Pending => Err(io::ErrorKind::WouldBlock.into()),
        }
    }
}

/// For tungstenite's own frames: pings, pongs and the close.
impl Write for Wire {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !self.long_payload.is_empty() {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        self.is_flushed = false;
        self.gathered.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
