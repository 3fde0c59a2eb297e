//! Files that were compressed ahead of time, such as `app.js.br` beside `app.js`.

use super::source::OpenFile;
use crate::request::headers::weighted;
use http::HeaderMap;
use http::header::ACCEPT_ENCODING;
use std::time::{SystemTime, UNIX_EPOCH};

/// Each `Content-Encoding` and the ending of its files, the preferred first.
pub(super) const CODINGS: [(&str, &str); 3] = [("br", ".br"), ("zstd", ".zst"), ("gzip", ".gz")];

/// A copy that is older than its file was made from an earlier version. Some tools keep only the date's seconds.
pub(super) fn is_up_to_date(copy: SystemTime, original: SystemTime) -> bool {
    let seconds = |time: SystemTime| time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    seconds(copy) >= seconds(original)
}

/// The copy that the client likes best, or else the file itself (RFC 9110, 12.5.3).
pub(super) fn choose<'a>(file: &'a OpenFile, request: &HeaderMap) -> &'a OpenFile {
    if file.copies.is_empty() {
        return file;
    }
    let weight = |coding: &str| {
        weighted(request, ACCEPT_ENCODING)
            .find(|(name, _)| name.eq_ignore_ascii_case(coding))
            .map(|(_, weight)| weight)
    };
    let least = weight("identity").unwrap_or(0).max(1);
    let weighed =
        file.copies.iter().map(|(coding, copy)| (weight(coding).or_else(|| weight("*")).unwrap_or(0), copy));
    // Of equals, `max_by_key` takes the last.
    weighed
        .rev()
        .filter(|(weight, _)| *weight >= least)
        .max_by_key(|(weight, _)| *weight)
        .map_or(file, |(_, copy)| copy)
}
