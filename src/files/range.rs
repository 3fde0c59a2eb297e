//! The `Range` header (RFC 9110, 14.1 and 14.2).

use std::ops::Range;

#[derive(Debug, PartialEq)]
pub(super) enum RangeRequest {
    Whole,
    Part(Range<u64>),
    Unsatisfiable,
}

/// A malformed header is ignored. So is one for several parts, which is cheaper to answer whole.
pub(super) fn parse(header: &str, len: u64) -> RangeRequest {
    let Some((_, specs)) =
        header.split_once('=').filter(|(unit, _)| unit.trim().eq_ignore_ascii_case("bytes"))
    else {
        return RangeRequest::Whole;
    };
    let mut wanted = None;
    for spec in specs.split(',').map(str::trim).filter(|spec| !spec.is_empty()) {
        let Some(part) = part(spec, len) else { return RangeRequest::Whole };
        wanted = match (wanted, part.is_empty()) {
            (Some(RangeRequest::Part(_)), false) => return RangeRequest::Whole,
            (_, false) => Some(RangeRequest::Part(part)),
            (earlier, true) => earlier.or(Some(RangeRequest::Unsatisfiable)),
        };
    }
    // An empty file has no byte to name in a 206, and download tools ask for `0-` of everything.
    wanted.filter(|_| len > 0).unwrap_or(RangeRequest::Whole)
}

fn part(spec: &str, len: u64) -> Option<Range<u64>> {
    let number = |text: &str| {
        (!text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit()))
            .then(|| text.parse().unwrap_or(u64::MAX))
    };
    match spec.split_once('-')? {
        ("", last) => Some(len.saturating_sub(number(last)?)..len),
        (start, "") => Some(number(start)?..len),
        (start, end) => {
            let (start, end) = (number(start)?, number(end)?);
            (start <= end).then(|| start..end.saturating_add(1).min(len))
        }
    }
}
