//! One route's options.

use crate::app::RouteOptions;
use crate::context::{BoxedHandler, Middleware, erase_middleware};
use crate::response::Reply;
use crate::sys::CallSite;
use http::Method;
use std::fmt;

/// A route that has just been added to a [`Site`](crate::Site).
///
/// ```
/// sitelet::Site::new()
///     .get("/archives/<year:int>/<month>", async |cx| cx.param::<String>("month"))
///     .name("archive")
///     .default("month", "all");
/// ```
#[derive(Clone)]
pub struct Route {
    pub(crate) method: Option<Method>,
    pub(crate) pattern: String,
    /// `None` in a reservation, which only keeps its paths for a [fallback](crate::app::unmatched).
    pub(crate) handler: Option<BoxedHandler>,
    pub(crate) call_site: CallSite,
    pub(crate) name: Option<String>,
    pub(crate) middleware: Vec<BoxedHandler>,
    pub(crate) options: RouteOptions,
}

impl Route {
    #[track_caller]
    pub(crate) fn new(
        method: Option<Method>,
        pattern: &str,
        handler: impl Into<Option<BoxedHandler>>,
    ) -> Self {
        Self {
            method,
            pattern: pattern.to_owned(),
            handler: handler.into(),
            call_site: CallSite::here(),
            name: None,
            middleware: Vec::new(),
            options: RouteOptions::default(),
        }
    }

    /// Names the route for [`Context::url_for`](crate::Context::url_for).
    pub fn name(&mut self, name: impl Into<String>) -> &mut Self {
        self.name = Some(name.into());
        self
    }

    /// Gives a parameter a default. A variable at the pattern's end becomes optional, and a name that is
    /// not in the pattern becomes a constant parameter.
    pub fn default(&mut self, name: &str, value: impl fmt::Display) -> &mut Self {
        self.options.defaults.retain(|(known, _)| known != name);
        self.options.defaults.push((name.to_owned(), value.to_string()));
        self
    }

    /// Adds middleware for this route alone. It runs after its sites' middleware.
    pub fn middleware<R: Reply + 'static>(&mut self, middleware: impl Middleware<R>) -> &mut Self {
        self.middleware.push(erase_middleware(middleware));
        self
    }

    /// Sets how many bytes of body this route may hold in memory, in place of the site's limit.
    ///
    /// It does not cover uploaded files, which go to disk. [`max_upload_len`](Self::max_upload_len) does.
    pub fn max_request_len(&mut self, bytes: usize) -> &mut Self {
        self.options.max_request_len = Some(bytes);
        self
    }

    /// Sets the size of a multipart or streamed body on this route, files included, in place of the site's limit.
    ///
    /// Reading any field of a multipart form first writes its files to disk, so lower this on a route that takes none.
    ///
    /// ```
    /// #[derive(serde::Deserialize)]
    /// struct SignIn {
    ///     name: String,
    /// }
    ///
    /// let mut site = sitelet::Site::new();
    /// site.post("/sign-in", async |cx| Ok(cx.form::<SignIn>().await?.name)).max_upload_len(10_000);
    /// ```
    pub fn max_upload_len(&mut self, bytes: u64) -> &mut Self {
        self.options.max_upload_len = Some(bytes);
        self
    }
}

impl fmt::Debug for Route {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Route")
            .field("method", &self.method)
            .field("pattern", &self.pattern)
            .finish_non_exhaustive()
    }
}
