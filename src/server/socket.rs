//! A connection's byte stream, which reports its [`Activity`] and batches the replies to a pipeline.
//!
//! It relies on two habits of hyper's HTTP/1 server, and `tests/suite/hyper_assumptions.rs` has a test for each:
//!
//! - hyper reads again only when it has answered every request that it has. So a read ends a pipeline's batch, and the
//!   replies that were held back are sent then.
//! - While hyper waits for a reply, it flushes at every turn and does not read. So a flush is the moment to look
//!   whether the client has left.

use super::activity::Activity;
use super::listener::Stream;
use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::time::timeout;

/// A client that sends nothing for this long has stopped to read its refusal.
const QUIET: Duration = Duration::from_secs(2);
/// Up to here, copying a reply costs less than a system call of its own.
const MAX_HELD: usize = 16 << 10;

pub(super) struct Socket {
    stream: Stream,
    activity: Arc<Activity>,
    /// Read ahead, and still to be handed over.
    unread: Vec<u8>,
    is_http1: bool,
    held: Vec<u8>,
}

impl Socket {
    pub(super) fn new(stream: Stream, activity: Arc<Activity>) -> Self {
        Self { stream, activity, unread: Vec::new(), is_http1: false, held: Vec::new() }
    }

    /// From now on, gathers the replies to a pipeline, and watches for a hang-up while a reply is awaited.
    pub(super) fn carry_http1(&mut self) {
        self.is_http1 = true;
    }

    /// Looks at the first bytes without using them up.
    pub(super) async fn starts_with(&mut self, expected: &[u8]) -> io::Result<bool> {
        while self.unread.len() < expected.len() && expected.starts_with(&self.unread) {
            let mut scratch = vec![0; expected.len() - self.unread.len()];
            match self.stream.read(&mut scratch).await? {
                0 => break,
                len => self.unread.extend_from_slice(&scratch[..len]),
            }
        }
        Ok(self.unread == expected)
    }

    /// Ends the connection, discarding for `limit` at most what the client is still sending.
    ///
    /// Closing a socket with unread input resets it, and the reset can destroy the reply that tells the
    /// client why it was refused.
    pub(super) async fn close(self, limit: Duration) {
        self.close_for_reader(limit, Duration::ZERO).await;
    }

    /// The same, for a client that may be silent for `reading` before it has taken all that it was sent.
    pub(super) async fn close_for_reader(mut self, limit: Duration, reading: Duration) {
        if self.activity.is_unframed() {
            return;
        }
        let closing = async {
            self.shutdown().await.ok()?;
            if !self.activity.has_unread_input() {
                return None;
            }
            let mut scratch = vec![0; 16 << 10];
            while timeout(QUIET.max(reading), self.stream.read(&mut scratch)).await.ok()?.ok()? > 0 {}
            Some(())
        };
        let _ = timeout(limit, closing).await;
    }

    /// Notices a client that leaves. One that sends more instead is plainly still there.
    #[cold]
    fn watch_for_hang_up(&mut self, task: &mut Context<'_>) -> io::Result<()> {
        let mut byte = [0];
        let mut buffer = ReadBuf::new(&mut byte);
        if self.unread.is_empty() && Pin::new(&mut self.stream).poll_read(task, &mut buffer)?.is_ready() {
            if buffer.filled().is_empty() {
                self.activity.note_hang_up();
            } else {
                self.unread.extend(buffer.filled());
                task.waker().wake_by_ref();
            }
        }
        Ok(())
    }

    #[inline]
    fn is_holding(&self) -> bool {
        self.is_http1 && self.activity.is_pipelining()
    }

    #[inline]
    fn poll_release(&mut self, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.held.is_empty() { Poll::Ready(Ok(())) } else { self.poll_write_held(task) }
    }

    fn poll_write_held(&mut self, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        while !self.held.is_empty() {
            let write = Pin::new(&mut self.stream).poll_write(task, &self.held);
            match ready!(self.noted(write))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                len => drop(self.held.drain(..len)),
            }
        }
        self.held = Vec::new();
        self.activity.note_held(false);
        Poll::Ready(Ok(()))
    }

    #[inline]
    fn noted<T>(&self, write: Poll<T>) -> Poll<T> {
        self.activity.note_write(write.is_pending());
        write
    }
}

impl AsyncRead for Socket {
    #[inline]
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        // hyper reads only when it has no request left, which is the end of a batch.
        self.activity.note_drained();
        let _ = self.poll_release(task)?;
        let before = buffer.filled().len();
        if self.unread.is_empty() {
            ready!(Pin::new(&mut self.stream).poll_read(task, buffer))?;
        } else {
            let len = self.unread.len().min(buffer.remaining());
            buffer.put_slice(self.unread.drain(..len).as_slice());
            // hyper sizes its next read by this one, so a lone byte would make it shrink its buffer. An error or
            // the end shows again at the next read.
            if self.unread.is_empty() && buffer.remaining() > 0 {
                let _ = Pin::new(&mut self.stream).poll_read(task, buffer);
            }
        }
        if buffer.filled().len() > before {
            self.activity.note_read();
        } else if self.activity.note_hang_up() {
            // hyper would drop the request at once. The connection's deadline gives it a moment instead.
            return Poll::Pending;
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Socket {
    fn poll_write(self: Pin<&mut Self>, task: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(task, &[IoSlice::new(bytes)])
    }

    #[inline]
    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        if self.is_holding() || !self.held.is_empty() {
            let len: usize = slices.iter().map(|slice| slice.len()).sum();
            if self.held.len() + len <= MAX_HELD {
                self.held.reserve(len.max(2048));
                slices.iter().for_each(|slice| self.held.extend_from_slice(slice));
                self.activity.note_held(true);
                return Poll::Ready(Ok(len));
            }
            ready!(self.poll_release(task))?;
        }
        let write = Pin::new(&mut self.stream).poll_write_vectored(task, slices);
        self.noted(write)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    #[inline]
    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.is_http1 && self.activity.is_busy() {
            self.watch_for_hang_up(task)?;
        }
        if !self.held.is_empty() && self.is_holding() {
            return Poll::Ready(Ok(()));
        }
        ready!(self.poll_release(task))?;
        // TLS takes a write into its own buffer, and blocks here instead.
        let flush = Pin::new(&mut self.stream).poll_flush(task);
        self.activity.note_flush(flush.is_pending());
        flush
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        ready!(self.poll_release(task))?;
        let shutdown = Pin::new(&mut self.stream).poll_shutdown(task);
        if shutdown.is_ready() {
            self.activity.note_unframed(false);
        }
        self.noted(shutdown)
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        if self.activity.is_unframed() {
            self.stream.reset_when_dropped();
        }
        self.activity.closed.notify_one();
    }
}
