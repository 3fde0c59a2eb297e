//! The status, headers and cookies of the response to come.

use super::Context;
use crate::error::{Error, Result, quoted, status_or_500};
use crate::request::cookies;
use cookie::Cookie;
use http::header::SET_COOKIE;
use http::{HeaderName, HeaderValue, StatusCode};
use serde::Serialize;

/// Of its name and value together.
const MAX_COOKIE_LEN: usize = 4096;

/// # The response
impl Context {
    /// Sets the status, unless the reply turns out to have its own. A number that is no status becomes 500.
    pub fn set_status(&mut self, status: impl TryInto<StatusCode>) {
        self.outgoing.status = Some(status_or_500(status));
    }

    /// Sets a response header, in place of any of that name; only `Vary` adds up. A line break in the value
    /// is an error, as is text outside ASCII.
    ///
    /// It goes on an error's reply too, unless it describes the body, as `Content-Type` and `ETag` do.
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// let mut site = Site::new();
    /// site.get("/table.csv", async |cx| {
    ///     cx.set_header("content-type", "text/csv")?;
    ///     Ok("name,age\n")
    /// });
    /// ```
    ///
    /// # Errors
    ///
    /// 500 if the name or the value is not allowed in a header.
    pub fn set_header(
        &mut self,
        name: impl TryInto<HeaderName>,
        value: impl TryInto<HeaderValue>,
    ) -> Result<()> {
        let (name, value) = header(name, value)?;
        self.outgoing.set(name, value);
        Ok(())
    }

    /// Sets a header to a value as JSON, with escapes for all that a header cannot hold.
    ///
    /// ```
    /// let mut site = sitelet::Site::new();
    /// site.post("/save", async |cx| cx.set_json_header("hx-trigger", sitelet::json!({"toast": "Saved ✓"})));
    /// ```
    pub fn set_json_header(&mut self, name: impl TryInto<HeaderName>, value: impl Serialize) -> Result<()> {
        let mut ascii = String::new();
        for unit in serde_json::to_string(&value)?.encode_utf16() {
            match u8::try_from(unit) {
                Ok(byte @ b' '..=b'~') => ascii.push(byte.into()),
                _ => ascii.push_str(&format!("\\u{unit:04x}")),
            }
        }
        self.set_header(name, ascii)
    }

    /// Adds a response header beside any of that name.
    pub fn append_header(
        &mut self,
        name: impl TryInto<HeaderName>,
        value: impl TryInto<HeaderValue>,
    ) -> Result<()> {
        let (name, value) = header(name, value)?;
        self.outgoing.append(name, value);
        Ok(())
    }

    /// Sets a cookie, for the path `/` unless it names another. Any text survives the round trip.
    ///
    /// ```
    /// use sitelet::{Cookie, Site};
    ///
    /// let mut site = Site::new();
    /// site.post("/theme", async |cx| {
    ///     cx.set_cookie(("theme", "dark"));
    ///     cx.set_cookie(Cookie::build(("seen", "yes")).http_only(true).permanent());
    /// });
    /// ```
    pub fn set_cookie<'a>(&mut self, cookie: impl Into<Cookie<'a>>) {
        if let Some(value) = cookies::encode(cookie.into()) {
            let pair = value
                .to_str()
                .ok()
                .filter(|text| text.len() > MAX_COOKIE_LEN)
                .and_then(|text| text.split(';').next()?.split_once('='));
            if let Some((name, content)) = pair
                && name.len() + content.len() > MAX_COOKIE_LEN
            {
                let (name, len) = (quoted(name), name.len() + content.len());
                self.shared.log.warn(format_args!(
                    "the cookie {name} has {len} bytes, and browsers drop one above {MAX_COOKIE_LEN}"
                ));
            }
            self.outgoing.append(SET_COOKIE, value);
        }
    }

    /// Tells the client to drop a cookie. Give its name, or a cookie with the path and domain it was set with.
    pub fn remove_cookie<'a>(&mut self, cookie: impl Into<Cookie<'a>>) {
        let mut cookie = cookie.into();
        cookie.make_removal();
        // Browsers ignore even the removal of such a cookie unless it is marked secure.
        if cookie.name().starts_with("__Host-") || cookie.name().starts_with("__Secure-") {
            cookie.set_secure(true);
        }
        self.set_cookie(cookie);
    }

    /// The request's failure: in an error handler, and in middleware once `next.run` has returned.
    pub fn error(&self) -> Option<&Error> {
        self.error.as_ref()
    }
}

pub(crate) fn header(
    name: impl TryInto<HeaderName>,
    value: impl TryInto<HeaderValue>,
) -> Result<(HeaderName, HeaderValue)> {
    let name = name
        .try_into()
        .map_err(|_| "a header's name may hold only letters, digits and marks such as \"-\"")?;
    let value = value
        .try_into()
        .map_err(|_| format!("the {name} header's value must be printable ASCII, on one line"))?;
    Ok((name, value))
}
