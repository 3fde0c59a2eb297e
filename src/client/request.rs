//! One request of a client, from building to sending.

use super::{Client, Page};
use crate::app::declare_length;
use crate::context::response::header;
use crate::error::{Error, Result};
use crate::request::{ContentType, encode, headers};
use crate::response::{Body, Response};
use crate::routing::{path, url};
use crate::sys::lock;
use http::header::{CONTENT_LENGTH, CONTENT_TYPE, COOKIE, HOST, SET_COOKIE};
use http::{HeaderMap, HeaderName, HeaderValue, Method, Request, StatusCode};
use serde::Serialize;

const MAX_DEPTH: u8 = 8;

/// A request being put together. A mistake in any step is reported by [`send`](Self::send).
#[derive(Debug)]
#[must_use = "nothing is sent until `.send().await`"]
pub struct ClientRequest {
    client: Client,
    method: Method,
    url: String,
    headers: HeaderMap,
    body: Body,
    /// Stands unless a header sets another.
    content_type: Option<&'static str>,
    mistake: Option<Error>,
}

impl ClientRequest {
    pub(super) fn new(client: Client, method: Method, url: &str) -> Self {
        let url = url::escape(url.split('#').next().unwrap_or_default());
        Self {
            client,
            method,
            url,
            headers: HeaderMap::new(),
            body: Body::empty(),
            content_type: None,
            mistake: None,
        }
    }

    /// Adds a header.
    pub fn header(self, name: impl TryInto<HeaderName>, value: impl TryInto<HeaderValue>) -> Self {
        self.with(header(name, value), |request, (name, value)| {
            request.headers.append(name, value);
        })
    }

    /// Adds fields to the query.
    pub fn query(self, fields: impl Serialize) -> Self {
        self.with(urlencoded(&fields), |request, query| {
            request.url.push(if request.url.contains('?') { '&' } else { '?' });
            request.url.push_str(&query);
        })
    }

    /// Sends a struct, map or list of pairs as a form.
    pub fn form(mut self, fields: &(impl Serialize + ?Sized)) -> Self {
        self.content_type = Some(ContentType::FORM);
        self.with(urlencoded(&fields), |request, form| request.body = form.into())
    }

    /// Sends a value as JSON.
    pub fn json(mut self, value: &(impl Serialize + ?Sized)) -> Self {
        self.content_type = Some("application/json");
        self.with(serde_json::to_vec(value).map_err(Error::from), |request, json| request.body = json.into())
    }

    /// Sends text, bytes or a stream as it is.
    pub fn body(mut self, body: impl Into<Body>) -> Self {
        self.body = body.into();
        self
    }

    fn with<T>(mut self, part: Result<T>, add: impl FnOnce(&mut Self, T)) -> Self {
        match part {
            Ok(part) => add(&mut self, part),
            Err(error) => drop(self.mistake.get_or_insert(error)),
        }
        self
    }

    /// Sends the request and reads the whole answer. Any status is `Ok`, and redirects are not followed.
    pub async fn send(self) -> Result<Page> {
        let (head, body) = self.stream().await?.into_parts();
        Ok(Page::new(head, body.bytes().await?))
    }

    /// Sends the request and gives the response with its body unread, for one that is long or endless.
    pub async fn stream(self) -> Result<Response> {
        let Self { client, method, url, mut headers, body, content_type, mistake } = self;
        mistake.map_or(Ok(()), Err)?;
        if client.origin.depth > MAX_DEPTH {
            let cause = format!("internal requests nest more than {MAX_DEPTH} deep at {url}");
            return Err(Error::from_status(StatusCode::LOOP_DETECTED).with_cause(cause));
        }

        let (site, target) = url.split_at(if url.starts_with('/') { 0 } else { url::origin_len(&url) });
        let mut origin = client.origin.clone();
        let mut target = format!("/{}", target.strip_prefix('/').unwrap_or(target));
        let path_of = |target: &str| target.split('?').next().unwrap_or_default().to_owned();
        let host = match site.split_once("://") {
            Some((scheme, host)) => {
                origin.secure = scheme.eq_ignore_ascii_case("https");
                host
            }
            None if path::below(&path_of(&target), &client.base_path).is_some() => &client.host,
            None => {
                target.insert_str(0, &client.base_path);
                &client.host
            }
        };
        let host = headers.entry(HOST).or_insert(host.try_into()?).clone();
        let (host, path) = (headers::as_text(&host).unwrap_or_default(), path_of(&target));

        if let Some(cookies) = lock(&client.jar).header(host, &path) {
            headers.append(COOKIE, cookies);
        }
        if let Some(content_type) = content_type {
            headers.entry(CONTENT_TYPE).or_insert(HeaderValue::from_static(content_type));
        }
        if let Some(bytes) = body.as_bytes().filter(|bytes| !bytes.is_empty()) {
            headers.entry(CONTENT_LENGTH).or_insert(bytes.len().into());
        }
        let is_head = method == Method::HEAD;
        let mut request = Request::builder().method(method).uri(target).body(body)?;
        *request.headers_mut() = headers;

        let mut response = client.app.process_from(origin, request).await;
        if !is_head {
            declare_length(&mut response);
        }
        let mut jar = lock(&client.jar);
        response.headers().get_all(SET_COOKIE).iter().for_each(|cookie| jar.store(cookie, host, &path));
        Ok(response)
    }
}

fn urlencoded(fields: &impl Serialize) -> Result<String> {
    Ok(form_urlencoded::Serializer::new(String::new()).extend_pairs(encode::pairs(fields)?).finish())
}
