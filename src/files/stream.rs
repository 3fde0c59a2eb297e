//! A part of an open file as a body, read piece by piece as the client takes it.

use crate::error::BoxError;
use crate::sys::disk;
use bytes::Bytes;
use http_body::{Body, Frame, SizeHint};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

const PIECE: u64 = 128 << 10;

type Reading = Pin<Box<dyn Future<Output = io::Result<Bytes>> + Send>>;

pub(super) struct FileBody {
    file: Arc<File>,
    left: Range<u64>,
    reading: Option<Reading>,
}

impl FileBody {
    pub(super) fn new(file: File, part: Range<u64>) -> Self {
        Self { file: Arc::new(file), left: part, reading: None }
    }
}

fn read(mut file: &File, part: Range<u64>) -> io::Result<Bytes> {
    let len = (part.end - part.start).min(PIECE);
    let mut piece = Vec::with_capacity(len as usize);
    file.seek(SeekFrom::Start(part.start))?;
    if file.take(len).read_to_end(&mut piece)? == 0 {
        return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the file shrank while it was being sent"));
    }
    Ok(piece.into())
}

impl Body for FileBody {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        self: Pin<&mut Self>,
        task: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        let Self { file, left, reading } = self.get_mut();
        if left.is_empty() {
            return Poll::Ready(None);
        }
        let next = || -> Reading {
            let (file, left) = (Arc::clone(file), left.clone());
            Box::pin(disk::blocking(move || read(&file, left)))
        };
        let piece = ready!(reading.get_or_insert_with(next).as_mut().poll(task));
        *reading = None;
        let piece = piece?;
        left.start += piece.len() as u64;
        Poll::Ready(Some(Ok(Frame::data(piece))))
    }

    fn is_end_stream(&self) -> bool {
        self.left.is_empty()
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.left.end - self.left.start)
    }
}
