//! The request's language.

use super::Locale;
use crate::context::{BoxFuture, Context};
use crate::request::{cookies, headers};
use crate::response::Response;
use cookie::Cookie;
use http::HeaderValue;
use http::header::{ACCEPT_LANGUAGE, VARY};
use serde::Serialize;
use serde_json::Value;
use std::cmp::Reverse;

const COOKIE: &str = "locale";

/// In a request's slots once something has asked for its locale.
struct ChosenLocale(usize);

/// # Locales
impl Context {
    /// The message `id` in the request's locale, else in the default one, else `id` itself.
    #[doc = needs!("i18n")]
    ///
    /// `args` is a struct, a map, a list of pairs or `()`. The result is text, not HTML.
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// let mut site = Site::new();
    /// site.locale("en", "hello = Hello, { $name }");
    /// site.get("/", async |cx| cx.tl("hello", [("name", "Al")]));
    /// ```
    pub fn tl(&self, id: &str, args: impl Serialize) -> String {
        self.shared.locales().translate(self.locale_index(), id, &args, &self.shared.log)
    }

    /// A translation of one of sitelet's own messages. For English, sitelet's text outranks the default locale's.
    pub(crate) fn tl_built_in(&self, id: &str, args: &[(String, Value)]) -> Option<String> {
        let locales = self.shared.locales();
        // Choosing a locale adds to `Vary`, which a site without such a message does not need.
        if !locales.0.iter().any(|locale| locale.ids.contains(id)) {
            return None;
        }
        let default = (self.locale().full.language != "en").then_some(0);
        locales.format_in(locales.with_wider(self.locale_index()).chain(default), id, args, &self.shared.log)
    }

    /// The locale chosen for this request, else the one remembered, else the best for `Accept-Language`.
    #[doc = needs!("i18n")]
    pub fn locale(&self) -> &Locale {
        self.shared.locales().get(self.locale_index())
    }

    /// All the site's locales, the default first.
    #[doc = needs!("i18n")]
    pub fn locales(&self) -> &[Locale] {
        &self.shared.locales().0
    }

    /// Chooses the locale of this request, and says whether the site has one for `tag`.
    #[doc = needs!("i18n")]
    pub fn set_locale(&mut self, tag: &str) -> bool {
        self.shared.locales().find(tag).map(|index| self.slots.insert(ChosenLocale(index))).is_some()
    }

    /// Like [`set_locale`](Self::set_locale), and keeps the choice in the cookie `locale`.
    #[doc = needs!("i18n")]
    pub fn remember_locale(&mut self, tag: &str) -> bool {
        let is_known = self.set_locale(tag);
        if is_known {
            self.set_cookie(Cookie::build((COOKIE, self.locale().tag().to_owned())).permanent());
        }
        is_known
    }

    pub(super) fn locale_index(&self) -> usize {
        self.slots.get_or_init(|| ChosenLocale(self.preferred_locale().unwrap_or(0))).0
    }

    fn preferred_locale(&self) -> Option<usize> {
        if self.locales().len() == 1 {
            return None;
        }
        let mut wanted: Vec<(&str, u16)> =
            headers::weighted(self.headers(), ACCEPT_LANGUAGE).take(64).collect();
        wanted.sort_by_key(|(_, weight)| Reverse(*weight));
        let remembered = cookies::find(self.headers(), COOKIE);
        let accepted = wanted.into_iter().filter(|(_, weight)| *weight > 0).map(|(tag, _)| tag);
        remembered.as_deref().into_iter().chain(accepted).find_map(|tag| self.shared.locales().find(tag))
    }
}

/// Tells caches when the response may differ by language.
pub(super) fn add_vary<'a>(cx: &'a mut Context, response: &'a mut Response) -> Option<BoxFuture<'a, ()>> {
    if cx.slots.get::<ChosenLocale>().is_some() && cx.locales().len() > 1 {
        response.headers_mut().append(VARY, HeaderValue::from_static("Accept-Language, Cookie"));
    }
    None
}
