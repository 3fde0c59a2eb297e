//! A request's body: read once within its limit, then kept.

use super::budget::UNCOUNTED;
use super::{BodyBudget, BodyShare, Buffer};
use crate::error::{BoxError, Error, Result};
use crate::response::Body;
use bytes::Bytes;
use http_body::{Body as HttpBody, Frame, SizeHint};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

/// A size limit and the setting that it comes from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit {
    pub(crate) bytes: u64,
    pub(crate) key: &'static str,
}

impl Limit {
    pub(crate) fn check(self, len: u64) -> Result<()> {
        if len <= self.bytes {
            return Ok(());
        }
        Err(Error::new(
            413,
            format!("the body is larger than the limit of {} bytes ({})", self.bytes, self.key),
        ))
    }
}

#[derive(Debug)]
pub(crate) enum RequestBody {
    Unread(Body),
    Read(Bytes),
    Failed(Error),
    Taken,
}

impl RequestBody {
    /// The body of an internal request that is in memory already is its caller's, who has counted it.
    #[inline]
    pub(crate) fn new(body: Body, is_internal: bool) -> Self {
        if is_internal && let Some(bytes) = body.as_bytes() {
            return Self::Read(bytes.clone());
        }
        Self::Unread(body)
    }

    /// A body that is large enough to count leaves its part of the budget in `share`.
    pub(crate) async fn bytes(
        &mut self,
        limit: Limit,
        budget: &Arc<BodyBudget>,
        share: &mut Option<Box<BodyShare>>,
    ) -> Result<Bytes> {
        match self {
            Self::Read(bytes) => return limit.check(bytes.len() as u64).map(|()| bytes.clone()),
            // A declared length is refused unread, so a route with a higher limit can still have the body.
            Self::Unread(body) => limit.check(body.size_hint().lower())?,
            Self::Failed(_) | Self::Taken => {}
        }
        let body = self.stream(limit);
        let read = if body.size_hint().upper().is_some_and(|len| len <= UNCOUNTED as u64) {
            body.bytes().await
        } else {
            Box::pin(read_counted(body, budget, share)).await
        };
        let bytes = read.inspect_err(|error| *self = Self::Failed(error.clone()))?;
        *self = Self::Read(bytes.clone());
        Ok(bytes)
    }

    /// Whether it is known to hold something.
    pub(crate) fn is_declared(&self) -> bool {
        matches!(self, Self::Unread(body) if body.size_hint().lower() > 0)
    }

    pub(crate) fn stream(&mut self, limit: Limit) -> Body {
        let failing = |error| Body::new(Limited { body: Err(Some(error)), limit, seen: 0 });
        match self {
            Self::Read(bytes) => {
                limit.check(bytes.len() as u64).map_or_else(failing, |()| bytes.clone().into())
            }
            Self::Failed(error) => failing(error.clone()),
            Self::Taken => failing("the request body was already taken as a stream".into()),
            Self::Unread(body) => {
                let body = std::mem::take(body);
                *self = Self::Taken;
                match limit.check(body.size_hint().lower()) {
                    Ok(()) => Body::new(Limited { body: Ok(body), limit, seen: 0 }),
                    Err(error) => failing(error),
                }
            }
        }
    }
}

async fn read_counted(
    mut body: Body,
    budget: &Arc<BodyBudget>,
    kept: &mut Option<Box<BodyShare>>,
) -> Result<Bytes> {
    let declared = body.size_hint().lower().try_into().unwrap_or(usize::MAX);
    let mut share = BodyShare::new(budget, declared);
    let mut buffer = Buffer::default();
    while let Some(piece) = share.receive(&mut body).await? {
        buffer.push(&piece, &mut share, 0).await?;
    }
    share.complete()?;
    *kept = Some(Box::new(share));
    Ok(buffer.into_vec().into())
}

/// Enforces a limit, and blames read errors on the client.
struct Limited {
    /// After a failure, the error not yet reported.
    body: Result<Body, Option<Error>>,
    limit: Limit,
    seen: u64,
}

impl HttpBody for Limited {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        let frame = match &mut self.body {
            Ok(body) => ready!(Pin::new(body).poll_frame(task)),
            Err(error) => return Poll::Ready(error.take().map(|error| Err(error.boxed()))),
        };
        Poll::Ready(frame.map(|frame| {
            let broken =
                |cause| Error::unboxed(cause, || Error::new(400, "the body is incomplete or malformed"));
            let checked = frame.map_err(broken).and_then(|frame| {
                self.seen += frame.data_ref().map_or(0, |data| data.len() as u64);
                self.limit.check(self.seen).map(|()| frame)
            });
            checked.map_err(|error| {
                self.body = Err(None);
                error.boxed()
            })
        }))
    }

    fn is_end_stream(&self) -> bool {
        self.body.as_ref().map_or_else(Option::is_none, Body::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        self.body.as_ref().map(Body::size_hint).unwrap_or_default()
    }
}
