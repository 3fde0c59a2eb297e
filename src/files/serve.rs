//! A file as a response: conditions and ranges, in the order of RFC 9110, 13.2.2.

use super::range::{self, RangeRequest};
use super::source::{Content, OpenFile};
use super::stream::FileBody;
use crate::error::{Error, Result};
use crate::request::headers::as_text;
use crate::response::{Body, Reply, Response};
use crate::routing::url::VALUE;
use crate::sys::lock;
use http::header::{self, HeaderName};
use http::request::Parts;
use http::{HeaderValue, Method, StatusCode};
use percent_encoding::utf8_percent_encode;
use std::fs::File;
use std::ops::Range;
use std::time::SystemTime;

const WEAK: &str = "W/";

/// `request` is `None` where its conditions and range are not about this file.
pub(super) fn respond(
    file: &OpenFile,
    request: Option<&Parts>,
    cache_control: &HeaderValue,
) -> Result<Response> {
    let mut headers = file.headers.clone();
    headers.insert(header::CACHE_CONTROL, cache_control.clone());
    let asks = |request: &&Parts| {
        request.headers.keys().any(|name| name == header::RANGE || name.as_str().starts_with("if-"))
    };
    let mut response = match request.filter(asks).map_or(Answer::Send(RangeRequest::Whole), |request| {
        decide(file.tag(), file.modified, file.len, request)
    }) {
        Answer::Send(RangeRequest::Whole) => Response::new(body(file, 0..file.len)?),
        Answer::Send(RangeRequest::Part(part)) => {
            headers.insert(header::CONTENT_RANGE, content_range(&part, file.len)?);
            (StatusCode::PARTIAL_CONTENT, Response::new(body(file, part)?)).into_response()
        }
        Answer::Send(RangeRequest::Unsatisfiable) => return unsatisfiable(file.len),
        Answer::NotModified => {
            let kept = [header::ETAG, header::CACHE_CONTROL];
            headers =
                kept.into_iter().filter_map(|name| Some((name.clone(), headers.remove(name)?))).collect();
            StatusCode::NOT_MODIFIED.into_response()
        }
        Answer::PreconditionFailed => {
            return Ok(Error::from_status(StatusCode::PRECONDITION_FAILED).into_response());
        }
    };
    *response.headers_mut() = headers;
    Ok(response)
}

pub(super) fn content_range(part: &Range<u64>, len: u64) -> Result<HeaderValue> {
    Ok(format!("bytes {}-{}/{len}", part.start, part.end - 1).try_into()?)
}

pub(super) fn unsatisfiable(len: u64) -> Result<Response> {
    let mut refusal = Error::from_status(StatusCode::RANGE_NOT_SATISFIABLE).into_response();
    refusal.headers_mut().insert(header::CONTENT_RANGE, format!("bytes */{len}").try_into()?);
    Ok(refusal)
}

pub(super) enum Answer {
    Send(RangeRequest),
    NotModified,
    PreconditionFailed,
}

pub(super) fn decide(
    tag: &str,
    modified: Option<SystemTime>,
    len: u64,
    Parts { method, headers: request, .. }: &Parts,
) -> Answer {
    let text = |name: HeaderName| request.get(name).and_then(as_text).map(str::trim);
    let date = |name| -> Option<SystemTime> { httpdate::parse_http_date(text(name)?).ok() };
    // A weak tag says only that the meaning is the same, which is not enough to join bytes (RFC 9110, 8.8.3.2).
    let matches_strongly = |known: &str| known == tag && !tag.starts_with(WEAK);
    let matches_weakly = |known: &str| known.trim_start_matches(WEAK) == tag.trim_start_matches(WEAK);
    let lists_tag = |name: HeaderName, matches: &dyn Fn(&str) -> bool| {
        let mut listed = request.get_all(&name).iter().filter_map(as_text).flat_map(tags);
        request.contains_key(&name).then(|| listed.any(|known| known == "*" || matches(known)))
    };

    let unchanged = || Some(modified? <= date(header::IF_UNMODIFIED_SINCE)?);
    if lists_tag(header::IF_MATCH, &matches_strongly).or_else(unchanged) == Some(false) {
        return Answer::PreconditionFailed;
    }
    let unchanged = || Some(modified? <= date(header::IF_MODIFIED_SINCE)?);
    if lists_tag(header::IF_NONE_MATCH, &matches_weakly).or_else(unchanged) == Some(true) {
        return Answer::NotModified;
    }
    let is_same = text(header::IF_RANGE).is_none_or(|known| {
        matches_strongly(known) || (modified.is_some() && date(header::IF_RANGE) == modified)
    });
    Answer::Send(
        text(header::RANGE)
            .filter(|_| is_same && method == Method::GET)
            .map_or(RangeRequest::Whole, |header| range::parse(header, len)),
    )
}

/// The tags of a list. One can have a comma inside its quotes.
fn tags(list: &str) -> impl Iterator<Item = &str> {
    let mut is_in_quotes = false;
    let is_separator = move |character: char| {
        is_in_quotes ^= character == '"';
        character == ',' && !is_in_quotes
    };
    list.split(is_separator).map(str::trim)
}

fn body(file: &OpenFile, part: Range<u64>) -> Result<Body> {
    Ok(match &file.content {
        Content::Memory(bytes) => bytes.slice(part.start as usize..part.end as usize).into(),
        Content::Disk(open) => {
            // After a part, the whole may still be asked for.
            let mut open = lock(open);
            let own = if part == (0..file.len) {
                open.take()
            } else {
                open.as_ref().map(File::try_clone).transpose()?
            };
            Body::new(FileBody::new(own.ok_or("the file was already sent")?, part))
        }
    })
}

/// The `Content-Disposition` that names a body (RFC 6266). `kind` is `attachment` or `inline`.
pub(super) fn disposition(kind: &str, name: &str) -> Result<HeaderValue> {
    let name: String =
        name.chars().map(|c| if c.is_control() || "/\\".contains(c) { '_' } else { c }).collect();
    let plain: String =
        name.chars().map(|c| if c.is_ascii() && !"\"%;".contains(c) { c } else { '_' }).collect();
    let exact = if plain == name {
        String::new()
    } else {
        format!("; filename*=UTF-8''{}", utf8_percent_encode(&name, VALUE))
    };
    Ok(format!("{kind}; filename=\"{plain}\"{exact}").try_into()?)
}
