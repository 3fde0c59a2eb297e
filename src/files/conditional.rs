//! Conditions and ranges for replies that are no files.

use super::range::RangeRequest;
use super::serve::{Answer, content_range, decide, unsatisfiable};
use super::source::tag_of;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::request::headers::{as_text, is_reading};
use crate::response::{Body, Response};
use http::header::{ACCEPT_RANGES, CONTENT_LENGTH, CONTENT_RANGE, CONTENT_TYPE, ETAG, LAST_MODIFIED};
use http::{HeaderValue, StatusCode};

/// # Files
impl Context {
    /// Gives a response an `ETag`, unless it has one, and answers the request's conditions and range with it.
    #[doc = needs!("server")]
    ///
    /// It changes only a 200 to GET or HEAD whose body is in memory. [`conditional`](crate::middleware::conditional) calls it.
    pub fn apply_conditions(&self, mut response: Response) -> Result<Response> {
        let applies = is_reading(self.method()) && response.status() == StatusCode::OK;
        let Some(bytes) = response.body().as_bytes().filter(|_| applies && self.error().is_none()).cloned()
        else {
            return Ok(response);
        };
        let (headers, len) = (response.headers_mut(), bytes.len() as u64);
        if !headers.contains_key(ETAG) {
            headers.insert(ETAG, tag_of(&bytes).try_into()?);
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
                    headers.insert(CONTENT_RANGE, content_range(&part, len)?);
                    (StatusCode::PARTIAL_CONTENT, bytes.slice(part.start as usize..part.end as usize).into())
                }
                Answer::Send(RangeRequest::Unsatisfiable) => return unsatisfiable(len),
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
