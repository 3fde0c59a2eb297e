//! Additions that the whole app shares, whichever site made them: events, selectors, escaping and locales.

use super::{CallSite, Site};
use crate::context::Context;
use crate::context::handler::CallWith;
use crate::events::lookup::{Selector, erase_selector};
use crate::events::{Events, Outcome};
use crate::response::Escapes;
use rustc_hash::FxHashMap;
use std::panic::Location;

#[derive(Default)]
pub(super) struct Extras {
    pub(super) events: Events,
    pub(super) selectors: FxHashMap<String, Selector>,
    pub(super) escapes: Escapes,
    #[cfg(feature = "i18n")]
    pub(super) locales: Vec<crate::sys::sources::Source>,
}

impl Extras {
    /// Takes in an inner site's. Where both have a name, the outer keeps it.
    pub(super) fn adopt(&mut self, inner: Self) {
        self.events.adopt(inner.events);
        self.selectors = inner.selectors.into_iter().chain(self.selectors.drain()).collect();
        self.escapes.0 = inner.escapes.0.into_iter().chain(self.escapes.0.drain()).collect();
        #[cfg(feature = "i18n")]
        self.locales.extend(inner.locales);
    }
}

/// # Events, selectors, escaping and locales
impl Site {
    /// The events, to listen to.
    pub fn events(&self) -> &Events {
        &self.extras.events
    }

    /// Answers [`Context::lookup`] for keys that start with `name:`. The selector gets the rest of the key.
    ///
    /// ```
    /// sitelet::Site::new().selector("header", async |cx, name| Ok(cx.header(name).map(str::to_owned)));
    /// ```
    #[track_caller]
    pub fn selector<F, R>(&mut self, name: &str, selector: F) -> &mut Self
    where
        F: AsyncFnOnce(&mut Context, String) -> R
            + for<'a> CallWith<'a, String, R>
            + Clone
            + Send
            + Sync
            + 'static,
        R: Outcome + 'static,
    {
        if self.extras.selectors.insert(name.to_owned(), erase_selector(selector)).is_some()
            || name == "flash"
        {
            self.problems.push(format!(
                "{}: the selector {name:?} already exists; choose another name",
                CallSite(Location::caller())
            ));
        }
        self
    }

    /// Names a list of steps for [`Context::escape`]. Their result is taken as HTML, so one of them should be
    /// [`escape_html`](crate::escape_html).
    pub fn escape_profile(&mut self, name: &str, steps: &[fn(&str) -> String]) -> &mut Self {
        self.extras.escapes.0.insert(name.to_owned(), steps.to_vec());
        self
    }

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
