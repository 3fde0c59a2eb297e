//! The types that a handler can return.

use super::{Body, Response};
use crate::error::{Error, status_or_500};
use bytes::Bytes;
use http::header::CONTENT_TYPE;
use http::{HeaderValue, StatusCode};
use serde::Serialize;
use std::borrow::Cow;

/// Something a handler or middleware can return.
///
/// | Reply | Becomes |
/// |---|---|
/// | `&'static str`, `String` | `text/plain` |
/// | [`Html`](crate::Html) | `text/html` |
/// | [`Json`], [`Value`](crate::Value) | `application/json` |
/// | `Vec<u8>`, `Bytes`, `&'static [u8]`, [`Body`] | `application/octet-stream` |
/// | `()`, `StatusCode` | an empty body, with 200 or that status |
/// | `(status, reply)` | the reply with that status |
/// | [`Redirect`](crate::Redirect) | a redirect |
/// | `Vars` | the route's view |
/// | `Option<R>` | the reply, or a 404 error |
/// | [`Result<R>`](crate::Result), [`Error`] | the reply, or the nearest error handler's |
/// | [`Response`] | itself |
///
/// ```
/// use sitelet::{Reply, Response};
///
/// struct Csv(String);
///
/// impl Reply for Csv {
///     fn into_response(self) -> Response {
///         ([("content-type", "text/csv")], self.0).into_response()
///     }
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be sent as a reply",
    label = "this returns `{Self}`",
    note = "return text, `Html(..)`, `Json(..)`, a `StatusCode`, a `Redirect` or a `sitelet::Result` of one"
)]
pub trait Reply {
    /// Makes the response. Call it to give the branches of an `if` or `match` one type.
    fn into_response(self) -> Response;
}

#[inline]
pub(crate) fn typed(content_type: HeaderValue, body: Body) -> Response {
    let mut response = Response::new(body);
    *response.headers_mut() = super::header_reuse::take();
    response.headers_mut().insert(CONTENT_TYPE, content_type);
    response
}

macro_rules! replies {
    ($content_type:literal: $($source:ty),*) => {$(
        impl Reply for $source {
            fn into_response(self) -> Response {
                typed(const { HeaderValue::from_static($content_type) }, self.into())
            }
        }
    )*};
}
replies!("text/plain; charset=utf-8": &'static str, String, Cow<'static, str>);
replies!("application/octet-stream": Bytes, Vec<u8>, &'static [u8], Body);

impl<const N: usize> Reply for &'static [u8; N] {
    fn into_response(self) -> Response {
        self.as_slice().into_response()
    }
}

/// A reply of anything `Serialize`, as JSON.
///
/// ```
/// use sitelet::{Json, Site};
///
/// let mut site = Site::new();
/// site.get("/primes", async |_| Json([2, 3, 5]));
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Json<T>(pub T);

impl<T: Serialize> Reply for Json<T> {
    fn into_response(self) -> Response {
        match serde_json::to_vec(&self.0) {
            Ok(json) => typed(const { HeaderValue::from_static("application/json") }, json.into()),
            Err(error) => Error::from(error).into_response(),
        }
    }
}

impl Reply for serde_json::Value {
    fn into_response(self) -> Response {
        Json(self).into_response()
    }
}

impl Reply for Response {
    #[inline]
    fn into_response(self) -> Response {
        self
    }
}

impl Reply for () {
    fn into_response(self) -> Response {
        Response::default()
    }
}

impl Reply for StatusCode {
    fn into_response(self) -> Response {
        (self, ()).into_response()
    }
}

/// Comes with the answer to a condition or a range, and gives the whole reply. Under another status, those do not apply.
#[derive(Clone)]
pub(crate) struct Unconditional(pub(crate) std::sync::Arc<dyn Fn() -> Response + Send + Sync>);

impl Unconditional {
    /// Makes a response whole again, before it gets a status of the program's choosing.
    #[inline]
    pub(crate) fn restore(response: &mut Response) {
        if let Some(Self(whole)) = response.extensions_mut().remove() {
            *response = whole();
        }
    }
}

impl<R: Reply> Reply for (StatusCode, R) {
    fn into_response(self) -> Response {
        let mut response = self.1.into_response();
        Unconditional::restore(&mut response);
        if response.body().failure().is_none() {
            *response.status_mut() = self.0;
            response.body_mut().status_chosen = true;
        }
        response
    }
}

impl<R: Reply> Reply for (u16, R) {
    fn into_response(self) -> Response {
        (status_or_500(self.0), self.1).into_response()
    }
}

impl Reply for Error {
    fn into_response(self) -> Response {
        let status = self.status();
        let mut response = Response::new(Body::failed(self));
        *response.status_mut() = status;
        response
    }
}

impl<R: Reply> Reply for Option<R> {
    fn into_response(self) -> Response {
        self.ok_or_else(|| Error::from_status(StatusCode::NOT_FOUND)).into_response()
    }
}

impl<R: Reply> Reply for Result<R, Error> {
    fn into_response(self) -> Response {
        self.map_or_else(Reply::into_response, Reply::into_response)
    }
}
