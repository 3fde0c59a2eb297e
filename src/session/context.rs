//! The visitor's session and flash messages.

use super::{Session, caching};
use crate::context::{BoxFuture, Context};
use crate::error::Result;
use crate::request::cookies;
use crate::response::Response;
use http::header::SET_COOKIE;
use http::{HeaderMap, HeaderValue};

/// Among an internal request's extensions. Its own response may never reach the browser, so it leaves the sending
/// of a cookie that is due to its caller.
#[derive(Clone, Debug)]
pub(crate) struct CallersSession(pub(crate) Session);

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
        self.slots.get_or_init(|| Session::new(self.shared.clone(), self.headers(), self.epoch)).clone()
    }

    /// Keeps a message in the session until it is taken, typically by the page after a redirect.
    ///
    /// ```
    /// use sitelet::{Redirect, Site};
    ///
    /// let mut site = Site::new();
    /// site.post("/save", async |cx| {
    ///     cx.flash("notice", "Saved").await?;
    ///     Ok(Redirect::to("/"))
    /// });
    /// site.get("/", async |cx| Ok(cx.take_flash("notice").await?.join(", ")));
    /// ```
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

    /// The `Set-Cookie` that the response needs, if any.
    #[inline]
    pub(crate) fn session_cookie(&self, session: &Session, is_refreshed: bool) -> Option<HeaderValue> {
        session.cookie_to_send(is_refreshed)?.header(
            self.config(),
            &self.links().public_base(),
            self.is_secure(),
        )
    }
}

/// Ends a request that has used its session.
pub(super) fn send_cookie<'a>(cx: &'a mut Context, response: &'a mut Response) -> Option<BoxFuture<'a, ()>> {
    let used_cookies = *cx.used_cookies.get_mut();
    let cx = &*cx;
    let session = cx.slots.get::<Session>().filter(|_| used_cookies)?;
    let caller = cx.extensions().get::<CallersSession>();
    if session.is_refresh_due()
        && let Some(CallersSession(callers)) = caller
    {
        callers.note_refresh_due();
    }
    if !session.is_refresh_due() || caller.is_some() {
        add_cookie(cx, cx.session_cookie(session, false), response.headers_mut());
        return None;
    }
    Some(Box::pin(async {
        // If the store fails now, the cookie lasts until a later request.
        let is_refreshed = session.claim_refresh().await.unwrap_or(false);
        add_cookie(cx, cx.session_cookie(session, is_refreshed), response.headers_mut());
    }))
}

/// Keeps a response that carries the cookie out of shared caches. The page of an internal request can bring it too.
fn add_cookie(cx: &Context, cookie: Option<HeaderValue>, headers: &mut HeaderMap) {
    if let Some(cookie) = cookie {
        headers.append(SET_COOKIE, cookie);
    }
    let name = &cx.config().session_cookie_name;
    if headers.get_all(SET_COOKIE).iter().any(|cookie| is_setting(cookie, name)) {
        caching::make_private(headers);
    }
}

/// Whether a `Set-Cookie` is for the cookie `name`.
fn is_setting(header: &HeaderValue, name: &str) -> bool {
    header.as_bytes().split(|&byte| byte == b'=').next().is_some_and(|raw| cookies::is_name(raw, name))
}
