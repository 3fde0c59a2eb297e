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

/// Whether a host, with any port, is `localhost` or a loopback address.
pub(crate) fn is_loopback_host(host: &str) -> bool {
    let name = without_port(host);
    let address = name.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(name);
    name.eq_ignore_ascii_case("localhost")
        || address.parse().is_ok_and(|ip: IpAddr| ip.to_canonical().is_loopback())
}
