//! What trusted proxies say about the client: `X-Forwarded-*` and `Forwarded` (RFC 7239).
//!
//! Each proxy appends the address it saw. So the list is read from its end, and only as far as each
//! address is itself trusted; anything before that, the client could have written.

use super::headers::{is_host, items, parameter};
use super::{Mode, Origin};
use crate::config::Config;
use crate::sys::Log;
use http::HeaderMap;
use http::header::{FORWARDED, HeaderName};
use std::net::IpAddr;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

#[derive(Debug, Default)]
pub(crate) struct Proxies {
    networks: Vec<(IpAddr, u32)>,
    /// Whoever can open the Unix socket is trusted.
    unix: bool,
    /// Whether they write `Forwarded`. If unknown, it is read only where there is no `X-Forwarded-*`.
    standard: Option<bool>,
    /// So many of the nearest are trusted, whatever their addresses.
    hops: usize,
    has_warned: AtomicBool,
}

#[derive(Debug, Default)]
pub(crate) struct Client<'a> {
    pub(crate) ip: Option<IpAddr>,
    pub(crate) secure: Option<bool>,
    pub(crate) host: Option<&'a str>,
}

impl Proxies {
    pub(crate) fn new(config: &Config) -> Result<Self, String> {
        let standard = match config.proxy_headers.to_ascii_lowercase().as_str() {
            "auto" => None,
            "forwarded" => Some(true),
            "x-forwarded" => Some(false),
            other => {
                return Err(format!(
                    "proxy_headers is {other:?}, but should be auto, forwarded or x-forwarded"
                ));
            }
        };
        let mut proxies = Self { standard, hops: config.trusted_proxy_hops.unwrap_or(0), ..Self::default() };
        for text in &config.trusted_proxies {
            match network(text) {
                Some(network) => proxies.networks.push(network),
                None if text.eq_ignore_ascii_case("unix") => proxies.unix = true,
                None => {
                    return Err(format!(
                        "trusted_proxies has {text:?}, but takes addresses, networks like 10.0.0.0/8, and unix"
                    ));
                }
            }
        }
        Ok(proxies)
    }

    /// Whether the peer of a connection is a trusted proxy.
    pub(crate) fn trusts(&self, peer: IpAddr) -> bool {
        self.hops > 0 || self.lists(peer)
    }

    fn lists(&self, ip: IpAddr) -> bool {
        self.networks.iter().any(|&(network, bits)| match (network, ip) {
            (IpAddr::V4(network), IpAddr::V4(ip)) => {
                (network.to_bits() ^ ip.to_bits()).leading_zeros() >= bits
            }
            (IpAddr::V6(network), IpAddr::V6(ip)) => {
                (network.to_bits() ^ ip.to_bits()).leading_zeros() >= bits
            }
            _ => false,
        })
    }

    /// Whether a request came from a trusted proxy.
    pub(crate) fn sent(&self, origin: &Origin) -> bool {
        match (origin.peer, origin.mode) {
            (Some(peer), _) => self.trusts(peer),
            (None, Mode::Server) => self.unix || self.hops > 0,
            (None, Mode::Embedded) => self.hops > 0,
            (None, Mode::Cgi | Mode::FastCgi) => false,
        }
    }

    /// Nothing, unless the request came from a trusted proxy.
    pub(crate) fn client<'a>(&self, origin: &Origin, headers: &'a HeaderMap, log: &Log) -> Client<'a> {
        if !self.sent(origin) {
            if !self.has_warned.load(Relaxed) {
                self.warn_of_untrusted(origin, headers, log);
            }
            return Client::default();
        }
        let has_legacy = || {
            ["x-forwarded-for", "x-forwarded-proto", "x-forwarded-host"]
                .iter()
                .any(|name| headers.contains_key(*name))
        };
        let (ip, proto, host) = if self.standard.unwrap_or_else(|| !has_legacy()) {
            let (ip, hops) = self
                .walk(items(headers, FORWARDED).rev().map(|hop| parameter(hop, "for").unwrap_or_default()));
            let outermost = |name| {
                items(headers, FORWARDED).rev().take(hops).filter_map(|hop| parameter(hop, name)).last()
            };
            (ip, outermost("proto"), outermost("host"))
        } else {
            let (ip, hops) = self.walk(items(headers, "x-forwarded-for").rev());
            let outermost = |name| items(headers, name).rev().take(hops).last();
            (ip, outermost("x-forwarded-proto"), outermost("x-forwarded-host"))
        };
        let secure =
            proto.map(|proto| proto.eq_ignore_ascii_case("https") || proto.eq_ignore_ascii_case("wss"));
        Client { ip, secure, host: host.filter(|host| is_host(host.as_bytes())) }
    }

    fn warn_of_untrusted(&self, origin: &Origin, headers: &HeaderMap, log: &Log) {
        let is_unknown = origin.peer.is_none() && origin.mode == Mode::Embedded && !self.networks.is_empty();
        let is_forwarded = || {
            headers.contains_key(FORWARDED)
                || headers.contains_key(const { HeaderName::from_static("x-forwarded-for") })
        };
        if !(is_unknown || origin.peer.is_some_and(is_private))
            || !is_forwarded()
            || self.has_warned.swap(true, Relaxed)
        {
            return;
        }
        match origin.peer {
            Some(peer) => log.warn(format_args!(
                "forwarded headers from {peer} are ignored, so all its visitors share one address and one rate limit; \
                 if it is your proxy, set trusted_proxies or trusted_proxy_hops"
            )),
            None => log.warn(format_args!(
                "trusted_proxies is ignored, since the host gives no peer's address; add a SocketAddr to each request's \
                 extensions, or set trusted_proxy_hops"
            )),
        }
    }

    /// The nearest untrusted address, and how many entries trusted proxies wrote.
    fn walk<'a>(&self, nearest_first: impl Iterator<Item = &'a str>) -> (Option<IpAddr>, usize) {
        let (mut client, mut hops) = (None, 0);
        for ip in nearest_first.map(address) {
            client = ip.or(client);
            hops += 1;
            if hops >= self.hops && !ip.is_some_and(|ip| self.lists(ip)) {
                break;
            }
        }
        (client, hops.max(1))
    }
}

fn is_private(ip: IpAddr) -> bool {
    match ip {
        // The last is 100.64.0.0/10, which hosts use between their own machines.
        IpAddr::V4(ip) => {
            ip.is_private() || ip.is_loopback() || ip.is_link_local() || ip.to_bits() >> 22 == 0x191
        }
        IpAddr::V6(ip) => ip.is_loopback() || ip.is_unique_local() || ip.is_unicast_link_local(),
    }
}

/// An address with or without brackets and a port.
fn address(text: &str) -> Option<IpAddr> {
    let without_port =
        || text.strip_prefix('[').map_or(text.split_once(':'), |rest| rest.split_once(']'))?.0.parse().ok();
    text.parse().ok().or_else(without_port).map(|ip: IpAddr| ip.to_canonical())
}

fn network(text: &str) -> Option<(IpAddr, u32)> {
    let (ip, bits) = text.split_once('/').map_or((text, None), |(ip, bits)| (ip, Some(bits)));
    let ip = ip.parse::<IpAddr>().ok()?.to_canonical();
    let most = if ip.is_ipv4() { 32 } else { 128 };
    Some((ip, bits.map_or(Some(most), |bits| bits.parse().ok().filter(|bits| *bits <= most))?))
}
