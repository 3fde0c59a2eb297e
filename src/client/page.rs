//! A response that has been read whole.

use crate::app::respond::FailedWith;
use crate::error::{Error, Result};
use crate::request::{ContentType, headers, text};
use crate::response::{Reply, Response};
use bytes::Bytes;
use http::header::{AsHeaderName, CONTENT_LENGTH};
use http::response::Parts;
use http::{HeaderMap, StatusCode};
use serde::de::DeserializeOwned;

/// The answer to a [`Client`](crate::Client)'s request. A handler can return it as its own reply.
///
/// ```
/// async fn check(client: sitelet::Client) -> sitelet::Result<()> {
///     let page = client.post("/search").form(&[("q", "tea")]).send().await?;
///     assert_eq!(page.status(), 200);
///     assert!(page.text().contains("tea"));
///     Ok(())
/// }
/// ```
#[derive(Clone, Debug)]
pub struct Page {
    head: Parts,
    body: Bytes,
}

impl Page {
    pub(super) fn new(head: Parts, body: Bytes) -> Self {
        Self { head, body }
    }

    /// The status, which compares with a number too.
    pub fn status(&self) -> StatusCode {
        self.head.status
    }

    /// The first header of that name, if it is text.
    pub fn header(&self, name: impl AsHeaderName) -> Option<&str> {
        self.head.headers.get(name).and_then(headers::as_text)
    }

    /// All the headers.
    pub fn headers(&self) -> &HeaderMap {
        &self.head.headers
    }

    /// The body as text in its declared charset. Bytes that are not text become U+FFFD.
    pub fn text(&self) -> String {
        let decoded = text::decode(&self.body, ContentType::of(self.headers()));
        decoded.unwrap_or_else(|_| String::from_utf8_lossy(&self.body)).into_owned()
    }

    /// The body as JSON.
    pub fn json<T: DeserializeOwned>(&self) -> Result<T> {
        Ok(serde_json::from_str(&self.text())?)
    }

    /// The failure that this page answers, with its cause, which the page itself does not show.
    pub fn error(&self) -> Option<&Error> {
        self.head.extensions.get().map(|FailedWith(error)| error)
    }

    /// The body as it came.
    pub fn bytes(&self) -> Bytes {
        self.body.clone()
    }
}

impl Reply for Page {
    fn into_response(mut self) -> Response {
        // The length is the transport's to declare, and wrong if this page answered a HEAD.
        self.head.headers.remove(CONTENT_LENGTH);
        Response::from_parts(self.head, self.body.into())
    }
}
