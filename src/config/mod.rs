//! Limits, timeouts and switches, from code, a file or the environment.

pub(crate) mod keys;
mod units;
pub(crate) mod variables;

use crate::error::StartError;
use crate::request::decode;
use crate::store::KeyPath;
use cookie::SameSite;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use std::path::PathBuf;
use std::time::Duration;
use units::SettingText;

/// Declares each setting once: its field, its default, and how its text is read.
macro_rules! settings {
    ($($(#[$doc:meta])* $key:ident: $type:ty = $default:expr, $read:path;)*) => {
        /// A site's settings. The defaults are meant for a public port.
        ///
        /// Each field is also a key of a [file](Self::load). The environment variable `SITELET_<KEY>`
        /// overrides it, wherever it was set.
        ///
        /// ```
        /// let mut config = sitelet::Config::default();
        /// config.max_request_len = 1_000_000;
        /// let mut site = sitelet::Site::new();
        /// site.configure(config);
        /// ```
        #[derive(Clone)]
        #[non_exhaustive]
        pub struct Config {
            $($(#[$doc])* pub $key: $type,)*
            /// The keys that are no settings, in lower case.
            vars: Value,
            warnings: Vec<String>,
            /// `cookie_key` as 0.1.1 read it, with a list's brackets and quotes in the keys. Its cookies must still open.
            pub(crate) misread_cookie_keys: Vec<String>,
        }

        impl Default for Config {
            fn default() -> Self {
                Self { $($key: $default,)* vars: Map::new().into(), warnings: Vec::new(), misread_cookie_keys: Vec::new() }
            }
        }

        pub(crate) const KEYS: &[&str] = &[$(stringify!($key)),*];

        impl Config {
            /// Sets one of [`KEYS`] from its text, or says what was expected.
            fn assign(&mut self, key: &str, text: SettingText<'_>) -> Result<(), &'static str> {
                match key {
                    $(stringify!($key) => self.$key = $read(text)?,)*
                    _ => {}
                }
                Ok(())
            }
        }
    };
}

settings! {
    /// Shows an error's causes and a view's failing line on the error page, reloads views, and lists the routes and
    /// public views at the start. Off by default.
    debug: bool = false, units::switch;
    /// Reloads the open page when a view, locale, static file or the program changes. Off by default. It works only for
    /// a browser on this machine, and needs the `live-reload` feature.
    live_reload: bool = false, units::switch;
    /// On by default. Off, links are `SCRIPT?action=path`, for a host that cannot rewrite URLs.
    url_rewriting: bool = true, units::switch;
    /// The name of that parameter: `action`.
    action_param: String = "action".into(), units::text;
    /// What follows the base path in `SCRIPT`, such as `index.php`. By default, nothing.
    script_name: Option<String> = None, units::optional_text;
    /// The extension of views: `html`.
    view_extension: String = "html".into(), units::text;
    /// On by default. Off, a view has no URL unless an action or a route renders it.
    serve_views_by_name: bool = true, units::switch;
    /// The locale whose messages stand in for missing ones: `en`.
    default_locale: String = "en".into(), units::text;
    /// Time for a client to send a whole request head: 10 s.
    header_timeout: Duration = Duration::from_secs(10), units::duration;
    /// How long a connection may sit idle between requests: 75 s.
    connection_timeout: Duration = Duration::from_secs(75), units::duration;
    /// How long a body may make no progress, in either direction: 30 s.
    io_timeout: Duration = Duration::from_secs(30), units::duration;
    /// How long a stop waits for requests under way, and an overlapping restart for the new program: 10 s.
    shutdown_timeout: Duration = Duration::from_secs(10), units::duration;
    /// How long the site goes on serving after a stop signal, while a load balancer takes it out: 0.
    ///
    /// Write `shutdown_delay = "5s"` in a file, or `config.shutdown_delay = Duration::from_secs(5)` in code.
    shutdown_delay: Duration = Duration::ZERO, units::duration;
    /// `replace`, the default, restarts within the process. With `overlap`, the new program serves before the old one stops.
    restart_mode: String = "replace".into(), units::text;
    /// Open connections: 20,000. For one more, the longest-idle one is closed; if none is idle, accepting pauses.
    max_connections: usize = 20_000, units::count;
    /// Open connections from one address or IPv6 /64, other than a trusted proxy's. By default there is no limit.
    max_connections_per_address: Option<usize> = None, units::optional_count;
    /// Bytes in a request head: 64 KiB.
    max_header_len: usize = 64 << 10, units::size;
    /// Bytes in a request's path and query: 16 KiB.
    max_uri_len: usize = 16 << 10, units::size;
    /// Bytes of a body held in memory: 10 MB. [`Route::max_request_len`](crate::Route::max_request_len)
    /// changes it for one route. It does not cover uploaded files.
    max_request_len: usize = 10_000_000, units::size;
    /// Bytes of all the request bodies that are held in memory at one time: 256 MiB.
    max_body_memory: usize = 256 << 20, units::size;
    /// Bytes of a body that is streamed or spooled to disk, uploaded files included: 1 GiB.
    /// [`Route::max_upload_len`](crate::Route::max_upload_len) changes it for one route.
    max_upload_len: u64 = 1 << 30, units::size;
    /// Where uploads wait during their request. By default, the system's temporary folder.
    upload_dir: Option<PathBuf> = None, units::path;
    /// Fields in a query or form: 10,000. Read into a `Value`, they may make twice as many nested groups.
    max_input_vars: usize = 10_000, units::count;
    /// Pairs of brackets in a field's name: 32.
    max_input_depth: usize = 32, units::count;
    /// Sessions kept in RAM: 100,000.
    max_sessions: usize = 100_000, units::count;
    /// Bytes of one session, as JSON: 256 KiB.
    max_session_len: usize = 256 << 10, units::size;
    /// Bytes of all sessions in RAM: 256 MiB.
    max_session_memory: usize = 256 << 20, units::size;
    /// How long an unused session lasts: 24 h.
    session_timeout: Duration = Duration::from_secs(24 * 60 * 60), units::duration;
    /// Keeps sessions as files in this folder, not in RAM. It needs the `server` feature.
    session_dir: Option<PathBuf> = None, units::path;
    /// The session cookie's name: `sitelet_session`.
    session_cookie_name: String = "sitelet_session".into(), units::text;
    /// Its path. By default, the base path.
    session_cookie_path: Option<String> = None, units::optional_text;
    /// Its domain. By default it has none, and goes to the request's host alone.
    session_cookie_domain: Option<String> = None, units::optional_text;
    /// How long the browser keeps it. Zero, the default, is until the browser closes. While the session is in use,
    /// the cookie is sent again each time that a tenth of this has passed.
    session_cookie_lifetime: Duration = Duration::ZERO, units::duration;
    /// Its `Secure` flag. By default, on when the request came over HTTPS.
    session_cookie_secure: Option<bool> = None, units::optional_switch;
    /// Its `HttpOnly` flag: on.
    session_cookie_http_only: bool = true, units::switch;
    /// Its `SameSite` attribute: `Lax`.
    session_cookie_same_site: SameSite = SameSite::Lax, units::same_site;
    /// Its `Partitioned` flag, for a site inside another's frame: off. It implies `Secure`.
    session_cookie_partitioned: bool = false, units::switch;
    /// Secrets of 32 characters or more for tokens, and signed and private cookies. The first signs, and all are accepted.
    cookie_key: Vec<String> = Vec::new(), units::list;
    /// Files in the cache: 4,096.
    max_cache_files: usize = 4096, units::count;
    /// Bytes of the largest file to cache: 2 MB. Larger ones are streamed.
    max_cache_filesize: usize = 2_000_000, units::size;
    /// Bytes of all cached files: 64 MiB.
    max_cache_memory: usize = 64 << 20, units::size;
    /// How long a cached file is trusted without a look at the disk: 1 s.
    cache_revalidate: Duration = Duration::from_secs(1), units::duration;
    /// Whose forwarded headers to believe: addresses, networks like `10.0.0.0/8`, or `unix`. None by default.
    trusted_proxies: Vec<String> = Vec::new(), units::list;
    /// Trusts this many proxies in front of the site, whatever their addresses. Only for a port that nobody else can reach.
    trusted_proxy_hops: Option<usize> = None, units::optional_count;
    /// Which headers those proxies write: `x-forwarded`, `forwarded`, or by default `auto`, which prefers the first.
    proxy_headers: String = "auto".into(), units::text;
    /// Goes before links, automatic redirects and the session cookie's path, for a proxy that strips it from requests.
    link_prefix: Option<String> = None, units::optional_text;
    /// The site's scheme and host, such as `https://example.com`, for [absolute links](crate::Context::absolute_url).
    ///
    /// Write `public_url = "https://example.com"` in a file, or `config.public_url = Some("https://example.com".into())`
    /// in code.
    public_url: Option<String> = None, units::optional_text;
    /// The permissions of a Unix socket's file, such as `0o660`. By default, the umask decides.
    unix_socket_mode: Option<u32> = None, units::file_mode;
    /// The base path under CGI and FastCGI, where `/` is the root. By default it is worked out from each request.
    gateway_base_path: Option<String> = None, units::optional_text;
    /// The certificate chain for HTTPS, as a PEM file. It needs the `tls` feature.
    tls_cert: Option<PathBuf> = None, units::path;
    /// Its private key, as a PEM file.
    tls_key: Option<PathBuf> = None, units::path;
    /// The host names to get certificates for, in place of `tls_cert`. It needs the `acme` feature and `acme_directory`.
    acme_domains: Vec<String> = Vec::new(), units::list;
    /// The certificate authority: a URL, `letsencrypt` or `letsencrypt-staging`. Setting it agrees to that authority's terms.
    acme_directory: Option<String> = None, units::optional_text;
    /// An address at which the authority can reach you. By default it gets none.
    acme_email: Option<String> = None, units::optional_text;
    /// The folder for the account and the certificates. By default, `sitelet/acme` in the user's data folder.
    acme_store: Option<PathBuf> = None, units::path;
    /// The root certificate of a private authority's own HTTPS, as a PEM file. By default, the system's roots are trusted.
    acme_root_cert: Option<PathBuf> = None, units::path;
    /// A Redis server for sessions and whatever else machines share. It needs the `redis` feature.
    redis_url: Option<String> = None, units::optional_text;
    /// What starts every key in it: `sitelet:`.
    redis_prefix: String = "sitelet:".into(), units::text;
    /// How long to wait for Redis before answering 503: 1 s.
    redis_timeout: Duration = Duration::from_secs(1), units::duration;
    /// Bytes of one incoming WebSocket message: 1 MiB.
    max_websocket_message_len: usize = 1 << 20, units::size;
    /// How often a WebSocket is pinged: 30 s. One that stays silent until the next ping is closed.
    websocket_ping: Duration = Duration::from_secs(30), units::duration;
    /// Other origins whose pages may open a WebSocket, like `https://app.example.com`, or `*`. None by default.
    websocket_origins: Vec<String> = Vec::new(), units::list;
}

impl Config {
    /// The defaults with the `SITELET_*` variables applied, for set-up code that needs them before `build`.
    pub fn from_env() -> Result<Self, StartError> {
        let mut config = Self::default();
        StartError::check(config.apply_environment()).map(|()| config)
    }

    /// A key that is no setting, such as `site_name` or `database/port`, in any letter case.
    ///
    /// `require_tls`, `require-tls` and `requireTls` find each other, here and among a struct's fields.
    ///
    /// Text is converted as a form's is, so the `8080` or `on` of an `.ini` file can be a number or a `bool`.
    pub fn var<T: DeserializeOwned>(&self, path: &str) -> Result<Option<T>, StartError> {
        // It is kept out of the variables, which the store and views can read.
        let key = (path.eq_ignore_ascii_case("cookie_key") && !self.cookie_key.is_empty())
            .then(|| self.cookie_key.join(", ").into());
        let Some(value) = variables::find(&self.vars, path)?.or(key) else { return Ok(None) };
        decode::setting(&value, path)
            .map_err(|error| StartError::new(format!("in the configuration, {error}")))
    }

    /// Sets such a key. [`var`](Self::var) reads it, and it is also in the store below `config/`.
    pub fn set_var(&mut self, path: &str, value: impl Serialize) -> Result<(), StartError> {
        Ok(self.vars.set_path(&path.to_lowercase(), value)?)
    }

    /// Keys that look like misspelt settings, or were given twice. `build` logs these.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// `script_name` with a leading slash, or nothing.
    pub(crate) fn script_path(&self) -> String {
        crate::routing::path::prefix(self.script_name.as_deref().unwrap_or_default())
    }

    pub(crate) fn vars(&self) -> &Value {
        &self.vars
    }

    /// Settings under which nothing could work. Zero means "no limit" to some other servers.
    pub(crate) fn problems(&self) -> impl Iterator<Item = String> {
        let zeros = [
            ("header_timeout", self.header_timeout.is_zero()),
            ("connection_timeout", self.connection_timeout.is_zero()),
            ("io_timeout", self.io_timeout.is_zero()),
            ("session_timeout", self.session_timeout.is_zero()),
            ("redis_timeout", self.redis_timeout.is_zero()),
            ("websocket_ping", self.websocket_ping.is_zero()),
            ("max_connections", self.max_connections == 0),
            ("max_connections_per_address", self.max_connections_per_address == Some(0)),
            ("max_body_memory", self.max_body_memory == 0),
            ("max_header_len", self.max_header_len == 0),
            ("max_uri_len", self.max_uri_len == 0),
            ("max_sessions", self.max_sessions == 0),
        ];
        let mut problems = Vec::new();
        for (key, _) in zeros.into_iter().filter(|(_, is_zero)| *is_zero) {
            problems
                .push(format!("{key} is 0, which would refuse requests; for no limit, use a large value"));
        }
        if self
            .link_prefix
            .as_ref()
            .is_some_and(|prefix| prefix.contains("://") || prefix.contains(['?', '#']))
        {
            problems.push("link_prefix is not a plain path; write one like /app".into());
        }
        if !["replace", "overlap"].iter().any(|mode| self.restart_mode.eq_ignore_ascii_case(mode)) {
            problems
                .push(format!("restart_mode is {:?}, but should be replace or overlap", self.restart_mode));
        }
        if self.redis_url.is_some() && cfg!(not(feature = "redis")) {
            problems.push("redis_url needs sitelet's \"redis\" feature".into());
        }
        if !self.acme_domains.is_empty() && cfg!(not(feature = "acme")) {
            problems.push("acme_domains needs sitelet's \"acme\" feature".into());
        }
        if let Some(folder) = self.upload_dir.as_ref().filter(|folder| !folder.is_dir()) {
            problems.push(format!("upload_dir {} is not a folder; create it", folder.display()));
        }
        problems.into_iter()
    }
}

/// Shows no values, since some are secrets.
impl std::fmt::Debug for Config {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Config").field("debug", &self.debug).finish_non_exhaustive()
    }
}
