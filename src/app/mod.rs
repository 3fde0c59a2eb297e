//! The built site, and the one way in for requests.

mod dispatch;
pub(crate) mod error_mapping;
mod hooks;
mod ids;
mod plan;
pub(crate) mod respond;
#[cfg(feature = "server")]
mod run_to_end;
mod shared;
pub(crate) mod shared_ref;
pub(crate) mod unmatched;

pub(crate) use hooks::Stage;
pub(crate) use ids::{Chain, RouteId, ScopeId, StepId};
pub(crate) use plan::Plan;
pub use shared::RouteInfo;
pub(crate) use shared::{Endpoint, Mount, RouteOptions, Scope, Shared, States, Step};
pub(crate) use shared_ref::SharedRef;

use crate::config::Config;
use crate::context::Context;
use crate::error::Result;
use crate::request::Origin;
use crate::response::{Body, Response};
use crate::store::Store;
use http::Request;
use http_body::Body as HttpBody;
use respond::respond;
use std::fmt;
use std::sync::Arc;

/// A checked and frozen [`Site`](crate::Site). Clones are cheap and share everything.
///
/// ```
/// use sitelet::{Site, StartError};
///
/// fn main() -> Result<(), StartError> {
///     let mut site = Site::new();
///     site.get("/", async |_| "Hello");
///     let app = site.build()?;
///     assert_eq!(app.routes()[0].to_string(), "GET /");
///     Ok(())
/// }
/// ```
pub struct App {
    pub(crate) shared: SharedRef,
}

impl App {
    /// Answers a request. Every way of running a site comes through here.
    ///
    /// It never fails: errors and panics become responses. With the `server` feature, a POST, PUT, PATCH or
    /// DELETE runs to its end even if this future is dropped. A `SocketAddr` among the request's extensions is
    /// taken as the peer's address. The request counts as HTTPS if its URI says so, or an [`http::uri::Scheme`] among its
    /// extensions, which outranks the URI.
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
        let secure = request.extensions().get().or(request.uri().scheme()) == Some(&http::uri::Scheme::HTTPS);
        self.process_from(Origin { peer, secure, ..Origin::default() }, request.map(Body::new))
    }

    /// `process` for a transport that knows where the request came from. Passing that as an argument
    /// spares each request the allocations of an extension.
    #[inline]
    pub(crate) fn process_from(
        &self,
        origin: Origin,
        request: Request<Body>,
    ) -> impl Future<Output = Response> + Send + 'static + use<> {
        self.shared.hooks.before_request(&self.shared);
        let (head, body) = request.into_parts();
        #[cfg(feature = "server")]
        let must_finish = run_to_end::changes_things(&head.method).then_some(&self.shared);
        let work = respond(Context::boxed(self.shared.clone(), head, body, origin));
        #[cfg(feature = "server")]
        let work = run_to_end::RunToEnd::new(work, must_finish);
        work
    }

    /// Every route: each site's own in the order written, then its subsites'.
    pub fn routes(&self) -> Vec<RouteInfo> {
        self.shared
            .endpoints
            .iter()
            .filter(|endpoint| !endpoint.options.has_no_url)
            .map(|endpoint| endpoint.info.clone())
            .collect()
    }

    /// The store that all requests share.
    ///
    /// The usual way to share a value is [`state`](Self::state), which keeps its Rust type.
    pub fn store(&self) -> &Store {
        &self.shared.store
    }

    /// The value of this type given to [`Site::state`](crate::Site::state).
    pub fn state<T: Send + Sync + 'static>(&self) -> Result<Arc<T>> {
        self.shared.state(ScopeId::ROOT)
    }

    /// The site's settings.
    pub fn config(&self) -> &Config {
        &self.shared.config
    }
}

impl Clone for App {
    fn clone(&self) -> Self {
        Self { shared: self.shared.fork() }
    }
}

impl fmt::Debug for App {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("App").field("routes", &self.shared.endpoints.len()).finish_non_exhaustive()
    }
}
