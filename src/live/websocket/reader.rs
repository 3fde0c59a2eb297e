//! Reading a WebSocket. tungstenite parses and checks the frames.

use super::Message;
use super::outbox::Outbox;
use super::progress::Progress;
use crate::sys::channel::Sender;
use crate::sys::lock;
use bytes::Bytes;
use std::future::poll_fn;
use std::io::{self, ErrorKind, Read, Write};
use std::pin::Pin;
use std::sync::Mutex;
use std::task::{Context, Poll};
use tokio::io::{AsyncRead, AsyncReadExt, ReadBuf};
use tokio::sync::mpsc;
use tungstenite::protocol::frame::coding::CloseCode;
use tungstenite::protocol::{Role, WebSocketConfig, WebSocketContext};
use tungstenite::{Error as ReadError, Message as Parsed};

const BUFFER: usize = 4 << 10;

pub(super) struct Reader<'a, R> {
    stream: R,
    protocol: WebSocketContext,
    outbox: &'a Mutex<Outbox>,
    pongs: mpsc::Sender<Bytes>,
    progress: &'a Progress,
    /// The client has closed or broken the protocol, so what follows is not parsed.
    has_ended: bool,
}

impl<'a, R: AsyncRead + Unpin> Reader<'a, R> {
    pub(super) fn new(
        stream: R,
        config: WebSocketConfig,
        outbox: &'a Mutex<Outbox>,
        pongs: mpsc::Sender<Bytes>,
        progress: &'a Progress,
    ) -> Self {
        let protocol = WebSocketContext::new(Role::Server, Some(config.read_buffer_size(BUFFER)));
        Self { stream, protocol, outbox, pongs, progress, has_ended: false }
    }

    /// Passes messages and pings on, until the client closes or breaks the protocol. Either closes the outbox.
    pub(super) async fn read(&mut self, closure: Option<&Sender<Message>>) {
        while !self.has_ended {
            // One read can bring hundreds of frames.
            tokio::task::coop::consume_budget().await;
            let (len, message) = match poll_fn(|task| self.poll_parsed(task)).await {
                Ok(Parsed::Text(text)) => (text.len(), Message::Text(text.as_str().to_owned())),
                // A copy, or a small message would keep the whole read buffer.
                Ok(Parsed::Binary(bytes)) => (bytes.len(), Message::Binary(bytes.to_vec().into())),
                Ok(Parsed::Ping(payload)) => {
                    // Waiting here keeps pongs from piling up for a client that does not read.
                    let _ = self.pongs.send(payload).await;
                    continue;
                }
                Ok(Parsed::Close(frame)) => {
                    self.has_ended = true;
                    return lock(self.outbox).abandon(frame);
                }
                Ok(_) => continue,
                Err(error) => {
                    self.has_ended = true;
                    return lock(self.outbox).close(code_for(&error));
                }
            };
            if let Some(closure) = closure {
                // It fails if the closure has dropped its socket.
                self.progress.while_not_reading(closure.send(message, super::weight(len))).await;
            }
        }
    }

    /// Drops whatever else comes, until the client closes the connection.
    pub(super) async fn discard(&mut self) {
        let mut buffer = vec![0; BUFFER];
        while let Ok(1..) = self.stream.read(&mut buffer).await {
            self.progress.note_read();
        }
    }

    fn poll_parsed(&mut self, task: &mut Context<'_>) -> Poll<Result<Parsed, ReadError>> {
        match self.protocol.read(&mut Polled { stream: &mut self.stream, task, progress: self.progress }) {
            Err(ReadError::Io(error)) if error.kind() == ErrorKind::WouldBlock => Poll::Pending,
            parsed => Poll::Ready(parsed),
        }
    }
}

fn code_for(error: &ReadError) -> CloseCode {
    match error {
        ReadError::Capacity(_) => CloseCode::Size,
        ReadError::Utf8(_) => CloseCode::Invalid,
        _ => CloseCode::Protocol,
    }
}

/// An async stream, for the length of one poll, as the non-blocking one that tungstenite takes.
struct Polled<'a, 'b, R> {
    stream: &'a mut R,
    task: &'a mut Context<'b>,
    progress: &'a Progress,
}

impl<R: AsyncRead + Unpin> Read for Polled<'_, '_, R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let mut buffer = ReadBuf::new(bytes);
        if Pin::new(&mut *self.stream).poll_read(self.task, &mut buffer)?.is_pending() {
            return Err(ErrorKind::WouldBlock.into());
        }
        self.progress.note_read();
        Ok(buffer.filled().len())
    }
}

/// tungstenite's own answers to pings and to a close are dropped, because the writer sends every frame.
impl<R> Write for Polled<'_, '_, R> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
