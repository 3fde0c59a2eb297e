//! The visitor's session and flash messages.

use super::Session;
use crate::context::Context;
use crate::error::Result;
use crate::request::cookies;
use crate::response::caching;
use http::header::SET_COOKIE;
use http::{HeaderMap, HeaderValue};

/// # The session
impl Context {
    /// The visitor's session. It costs nothing until it is read, and starts at the first write.
    ///
    /// Asking for it adds `Vary: Cookie` to the response.
    pub fn session(&self) -> Session {
        self.note_cookies_used();
        self.unnoted_session()
    }

    /// For a caller that does not yet know whether the response will depend on the session.
    #[inline]
    pub(crate) fn unnoted_session(&self) -> Session {
        self.session
            .get_or_init(|| {
                Session::new(self.site.clone(), self.headers(), self.config(), self.ended_sessions)
            })
            .clone()
    }

    /// Keeps a message in the session until it is taken, typically by the page after a redirect.
    pub async fn flash(&self, label: &str, message: impl AsRef<str>) -> Result<()> {
        self.session().flash(label, message.as_ref()).await
    }

    /// Removes and returns the flash messages with this label, oldest first.
    pub async fn take_flash(&self, label: &str) -> Result<Vec<String>> {
        Ok(self.session().take_flash(Some(label)).await?.into_iter().map(|(_, message)| message).collect())
    }

    /// Removes and returns all flash messages as `(label, message)`, oldest first.
    pub async fn take_all_flash(&self) -> Result<Vec<(String, String)>> {
        self.session().take_flash(None).await
    }

    /// The session, if the request has used it and its cookie should be sent again.
    #[inline]
    pub(crate) fn session_to_refresh(&self) -> Option<&Session> {
        self.session.get().filter(|session| session.is_refresh_due())
    }

    /// Adds the session cookie if it is due, and keeps a response that carries it out of shared caches.
    pub(crate) fn send_session_cookie(&self, headers: &mut HeaderMap, is_refreshed: bool) {
        if let Some(cookie) = self.session_cookie(is_refreshed) {
            headers.append(SET_COOKIE, cookie);
        }
        // The page of an internal request can bring the cookie too.
        let name = &self.config().session_cookie_name;
        if headers.iter().any(|(header, value)| header == SET_COOKIE && cookies::is_setting(value, name)) {
            caching::make_private(headers);
        }
    }

    #[inline]
    pub(crate) fn session_cookie(&self, is_refreshed: bool) -> Option<HeaderValue> {
        let cookie = self.session.get()?.cookie_to_send(is_refreshed)?;
        cookie.header(self.config(), self.base_path(), self.is_secure())
    }
}
