//! Where a guard finds credentials, and how the document says so.

use crate::config::Config;
use serde_json::{Value, json};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(in crate::api) enum Scheme {
    Bearer,
    Basic,
    ApiKey { header: Arc<str> },
    Session,
}

impl Scheme {
    pub(in crate::api) const SESSION: &str = "session";

    /// Its key among the document's security schemes.
    pub(in crate::api) fn name(&self) -> &str {
        match self {
            Self::Bearer => "bearer",
            Self::Basic => "basic",
            Self::ApiKey { header } => header,
            Self::Session => Self::SESSION,
        }
    }

    pub(in crate::api) fn described(&self) -> Value {
        match self {
            Self::Bearer | Self::Basic => json!({"type": "http", "scheme": self.name()}),
            Self::ApiKey { header } => json!({"type": "apiKey", "in": "header", "name": **header}),
            Self::Session => {
                json!({"type": "apiKey", "in": "cookie", "name": Config::default().session_cookie_name})
            }
        }
    }

    pub(in crate::api) fn problem(&self) -> Option<String> {
        let Self::ApiKey { header } = self else { return None };
        let is_plain =
            !header.is_empty() && header.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
        (!is_plain)
            .then(|| format!("has a guard with the bad header name {header:?}; use one like \"X-Api-Key\""))
    }
}
