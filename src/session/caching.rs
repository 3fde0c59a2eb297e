//! Keeps a response that carries a session's cookie out of shared caches.

use crate::request::headers::items;
use crate::response::caching::{FOR_SHARED_CACHES, is_one_of};
use http::header::CACHE_CONTROL;
use http::{HeaderMap, HeaderValue};

/// Forbids shared caches to keep the response. What it allows the visitor's own browser stays.
pub(super) fn make_private(headers: &mut HeaderMap) {
    let stays = |directive: &&str| !is_one_of(directive, &["public", "private", "s-maxage"]);
    let directives: Vec<&str> = ["private"].into_iter().chain(directives(headers).filter(stays)).collect();
    let value = directives.join(", ").try_into().unwrap_or(HeaderValue::from_static("private"));
    headers.insert(CACHE_CONTROL, value);
    for name in FOR_SHARED_CACHES {
        headers.remove(name);
    }
}

/// The directives of `Cache-Control`, less the remains of a quoted list such as `private="a, b"`.
fn directives(headers: &HeaderMap) -> impl Iterator<Item = &str> {
    items(headers, CACHE_CONTROL).filter(|directive| !directive.contains('"'))
}
