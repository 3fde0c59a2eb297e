//! Conditions and ranges for replies that are no files.

use super::range::RangeRequest;
use super::serve::{Answer, decide};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::request::headers::as_text;
use crate::response::{Body, Reply, Response};
use http::header::{ACCEPT_RANGES, CONTENT_LENGTH, CONTENT_RANGE, CONTENT_TYPE, ETAG, LAST_MODIFIED};
use http::{HeaderValue, Method, StatusCode};
use std::hash::{DefaultHasher, Hasher};

/// # Files
impl Context {
    /// Gives a response an `ETag`, unless it has one, and answers the request's conditions and range with it.
    ///
    /// It changes only a 200 to GET or HEAD whose body is in memory. [`conditional`](crate::middleware::conditional) calls it.
    pub fn apply_conditions(&self, mut response: Response) -> Result<Response> {
        let applies =
            matches!(*self.method(), Method::GET | Method::HEAD) && response.status() == StatusCode::OK;
        let Some(bytes) = response.body().as_bytes().filter(|_| applies && self.error().is_none()).cloned()
        else {
            return Ok(response);
        };
        let (headers, len) = (response.headers_mut(), bytes.len() as u64);
        if !headers.contains_key(ETAG) {
            let mut hasher = DefaultHasher::new();
            hasher.write(&bytes);
            headers.insert(ETAG, format!("\"{len:x}-{:016x}\"", hasher.finish()).try_into()?);
        }
        headers.insert(ACCEPT_RANGES, HeaderValue::from_static("bytes"));
        let modified = headers
            .get(LAST_MODIFIED)
            .and_then(as_text)
            .and_then(|date| httpdate::parse_http_date(date).ok());
        let (status, body) =
            match decide(as_text(&headers[ETAG]).unwrap_or_default(), modified, len, &self.head) {
                Answer::Send(RangeRequest::Whole) => return Ok(response),
                Answer::Send(RangeRequest::Part(part)) => {
                    headers.insert(
                        CONTENT_RANGE,
                        format!("bytes {}-{}/{len}", part.start, part.end - 1).try_into()?,
                    );
                    (StatusCode::PARTIAL_CONTENT, bytes.slice(part.start as usize..part.end as usize).into())
                }
                Answer::Send(RangeRequest::Unsatisfiable) => {
                    let mut refusal = Error::from_status(StatusCode::RANGE_NOT_SATISFIABLE).into_response();
                    refusal.headers_mut().insert(CONTENT_RANGE, format!("bytes */{len}").try_into()?);
                    return Ok(refusal);
                }
                Answer::NotModified => {
                    headers.remove(CONTENT_TYPE);
                    (StatusCode::NOT_MODIFIED, Body::empty())
                }
                Answer::PreconditionFailed => {
                    return Err(Error::from_status(StatusCode::PRECONDITION_FAILED));
                }
            };
        headers.remove(CONTENT_LENGTH);
        (*response.status_mut(), *response.body_mut()) = (status, body);
        Ok(response)
    }
}
