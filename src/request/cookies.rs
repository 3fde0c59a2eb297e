//! Reading `Cookie` headers and writing `Set-Cookie`.
//!
//! Reading works on bytes, pair by pair, because other applications on a domain set cookies that break
//! every rule, and one of those must not hide the rest.

use cookie::Cookie;
use http::header::COOKIE;
use http::{HeaderMap, HeaderValue};
use percent_encoding::{AsciiSet, CONTROLS, percent_decode, utf8_percent_encode};
use std::borrow::Cow;

const ATTRIBUTE: &AsciiSet = &CONTROLS.add(b' ').add(b';');
/// What RFC 6265 keeps out of a value, and the escape character.
const VALUE: &AsciiSet = &ATTRIBUTE.add(b'"').add(b',').add(b'\\').add(b'%');
const NAME: &AsciiSet = &VALUE.add(b'=');

/// Every name and value as sent.
pub(crate) fn raw_pairs(headers: &HeaderMap) -> impl Iterator<Item = (&[u8], &[u8])> {
    let pairs = headers.get_all(COOKIE).into_iter().flat_map(|line| {
        let (line, mut start) = (line.as_bytes(), 0);
        memchr::memchr_iter(b';', line)
            .chain([line.len()])
            .map(move |end| &line[std::mem::replace(&mut start, end + 1)..end])
    });
    pairs.filter_map(|pair| {
        let equals = memchr::memchr(b'=', pair)?;
        Some((pair[..equals].trim_ascii(), pair[equals + 1..].trim_ascii()))
    })
}

/// The cookies of that name. A received name is never decoded, or `%5F_Host-id`, which any subdomain can
/// set, would pass for `__Host-id`.
pub(crate) fn named<'a>(headers: &'a HeaderMap, name: &str) -> impl Iterator<Item = &'a [u8]> {
    raw_pairs(headers).filter(move |(raw, _)| is_name(raw, name)).map(|(_, raw)| raw)
}

#[inline]
pub(crate) fn is_name(raw: &[u8], name: &str) -> bool {
    raw == name.as_bytes()
        || raw.contains(&b'%') && utf8_percent_encode(name, NAME).flat_map(str::bytes).eq(raw.iter().copied())
}

pub(crate) fn find<'a>(headers: &'a HeaderMap, name: &str) -> Option<Cow<'a, str>> {
    named(headers, name).next().map(decode)
}

pub(crate) fn decode(raw: &[u8]) -> Cow<'_, str> {
    let raw = raw.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(raw);
    percent_decode(raw).decode_utf8().unwrap_or_else(|_| String::from_utf8_lossy(raw))
}

/// The `Set-Cookie` value, escaped so that no part can end early. The path defaults to `/`.
pub(crate) fn encode(mut cookie: Cookie<'_>) -> Option<HeaderValue> {
    let escape = |text: &str, set: &'static AsciiSet| utf8_percent_encode(text, set).to_string();
    cookie.set_name(escape(cookie.name(), NAME));
    cookie.set_value(escape(cookie.value(), VALUE));
    cookie.set_path(escape(cookie.path().unwrap_or("/"), ATTRIBUTE));
    if let Some(domain) = cookie.domain() {
        cookie.set_domain(escape(domain, ATTRIBUTE));
    }
    cookie.to_string().try_into().ok()
}
