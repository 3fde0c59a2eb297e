//! The cookie that carries a session's id.

use crate::config::Config;
use crate::request::cookies;
use crate::sys::FOR_EVER;
use cookie::{Cookie, SameSite};
use http::{HeaderMap, HeaderValue};
use uuid::Uuid;

/// The ids in a request. After the cookie's path or domain changes, a browser sends the old one too, in any order.
pub(super) struct OfferedIds([Option<Uuid>; 3]);

impl OfferedIds {
    pub(super) fn read(headers: &HeaderMap, config: &Config) -> Self {
        let (values, mut ids) = (cookies::named(headers, &config.session_cookie_name), [None; 3]);
        for id in values.filter_map(|value| Uuid::try_parse_ascii(value).ok()) {
            if let Some(slot) = ids.iter_mut().find(|slot| slot.is_none_or(|own| own == id)) {
                *slot = Some(id);
            }
        }
        Self(ids)
    }

    pub(super) fn first(&self) -> Option<Uuid> {
        self.0[0]
    }

    /// The one to try when `id` is unknown.
    pub(super) fn after(&self, id: Uuid) -> Option<Uuid> {
        self.0.iter().flatten().copied().skip_while(|own| *own != id).nth(1)
    }

    pub(super) fn has(&self, id: Uuid) -> bool {
        self.0.contains(&Some(id))
    }
}

/// The id to send, or `None` for the cookie's removal.
pub(crate) struct SessionCookie(pub(super) Option<Uuid>);

impl SessionCookie {
    pub(crate) fn header(self, config: &Config, base_path: &str, is_secure: bool) -> Option<HeaderValue> {
        let Self(id) = self;
        let name = config.session_cookie_name.as_str();
        // Browsers drop these kinds of cookie unless they are secure, and a `__Host-` one unless its path is `/`.
        let host_bound = name.starts_with("__Host-");
        let must_be_secure =
            host_bound || name.starts_with("__Secure-") || config.session_cookie_same_site == SameSite::None;
        let own_path = if host_bound || base_path.is_empty() { "/" } else { base_path };
        let mut cookie = Cookie::build((name, id.map(|id| id.to_string()).unwrap_or_default()))
            .path(config.session_cookie_path.as_deref().unwrap_or(own_path))
            .http_only(config.session_cookie_http_only)
            .same_site(config.session_cookie_same_site)
            .secure(config.session_cookie_secure.unwrap_or(is_secure || must_be_secure))
            .build();
        if let Some(domain) = &config.session_cookie_domain {
            cookie.set_domain(domain);
        }
        if config.session_cookie_partitioned {
            cookie.set_partitioned(true);
        }
        let lifetime = id.and_then(super::lifetime::of).unwrap_or(config.session_cookie_lifetime);
        if !lifetime.is_zero() {
            cookie.set_max_age(lifetime.min(FOR_EVER).try_into().ok());
        }
        if id.is_none() {
            cookie.make_removal();
        }
        cookies::encode(cookie)
    }
}
