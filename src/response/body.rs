//! The body of a request or response: bytes in memory, or a stream.

use crate::error::{BoxError, Error, Result};
use crate::sys::lock;
use bytes::{Buf, Bytes};
use futures_core::Stream;
use http_body::{Body as HttpBody, Frame, SizeHint};
use std::any::Any;
use std::borrow::Cow;
use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::{Mutex, PoisonError};
use std::task::{Context, Poll, ready};

/// A body with its data and error types erased.
type Frames = dyn HttpBody<Data = Bytes, Error = BoxError> + Send;
type Polled = Poll<Option<Result<Frame<Bytes>, BoxError>>>;

/// The body of a request or response.
///
/// It converts from strings and bytes, streams with [`Body::from_stream`], and is itself a
/// [`Reply`](crate::Reply), a `Stream` and an `http_body::Body`.
///
/// ```
/// use sitelet::{Body, Site};
///
/// let mut site = Site::new();
/// site.post("/echo", async |cx| cx.body_stream());
/// site.get("/bytes", async |_| Body::from(vec![1, 2, 3]));
/// ```
#[derive(Default)]
pub struct Body {
    content: Content,
    /// The reply chose its status, even if that is 200. Kept here because extensions allocate.
    pub(super) status_chosen: bool,
    /// The context's headers have been put on this response.
    pub(crate) has_context_headers: bool,
}

enum Content {
    Full(Bytes),
    /// The mutex only makes the body `Sync`; reading goes through `get_mut`.
    Stream(Mutex<Pin<Box<Frames>>>),
    /// A failure on its way to an error handler.
    Failed(Error),
    /// What a feature will turn into content once it has the request's context.
    Deferred(Box<dyn Any + Send + Sync>),
}

impl Default for Content {
    fn default() -> Self {
        Self::Full(Bytes::new())
    }
}

impl Body {
    /// A body of no bytes.
    pub fn empty() -> Self {
        Self::default()
    }

    /// Wraps any `http_body::Body`.
    pub fn new<B>(body: B) -> Self
    where
        B: HttpBody + Send + 'static,
        B::Error: Into<Box<dyn std::error::Error + Send + Sync>>,
    {
        let mut body = Some(body);
        if let Some(own) = (&mut body as &mut dyn Any).downcast_mut::<Option<Self>>() {
            return own.take().unwrap_or_default();
        }
        match body {
            Some(body) if !body.is_end_stream() => Self::streaming(FromBody { body }),
            _ => Self::empty(),
        }
    }

    /// A body that sends each item of a stream as it comes. An error ends the connection, so that the
    /// client can tell the body is incomplete.
    pub fn from_stream<S, T, E>(stream: S) -> Self
    where
        S: Stream<Item = Result<T, E>> + Send + 'static,
        T: Into<Bytes>,
        E: Into<Error>,
    {
        Self::streaming(FromStream { stream })
    }

    /// [`new`](Self::new) for a body that needs no converting.
    pub(crate) fn streaming(frames: impl HttpBody<Data = Bytes, Error = BoxError> + Send + 'static) -> Self {
        Self::holding(Content::Stream(Mutex::new(Box::pin(frames))))
    }

    fn holding(content: Content) -> Self {
        Self { content, status_chosen: false, has_context_headers: false }
    }

    pub(super) fn failed(error: Error) -> Self {
        Self::holding(Content::Failed(error))
    }

    /// Whether this is content, and not something that dispatch must still turn into content.
    #[inline]
    pub(crate) fn is_ready(&self) -> bool {
        matches!(self.content, Content::Full(_) | Content::Stream(_))
    }

    pub(crate) fn failure(&self) -> Option<&Error> {
        if let Content::Failed(error) = &self.content { Some(error) } else { None }
    }

    pub(crate) fn is_deferred(&self) -> bool {
        matches!(self.content, Content::Deferred(_))
    }

    /// The whole body, if it is in memory rather than a stream.
    pub fn as_bytes(&self) -> Option<&Bytes> {
        if let Content::Full(bytes) = &self.content { Some(bytes) } else { None }
    }

    /// The next piece of the body, or `None` at its end.
    pub async fn chunk(&mut self) -> Result<Option<Bytes>> {
        Ok(poll_fn(|task| Pin::new(&mut *self).poll_next(task)).await.transpose()?)
    }

    /// Reads the rest of the body into memory.
    pub async fn bytes(mut self) -> Result<Bytes> {
        let Some(first) = self.chunk().await? else { return Ok(Bytes::new()) };
        let Some(second) = self.chunk().await? else { return Ok(first) };
        let mut all = [first, second].concat();
        while let Some(chunk) = self.chunk().await? {
            all.extend_from_slice(&chunk);
        }
        Ok(all.into())
    }
}

#[cfg_attr(core_alone, expect(unused, reason = "for views"))]
impl Body {
    /// Puts another body's content here, keeping what is known of the response.
    pub(crate) fn fill(&mut self, other: Self) {
        self.content = other.content;
    }

    pub(crate) fn deferred(makings: impl Any + Send + Sync) -> Self {
        Self::holding(Content::Deferred(Box::new(makings)))
    }

    pub(crate) fn deferred_mut<T: Any>(&mut self) -> Option<&mut T> {
        if let Content::Deferred(makings) = &mut self.content { makings.downcast_mut() } else { None }
    }
}

impl HttpBody for Body {
    type Data = Bytes;
    type Error = BoxError;

    #[inline]
    fn poll_frame(self: Pin<&mut Self>, task: &mut Context<'_>) -> Polled {
        let content = &mut self.get_mut().content;
        match content {
            Content::Full(bytes) if bytes.is_empty() => Poll::Ready(None),
            Content::Full(bytes) => Poll::Ready(Some(Ok(Frame::data(std::mem::take(bytes))))),
            Content::Stream(frames) => {
                frames.get_mut().unwrap_or_else(PoisonError::into_inner).as_mut().poll_frame(task)
            }
            Content::Deferred(_) => Poll::Ready(None),
            Content::Failed(error) => {
                let error = error.clone().boxed();
                *content = Content::default();
                Poll::Ready(Some(Err(error)))
            }
        }
    }

    #[inline]
    fn is_end_stream(&self) -> bool {
        match &self.content {
            Content::Full(bytes) => bytes.is_empty(),
            Content::Stream(frames) => lock(frames).is_end_stream(),
            _ => false,
        }
    }

    #[inline]
    fn size_hint(&self) -> SizeHint {
        match &self.content {
            Content::Full(bytes) => SizeHint::with_exact(bytes.len() as u64),
            Content::Stream(frames) => lock(frames).size_hint(),
            _ => SizeHint::default(),
        }
    }
}

impl Stream for Body {
    type Item = Result<Bytes, BoxError>;

    fn poll_next(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        while let Some(frame) = ready!(self.as_mut().poll_frame(task)) {
            if let Ok(data) = frame?.into_data() {
                return Poll::Ready(Some(Ok(data)));
            }
        }
        Poll::Ready(None)
    }
}

impl fmt::Debug for Body {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.content {
            Content::Full(bytes) => write!(out, "Body({} bytes)", bytes.len()),
            Content::Stream(_) => out.write_str("Body(stream)"),
            Content::Deferred(_) => out.write_str("Body(deferred)"),
            Content::Failed(error) => write!(out, "Body({error:?})"),
        }
    }
}

macro_rules! from_bytes {
    ($($source:ty),*) => {$(
        impl From<$source> for Body {
            #[inline]
            fn from(bytes: $source) -> Self {
                Self::holding(Content::Full(bytes.into()))
            }
        }
    )*};
}
from_bytes!(Bytes, String, Vec<u8>, &'static str, &'static [u8]);

impl<const N: usize> From<&'static [u8; N]> for Body {
    fn from(bytes: &'static [u8; N]) -> Self {
        bytes.as_slice().into()
    }
}

impl From<Cow<'static, str>> for Body {
    fn from(text: Cow<'static, str>) -> Self {
        match text {
            Cow::Borrowed(text) => text.into(),
            Cow::Owned(text) => text.into(),
        }
    }
}

pin_project_lite::pin_project! {
    struct FromBody<B> { #[pin] body: B }
}

impl<B: HttpBody<Error: Into<BoxError>>> HttpBody for FromBody<B> {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(self: Pin<&mut Self>, task: &mut Context<'_>) -> Polled {
        let into_bytes = |mut data: B::Data| data.copy_to_bytes(data.remaining());
        self.project().body.poll_frame(task).map_ok(|frame| frame.map_data(into_bytes)).map_err(Into::into)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

pin_project_lite::pin_project! {
    struct FromStream<S> { #[pin] stream: S }
}

impl<S: Stream<Item = Result<T, E>>, T: Into<Bytes>, E: Into<Error>> HttpBody for FromStream<S> {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(self: Pin<&mut Self>, task: &mut Context<'_>) -> Polled {
        let item = self.project().stream.poll_next(task);
        item.map_ok(|data| Frame::data(data.into())).map_err(|error| error.into().boxed())
    }
}
