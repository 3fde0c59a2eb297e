//! Bodies in flight on a connection: they keep it busy, and an incoming one must keep moving.

use super::activity::{Busy, STALL_WHILE_STOPPING};
use super::last_events::Rest;
use crate::context::BoxFuture;
use crate::error::{BoxError, Error};
use crate::request::ContentType;
use crate::response::{Body, Response};
use crate::server::Handle;
use crate::sys::race::until;
use crate::sys::watcher::Watcher;
use bytes::Bytes;
use http_body::{Body as HttpBody, Frame, SizeHint};
use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;
use tokio::time::{Instant, Sleep, sleep, timeout};

/// An unwanted body up to this size is read and dropped, which keeps the connection usable.
const WORTH_DRAINING: u64 = 64 << 10;

/// On HTTP/2, the alternative is a reset, and then curl and httpx never show the response.
const WORTH_DRAINING_STREAM: u64 = 32 << 20;
/// How long such a stream may pause. A client that has seen the response may never send the rest.
const STREAM_PATIENCE: Duration = Duration::from_secs(2);

pub(super) type Polled = Poll<Option<Result<Frame<Bytes>, BoxError>>>;

pub(super) trait IncomingBody:
    HttpBody<Data = Bytes, Error: Into<BoxError>> + Send + Unpin + 'static
{
}
impl<B: HttpBody<Data = Bytes, Error: Into<BoxError>> + Send + Unpin + 'static> IncomingBody for B {}

pub(super) struct Inbound<B: IncomingBody> {
    /// `None` once it has ended.
    flow: Option<(B, Busy)>,
    io_timeout: Duration,
    /// Since when it has been waiting, and the timer for that.
    stall: Option<(Instant, Pin<Box<Sleep>>)>,
    /// Ends when this stall holds up a restart.
    restart: Option<BoxFuture<'static, ()>>,
    /// False if the rest may never come: the client awaits `100 Continue`, or has stalled.
    drainable: bool,
}

impl<B: IncomingBody> Inbound<B> {
    pub(super) fn new(body: B, busy: Busy, io_timeout: Duration, awaits_continue: bool) -> Self {
        Self { flow: Some((body, busy)), io_timeout, stall: None, restart: None, drainable: !awaits_continue }
    }
}

impl<B: IncomingBody> HttpBody for Inbound<B> {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(self: Pin<&mut Self>, task: &mut Context<'_>) -> Polled {
        let this = self.get_mut();
        let Some((body, busy)) = &mut this.flow else { return Poll::Ready(None) };
        let Poll::Ready(frame) = Pin::new(&mut *body).poll_frame(task) else {
            let (since, timer) =
                this.stall.get_or_insert_with(|| (Instant::now(), Box::pin(sleep(this.io_timeout))));
            let server = busy.0.server.clone();
            if this
                .restart
                .get_or_insert_with(|| Box::pin(held_up_restart(server)))
                .as_mut()
                .poll(task)
                .is_ready()
            {
                (this.restart, this.drainable) = (None, false);
                return Poll::Ready(Some(Err(
                    Error::new(408, "the body stalled while the server restarts").boxed()
                )));
            }
            ready!(timer.as_mut().poll(task));
            while let Some(later) = busy.0.multiplex().map(|streams| streams.receiving_deadline(*since))
                && later > timer.deadline()
            {
                timer.as_mut().reset(later);
                ready!(timer.as_mut().poll(task));
            }
            this.drainable = false;
            let message = format!("no part of the body arrived for {:?} (io_timeout)", this.io_timeout);
            return Poll::Ready(Some(Err(Error::new(408, message).boxed())));
        };
        (this.stall, this.restart) = (None, None);
        if let Some(multiplex) = busy.0.multiplex() {
            multiplex.note_received();
        }
        this.drainable &= !matches!(frame, Some(Err(_)));
        if frame.is_none() || body.is_end_stream() {
            this.flow = None;
        }
        Poll::Ready(frame.map(|frame| frame.map_err(Into::into)))
    }

    fn is_end_stream(&self) -> bool {
        self.flow.is_none()
    }

    fn size_hint(&self) -> SizeHint {
        self.flow.as_ref().map_or(SizeHint::with_exact(0), |(body, _)| body.size_hint())
    }
}

impl<B: IncomingBody> Drop for Inbound<B> {
    fn drop(&mut self) {
        let Some((body, busy)) = self.flow.take() else { return };
        let (is_worth_it, patience) = match busy.0.multiplex() {
            Some(_) => (body.size_hint().lower() <= WORTH_DRAINING_STREAM, STREAM_PATIENCE),
            None => (body.size_hint().upper().is_some_and(|left| left <= WORTH_DRAINING), self.io_timeout),
        };
        match tokio::runtime::Handle::try_current() {
            Ok(runtime) if is_worth_it && self.drainable => {
                drop(runtime.spawn(timeout(self.io_timeout, drain(body, busy, patience))));
            }
            _ => busy.0.note_abandoned_body(),
        }
    }
}

/// New clients wait during a restart that replaces the program, so it does not wait for a silent one.
async fn held_up_restart(server: Handle) {
    server.stopping().await;
    sleep(STALL_WHILE_STOPPING).await;
    if !server.is_restarting() {
        std::future::pending::<()>().await;
    }
}

async fn drain(mut body: impl IncomingBody, busy: Busy, patience: Duration) {
    let mut drained = 0;
    while drained <= WORTH_DRAINING_STREAM {
        let next = timeout(patience, poll_fn(|task| Pin::new(&mut body).poll_frame(task)));
        let Some(Ok(Some(Ok(frame)))) = until(held_up_restart(busy.0.server.clone()), next).await else {
            return;
        };
        drained += frame.data_ref().map_or(0, |data| data.len() as u64);
    }
}

/// A response body that has been polled once, ahead of the head.
pub(super) struct Started {
    first: Option<Result<Frame<Bytes>, BoxError>>,
    rest: Body,
}

impl Started {
    /// If the body is the request's own, this makes hyper send `100 Continue`, which it cannot after the head.
    pub(super) fn wrap(response: &mut Response, task: &mut Context<'_>) {
        let mut rest = std::mem::take(response.body_mut());
        *response.body_mut() = match Pin::new(&mut rest).poll_frame(task) {
            Poll::Pending => rest,
            Poll::Ready(None) => Body::empty(),
            Poll::Ready(first) => Body::new(Self { first, rest }),
        };
    }
}

impl HttpBody for Started {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Polled {
        match self.first.take() {
            None => Pin::new(&mut self.rest).poll_frame(task),
            first => Poll::Ready(first),
        }
    }

    fn size_hint(&self) -> SizeHint {
        let first = self.first.iter().flatten().find_map(Frame::data_ref).map_or(0, Bytes::len);
        self.rest.size_hint().exact().map(|len| SizeHint::with_exact(len + first as u64)).unwrap_or_default()
    }
}

#[inline]
pub(super) fn is_event_stream(response: &Response) -> bool {
    response.body().as_bytes().is_none() && ContentType::of(response.headers()).is("text/event-stream")
}

/// A streamed response.
pub(super) struct Outbound {
    body: Body,
    /// For an event stream, which would never end by itself and so must not hold up a stop.
    until: Option<(BoxFuture<'static, ()>, Watcher)>,
    /// Set once the server stops.
    rest: Option<Rest>,
    busy: Busy,
}

impl Outbound {
    pub(super) fn wrap(response: &mut Response, busy: Busy) {
        let server = is_event_stream(response).then(|| busy.0.server.clone());
        busy.0.note_event_stream(server.is_some());
        let until =
            server.map(|server| (Box::pin(async move { server.stopping().await }) as _, Watcher::default()));
        let body = std::mem::take(response.body_mut());
        if !body.is_end_stream() {
            *response.body_mut() = Body::streaming(Self { body, until, rest: None, busy });
        }
    }
}

impl HttpBody for Outbound {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Polled {
        let is_stopping = self.busy.0.server.is_stopping();
        if let Some((stop, watcher)) = &mut self.until
            && watcher.poll(stop.as_mut(), is_stopping, task).is_ready()
        {
            (self.until, self.rest) = (None, Some(Rest::new()));
        }
        let Self { body, rest, .. } = &mut *self;
        match rest {
            Some(rest) => rest.poll_frame(body, task),
            None => Pin::new(body).poll_frame(task),
        }
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
