//! The request's head.

use super::Context;
use crate::request::{Mode, cookies, forwarded, headers};
use http::header::AsHeaderName;
use http::{Extensions, HeaderMap, Method, Uri};
use std::borrow::Cow;
use std::net::IpAddr;
use std::sync::atomic::Ordering;

/// # The request
impl Context {
    /// The request's method.
    pub fn method(&self) -> &Method {
        &self.head.method
    }

    /// Changes the method. In the root site's middleware, which runs before routing, this chooses the route.
    pub fn set_method(&mut self, method: Method) {
        self.head.method = method;
    }

    /// The path that the router matches: without the base path, and in one canonical spelling.
    ///
    /// Needless escapes are decoded (`/%61dmin` is `/admin`), and whatever a URL must escape is escaped
    /// in upper case (`/my%20file`, `/a%2Fb`). So a guard can compare it without being dodged.
    pub fn path(&self) -> &str {
        self.target.path.as_str(&self.head.uri)
    }

    /// Changes the path, and the query too if `path` has a `?`.
    ///
    /// In the root site's middleware, which runs before routing, this chooses the route.
    pub fn set_path(&mut self, path: impl AsRef<str>) {
        self.target.rewrite(path.as_ref());
    }

    /// The request's target as the client sent it.
    pub fn uri(&self) -> &Uri {
        &self.head.uri
    }

    /// The first header of that name, if it is text.
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// let mut site = Site::new();
    /// site.get("/agent", async |cx| cx.header("user-agent").unwrap_or("unknown").to_owned());
    /// ```
    pub fn header(&self, name: impl AsHeaderName) -> Option<&str> {
        self.head.headers.get(name).and_then(headers::as_text)
    }

    /// All the request's headers.
    pub fn headers(&self) -> &HeaderMap {
        &self.head.headers
    }

    /// The request's headers, for middleware to change.
    pub fn headers_mut(&mut self) -> &mut HeaderMap {
        &mut self.head.headers
    }

    /// Values of any Rust type that travel with this request.
    pub fn extensions(&self) -> &Extensions {
        &self.head.extensions
    }

    /// Lets middleware attach such values.
    pub fn extensions_mut(&mut self) -> &mut Extensions {
        &mut self.head.extensions
    }

    /// The first cookie of that name, decoded. Reading one adds `Vary: Cookie` to the response.
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// let mut site = Site::new();
    /// site.get("/theme", async |cx| cx.cookie("theme").unwrap_or("light".to_owned()));
    /// ```
    pub fn cookie(&self, name: &str) -> Option<String> {
        self.note_cookies_used();
        cookies::find(&self.head.headers, name).map(Cow::into_owned)
    }

    /// The host that the client asked for, with its port if it gave one.
    ///
    /// This, [`client_ip`](Self::client_ip) and [`is_secure`](Self::is_secure) believe forwarded headers
    /// from `trusted_proxies` only.
    pub fn host(&self) -> Option<&str> {
        self.forwarded().host.or_else(|| headers::authority(&self.head))
    }

    /// The client's address. There is none on a Unix socket, or when an embedding server gives none.
    pub fn client_ip(&self) -> Option<IpAddr> {
        self.forwarded().ip.or(self.origin.peer)
    }

    /// Whether the request came through a proxy that the settings trust.
    pub fn is_from_trusted_proxy(&self) -> bool {
        self.shared.proxies.sent(&self.origin)
    }

    /// Whether the request came over HTTPS.
    pub fn is_secure(&self) -> bool {
        self.forwarded().secure.unwrap_or(self.origin.secure)
    }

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

    /// How the request reached the app.
    pub fn mode(&self) -> Mode {
        self.origin.mode
    }

    /// The id of the last server-sent event that a reconnecting browser had.
    pub fn last_event_id(&self) -> Option<&str> {
        self.header("last-event-id")
    }

    #[inline]
    pub(crate) fn note_cookies_used(&self) {
        self.used_cookies.store(true, Ordering::Relaxed);
    }

    pub(crate) fn base_path(&self) -> &str {
        self.origin.base_path(&self.shared.base_path)
    }

    fn forwarded(&self) -> forwarded::Client<'_> {
        self.shared.proxies.client(&self.origin, self.headers(), &self.shared.log)
    }
}
