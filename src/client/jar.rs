//! A client's cookies, matched by host, path and expiry (RFC 6265, 5.3 and 5.4).

use crate::request::{cookies, headers};
use cookie::Cookie;
use cookie::time::OffsetDateTime;
use http::{HeaderMap, HeaderValue};
use std::cmp::Reverse;

#[derive(Debug, Default)]
pub(super) struct Jar(Vec<Stored>);

#[derive(Debug)]
struct Stored {
    name: Vec<u8>,
    value: Vec<u8>,
    domain: String,
    host_only: bool,
    /// `None` for a cookie taken from a request, which does not say.
    path: Option<String>,
    expires: Option<OffsetDateTime>,
}

impl Stored {
    fn is_live(&self) -> bool {
        self.expires.is_none_or(|expires| expires > OffsetDateTime::now_utc())
    }

    fn goes_to(&self, host: &str, path: &str) -> bool {
        let in_domain =
            !self.host_only && host.strip_suffix(&self.domain).is_some_and(|sub| sub.ends_with('.'));
        let own = self.path.as_deref().unwrap_or("/");
        let in_path = path
            .strip_prefix(own)
            .is_some_and(|rest| own.ends_with('/') || rest.is_empty() || rest.starts_with('/'));
        self.is_live() && (host == self.domain || in_domain) && in_path
    }
}

fn parse(header: &HeaderValue) -> Option<Cookie<'_>> {
    Cookie::parse(headers::as_text(header)?).ok()
}

fn domain_of(host: &str) -> String {
    headers::without_port(host).to_ascii_lowercase()
}

impl Jar {
    pub(super) fn from_request(headers: &HeaderMap, host: &str) -> Self {
        let stored = |(name, value): (&[u8], &[u8])| Stored {
            name: name.into(),
            value: value.into(),
            domain: domain_of(host),
            host_only: true,
            path: None,
            expires: None,
        };
        Self(cookies::raw_pairs(headers).map(stored).collect())
    }

    /// Takes in a `Set-Cookie` that answered a request for `host` and `path`.
    pub(super) fn store(&mut self, header: &HeaderValue, host: &str, path: &str) {
        if let Some(cookie) = parse(header) {
            self.insert(&cookie, host, path);
        }
    }

    fn insert(&mut self, cookie: &Cookie<'_>, host: &str, path: &str) {
        let folder = path.rsplit_once('/').map(|(folder, _)| folder).filter(|folder| !folder.is_empty());
        let by_age = cookie.max_age().map(|age| OffsetDateTime::now_utc().saturating_add(age));
        let new = Stored {
            name: cookie.name().into(),
            value: cookie.value().into(),
            domain: domain_of(cookie.domain().unwrap_or(host)),
            host_only: cookie.domain().is_none(),
            path: Some(cookie.path().or(folder).unwrap_or("/").to_owned()),
            expires: by_age.or(cookie.expires_datetime()),
        };
        let replaced =
            |old: &Stored| old.path.is_none() || (&old.domain, &old.path) == (&new.domain, &new.path);
        self.0.retain(|old| old.name != new.name || !replaced(old));
        self.0.extend(Some(new).filter(Stored::is_live));
    }

    /// Takes in a `Set-Cookie` whatever its path and domain, like the cookies of a request.
    pub(super) fn store_for_all_paths(&mut self, header: &HeaderValue, host: &str) {
        let Some(mut cookie) = parse(header) else { return };
        cookie.set_path("/");
        cookie.unset_domain();
        self.insert(&cookie, host, "/");
    }

    /// The `Cookie` header for a request, longest path first. A browser would have `link_prefix` before the path.
    pub(super) fn header(&self, host: &str, path: &str, link_prefix: &str) -> Option<HeaderValue> {
        let host = domain_of(host);
        let public_path = [link_prefix, path].concat();
        let is_sent = |cookie: &&Stored| cookie.goes_to(&host, path) || cookie.goes_to(&host, &public_path);
        let mut matching: Vec<&Stored> = self.0.iter().filter(is_sent).collect();
        matching.sort_by_key(|cookie| Reverse(cookie.path.as_ref().map_or(1, String::len)));
        let pairs: Vec<Vec<u8>> =
            matching.iter().map(|cookie| [&cookie.name[..], b"=", &cookie.value].concat()).collect();
        HeaderValue::from_bytes(&pairs.join(&b"; "[..])).ok().filter(|header| !header.is_empty())
    }

    pub(super) fn value(&self, name: &str) -> Option<String> {
        let found = self.0.iter().find(|cookie| cookie.is_live() && cookies::decode(&cookie.name) == name)?;
        Some(cookies::decode(&found.value).into_owned())
    }
}
