//! A part of an open file as a body, read piece by piece as the client takes it.

use crate::error::BoxError;
use crate::sys::disk;
use bytes::{Bytes, BytesMut};
use http_body::{Body, Frame, SizeHint};
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

const PIECE: u64 = 128 << 10;

type Reading = Pin<Box<dyn Future<Output = io::Result<Bytes>> + Send>>;

pub(crate) struct FileBody {
    file: Arc<File>,
    left: Range<u64>,
    reading: Option<Reading>,
    /// The last pieces, whose memory is used again once they have been sent.
    recent: VecDeque<Bytes>,
}

impl FileBody {
    pub(crate) fn new(file: File, part: Range<u64>) -> Self {
        Self { file: Arc::new(file), left: part, reading: None, recent: VecDeque::new() }
    }

    fn buffer(&mut self) -> BytesMut {
        let len = (self.left.end - self.left.start).min(PIECE) as usize;
        let sent = self.recent.pop_front_if(|piece| piece.is_unique());
        let mut buffer = sent.map(BytesMut::from).unwrap_or_default();
        buffer.resize(len, 0);
        buffer
    }

    fn poll_piece(&mut self, task: &mut Context<'_>) -> Poll<io::Result<Bytes>> {
        let reading = match &mut self.reading {
            Some(reading) => reading,
            None => {
                let (mut buffer, start) = (self.buffer(), self.left.start);
                if let Some(len) = read_cached(&self.file, start, &mut buffer) {
                    buffer.truncate(len);
                    return Poll::Ready(Ok(buffer.freeze()));
                }
                let file = Arc::clone(&self.file);
                self.reading.insert(Box::pin(disk::blocking(move || read(&file, start, buffer))))
            }
        };
        let piece = ready!(reading.as_mut().poll(task));
        self.reading = None;
        Poll::Ready(piece)
    }
}

/// Reads what the kernel has in memory, which needs no trip to another thread.
#[cfg(target_os = "linux")]
fn read_cached(file: &File, start: u64, buffer: &mut [u8]) -> Option<usize> {
    let flags = rustix::io::ReadWriteFlags::NOWAIT;
    rustix::io::preadv2(file, &mut [io::IoSliceMut::new(buffer)], start, flags).ok().filter(|len| *len > 0)
}

#[cfg(not(target_os = "linux"))]
fn read_cached(_: &File, _: u64, _: &mut [u8]) -> Option<usize> {
    None
}

fn read(mut file: &File, start: u64, mut buffer: BytesMut) -> io::Result<Bytes> {
    file.seek(SeekFrom::Start(start))?;
    file.read_exact(&mut buffer).map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => {
            io::Error::new(error.kind(), "the file shrank while it was being sent")
        }
        _ => error,
    })?;
    Ok(buffer.freeze())
}

impl Body for FileBody {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        self: Pin<&mut Self>,
        task: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        let this = self.get_mut();
        if this.left.is_empty() {
            return Poll::Ready(None);
        }
        // Reading from memory never waits, so a reader that never waits either must still let other tasks run.
        let budget = ready!(tokio::task::coop::poll_proceed(task));
        let piece = ready!(this.poll_piece(task))?;
        budget.made_progress();
        this.left.start += piece.len() as u64;
        if this.recent.len() == 2 {
            this.recent.pop_front();
        }
        this.recent.push_back(piece.clone());
        Poll::Ready(Some(Ok(Frame::data(piece))))
    }

    fn is_end_stream(&self) -> bool {
        self.left.is_empty()
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.left.end - self.left.start)
    }
}
