//! One request of a client, from building to sending.

use super::{Client, Page, multipart, redirects};
use crate::app::respond::declare_length;
use crate::context::response::header;
use crate::error::{Error, Result};
use crate::links::encode;
use crate::links::url::split_origin;
use crate::request::{ContentType, headers};
use crate::response::{Body, Response};
use crate::routing::{path, url};
use crate::sys::lock;
use http::header::{CONTENT_LENGTH, CONTENT_TYPE, COOKIE, HOST, LOCATION, SET_COOKIE};
use http::{Extensions, HeaderMap, HeaderName, HeaderValue, Method, Request, StatusCode};
use serde::Serialize;

const MAX_DEPTH: u8 = 8;
const MAX_REDIRECTS: usize = 20;

/// A request being put together. A mistake in any step is reported by [`send`](Self::send).
///
/// ```
/// async fn create(client: sitelet::Client) -> sitelet::Result<sitelet::Page> {
///     let note = sitelet::json!({"title": "Tea"});
///     client.post("/notes").header("authorization", "Bearer token").json(&note).send().await
/// }
/// ```
#[derive(Debug)]
#[must_use = "nothing is sent until `.send().await`"]
pub struct ClientRequest {
    client: Client,
    method: Method,
    url: String,
    headers: HeaderMap,
    extensions: Extensions,
    body: Body,
    /// Stands unless a header sets another.
    content_type: Option<&'static str>,
    files: Vec<multipart::File>,
    mistake: Option<Error>,
}

impl ClientRequest {
    pub(super) fn new(client: Client, method: Method, url: &str) -> Self {
        let url = url::escape(url.split('#').next().unwrap_or_default());
        Self {
            mistake: client.mistake.clone(),
            client,
            method,
            url,
            headers: HeaderMap::new(),
            extensions: Extensions::new(),
            body: Body::empty(),
            content_type: None,
            files: Vec::new(),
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

    /// Adds a file, which makes the request a multipart form. Give its other fields with [`form`](Self::form).
    pub fn file(mut self, field: &str, name: &str, content: impl AsRef<[u8]>) -> Self {
        self.files.push(multipart::File {
            field: field.into(),
            name: name.into(),
            content: content.as_ref().to_vec().into(),
        });
        self
    }

    /// Sends text, bytes or a stream as it is.
    pub fn body(mut self, body: impl Into<Body>) -> Self {
        self.body = body.into();
        self
    }

    pub(crate) fn extension(mut self, value: impl Clone + Send + Sync + 'static) -> Self {
        self.extensions.insert(value);
        self
    }

    fn with<T>(mut self, part: Result<T>, add: impl FnOnce(&mut Self, T)) -> Self {
        match part {
            Ok(part) => add(&mut self, part),
            Err(error) => drop(self.mistake.get_or_insert(error)),
        }
        self
    }

    /// Sends the request and reads the whole answer. Any status is `Ok`.
    pub async fn send(self) -> Result<Page> {
        let (head, body) = self.stream().await?.into_parts();
        Ok(Page::new(head, body.bytes().await?))
    }

    /// Sends the request and gives the response with its body unread, for one that is long or endless.
    pub async fn stream(mut self) -> Result<Response> {
        if !self.files.is_empty() {
            let form = self.body.as_bytes().filter(|_| self.content_type == Some(ContentType::FORM));
            let (content_type, body) = multipart::encode(form.map_or(&[], |form| form), &self.files);
            self = self.header(CONTENT_TYPE, content_type).body(body);
        }
        if !self.client.follows_redirects {
            return self.send_once().await;
        }
        for _ in 0..=MAX_REDIRECTS {
            let mut next = Self::new(self.client.clone(), self.method.clone(), &self.url);
            (next.headers, next.content_type) = (self.headers.clone(), self.content_type);
            next.extensions = self.extensions.clone();
            let body = self.body.as_bytes().cloned();
            let response = self.send_once().await?;
            let status = response.status().as_u16();
            let location = response
                .headers()
                .get(LOCATION)
                .and_then(headers::as_text)
                .filter(|_| matches!(status, 301..=303 | 307 | 308));
            let host = next
                .headers
                .get(HOST)
                .or(next.client.headers.get(HOST))
                .and_then(headers::as_text)
                .unwrap_or(&next.client.host);
            let Some(url) = location.and_then(|location| redirects::resolve(&next.url, location, host))
            else {
                return Ok(response);
            };
            next.url = url;
            if (status == 303 && next.method != Method::HEAD)
                || (status <= 302 && next.method == Method::POST)
            {
                next.headers.remove(CONTENT_TYPE);
                next.headers.remove(CONTENT_LENGTH);
                (next.method, next.content_type) = (Method::GET, None);
            } else {
                next.body = body.ok_or("a streamed body cannot follow a redirect")?.into();
            }
            self = next;
        }
        Err(format!("there are more than {MAX_REDIRECTS} redirects, the last to {}", self.url).into())
    }

    async fn send_once(self) -> Result<Response> {
        let Self { client, method, url, mut headers, extensions, body, content_type, mistake, .. } = self;
        mistake.map_or(Ok(()), Err)?;
        for (name, value) in &client.headers {
            headers.entry(name).or_insert_with(|| value.clone());
        }
        if client.origin.depth > MAX_DEPTH {
            let cause = format!("internal requests nest more than {MAX_DEPTH} deep at {url}");
            return Err(Error::from_status(StatusCode::LOOP_DETECTED).with_cause(cause));
        }

        let (site, target) = split_origin(&url);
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

        if let Some(cookies) = lock(&client.jar).header(host, &path, &client.app.shared.link_prefix) {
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
        *request.extensions_mut() = extensions;
        if let Some(session) = &client.callers_session {
            request.extensions_mut().insert(session.clone());
        }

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
