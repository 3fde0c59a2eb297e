//! Where a guard finds credentials, and how the document says so.

use super::OAuth2;
use crate::config::Config;
use serde_json::{Value, json};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(in crate::api) enum Scheme {
    Bearer,
    Basic,
    ApiKey { header: Arc<str> },
    Session,
    OAuth2(Arc<OAuth2>),
    OpenIdConnect { url: Arc<str> },
}

impl Scheme {
    /// Its key among the document's security schemes, unless another has that already.
    pub(in crate::api) fn name(&self) -> &str {
        match self {
            Self::Bearer => "bearer",
            Self::Basic => "basic",
            Self::ApiKey { header } => header,
            Self::Session => "session",
            Self::OAuth2(_) => "oauth2",
            Self::OpenIdConnect { .. } => "openIdConnect",
        }
    }

    pub(in crate::api) fn described(&self) -> Value {
        match self {
            Self::Bearer | Self::Basic => json!({"type": "http", "scheme": self.name()}),
            Self::ApiKey { header } => json!({"type": "apiKey", "in": "header", "name": **header}),
            Self::Session => {
                json!({"type": "apiKey", "in": "cookie", "name": Config::default().session_cookie_name})
            }
            Self::OAuth2(flows) => flows.described(),
            Self::OpenIdConnect { url } => json!({"type": "openIdConnect", "openIdConnectUrl": **url}),
        }
    }

    pub(in crate::api) fn has_scopes(&self) -> bool {
        matches!(self, Self::OAuth2(_) | Self::OpenIdConnect { .. })
    }

    /// The request header that it reads itself.
    pub(super) fn header(&self) -> Option<&str> {
        match self {
            Self::ApiKey { header } => Some(header),
            Self::Session => None,
            _ => Some("Authorization"),
        }
    }

    /// For `WWW-Authenticate`, and the same in words.
    pub(super) fn challenge(&self) -> (&'static str, String) {
        match self {
            Self::Basic => {
                (r#"Basic realm="Restricted", charset="UTF-8""#, "send a valid user and password".into())
            }
            Self::ApiKey { header } => ("ApiKey", format!("send a valid key in the {header} header")),
            Self::Session => ("Cookie", "sign in first".into()),
            _ => ("Bearer", "send a valid token as Authorization: Bearer".into()),
        }
    }

    /// With an operation that needs these scopes. It completes the sentence `operation "…" `.
    pub(in crate::api) fn problem(&self, scopes: &[String]) -> Option<String> {
        let is_plain = |name: &str| {
            !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
        };
        match self {
            Self::ApiKey { header } if !is_plain(header) => {
                Some(format!("has a guard with the bad header name {header:?}; use one like \"X-Api-Key\""))
            }
            Self::OAuth2(oauth) if oauth.flows.is_empty() => {
                Some("has an OAuth2 guard with no flow; add one like .authorization_code(..)".into())
            }
            Self::OAuth2(oauth) => {
                let unknown = scopes.iter().find(|scope| !oauth.scopes.contains_key(*scope))?;
                Some(format!(
                    "needs the scope {unknown:?}, which its OAuth2 guard lacks; add it there with .scope(..)"
                ))
            }
            _ => None,
        }
    }
}
