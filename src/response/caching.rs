//! Keeps a response that is one visitor's, or an error, out of caches.

use crate::request::headers::items;
use http::header::{CACHE_CONTROL, EXPIRES, VARY};
use http::{HeaderMap, HeaderName, HeaderValue};
use httpdate::parse_http_date;
use std::time::SystemTime;

/// Headers for CDNs and nginx, which obey them in place of `Cache-Control`.
pub(crate) const FOR_SHARED_CACHES: [&str; 4] =
    ["cdn-cache-control", "cloudflare-cdn-cache-control", "surrogate-control", "x-accel-expires"];

/// Puts `Vary` on one line, with each name once. nginx before 1.23 reads only the last line.
#[inline]
pub(crate) fn merge_vary(headers: &mut HeaderMap) {
    let has_repeats = headers.len() != headers.keys_len();
    if has_repeats && headers.get_all(VARY).iter().nth(1).is_some() {
        join_vary(headers);
    }
}

fn join_vary(headers: &mut HeaderMap) {
    // What CORS and a session make together is common enough to have ready.
    if headers.get_all(VARY).iter().eq(["Origin", "Cookie"]) {
        headers.insert(VARY, const { HeaderValue::from_static("Origin, Cookie") });
        return;
    }
    let mut names: Vec<&str> = Vec::new();
    for name in items(headers, VARY) {
        if !names.iter().any(|known| known.eq_ignore_ascii_case(name)) {
            names.push(name);
        }
    }
    let line = if names.contains(&"*") { "*".to_owned() } else { names.join(", ") };
    if let Ok(line) = line.try_into() {
        headers.insert(VARY, line);
    }
}

/// Whether this header lets a cache reuse a response without asking.
pub(crate) fn allows_caching(name: &HeaderName, value: &HeaderValue) -> bool {
    let text = value.to_str().unwrap_or_default();
    if name == EXPIRES {
        // Some programs write it with dashes, as for a cookie. One that is not valid, such as `0`, lies in the past.
        let date = parse_http_date(text).or_else(|_| parse_http_date(&text.replace('-', " ")));
        return date.is_ok_and(|date| date > SystemTime::now());
    }
    let is_positive = |seconds: &str| seconds.contains(|digit| matches!(digit, '1'..='9'));
    let allows = |directive: &str| is_one_of(directive, &["public", "immutable"]) || is_positive(directive);
    (name == CACHE_CONTROL || FOR_SHARED_CACHES.contains(&name.as_str())) && text.split(',').any(allows)
}

/// What is left of a header that [allows caching](allows_caching) once that permission is taken away.
pub(crate) fn restrictions(name: &HeaderName, value: &HeaderValue) -> Option<HeaderValue> {
    let all = value.to_str().ok()?.split(',').map(str::trim);
    let kept: Vec<&str> = all
        .filter(|directive| ["no-store", "no-cache", "private", "no-transform"].contains(directive))
        .collect();
    (name == CACHE_CONTROL && !kept.is_empty()).then(|| kept.join(", ").try_into().ok())?
}

/// Takes away every permission to cache the response.
#[cold]
pub(crate) fn forbid_reuse(headers: &mut HeaderMap) {
    let allowing = headers.iter().filter(|(name, value)| allows_caching(name, value));
    let names: Vec<HeaderName> = allowing.map(|(name, _)| name.clone()).collect();
    for name in names {
        let kept: Vec<HeaderValue> =
            headers.get_all(&name).iter().filter_map(|value| restrictions(&name, value)).collect();
        headers.remove(&name);
        for value in kept {
            headers.append(&name, value);
        }
    }
}

pub(crate) fn is_one_of(directive: &str, names: &[&str]) -> bool {
    let name = directive.split('=').next().unwrap_or_default().trim();
    names.iter().any(|known| known.eq_ignore_ascii_case(name))
}
