//! The flows and scopes of an OAuth2 guard.

use serde_json::{Map, Value, json};

/// How a caller gets a token for [`Guard::oauth2`](crate::Guard::oauth2), and the scopes that it can ask for.
#[doc = needs!("openapi")]
///
/// This only describes. The endpoints are another server's, or operations of your own.
///
/// ```
/// let flows = sitelet::OAuth2::new()
///     .authorization_code("https://id.example.com/authorize", "https://id.example.com/token")
///     .client_credentials("https://id.example.com/token")
///     .scope("read", "See notes")
///     .scope("write", "Change notes");
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct OAuth2 {
    pub(super) flows: Map<String, Value>,
    pub(super) scopes: Map<String, Value>,
}

impl OAuth2 {
    /// No flows and no scopes yet.
    ///
    /// ```
    /// use sitelet::{Guard, OAuth2};
    ///
    /// let flows = OAuth2::new().client_credentials("https://id.example.com/token");
    /// let guard = Guard::oauth2(flows, async |_, token| Ok((token == "a long secret").then(|| ("Al", Vec::new()))));
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// A person signs in at the first URL, and the program exchanges the code for a token at the second.
    ///
    /// ```
    /// let flows = sitelet::OAuth2::new()
    ///     .authorization_code("https://id.example.com/authorize", "https://id.example.com/token");
    /// ```
    pub fn authorization_code(self, authorization_url: &str, token_url: &str) -> Self {
        self.flow("authorizationCode", json!({"authorizationUrl": authorization_url, "tokenUrl": token_url}))
    }

    /// A program gets a token for itself.
    ///
    /// ```
    /// let flows = sitelet::OAuth2::new().client_credentials("https://id.example.com/token");
    /// ```
    pub fn client_credentials(self, token_url: &str) -> Self {
        self.flow("clientCredentials", json!({"tokenUrl": token_url}))
    }

    /// A program sends a person's name and password. RFC 9700 advises against it for other people's programs.
    ///
    /// ```
    /// let flows = sitelet::OAuth2::new().password("https://id.example.com/token");
    /// ```
    pub fn password(self, token_url: &str) -> Self {
        self.flow("password", json!({"tokenUrl": token_url}))
    }

    /// A browser gets the token straight from signing in. RFC 9700 advises `authorization_code` instead.
    ///
    /// ```
    /// let flows = sitelet::OAuth2::new().implicit("https://id.example.com/authorize");
    /// ```
    pub fn implicit(self, authorization_url: &str) -> Self {
        self.flow("implicit", json!({"authorizationUrl": authorization_url}))
    }

    /// Names a scope, which operations can then require.
    ///
    /// ```
    /// let flows = sitelet::OAuth2::new()
    ///     .client_credentials("https://id.example.com/token")
    ///     .scope("read", "See notes")
    ///     .scope("write", "Change notes");
    /// ```
    pub fn scope(mut self, name: &str, description: &str) -> Self {
        self.scopes.insert(name.into(), description.into());
        self
    }

    fn flow(mut self, name: &str, urls: Value) -> Self {
        self.flows.insert(name.into(), urls);
        self
    }

    pub(super) fn described(&self) -> Value {
        let mut flows = self.flows.clone();
        flows.values_mut().for_each(|flow| flow["scopes"] = self.scopes.clone().into());
        json!({"type": "oauth2", "flows": flows})
    }
}
