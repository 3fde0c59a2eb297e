//! Choosing a coding by `Accept-Encoding` (RFC 9110, 12.5.3).

use super::values;
use crate::http::header::{ACCEPT_ENCODING, HeaderMap};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Coding {
    #[cfg(feature = "zstd")]
    Zstd,
    Gzip,
    Brotli,
}

const CHEAPEST_FIRST: &[Coding] = &[
    #[cfg(feature = "zstd")]
    Coding::Zstd,
    Coding::Gzip,
    Coding::Brotli,
];
const SMALLEST_FIRST: &[Coding] = &[
    Coding::Brotli,
    #[cfg(feature = "zstd")]
    Coding::Zstd,
    Coding::Gzip,
];

impl Coding {
    pub(super) fn name(self) -> &'static str {
        match self {
            #[cfg(feature = "zstd")]
            Self::Zstd => "zstd",
            Self::Gzip => "gzip",
            Self::Brotli => "br",
        }
    }

    /// Roughly, at the level for a single reply.
    pub(super) fn bytes_in_a_millisecond(self) -> usize {
        match self {
            #[cfg(feature = "zstd")]
            Self::Zstd => 256 << 10,
            Self::Gzip => 64 << 10,
            Self::Brotli => 32 << 10,
        }
    }
}

/// Among those that the client likes best.
pub(super) struct Choice {
    pub(super) cheapest: Coding,
    pub(super) smallest: Coding,
}

pub(super) fn choose(request: &HeaderMap) -> Option<Choice> {
    let weighted = values(request, ACCEPT_ENCODING).map(|item| {
        let (name, rest) = item.split_once(';').unwrap_or((item, ""));
        let weight = rest.split_once('=').and_then(|(_, weight)| weight.trim().parse().ok());
        (name.trim(), weight.unwrap_or(1.0))
    });
    let accepted: Vec<(&str, f32)> = weighted.collect();
    let named = |wanted: &str| {
        accepted.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted)).map(|(_, weight)| *weight)
    };
    let weight = |coding: &Coding| named(coding.name()).or_else(|| named("*")).unwrap_or(0.0);

    let best = CHEAPEST_FIRST.iter().map(weight).fold(0.0, f32::max);
    if best <= 0.0 || best < named("identity").unwrap_or(0.0) {
        return None;
    }
    let first_of = |codings: &[Coding]| codings.iter().copied().find(|coding| weight(coding) == best);
    Some(Choice { cheapest: first_of(CHEAPEST_FIRST)?, smallest: first_of(SMALLEST_FIRST)? })
}
