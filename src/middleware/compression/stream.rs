//! Compressing a body whose end is not known yet.

use super::encoder::{Encoder, Spares, Then};
use crate::{Body, Result};
use futures_core::Stream;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

/// Flushes whenever the source has to wait, so that a slow stream is not held back.
pub(super) struct Compressing {
    body: Body,
    encoder: Option<Encoder>,
    spares: Arc<Spares>,
    has_unflushed: bool,
}

impl Compressing {
    pub(super) fn new(body: Body, encoder: Encoder, spares: Arc<Spares>) -> Self {
        Self { body, encoder: Some(encoder), spares, has_unflushed: false }
    }
}

impl Stream for Compressing {
    type Item = Result<Vec<u8>>;

    fn poll_next(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let (this, mut output) = (self.get_mut(), Vec::new());
        while output.is_empty() {
            let Some(encoder) = &mut this.encoder else { return Poll::Ready(None) };
            match Pin::new(&mut this.body).poll_next(task) {
                Poll::Ready(Some(piece)) => {
                    encoder.write(&piece?, Then::More, &mut output)?;
                    this.has_unflushed = true;
                }
                Poll::Ready(None) => {
                    encoder.write(&[], Then::End, &mut output)?;
                    this.encoder.take().into_iter().for_each(|encoder| this.spares.keep(encoder));
                }
                Poll::Pending if std::mem::take(&mut this.has_unflushed) => {
                    encoder.write(&[], Then::Flush, &mut output)?
                }
                Poll::Pending => return Poll::Pending,
            }
        }
        Poll::Ready(Some(Ok(output)))
    }
}
