//! HTML replies.

use super::reply::typed;
use super::{Body, Reply, Response};
use http::HeaderValue;
use std::fmt;

/// A reply of markup, sent as it is. Put users' text through [`escape_html`](crate::escape_html) first.
///
/// ```
/// use sitelet::{Html, Site, escape_html};
///
/// let mut site = Site::new();
/// site.get("/<name>", async |cx| {
///     let name: String = cx.param("name")?;
///     Ok(Html(format!("<h1>{}</h1>", escape_html(&name))))
/// });
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Html<T = String>(pub T);

impl<T: Into<Body>> Reply for Html<T> {
    fn into_response(self) -> Response {
        typed(const { HeaderValue::from_static("text/html; charset=utf-8") }, self.0.into())
    }
}

impl<T: fmt::Display> fmt::Display for Html<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl<T: serde::Serialize> serde::Serialize for Html<T> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}
