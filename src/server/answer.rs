//! Passing a connection's requests to the app, and readying its responses for the wire.

use super::activity::{Activity, Busy};
use super::bodies::{Inbound, IncomingBody, Outbound, Started};
use crate::app::App;
use crate::request::{Origin, headers};
use crate::response::{Body, Response};
use http::header::{CONNECTION, CONTENT_LENGTH, EXPECT, HOST};
use http::{HeaderValue, Request, StatusCode, Version};
use http_body::Body as _;
use std::convert::Infallible;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

pub(super) struct Requests<'a> {
    pub(super) app: &'a App,
    pub(super) activity: &'a Arc<Activity>,
    pub(super) origin: Origin,
}

impl Requests<'_> {
    #[inline]
    pub(super) fn answer<B: IncomingBody>(
        &self,
        request: Request<B>,
    ) -> Answer<impl Future<Output = Response> + use<B>> {
        self.activity.note_request();
        let origin = Origin { bad_host: !has_sound_host(&request), ..self.origin.clone() };
        let is_gateway = origin.gateway.is_some();
        let may_close = request.version() < Version::HTTP_2 && !is_gateway;
        let is_old = request.version() == Version::HTTP_10;
        let awaits_continue = !request.body().is_end_stream() && request.headers().contains_key(EXPECT);
        let request = request.map(|body| match body.is_end_stream() {
            true => Body::empty(),
            false => Body::new(Inbound::new(
                body,
                Busy::new(self.activity),
                self.app.config().io_timeout,
                awaits_continue,
            )),
        });
        Answer {
            busy: Some(Busy::new(self.activity)),
            is_gateway,
            may_close,
            is_old,
            awaits_continue,
            held: None,
            work: self.app.process_from(origin, request),
        }
    }
}

/// RFC 9112, 3.2: at most one `Host`, with a valid value, and HTTP/1.1 must send it.
#[inline]
fn has_sound_host<B>(request: &Request<B>) -> bool {
    // Nearly always `Host` comes first and no header is repeated, which needs no look-up.
    if let Some((&HOST, host)) = request.headers().iter().next()
        && request.headers().len() == request.headers().keys_len()
    {
        return headers::is_host(host.as_bytes());
    }
    let mut hosts = request.headers().get_all(HOST).iter();
    match (hosts.next(), hosts.next()) {
        (None, _) => request.version() != Version::HTTP_11,
        (Some(host), None) => headers::is_host(host.as_bytes()),
        (Some(_), Some(_)) => false,
    }
}

pin_project_lite::pin_project! {
    pub(super) struct Answer<F> {
        #[pin]
        work: F,
        busy: Option<Busy>,
        is_gateway: bool,
        may_close: bool,
        is_old: bool,
        awaits_continue: bool,
        // A response that waits for one turn, in which hyper can send `100 Continue`.
        held: Option<Box<Response>>,
    }
}

impl<F: Future<Output = Response>> Future for Answer<F> {
    type Output = Result<Response, Infallible>;

    #[inline]
    fn poll(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        let mut response = match this.held.take() {
            Some(response) => *response,
            None => ready!(this.work.poll(task)),
        };
        if std::mem::take(this.awaits_continue) && response.body().as_bytes().is_none() {
            Started::wrap(&mut response, task);
            *this.held = Some(Box::new(response));
            task.waker().wake_by_ref();
            return Poll::Pending;
        }
        if let Some(busy) = this.busy.take() {
            let is_last = busy.0.has_abandoned_body() || busy.0.server.is_stopping();
            if is_last && *this.may_close && response.status() != StatusCode::SWITCHING_PROTOCOLS {
                response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
            }
            // Otherwise hyper tells an HTTP/1.0 client `keep-alive` on a connection that must close.
            let is_unframed = *this.is_old && response.body().size_hint().exact().is_none();
            if is_unframed || (*this.is_old && is_last) {
                *response.version_mut() = Version::HTTP_10;
            }
            if is_unframed && *this.may_close && !response.headers().contains_key(CONTENT_LENGTH) {
                busy.0.note_unframed(true);
            }
            if response.body().as_bytes().is_none() || *this.is_gateway {
                Outbound::wrap(&mut response, busy);
            }
        }
        Poll::Ready(Ok(response))
    }
}
