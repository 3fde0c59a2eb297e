//! What to listen on, and which protocol to speak there.

use crate::config::Config;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Protocol {
    Http,
    Https,
    FastCgi,
}

impl Protocol {
    const ALL: [Self; 3] = [Self::Http, Self::Https, Self::FastCgi];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Http => "http",
            Self::Https => "https",
            Self::FastCgi => "fastcgi",
        }
    }

    pub(super) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|protocol| protocol.name().eq_ignore_ascii_case(name))
    }

    /// Why this build or configuration cannot speak it.
    pub(super) fn obstacle(self, config: &Config) -> Option<&'static str> {
        match self {
            Self::Https if cfg!(not(feature = "tls")) => Some("HTTPS needs sitelet's \"tls\" feature"),
            Self::Https if !config.acme_domains.is_empty() => None,
            Self::Https if config.tls_cert.is_none() || config.tls_key.is_none() => {
                Some("HTTPS needs the settings tls_cert and tls_key, or acme_domains")
            }
            Self::FastCgi if cfg!(not(feature = "cgi")) => Some("FastCGI needs sitelet's \"cgi\" feature"),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub(super) struct Address<'a> {
    pub(super) protocol: Protocol,
    /// `host:port`, a port, or `unix:PATH`.
    pub(super) place: &'a str,
}

/// Reads a comma-separated list. A TCP address with no scheme is HTTPS if there is a certificate.
pub(super) fn parse<'a>(list: &'a str, config: &Config) -> Vec<Address<'a>> {
    let has_acme = !config.acme_domains.is_empty();
    let has_tls = has_acme || config.tls_cert.is_some() || config.tls_key.is_some();
    let address = |text: &'a str| match text
        .split_once("://")
        .and_then(|(scheme, place)| Some((Protocol::named(scheme)?, place)))
    {
        Some((protocol, place)) => Address { protocol, place: place.trim_end_matches('/') },
        // That is where an authority looks for its HTTP challenge.
        None if has_acme && text.rsplit(':').next() == Some("80") => {
            Address { protocol: Protocol::Http, place: text }
        }
        None if has_tls && !text.starts_with("unix:") => Address { protocol: Protocol::Https, place: text },
        None => Address { protocol: Protocol::Http, place: text },
    };
    list.split(',').map(str::trim).map(address).collect()
}
