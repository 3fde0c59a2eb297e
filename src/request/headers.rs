//! Header values that have a syntax: lists, qualities, media types and hosts.

use http::header::{ACCEPT, AsHeaderName, CONTENT_TYPE, HOST};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Method};

/// Unlike `HeaderValue::to_str`, this lets UTF-8 through.
pub(crate) fn as_text(value: &HeaderValue) -> Option<&str> {
    std::str::from_utf8(value.as_bytes()).ok()
}

/// The comma-separated items of every header of one name.
///
/// An item that is not UTF-8 spoils only itself, since a proxy appends its own to what the client sent.
pub(crate) fn items(headers: &HeaderMap, name: impl AsHeaderName) -> impl DoubleEndedIterator<Item = &str> {
    let items =
        headers.get_all(name).into_iter().flat_map(|line| line.as_bytes().split(|&byte| byte == b','));
    items.map(|item| std::str::from_utf8(item).map_or("\u{FFFD}", str::trim)).filter(|item| !item.is_empty())
}

/// The value of `; name=value` in a header, without its quotes.
pub(crate) fn parameter<'a>(value: &'a str, name: &str) -> Option<&'a str> {
    // Most headers have none.
    memchr::memchr(b'=', value.as_bytes())?;
    let mut parameters = value.split(';').filter_map(|parameter| parameter.split_once('='));
    parameters
        .find(|(key, _)| key.trim().eq_ignore_ascii_case(name))
        .map(|(_, value)| value.trim().trim_matches('"'))
}

fn without_parameters(value: &str) -> &str {
    value[..memchr::memchr(b';', value.as_bytes()).unwrap_or(value.len())].trim()
}

/// The items of an `Accept`-like header, each with its quality in thousandths.
pub(crate) fn weighted(headers: &HeaderMap, name: impl AsHeaderName) -> impl Iterator<Item = (&str, u16)> {
    items(headers, name).map(|item| {
        let quality = parameter(item, "q").and_then(|q| q.parse::<f32>().ok()).unwrap_or(1.0);
        (without_parameters(item), (quality.clamp(0.0, 1.0) * 1000.0).round() as u16)
    })
}

/// How much a client wants a media type. Between equal weights, the more exactly named is greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Quality {
    weight: u16,
    exactness: u8,
}

impl Quality {
    /// Whether the client asks for the type by name.
    pub(crate) fn is_named(self) -> bool {
        self.exactness == 2
    }
}

pub(crate) fn media_quality(headers: &HeaderMap, media_type: &str) -> Quality {
    let family = media_type.split('/').next().unwrap_or_default();
    let matching = weighted(headers, ACCEPT).filter_map(|(range, weight)| {
        let exactness = match range.strip_suffix("/*") {
            Some("*") => 0,
            Some(prefix) if prefix.eq_ignore_ascii_case(family) => 1,
            None if range.eq_ignore_ascii_case(media_type) => 2,
            _ => return None,
        };
        Some(Quality { weight, exactness })
    });
    matching.max_by_key(|quality| quality.exactness).filter(|quality| quality.weight > 0).unwrap_or_default()
}

/// A message's `Content-Type`; empty if it has none.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ContentType<'a>(pub(crate) &'a str);

impl<'a> ContentType<'a> {
    pub(crate) const FORM: &'static str = "application/x-www-form-urlencoded";
    pub(crate) const MULTIPART: &'static str = "multipart/form-data";

    pub(crate) fn of(headers: &'a HeaderMap) -> Self {
        Self(headers.get(CONTENT_TYPE).and_then(as_text).unwrap_or_default())
    }

    /// The type less its parameters.
    pub(crate) fn essence(self) -> &'a str {
        without_parameters(self.0)
    }

    pub(crate) fn is(self, media_type: &str) -> bool {
        self.0 == media_type || self.essence().eq_ignore_ascii_case(media_type)
    }

    pub(crate) fn is_json(self) -> bool {
        if self.0 == "application/json" {
            return true;
        }
        let suffix = self.essence().rsplit_once('+').map(|(_, suffix)| suffix);
        // Browsers send their reports of a broken Content-Security-Policy under the last.
        ["application/json", "text/json", "application/csp-report"].iter().any(|json| self.is(json))
            || suffix.is_some_and(|suffix| suffix.eq_ignore_ascii_case("json"))
    }
}

/// The host and port that a request names. An absolute target outranks `Host` (RFC 9112, 3.2.2).
pub(crate) fn authority(head: &Parts) -> Option<&str> {
    match head.uri.authority() {
        Some(authority) => authority.as_str().rsplit('@').next(),
        None => head.headers.get(HOST).and_then(as_text),
    }
}

pub(crate) fn without_port(authority: &str) -> &str {
    match authority.rsplit_once(':') {
        Some((host, port)) if port.bytes().all(|byte| byte.is_ascii_digit()) => host,
        _ => authority,
    }
}

/// Whether these bytes can be a host and port. RFC 3986 also allows escapes, which no client sends.
#[inline]
pub(crate) fn is_host(bytes: &[u8]) -> bool {
    static IN_NAME: [bool; 256] = crate::routing::path::url_bytes(b"");
    let in_name = |byte: &u8| IN_NAME[usize::from(*byte)];
    let host_len = match bytes {
        [b'[', address @ ..] => match address.iter().position(|byte| !in_name(byte) && *byte != b':') {
            Some(len) if address[len] == b']' => len + 2,
            _ => return false,
        },
        _ => bytes.iter().position(|byte| !in_name(byte)).unwrap_or(bytes.len()),
    };
    match &bytes[host_len..] {
        [b':', port @ ..] => port.iter().all(u8::is_ascii_digit),
        rest => rest.is_empty(),
    }
}

/// GET or HEAD.
#[inline]
pub(crate) fn is_reading(method: &Method) -> bool {
    matches!(*method, Method::GET | Method::HEAD)
}
