//! Replies whose types say what they send.

use super::responses::{Content, Responses};
use crate::error::{Error, Result};
use crate::response::{Html, Json, Reply, Response};
use bytes::Bytes;
use http::StatusCode;
use http::header::CONTENT_TYPE;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

/// A reply whose type gives an operation its documented responses.
#[doc = needs!("openapi")]
///
/// | Reply | Is documented as |
/// |---|---|
/// | [`Json<T>`], [`Value`] | 200, with `T`'s schema |
/// | [`Created<T>`] | 201, with `T`'s schema |
/// | [`NoContent`] | 204 |
/// | `String`, `&'static str`, [`Html`], `Vec<u8>`, `Bytes`, `()` | 200, with that media type or no body |
/// | `Option<R>` | `R`'s, and 404 |
/// | [`Result<R>`](crate::Result) | `R`'s |
/// | [`Declared<R>`] | what the operation declares |
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not say which statuses and bodies it sends",
    label = "this returns `{Self}`",
    note = "return `Json(..)`, `Created(..)` or `NoContent` of a type that derives `Serialize` and `JsonSchema`",
    note = "or wrap any other reply in `Declared(..)`, and declare its statuses with `.status(..)`, `.status_with_json(..)`, `.status_with_type(..)` or `.download(..)`"
)]
pub trait ApiReply: Reply + 'static {
    /// Its argument has no public name, which keeps the trait to sitelet's types.
    #[doc(hidden)]
    fn describe(responses: &mut Responses);
}

/// A 201 with a JSON body. Add its `Location` with [`Context::set_header`](crate::Context::set_header).
#[doc = needs!("openapi")]
#[derive(Clone, Copy, Debug)]
pub struct Created<T>(pub T);

/// A 204, which has no body.
#[doc = needs!("openapi")]
#[derive(Clone, Copy, Debug)]
pub struct NoContent;

/// Any reply, such as a [`Response`] or a redirect, whose statuses the operation declares.
#[doc = needs!("openapi")]
///
/// ```
/// use sitelet::{Api, Declared};
///
/// let mut api = Api::new("Reports", "1.0");
/// api.get("/report", async |cx, ()| Ok(Declared(cx.file("report.pdf").await?))).download("application/pdf");
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Declared<R>(pub R);

impl<T: Serialize> Reply for Created<T> {
    fn into_response(self) -> Response {
        (StatusCode::CREATED, Json(self.0)).into_response()
    }
}

impl Reply for NoContent {
    fn into_response(self) -> Response {
        StatusCode::NO_CONTENT.into_response()
    }
}

impl<R: Reply> Reply for Declared<R> {
    fn into_response(self) -> Response {
        let response = self.0.into_response();
        let is_bare = response.body().as_bytes().is_some_and(Bytes::is_empty)
            && !response.headers().contains_key(CONTENT_TYPE);
        if !is_bare || response.status().as_u16() < 400 {
            return response;
        }
        // The document promises the API's error with every such status.
        let mut failure = Error::from_status(response.status()).into_response();
        *failure.headers_mut() = response.into_parts().0.headers;
        failure
    }
}

#[diagnostic::do_not_recommend]
impl<T: Serialize + JsonSchema + 'static> ApiReply for Json<T> {
    fn describe(responses: &mut Responses) {
        responses.add(200, Some(Content::json::<T>()));
    }
}

#[diagnostic::do_not_recommend]
impl<T: Serialize + JsonSchema + 'static> ApiReply for Created<T> {
    fn describe(responses: &mut Responses) {
        responses.add(201, Some(Content::json::<T>()));
    }
}

macro_rules! describe {
    ($($reply:ty => $status:literal $content:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl ApiReply for $reply {
            fn describe(responses: &mut Responses) {
                responses.add($status, $content);
            }
        }
    )*};
}
describe! {
    NoContent => 204 None;
    () => 200 None;
    Value => 200 Some(Content::json::<Value>());
    String => 200 Some(Content::other("text/plain"));
    &'static str => 200 Some(Content::other("text/plain"));
    Vec<u8> => 200 Some(Content::other("application/octet-stream"));
    Bytes => 200 Some(Content::other("application/octet-stream"));
}

#[diagnostic::do_not_recommend]
impl<T: 'static> ApiReply for Html<T>
where
    Self: Reply,
{
    fn describe(responses: &mut Responses) {
        responses.add(200, Some(Content::other("text/html")));
    }
}

impl<R: Reply + 'static> ApiReply for Declared<R> {
    fn describe(_: &mut Responses) {}
}

impl<R: ApiReply> ApiReply for Option<R> {
    fn describe(responses: &mut Responses) {
        R::describe(responses);
        responses.add(404, None);
    }
}

impl<R: ApiReply> ApiReply for Result<R> {
    fn describe(responses: &mut Responses) {
        R::describe(responses);
    }
}
