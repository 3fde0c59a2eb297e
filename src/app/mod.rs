//! The built site, and the one way in for requests.

pub(crate) mod compiled;
mod dispatch;
#[cfg(feature = "server")]
mod handle;
pub(crate) mod hooks;
#[cfg(feature = "server")]
mod run_to_end;
pub(crate) mod trigger;
pub(crate) mod unmatched;

pub use compiled::RouteInfo;
#[cfg(feature = "server")]
pub use handle::Handle;

use crate::config::Config;
use crate::context::{Context, Next};
use crate::error::{Error, Result};
use crate::request::Origin;
use crate::request::headers::items;
use crate::response::{Body, Reply, Response, caching};
use crate::store::Store;
use compiled::SiteRef;
use http::header::{CONTENT_LENGTH, TRANSFER_ENCODING};
use http::{HeaderValue, Method, Request, StatusCode};
use http_body::Body as HttpBody;
use std::fmt;
use std::sync::Arc;

/// hyper allows 100 on HTTP/1.1. HTTP/2 sends each cookie as a header, and can repeat one for a single byte.
const MAX_HEADERS: usize = 300;

/// A checked and frozen [`Site`](crate::Site). Clones are cheap and share everything.
pub struct App {
    pub(crate) site: SiteRef,
}

impl App {
    /// Answers a request. Every way of running a site comes through here.
    ///
    /// It never fails: errors and panics become responses. With the `server` feature, a POST, PUT, PATCH or
    /// DELETE runs to its end even if this future is dropped. A `SocketAddr` among the request's extensions is
    /// taken as the peer's address.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> sitelet::Result<()> {
    /// let mut site = sitelet::Site::new();
    /// site.get("/", async |_| "Hello");
    /// let request = sitelet::http::Request::get("/").body(sitelet::Body::empty())?;
    /// let response = site.build()?.process(request).await;
    /// assert_eq!(response.into_body().bytes().await?, "Hello");
    /// # Ok(()) }
    /// ```
    pub fn process<B>(&self, request: Request<B>) -> impl Future<Output = Response> + Send + 'static + use<B>
    where
        B: HttpBody + Send + 'static,
        B::Error: Into<Box<dyn std::error::Error + Send + Sync>>,
    {
        let peer = request.extensions().get::<std::net::SocketAddr>().map(|peer| peer.ip().to_canonical());
        self.process_from(Origin { peer, ..Origin::default() }, request.map(Body::new))
    }

    /// `process` for a transport that knows where the request came from. Passing that as an argument
    /// spares each request the allocations of an extension.
    #[inline]
    pub(crate) fn process_from(
        &self,
        origin: Origin,
        request: Request<Body>,
    ) -> impl Future<Output = Response> + Send + 'static + use<> {
        self.site.hooks.before_request(&self.site);
        let (head, body) = request.into_parts();
        #[cfg(feature = "server")]
        let changes_things =
            matches!(head.method, Method::POST | Method::PUT | Method::PATCH | Method::DELETE);
        let work = respond(Context::boxed(self.site.clone(), head, body, origin));
        #[cfg(feature = "server")]
        let work = run_to_end::RunToEnd::new(work, changes_things.then_some(&self.site));
        work
    }

    /// Every route: each site's own in the order written, then its subsites'.
    pub fn routes(&self) -> Vec<RouteInfo> {
        self.site
            .endpoints
            .iter()
            .filter(|endpoint| endpoint.has_url)
            .map(|endpoint| endpoint.info.clone())
            .collect()
    }

    /// The store that all requests share.
    pub fn store(&self) -> &Store {
        &self.site.store
    }

    /// The value of this type given to [`Site::state`](crate::Site::state).
    pub fn state<T: Send + Sync + 'static>(&self) -> Result<Arc<T>> {
        self.site.state(0)
    }

    /// The site's settings.
    pub fn config(&self) -> &Config {
        &self.site.config
    }
}

// An `async fn` would hold the context twice, as its argument and as a local.
#[allow(clippy::manual_async_fn)]
#[inline]
fn respond(mut cx: Box<Context>) -> impl Future<Output = Response> + Send {
    async move {
        let mut response = match refusal(&cx) {
            None => Next { step: 0 }.run(&mut cx).await,
            Some(error) => Box::pin(refuse(&mut cx, error)).await,
        };
        if !cx.slots.is_empty() {
            for index in 0..cx.site.hooks.at_end.len() {
                if let Some(work) = cx.site.hooks.at_end[index](&mut cx, &mut response) {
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
        caching::vary(response.headers_mut(), const { HeaderValue::from_static("Cookie") });
    } else {
        caching::join_private_vary(response.headers_mut());
    }
    // Middleware that marks every reply as cacheable did not mean this one.
    let status = response.status();
    let has_failed = status.is_server_error() || (status.is_client_error() && cx.error.is_some());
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
    crate::response::header_reuse::keep(cx.headers_mut());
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
    // Requests that run on after their client has left hold no connection, so they need a bound of their own.
    #[cfg(feature = "server")]
    if !cx.method().is_safe()
        && cx.site.server().is_some_and(|server| server.work_count() >= cx.config().max_connections)
    {
        return Some(Error::new(503, "too many requests are still running (max_connections)"));
    }
    cx.origin.bad_host.then(|| Error::new(400, "a request needs exactly one valid Host header"))
}

async fn refuse(cx: &mut Context, error: Error) -> Response {
    let mut response = dispatch::recover(cx, 0, error.into_response()).await;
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

impl Clone for App {
    fn clone(&self) -> Self {
        Self { site: self.site.fork() }
    }
}

impl fmt::Debug for App {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("App").field("routes", &self.site.endpoints.len()).finish_non_exhaustive()
    }
}
