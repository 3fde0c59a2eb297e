//! The first and last steps of every request, round its middleware and handler.

use super::{ScopeId, dispatch};
use crate::context::{Context, Next};
use crate::error::Error;
use crate::request::headers::items;
use crate::response::{Body, Reply, Response, caching, header_reuse};
use http::header::{CONTENT_LENGTH, TRANSFER_ENCODING, VARY};
use http::{HeaderValue, Method, StatusCode};
use http_body::Body as HttpBody;

/// hyper allows 100 on HTTP/1.1. HTTP/2 sends each cookie as a header, and can repeat one for a single byte.
const MAX_HEADERS: usize = 300;

/// Among the extensions of an error's response.
#[derive(Clone)]
#[cfg_attr(core_alone, expect(unused, reason = "for client"))]
pub(crate) struct FailedWith(pub(crate) Error);

// An `async fn` would hold the context twice, as its argument and as a local.
#[allow(clippy::manual_async_fn)]
#[inline]
pub(super) fn respond(mut cx: Box<Context>) -> impl Future<Output = Response> + Send {
    async move {
        let mut response = match refusal(&cx) {
            None => Next::from_step(cx.shared.first_step).run(&mut cx).await,
            Some(error) => Box::pin(refuse(&mut cx, error)).await,
        };
        if !cx.slots.is_empty() {
            for index in 0..cx.shared.hooks.at_end.len() {
                if let Some(work) = cx.shared.hooks.at_end[index](&mut cx, &mut response) {
                    work.await;
                }
            }
        }
        finish(&mut cx, &mut response);
        response
    }
}

/// Adds what the whole request decides, and takes the body off an answer that may have none.
fn finish(cx: &mut Context, response: &mut Response) {
    if *cx.used_cookies.get_mut() {
        response.headers_mut().append(VARY, const { HeaderValue::from_static("Cookie") });
    }
    caching::merge_vary(response.headers_mut());
    // Middleware that marks every reply as cacheable did not mean this one.
    let status = response.status();
    let has_failed = status.is_server_error() || (status.is_client_error() && cx.error.is_some());
    if has_failed && let Some(error) = &cx.error {
        response.extensions_mut().insert(FailedWith(error.clone()));
    }
    if has_failed && !cx.outgoing.error_is_cacheable {
        caching::forbid_reuse(response.headers_mut());
    }
    if matches!(status.as_u16(), 204 | 205 | 304) {
        *response.body_mut() = Body::empty();
    } else if cx.method() == Method::HEAD {
        // A handler that knows it answers HEAD may send nothing, which says nothing of the GET's length.
        if !response.body().is_end_stream() {
            declare_length(response);
        }
        *response.body_mut() = Body::empty();
    }
    header_reuse::keep(cx.headers_mut());
}

/// Why a request is not fit to show to middleware.
#[inline]
fn refusal(cx: &Context) -> Option<Error> {
    let limit = cx.config().max_uri_len;
    let target = cx.uri().path_and_query();
    if target.is_none() && cx.method() != Method::CONNECT {
        return Some(Error::new(400, "the URL must begin with a slash or a scheme"));
    }
    if target.is_some_and(|target| target.as_str().len() > limit) {
        return Some(Error::new(
            414,
            format!("the URL is longer than the limit of {limit} bytes (max_uri_len)"),
        ));
    }
    if cx.headers().len() > MAX_HEADERS {
        return Some(Error::new(431, format!("the request has more than {MAX_HEADERS} headers")));
    }
    if !cx.method().is_safe()
        && items(cx.headers(), TRANSFER_ENCODING).any(|coding| !coding.eq_ignore_ascii_case("chunked"))
    {
        return Some(Error::new(501, "the only Transfer-Encoding understood is chunked"));
    }
    // A success would tell the client that a tunnel is open, which only a route for CONNECT can mean.
    if cx.method() == Method::CONNECT && !has_route_for_connect(cx) {
        return Some(Error::new(400, "this server is not a proxy, and takes no CONNECT"));
    }
    // Requests that run on after their client has left hold no connection, so they need a bound of their own.
    if !cx.method().is_safe()
        && cx.shared.supervisor().is_some_and(|server| server.work_count() >= cx.config().max_connections)
    {
        return Some(Error::new(503, "too many requests are still running (max_connections)"));
    }
    cx.origin.bad_host.then(|| Error::new(400, "a request needs exactly one valid Host header"))
}

#[cold]
fn has_route_for_connect(cx: &Context) -> bool {
    let found = cx.shared.router.find(cx.table(), &Method::CONNECT, cx.path());
    found.is_some_and(|found| cx.shared.endpoints[found.route].info.method.is_some())
}

async fn refuse(cx: &mut Context, error: Error) -> Response {
    let mut response = dispatch::recover(cx, ScopeId::ROOT, error.into_response()).await;
    cx.outgoing.apply(&mut response);
    response
}

/// Adds `Content-Length` where the body's size is known and the status allows a body.
pub(crate) fn declare_length(response: &mut Response) {
    let status = response.status();
    let bodiless =
        status.is_informational() || matches!(status, StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED);
    if let Some(len) = response.body().size_hint().exact().filter(|_| !bodiless) {
        response.headers_mut().entry(CONTENT_LENGTH).or_insert(len.into());
    }
}
