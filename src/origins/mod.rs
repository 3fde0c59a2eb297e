//! Which site's page a request comes from, for CORS, CSRF and WebSockets.

use crate::context::Context;
use crate::request::headers::without_port;
use std::net::IpAddr;

/// # Origins
impl Context {
    /// Whether the value of an `Origin` header names this very site.
    pub fn is_own_origin(&self, origin: &str) -> bool {
        let Some((scheme, host)) = origin.split_once("://") else { return false };
        // An HTTPS page on a request that looks plain means a proxy that is not in `trusted_proxies`.
        let default_port = match scheme {
            "https" => ":443",
            "http" if !self.is_secure() => ":80",
            _ => return false,
        };
        self.host()
            .is_some_and(|own| own.strip_suffix(default_port).unwrap_or(own).eq_ignore_ascii_case(host))
    }

    /// Whether the request names this machine as its host, by a name that no other machine can have.
    pub(crate) fn has_local_host(&self) -> bool {
        let host = without_port(self.host().unwrap_or_default()).trim_end_matches('.').to_ascii_lowercase();
        let address =
            host.trim_start_matches('[').trim_end_matches(']').parse().map(|ip: IpAddr| ip.to_canonical());
        host == "localhost"
            || host.ends_with(".localhost")
            || address.is_ok_and(|ip| ip.is_loopback() || ip.is_unspecified())
    }

    /// Whether the request's `Origin` is this one, which may be written like `https://*.example.com`.
    ///
    /// That takes subdomains at any depth, with the same scheme and port, and not `example.com` itself.
    pub fn origin_matches(&self, pattern: &str) -> bool {
        let Some(origin) = self.header(http::header::ORIGIN) else { return false };
        let pattern = pattern.trim_end_matches('/');
        if !pattern.contains("://*.") {
            return pattern.eq_ignore_ascii_case(origin);
        }
        let (origin, pattern) = (origin.to_ascii_lowercase(), pattern.to_ascii_lowercase());
        let subdomain = pattern
            .split_once('*')
            .and_then(|(scheme, parent)| origin.strip_prefix(scheme)?.strip_suffix(parent));
        let is_label = |label: &str| {
            !label.is_empty()
                && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_'))
        };
        subdomain.is_some_and(|name| name.split('.').all(is_label))
    }
}
