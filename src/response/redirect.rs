//! Redirects.

use super::{Reply, Response};
use crate::error::Result;
use crate::routing::url;
use http::StatusCode;
use http::header::LOCATION;

/// A reply that sends the client elsewhere.
///
/// Spaces, line breaks and non-ASCII text in the URL are escaped; escapes already there are kept. No
/// base path is added, so build links to your own pages with [`Context::url_for`](crate::Context::url_for).
///
/// ```
/// use sitelet::{Redirect, Site};
///
/// let mut site = Site::new();
/// site.get("/list", async |_| "The list").name("list");
/// site.post("/save", async |cx| Ok(Redirect::to(cx.url_for("list", [("saved", 1)])?)));
/// ```
#[derive(Clone, Debug)]
pub struct Redirect {
    status: StatusCode,
    location: String,
}

impl Redirect {
    /// 303: the client follows with GET. The right answer to a form post.
    ///
    /// It goes wherever `url` says. For one that comes from a visitor, use [`local`](Self::local).
    pub fn to(url: impl AsRef<str>) -> Self {
        Self::new(StatusCode::SEE_OTHER, url.as_ref())
    }

    /// Like [`to`](Self::to), for a path that a visitor has supplied: it goes to `fallback` if `path` could lead off this host.
    ///
    /// Both are whole paths, which start with a slash, and no prefix is added.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> sitelet::Result<()> {
    /// use sitelet::{Redirect, Site};
    ///
    /// #[derive(serde::Deserialize)]
    /// struct SignIn {
    ///     next: Option<String>,
    /// }
    ///
    /// let mut site = Site::new();
    /// site.post("/sign-in", async |cx| {
    ///     let form: SignIn = cx.form().await?;
    ///     Ok(Redirect::local(form.next.unwrap_or_default(), "/"))
    /// });
    ///
    /// let client = site.build()?.client();
    /// let page = client.post("/sign-in").form(&[("next", "/notes")]).send().await?;
    /// assert_eq!(page.header("location"), Some("/notes"));
    /// let page = client.post("/sign-in").form(&[("next", "//example.org")]).send().await?;
    /// assert_eq!(page.header("location"), Some("/"));
    /// # Ok(()) }
    /// ```
    pub fn local(path: impl AsRef<str>, fallback: impl AsRef<str>) -> Self {
        // A browser drops these before it reads a URL, and takes a backslash for a slash.
        let as_read = path.as_ref().trim_matches(|edge| edge <= ' ').replace(['\t', '\n', '\r'], "");
        let is_local = as_read.strip_prefix('/').is_some_and(|rest| !rest.starts_with(['/', '\\']));
        Self::to(if is_local { &as_read } else { fallback.as_ref() })
    }

    /// 307: the client repeats its method and body there, this time only.
    pub fn temporary(url: impl AsRef<str>) -> Self {
        Self::new(StatusCode::TEMPORARY_REDIRECT, url.as_ref())
    }

    /// 308: the client repeats its method and body there, and may remember the move.
    pub fn permanent(url: impl AsRef<str>) -> Self {
        Self::new(StatusCode::PERMANENT_REDIRECT, url.as_ref())
    }

    /// 302: like [`temporary`](Self::temporary), but browsers turn POST into GET.
    pub fn found(url: impl AsRef<str>) -> Self {
        Self::new(StatusCode::FOUND, url.as_ref())
    }

    /// 301: like [`permanent`](Self::permanent), but browsers turn POST into GET.
    pub fn moved_permanently(url: impl AsRef<str>) -> Self {
        Self::new(StatusCode::MOVED_PERMANENTLY, url.as_ref())
    }

    fn new(status: StatusCode, url: &str) -> Self {
        Self { status, location: url::escape(url) }
    }

    fn response(self) -> Result<Response> {
        let mut response = self.status.into_response();
        response.headers_mut().insert(LOCATION, self.location.try_into()?);
        Ok(response)
    }
}

impl Reply for Redirect {
    fn into_response(self) -> Response {
        self.response().into_response()
    }
}
