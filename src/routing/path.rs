//! The one spelling of a path that the router and `cx.path()` use.
//!
//! In the canonical form, every character that RFC 3986 allows in a path stands as itself and every other
//! byte is an upper-case escape. Two paths name the same resource exactly when their canonical forms are
//! equal, so literals are compared without decoding and a guard cannot be dodged by respelling.

use percent_encoding::{percent_decode_str, percent_encode_byte};
use std::borrow::Cow;

static PLAIN: [bool; 256] = url_bytes(b":@/");

/// Marks RFC 3986's unreserved characters and sub-delimiters, and `more`.
pub(crate) const fn url_bytes(more: &[u8]) -> [bool; 256] {
    const fn marked(mut table: [bool; 256], bytes: &[u8]) -> [bool; 256] {
        let mut index = 0;
        while index < bytes.len() {
            table[bytes[index] as usize] = true;
            index += 1;
        }
        table
    }
    let common = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-._~!$&'()*+,;=";
    marked(marked([false; 256], common), more)
}

/// Whether `path` is canonical and has no escapes, as nearly every path is.
#[inline]
pub(crate) fn is_plain(path: &str) -> bool {
    // Without an early exit the loop is unrolled, and a path that would take one is rare.
    path.bytes().fold(true, |plain, byte| plain & PLAIN[usize::from(byte)])
}

/// The canonical form of `path`. A `%` that starts no escape is taken as a percent sign.
pub(crate) fn canonical(path: &str) -> String {
    let mut out = String::with_capacity(path.len());
    for (index, segment) in path.split('/').enumerate() {
        if index > 0 {
            out.push('/');
        }
        for byte in percent_decode_str(segment) {
            if PLAIN[usize::from(byte)] && byte != b'/' {
                out.push(char::from(byte));
            } else {
                out.push_str(percent_encode_byte(byte));
            }
        }
    }
    out
}

/// The canonical form of a path typed by a programmer, who may leave out the leading slash.
pub(crate) fn rooted(path: &str) -> String {
    format!("/{}", canonical(path.strip_prefix('/').unwrap_or(path)))
}

/// The canonical form of a base path: empty, or with a leading slash and no trailing one.
pub(crate) fn prefix(path: &str) -> String {
    rooted(path.trim_matches('/')).trim_end_matches('/').to_owned()
}

/// What follows `base` in `path`, if `base` is made of its first whole segments.
pub(crate) fn below<'a>(path: &'a str, base: &str) -> Option<&'a str> {
    path.strip_prefix(base).filter(|rest| rest.is_empty() || rest.starts_with('/'))
}

pub(crate) fn is_utf8(path: &str) -> bool {
    percent_decode_str(path).decode_utf8().is_ok()
}

#[inline]
pub(crate) fn decode(text: &str) -> Cow<'_, str> {
    if text.bytes().any(|byte| byte == b'%') {
        percent_decode_str(text).decode_utf8_lossy()
    } else {
        Cow::Borrowed(text)
    }
}

/// Splits off the first segment. What remains is `None` after the last one.
#[inline]
pub(crate) fn first_segment(path: &str) -> (&str, Option<&str>) {
    match path.bytes().position(|byte| byte == b'/') {
        Some(slash) => (&path[..slash], Some(&path[slash + 1..])),
        None => (path, None),
    }
}

/// `path` with its trailing slash removed, or with one added.
pub(crate) fn toggle_slash(path: &str) -> String {
    path.strip_suffix('/').map_or_else(|| format!("{path}/"), str::to_owned)
}

pub(crate) fn with_single_slashes(path: &str) -> String {
    let mut characters: Vec<char> = path.chars().collect();
    characters.dedup_by(|next, last| *next == '/' && *last == '/');
    characters.into_iter().collect()
}

/// What is left of `path` after its first `count` segments and their slashes.
#[cfg_attr(core_alone, expect(unused, reason = "for views and tower"))]
pub(crate) fn after_segments(path: &str, count: usize) -> &str {
    path.splitn(count + 2, '/').nth(count + 1).unwrap_or_default()
}

/// `path` up to the end of its first `count` segments.
#[cfg_attr(core_alone, expect(unused, reason = "for files and views"))]
pub(crate) fn first_segments(path: &str, count: usize) -> &str {
    path.match_indices('/').nth(count).map_or(path, |(slash, _)| &path[..slash])
}

/// The segment that has `later` segments after it.
#[inline]
pub(crate) fn segment_before(mut path: &str, later: usize) -> Option<&str> {
    let last_slash = |path: &str| path.bytes().rposition(|byte| byte == b'/');
    for _ in 0..later {
        path = &path[..last_slash(path)?];
    }
    path.get(last_slash(path)? + 1..)
}
