//! Translations in views.

use super::Locale;
use crate::views::Rendering;
use crate::views::localizer::Localizer;
use serde::Serialize;
use serde_json::json;

pub(super) const LOCALIZER: Localizer = Localizer {
    values: |site, locale| [json!(site.locales().get(locale)), json!(site.locales().0)],
    choose: |cx| (cx.locale_index(), cx.locale().fallback_tags().collect()),
    is_tag: |site, tag| site.locales().0.iter().flat_map(Locale::fallback_tags).any(|own| own == tag),
    has_message: |site, id| {
        let has = |locale: &Locale| locale.format(id, &Default::default(), &mut Vec::new()).is_some();
        site.locales().0.iter().any(has)
    },
    translate: |site, locale, id, args| site.locales().format(locale, id, &args, &site.log),
};

impl Rendering {
    /// Like [`Context::tl`](crate::Context::tl).
    #[doc = needs!("i18n")]
    pub fn tl(&self, id: &str, args: impl Serialize) -> String {
        self.shared().locales().translate(self.locale(), id, &args, &self.shared().log)
    }
}
