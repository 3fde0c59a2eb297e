//! Gives multer one piece of the body at a time, and only when it has run out.
//!
//! Left to itself it buffers all that a stream has ready, and searches for a part's headers without bound.

use crate::error::{Error, Result};
use crate::request::BodyShare;
use crate::response::Body;
use crate::sys::lock;
use bytes::Bytes;
use futures_core::Stream;
use std::convert::Infallible;
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};

/// How much input one step may need: in effect, the size of a part's headers. multer searches them from
/// their start for each piece, so this also bounds its time.
const MAX_STEP: usize = 8 << 10;

/// The next thing to hand over: a piece, or `None` for the end.
#[derive(Clone, Default)]
struct NextPiece(Arc<Mutex<Option<Option<Bytes>>>>);

impl Stream for NextPiece {
    type Item = Result<Bytes, Infallible>;

    fn poll_next(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        lock(&self.0).take().map_or(Poll::Pending, |piece| Poll::Ready(piece.map(Ok)))
    }
}

pub(super) struct Feed {
    body: Body,
    pub(super) share: BodyShare,
    next_piece: NextPiece,
    ended: bool,
}

impl Feed {
    pub(super) fn new(body: Body, share: BodyShare, boundary: &str) -> (Self, multer::Multipart<'static>) {
        let next_piece = NextPiece::default();
        (
            Self { body, share, next_piece: next_piece.clone(), ended: false },
            multer::Multipart::new(next_piece, boundary),
        )
    }

    /// Runs one step of the parser, feeding it as needed.
    pub(super) async fn drive<T>(&mut self, step: impl Future<Output = multer::Result<T>>) -> Result<T> {
        let malformed = |reason: &dyn std::fmt::Display| {
            Error::new(400, format!("the multipart body is malformed: {reason}"))
        };
        let (mut step, mut fed) = (pin!(step), 0);
        loop {
            if let Poll::Ready(result) = step.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
                return result.map_err(|error| malformed(&error));
            }
            if self.ended {
                return Err(malformed(&"it ends early"));
            }
            if fed > MAX_STEP {
                return Err(malformed(&format_args!("no part begins within {MAX_STEP} bytes")));
            }
            let piece = self.share.receive(&mut self.body).await?;
            fed += piece.as_ref().map_or(0, Bytes::len);
            self.ended = piece.is_none();
            *lock(&self.next_piece.0) = Some(piece);
        }
    }

    /// Reads past the closing boundary, so that the connection can be used again.
    pub(super) async fn finish(mut self) -> Result<BodyShare> {
        while !self.ended && self.share.receive(&mut self.body).await?.is_some() {}
        self.share.complete()?;
        Ok(self.share)
    }
}
