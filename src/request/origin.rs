//! What the transport knows about a request, beyond its head and body.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Arc;

/// How a request reached the app.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// Through sitelet's own HTTP listener.
    Server,
    /// Through `App::process`, tower or a test's client.
    #[default]
    Embedded,
    /// As a CGI program, which ends with the request.
    Cgi,
    /// Through FastCGI.
    FastCgi,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Origin {
    pub(crate) peer: Option<IpAddr>,
    pub(crate) secure: bool,
    pub(crate) mode: Mode,
    /// How many internal requests this one is inside.
    pub(crate) depth: u8,
    /// Set by the listener when the request breaks HTTP's rules for `Host`.
    pub(crate) bad_host: bool,
    pub(crate) gateway: Option<Arc<Gateway>>,
}

/// What a web server said through CGI or FastCGI.
#[derive(Debug)]
pub(crate) struct Gateway {
    pub(crate) base_path: String,
    #[cfg_attr(core_alone, expect(unused, reason = "for server_vars"))]
    pub(crate) vars: HashMap<String, String>,
}

impl Origin {
    /// The base path of this request, in a site whose own is `configured`.
    #[inline]
    pub(crate) fn base_path<'a>(&'a self, configured: &'a str) -> &'a str {
        self.gateway.as_ref().map_or(configured, |gateway| &gateway.base_path)
    }
}
