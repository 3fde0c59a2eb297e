//! Signed values that expire, for links in mail.
//!
//! Version 1 is `tk1_`, and then in unpadded base64url: the signature's 32 bytes, the time at which the token expires
//! in milliseconds since 1970, a space, and the value as JSON. It is signed as a cookie is, with a key for each purpose.

use super::key_for;
use crate::app::App;
use crate::config::Config;
use crate::context::Context;
use crate::error::Result;
use crate::store::reserved_key;
use crate::sys::FOR_EVER;
use crate::sys::tokens::PREFIX;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use cookie::{Cookie, CookieJar, Key};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::time::{Duration, UNIX_EPOCH};

const SIGNATURE_LEN: usize = 32;

/// # Tokens
impl Context {
    /// Signs a value for a link, such as one that resets a password. It needs the setting `cookie_key`.
    #[doc = needs!("secure-cookies")]
    ///
    /// The token fits a path segment as it is. Whoever has it can read the value, and can use it again until it expires.
    ///
    /// ```
    /// use sitelet::Site;
    /// use std::time::Duration;
    ///
    /// let mut site = Site::new();
    /// site.post("/invite", async |cx| {
    ///     let token = cx.sign_token("invite", "al@example.com", Duration::from_secs(3600))?;
    ///     cx.absolute_url(cx.url_for("invitation", [("token", token)])?)
    /// });
    /// site.get("/invite/<token>", async |cx| Ok(cx.verify_token::<String>("invite", &cx.param::<String>("token")?)))
    ///     .name("invitation");
    /// ```
    ///
    /// # Errors
    ///
    /// 500 if `cookie_key` is not set.
    pub fn sign_token(&self, purpose: &str, value: impl Serialize, lifetime: Duration) -> Result<String> {
        sign(self.config(), purpose, value, lifetime)
    }

    /// The value of a token, unless it is forged, has expired, was signed for another purpose, or is no `T`.
    #[doc = needs!("secure-cookies")]
    ///
    /// ```
    /// use sitelet::{Error, Site};
    ///
    /// let mut site = Site::new();
    /// site.get("/invite/<token>", async |cx| {
    ///     let token: String = cx.param("token")?;
    ///     let email: String = cx.verify_token("invite", &token).ok_or(Error::new(404, "this link is not valid"))?;
    ///     Ok(format!("Welcome, {email}"))
    /// });
    /// ```
    pub fn verify_token<T: DeserializeOwned>(&self, purpose: &str, token: &str) -> Option<T> {
        verify(self.config(), purpose, token)
    }
}

/// # Tokens
impl App {
    /// Like [`Context::sign_token`].
    #[doc = needs!("secure-cookies")]
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// fn unsubscribe_link(app: &sitelet::App, user_id: u64) -> sitelet::Result<String> {
    ///     let token = app.sign_token("unsubscribe", user_id, Duration::from_secs(30 * 24 * 3600))?;
    ///     app.absolute_url(format!("/unsubscribe/{token}"))
    /// }
    /// ```
    pub fn sign_token(&self, purpose: &str, value: impl Serialize, lifetime: Duration) -> Result<String> {
        sign(self.config(), purpose, value, lifetime)
    }

    /// Like [`Context::verify_token`].
    #[doc = needs!("secure-cookies")]
    ///
    /// ```
    /// use sitelet::{Config, Site};
    /// use std::time::Duration;
    ///
    /// let mut config = Config::default();
    /// config.cookie_key = vec!["for tests only: 32 characters or more".into()];
    /// let mut site = Site::new();
    /// site.configure(config);
    /// let app = site.build()?;
    ///
    /// let token = app.sign_token("unsubscribe", 7, Duration::from_secs(3600))?;
    /// assert_eq!(app.verify_token::<u64>("unsubscribe", &token), Some(7));
    /// assert_eq!(app.verify_token::<u64>("reset", &token), None);
    /// # Ok::<(), sitelet::Error>(())
    /// ```
    pub fn verify_token<T: DeserializeOwned>(&self, purpose: &str, token: &str) -> Option<T> {
        verify(self.config(), purpose, token)
    }
}

fn sign(config: &Config, purpose: &str, value: impl Serialize, lifetime: Duration) -> Result<String> {
    let json = serde_json::to_string(&value)?;
    let secret = config.cookie_key.first().ok_or("a token needs the setting cookie_key")?;
    if reserved_key::is_in_json(&json) {
        return Err(format!("in a token, {}", reserved_key::COMPLAINT).into());
    }
    let content = format!("{} {json}", now() + lifetime.min(FOR_EVER).as_millis());
    let mut jar = CookieJar::new();
    jar.signed_mut(&key(purpose, secret)).add(Cookie::new("token", content.clone()));
    // The cookie's value is the signature in base64, and then the content.
    let signed = jar.get("token").and_then(|cookie| cookie.value().strip_suffix(&content));
    let signature = BASE64_STANDARD.decode(signed.ok_or("the token was not signed")?)?;
    Ok(format!("{PREFIX}{}", BASE64_URL_SAFE_NO_PAD.encode([&signature, content.as_bytes()].concat())))
}

fn verify<T: DeserializeOwned>(config: &Config, purpose: &str, token: &str) -> Option<T> {
    let bytes = BASE64_URL_SAFE_NO_PAD.decode(token.strip_prefix(PREFIX)?).ok()?;
    let (signature, content) = bytes.split_at_checked(SIGNATURE_LEN)?;
    let cookie = Cookie::new("token", BASE64_STANDARD.encode(signature) + str::from_utf8(content).ok()?);
    let verified = |secret: &String| CookieJar::new().signed(&key(purpose, secret)).verify(cookie.clone());
    let content = config.cookie_key.iter().find_map(verified)?;
    let (expiry, json) = content.value().split_once(' ')?;
    if now() >= expiry.parse().ok()? {
        return None;
    }
    serde_json::from_str(json).ok()
}

/// No cookie has such a name, so neither can pass for the other.
fn key(purpose: &str, secret: &str) -> Key {
    key_for(&format!("\0token 1\0{purpose}"), secret)
}

fn now() -> u128 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_millis()
}
