//! Keeps a response that is one visitor's, or an error, out of caches.

use cookie::Cookie;
use cookie::time::OffsetDateTime;
use http::header::{CACHE_CONTROL, EXPIRES};
use http::{HeaderMap, HeaderName, HeaderValue};

/// Headers for CDNs and nginx, which obey them in place of `Cache-Control`.
const FOR_SHARED_CACHES: [&str; 4] =
    ["cdn-cache-control", "cloudflare-cdn-cache-control", "surrogate-control", "x-accel-expires"];

/// Whether this header lets a cache reuse a response without asking.
pub(crate) fn allows_caching(name: &HeaderName, value: &HeaderValue) -> bool {
    let text = value.to_str().unwrap_or_default();
    if name == EXPIRES {
        // The cookie crate reads HTTP's dates. One that is not valid, such as `0`, lies in the past.
        let date =
            Cookie::parse(format!("a=; Expires={text}")).ok().and_then(|cookie| cookie.expires_datetime());
        return date.is_some_and(|date| date > OffsetDateTime::now_utc());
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

fn is_one_of(directive: &str, names: &[&str]) -> bool {
    let name = directive.split('=').next().unwrap_or_default().trim();
    names.iter().any(|known| known.eq_ignore_ascii_case(name))
}
