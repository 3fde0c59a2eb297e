//! Additions that the whole app shares, whichever site made them: events, selectors, escaping and locales.

use super::Site;
use std::panic::Location;

#[derive(Default)]
pub(super) struct Extras {
    #[cfg(feature = "i18n")]
    pub(super) locales: Vec<crate::sys::sources::Source>,
}

impl Extras {
    /// Takes in an inner site's. Where both have a name, the outer keeps it.
    pub(super) fn adopt(&mut self, inner: Self) {
        #[cfg(feature = "i18n")]
        self.locales.extend(inner.locales);
    }
}

/// # Events, selectors, escaping and locales
impl Site {
    /// Adds a folder of Fluent files, named like `en.ftl` or `pt-BR/main.ftl`. The first to have a message wins.
    #[cfg(feature = "i18n")]
    #[track_caller]
    pub fn locales(&mut self, folder: impl AsRef<std::path::Path>) -> &mut Self {
        self.extras
            .locales
            .push(crate::sys::sources::Source::Folder(folder.as_ref().to_owned(), Location::caller()));
        self
    }

    /// Adds Fluent messages for a language tag from text, such as `include_str!`.
    #[cfg(feature = "i18n")]
    #[track_caller]
    pub fn locale(&mut self, tag: &str, messages: impl Into<std::borrow::Cow<'static, str>>) -> &mut Self {
        self.extras.locales.push(crate::sys::sources::Source::Embedded(
            tag.to_owned(),
            messages.into(),
            Location::caller(),
        ));
        self
    }
}
