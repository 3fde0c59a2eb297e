//! Cookies that a visitor cannot change, or cannot read either.

mod tokens;

use crate::app::Shared;
use crate::context::Context;
use crate::error::Result;
use crate::request::cookies;
use crate::site::Feature;
use cookie::{Cookie, CookieJar, Key};

const MIN_KEY_LEN: usize = 32;

pub(crate) struct SealedCookiesFeature;

impl Feature for SealedCookiesFeature {
    fn build(&self, shared: &mut Shared, problems: &mut Vec<String>) {
        if shared.config.cookie_key.iter().any(|key| key.len() < MIN_KEY_LEN) {
            problems.push(format!(
                "a cookie_key has fewer than {MIN_KEY_LEN} characters; make one with: openssl rand -hex 32"
            ));
        }
    }
}

/// # Signed and private cookies
impl Context {
    /// Sets a cookie that the visitor can read and cannot change. It needs the setting `cookie_key`.
    #[doc = needs!("secure-cookies")]
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// let mut site = Site::new();
    /// site.post("/plan", async |cx| cx.set_signed_cookie(("plan", "trial")));
    /// site.get("/plan", async |cx| cx.signed_cookie("plan"));
    /// ```
    ///
    /// # Errors
    ///
    /// 500 if `cookie_key` is not set.
    pub fn set_signed_cookie<'a>(&mut self, cookie: impl Into<Cookie<'a>>) -> Result<()> {
        self.seal(cookie.into(), |jar, key, cookie| jar.signed_mut(key).add(cookie))
    }

    /// Sets a cookie that the visitor can neither read nor change. It needs the setting `cookie_key`.
    #[doc = needs!("secure-cookies")]
    pub fn set_private_cookie<'a>(&mut self, cookie: impl Into<Cookie<'a>>) -> Result<()> {
        self.seal(cookie.into(), |jar, key, cookie| jar.private_mut(key).add(cookie))
    }

    /// The value of a signed cookie, unless it is missing or was not signed under that name with one of the keys.
    #[doc = needs!("secure-cookies")]
    pub fn signed_cookie(&self, name: &str) -> Option<String> {
        self.open(name, |key, cookie| CookieJar::new().signed(key).verify(cookie))
    }

    /// The value of a private cookie, on the same terms.
    #[doc = needs!("secure-cookies")]
    pub fn private_cookie(&self, name: &str) -> Option<String> {
        self.open(name, |key, cookie| CookieJar::new().private(key).decrypt(cookie))
    }

    fn seal(
        &mut self,
        cookie: Cookie<'_>,
        add: impl FnOnce(&mut CookieJar, &Key, Cookie<'static>),
    ) -> Result<()> {
        let secret = self
            .config()
            .cookie_key
            .first()
            .ok_or("a signed or private cookie needs the setting cookie_key")?;
        let mut jar = CookieJar::new();
        add(&mut jar, &key_for(cookie.name(), secret), cookie.into_owned());
        jar.iter().for_each(|sealed| self.set_cookie(sealed.clone()));
        Ok(())
    }

    fn open(
        &self,
        name: &str,
        open: impl Fn(&Key, Cookie<'static>) -> Option<Cookie<'static>>,
    ) -> Option<String> {
        self.note_cookies_used();
        let secrets = self.config().cookie_key.iter().chain(&self.config().misread_cookie_keys);
        let keys: Vec<Key> = secrets.map(|secret| key_for(name, secret)).collect();
        let mut sent = cookies::named(self.headers(), name)
            .take(3)
            .map(|raw| Cookie::new(name.to_owned(), cookies::decode(raw).into_owned()));
        sent.find_map(|cookie| keys.iter().find_map(|key| open(key, cookie.clone())))
            .map(|cookie| cookie.value().to_owned())
    }
}

/// The cookie crate's signature covers only the value, so without a key for each name one cookie could pass for another.
fn key_for(name: &str, secret: &str) -> Key {
    Key::derive_from(format!("{secret}\0{name}").as_bytes())
}
