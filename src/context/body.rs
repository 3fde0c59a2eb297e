//! The request's body as bytes, text, JSON, a form or a stream.

use super::Context;
use crate::app::Endpoint;
use crate::error::{Error, Result, quoted};
use crate::request::{BodyShare, ContentType, Fields, Limit, decode, headers, json, text};
use crate::response::Body;
use bytes::Bytes;
use http::header::{ACCEPT_ENCODING, CONTENT_ENCODING, RETRY_AFTER};
use http::{HeaderValue, StatusCode};
use serde::de::DeserializeOwned;
use serde_json::Value;

/// # The body
impl Context {
    /// The whole body. It is kept, so middleware and handler can both read it.
    ///
    /// # Errors
    ///
    /// - 413 above `max_request_len`, and 503 if `max_body_memory` has no room.
    /// - 408 if the body stalls for `io_timeout`, and 400 if it is broken off.
    pub async fn bytes(&mut self) -> Result<Bytes> {
        self.bytes_within(self.memory_limit()).await
    }

    #[inline]
    pub(crate) async fn bytes_within(&mut self, limit: Limit) -> Result<Bytes> {
        let read = self.body.bytes(limit, &self.shared.body_budget, &mut self.body_share).await;
        read.inspect_err(|error| self.invite_retry(error))
    }

    /// The request's share of the budget, to add to. [`close_body_share`](Self::close_body_share) puts it back.
    #[cfg_attr(core_alone, expect(unused, reason = "for inflate and uploads"))]
    pub(crate) fn reopen_body_share(&mut self) -> Box<BodyShare> {
        let mut share =
            self.body_share.take().unwrap_or_else(|| Box::new(BodyShare::new(&self.shared.body_budget, 0)));
        share.reopen();
        share
    }

    #[cfg_attr(core_alone, expect(unused, reason = "for inflate and uploads"))]
    pub(crate) fn close_body_share(&mut self, mut share: Box<BodyShare>, failure: Option<&Error>) {
        if let Some(error) = failure {
            share.give_back();
            self.invite_retry(error);
        }
        self.body_share = Some(share);
    }

    /// A body that the budget refused is likely to find room a moment later.
    fn invite_retry(&mut self, error: &Error) {
        if error.status() == StatusCode::SERVICE_UNAVAILABLE {
            self.outgoing.set(RETRY_AFTER, HeaderValue::from_static("1"));
        }
    }

    /// The body as text, decoded by its byte-order mark or declared charset, else as UTF-8.
    ///
    /// # Errors
    ///
    /// - 400 if the bytes are not valid in that charset.
    /// - The errors of [`bytes`](Self::bytes).
    pub async fn text(&mut self) -> Result<String> {
        let bytes = self.plain_bytes().await?;
        Ok(text::decode(&bytes, self.content_type())?.into_owned())
    }

    /// The body as JSON.
    ///
    /// A request with no body gives `None` if `T` is an `Option`.
    ///
    /// ```
    /// use sitelet::{Json, Site};
    ///
    /// #[derive(serde::Deserialize, serde::Serialize)]
    /// struct Task {
    ///     title: String,
    /// }
    ///
    /// let mut site = Site::new();
    /// site.post("/tasks", async |cx| {
    ///     let task: Task = cx.json().await?;
    ///     Ok((201, Json(task)))
    /// });
    /// ```
    ///
    /// # Errors
    ///
    /// - 400 if the JSON is malformed or does not fit `T`. The message names the field.
    /// - 415 if the content type is not JSON.
    /// - The errors of [`bytes`](Self::bytes).
    pub async fn json<T: DeserializeOwned>(&mut self) -> Result<T> {
        if self.content_type().is_json() {
            return self.json_any_type().await;
        }
        // Only a body of unknown length has to be read to learn whether it is empty.
        let is_optional = json::absent::<T>().is_some();
        let is_absent = is_optional && !self.body.is_declared() && self.bytes().await?.is_empty();
        is_absent.then(json::absent).flatten().ok_or_else(|| self.wrong_type("application/json"))
    }

    /// Like [`json`](Self::json), whatever the content type, for the `text/plain` that `navigator.sendBeacon` sends.
    ///
    /// A page on any site can send that type without a preflight. Put a route that acts for the visitor behind
    /// [`csrf`](crate::middleware::csrf).
    pub async fn json_any_type<T: DeserializeOwned>(&mut self) -> Result<T> {
        let bytes = self.plain_bytes().await?;
        if bytes.is_empty()
            && let Some(none) = json::absent()
        {
            return Ok(none);
        }
        json::decode(&text::decode(&bytes, self.content_type())?)
    }

    /// A submitted form as a struct, a map, `Vec<(String, String)>` or a `Value`.
    ///
    /// `tag=a&tag=b`, `tag[]=a` and `tag[0]=a` fill a `Vec`, and `user[name]=Al` a nested struct. A blank
    /// field is `None`, an unticked checkbox `false`, and a missing list empty. A value of the wrong type is a 400 that
    /// names the field. With the `server` feature, this reads the text fields of a multipart form too.
    ///
    /// ```
    /// #[derive(serde::Deserialize)]
    /// struct Signup {
    ///     name: String,
    ///     age: Option<u32>,
    ///     newsletter: bool,
    /// }
    ///
    /// let mut site = sitelet::Site::new();
    /// site.post("/signup", async |cx| {
    ///     let signup: Signup = cx.form().await?;
    ///     Ok(format!("Welcome, {}", signup.name))
    /// });
    /// ```
    ///
    /// # Errors
    ///
    /// - 400 if a field is missing or does not fit, or if there are more than `max_input_vars`.
    /// - 415 if the body is not a form.
    /// - The errors of [`bytes`](Self::bytes).
    pub async fn form<T: DeserializeOwned>(&mut self) -> Result<T> {
        self.with_form(|fields| fields.decode()).await
    }

    /// One value by name: from the route's variables, else a form or JSON body, else the query.
    ///
    /// The usual way is to read a struct with [`form`](Self::form), [`json`](Self::json) or [`query`](Self::query),
    /// which each look in one place.
    ///
    /// A missing or blank value is `None`. In JSON, a number or switch may be text, as htmx sends it.
    ///
    /// A link on another site can fill the query, and [`csrf`](crate::middleware::csrf) lets every GET pass. So
    /// in a handler that also answers GET, such as an action, check [`method`](Self::method) before a change.
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// let mut site = Site::new();
    /// site.get("/list", async |cx| {
    ///     let page: u32 = cx.input("page").await?.unwrap_or(1);
    ///     Ok(format!("Page {page}"))
    /// });
    /// ```
    ///
    /// # Errors
    ///
    /// 400 if the value does not fit `T`, and the errors of [`bytes`](Self::bytes).
    pub async fn input<T: DeserializeOwned>(&mut self, name: &str) -> Result<Option<T>> {
        if let Some(text) = self.param_text(name) {
            return Ok(Fields::single(name, text).decode_one(name)?.flatten());
        }
        if self.content_type().is_json() && !self.bytes().await?.is_empty() {
            let bytes = self.plain_bytes().await?;
            if let Some(member) = json::member(&text::decode(&bytes, self.content_type())?, name)? {
                return self.json_input(name, member);
            }
        } else if self.has_form()
            && let Some(value) = self.with_form(|fields| fields.decode_one(name)).await?
        {
            return Ok(value);
        }
        Ok(self.query_fields()?.decode_one(name)?.flatten())
    }

    fn json_input<T: DeserializeOwned>(&self, name: &str, member: &str) -> Result<Option<T>> {
        let is_blank = serde_json::from_str::<String>(member).is_ok_and(|text| text.trim().is_empty());
        serde_json::from_str(if is_blank { "null" } else { member }).or_else(|error| {
            let value = self.bounded_json(member).ok();
            let converted = value.and_then(|value| decode::form_like(&value, self.config().max_input_vars));
            converted.ok_or_else(|| json::wrong_type(Some(name), &error))
        })
    }

    /// A form or JSON body as a value; `None` for any other request.
    #[cfg_attr(core_alone, expect(unused, reason = "for events, uploads and validation"))]
    pub(crate) async fn body_values(&mut self) -> Result<Option<Value>> {
        if self.content_type().is_json() && !self.bytes().await?.is_empty() {
            let bytes = self.plain_bytes().await?;
            return self.bounded_json(&text::decode(&bytes, self.content_type())?).map(Some);
        }
        if self.has_form() { self.form().await.map(Some) } else { Ok(None) }
    }

    /// Holds JSON that the handler gave no type for to the limit of a form.
    pub(crate) fn bounded_json(&self, text: &str) -> Result<Value> {
        Fields::check_count(json::count_values(text), self.config())?;
        json::decode(text)
    }

    /// Takes the body as a stream, to be read in pieces with [`Body::chunk`] or sent on as a reply.
    ///
    /// It is not kept, and its limit is `max_upload_len`.
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// let mut site = Site::new();
    /// site.put("/count", async |cx| {
    ///     let (mut body, mut len) = (cx.body_stream(), 0);
    ///     while let Some(chunk) = body.chunk().await? {
    ///         len += chunk.len();
    ///     }
    ///     Ok(len.to_string())
    /// });
    /// ```
    pub fn body_stream(&mut self) -> Body {
        self.body.stream(self.upload_limit())
    }

    pub(crate) async fn with_form<R>(&mut self, read: impl FnOnce(&Fields<'_>) -> Result<R>) -> Result<R> {
        let is_form = self.content_type().is(ContentType::FORM);
        if !is_form
            && self.content_type().is(ContentType::MULTIPART)
            && let Some(read_multipart) = self.shared.hooks.read_multipart
        {
            return read(&*read_multipart(self).await?);
        }
        if !is_form && !self.content_type().0.is_empty() {
            return Err(self.wrong_type(ContentType::FORM));
        }
        let bytes = self.plain_bytes().await?;
        if !is_form && !bytes.is_empty() {
            return Err(self.wrong_type(ContentType::FORM));
        }
        if json::is_document(&bytes) {
            let advice = "send JSON with Content-Type: application/json, or a form as name=value pairs";
            return Err(Error::new(415, format!("the body is JSON but its type is a form's; {advice}")));
        }
        let pairs = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&bytes);
        read(&Fields::parse(pairs, text::charset(self.content_type())?, self.config())?)
    }

    pub(crate) fn has_form(&self) -> bool {
        self.content_type().is(ContentType::FORM) || self.content_type().is(ContentType::MULTIPART)
    }

    /// The body, inflated if it came compressed.
    pub(crate) async fn plain_bytes(&mut self) -> Result<Bytes> {
        if !self.is_compressed() {
            return self.bytes().await;
        }
        let coding = self.codings().collect::<Vec<_>>().join(", ").to_ascii_lowercase();
        let accepted = match (self.shared.hooks.inflate, coding.as_str()) {
            (Some(inflate), "gzip" | "x-gzip" | "deflate") => {
                return inflate(self, coding != "deflate").await;
            }
            (Some(_), _) => "gzip, deflate",
            (None, _) => "identity",
        };
        self.outgoing.set(ACCEPT_ENCODING, HeaderValue::from_static(accepted));
        Err(Error::new(415, format!("the body is encoded as {}; send it uncompressed", quoted(&coding))))
    }

    pub(crate) fn is_compressed(&self) -> bool {
        self.headers().contains_key(CONTENT_ENCODING) && self.codings().next().is_some()
    }

    fn codings(&self) -> impl Iterator<Item = &str> {
        headers::items(self.headers(), CONTENT_ENCODING)
            .filter(|coding| !coding.eq_ignore_ascii_case("identity"))
    }

    pub(crate) fn content_type(&self) -> ContentType<'_> {
        ContentType::of(self.headers())
    }

    pub(crate) fn wrong_type(&self, wanted: &str) -> Error {
        let found = match self.content_type().essence() {
            "" => "has no type".to_owned(),
            other => format!("has the type {}", quoted(other)),
        };
        Error::new(415, format!("the body {found}; send it with Content-Type: {wanted}"))
    }

    pub(crate) fn memory_limit(&self) -> Limit {
        let of_route = self.route_ahead().and_then(|endpoint| endpoint.options.max_request_len);
        Limit { bytes: of_route.unwrap_or(self.shared.config.max_request_len) as u64, key: "max_request_len" }
    }

    pub(crate) fn upload_limit(&self) -> Limit {
        let of_route = self.route_ahead().and_then(|endpoint| endpoint.options.max_upload_len);
        Limit { bytes: of_route.unwrap_or(self.shared.config.max_upload_len), key: "max_upload_len" }
    }

    /// The route that has matched, or that will, since the root's middleware runs before routing.
    pub(crate) fn route_ahead(&self) -> Option<&Endpoint> {
        self.endpoint().or_else(|| {
            let found = self.shared.router.find(self.table(), self.method(), self.path())?;
            Some(&self.shared.endpoints[found.route])
        })
    }
}
