//! The formats that the validator lacks, or reads more narrowly than Rust's types write them.

use crate::validation::calendar;
use jsonschema::Validator;
use regex::Regex;
use serde_json::json;
use std::net::IpAddr;
use std::sync::LazyLock;

type Test = fn(&str) -> bool;

pub(super) const FORMATS: [(&str, Test); 6] = [
    ("ip", |text| text.parse::<IpAddr>().is_ok()),
    ("partial-time", |text| calendar::time(text).is_some()),
    ("partial-date-time", |text| calendar::datetime(text).is_some()),
    ("zoned-date-time", is_zoned_date_time),
    ("duration", is_duration),
    ("uri", is_url),
];

/// Like `2026-01-31T09:30:00+01:00[Europe/Paris]`. The type itself looks the zone up.
fn is_zoned_date_time(text: &str) -> bool {
    text.ends_with(']') && text.get(.."2026-01-31T09:30".len()).and_then(calendar::datetime).is_some()
}

/// ISO 8601 as jiff writes it. RFC 3339 has no sign, no fraction and no gap between units.
fn is_duration(text: &str) -> bool {
    static DURATION: LazyLock<Option<Regex>> = LazyLock::new(|| {
        let date = "([0-9]+Y)?([0-9]+M)?([0-9]+W)?([0-9]+D)?";
        let time = "([0-9]+H)?([0-9]+M)?([0-9]+([.,][0-9]+)?S)?";
        Regex::new(&format!("^[-+]?P{date}(T{time})?$")).ok()
    });
    !text.ends_with(['P', 'T']) && DURATION.as_ref().is_some_and(|duration| duration.is_match(text))
}

/// RFC 3986, and what browsers and the `url` crate leave unescaped beyond it, such as the brackets of `?a[]=1`.
fn is_url(text: &str) -> bool {
    static URI: LazyLock<Option<Validator>> = LazyLock::new(|| {
        jsonschema::options().should_validate_formats(true).build(&json!({"format": "uri"})).ok()
    });
    let Some((scheme, rest)) = text.split_once(':') else { return false };
    let host_len =
        rest.strip_prefix("//").map_or(0, |host| 2 + host.find(['/', '?', '#']).unwrap_or(host.len()));
    let (host, rest) = rest.split_at(host_len);
    // The likes of `data:` keep even these.
    let is_opaque = host.is_empty() && !rest.starts_with(['/', ' ']);
    let is_left = |c: char| "[]{}|^`\\%#".contains(c) || (is_opaque && " \"<>".contains(c));
    let strict = format!("{scheme}:{host}/{}", rest.replace(is_left, "_").trim_start_matches('/'));
    URI.as_ref().is_some_and(|uri| uri.is_valid(&strict.into()))
}
