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

    /// The path with any signed token in it hidden, as sitelet's own logs show it.
    ///
    /// ```
    /// let mut site = sitelet::Site::new();
    /// site.middleware(async |cx, next| {
    ///     // A link with a token is printed as "GET /reset/tk1_...".
    ///     println!("{} {}", cx.method(), cx.path_for_log());
    ///     next.run(cx).await
    /// });
    /// ```
    pub fn path_for_log(&self) -> Cow<'_, str> {
        crate::sys::tokens::hidden_in(self.path())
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
