//! Server variables, the counterpart of PHP's `$_SERVER`.

use crate::config::variables;
use crate::context::Context;
use crate::request::headers;
use serde_json::Value;

/// # Server variables
impl Context {
    /// A server variable, in any letter case: a [key of the configuration](crate::Config::var), or one of
    /// CGI's, such as `REQUEST_URI`, `REMOTE_ADDR` or `HTTP_USER_AGENT`.
    ///
    /// The usual way to read a key of the configuration is [`Config::var`](crate::Config::var), which converts it to
    /// your type. This method is right for a variable that a CGI or FastCGI host passes on.
    pub fn server_var(&self, name: &str) -> Option<String> {
        match variables::find(self.config().vars(), name).ok().flatten() {
            Some(Value::String(text)) => Some(text),
            Some(Value::Null) | None => self.request_var(&name.to_ascii_uppercase()),
            Some(other) => Some(other.to_string()),
        }
    }

    fn request_var(&self, name: &str) -> Option<String> {
        if let Some(value) = self.origin.gateway.as_ref().and_then(|gateway| gateway.vars.get(name)) {
            return Some(value.clone());
        }
        let header = |name: &str| self.header(name.replace('_', "-")).map(str::to_owned);
        Some(match name {
            "REQUEST_METHOD" => self.method().to_string(),
            "REQUEST_URI" => self.uri().path_and_query()?.to_string(),
            "QUERY_STRING" => self.query_string().to_owned(),
            "SCRIPT_NAME" => self.base_path().to_owned(),
            "PATH_INFO" => crate::routing::path::decode(self.path()).into_owned(),
            "SERVER_PROTOCOL" => format!("{:?}", self.head.version),
            "SERVER_NAME" => headers::without_port(self.host()?).to_owned(),
            "REMOTE_ADDR" => self.client_ip()?.to_string(),
            "HTTPS" => self.is_secure().then_some("on")?.to_owned(),
            "CONTENT_TYPE" | "CONTENT_LENGTH" => header(name)?,
            _ => header(name.strip_prefix("HTTP_")?)?,
        })
    }
}
