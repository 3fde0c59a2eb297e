//! Giving a site its translations.

use super::{Locale, Locales};
use crate::app::{App, CompiledSite};
use crate::site::{Feature, Site};
use crate::sys::CallSite;
use crate::sys::folder::Folder;
use crate::sys::sources::Source;
use std::borrow::Cow;

#[derive(Default)]
struct Sources(Vec<Source>);

pub(crate) struct LocalesFeature;

impl Feature for LocalesFeature {
    fn build(&self, site: &mut CompiledSite, problems: &mut Vec<String>) {
        let sources: Vec<Source> =
            site.scopes.iter_mut().flat_map(|scope| scope.slots.take::<Sources>().0).collect();
        site.slots.insert(Locales::load(&sources, &site.config.default_locale, problems));
        #[cfg(feature = "views")]
        site.slots.insert(super::views::LOCALIZER);
        site.hooks.at_end.push(super::context::add_vary);
    }
}

impl CompiledSite {
    pub(super) fn locales(&self) -> &Locales {
        self.slots.get().expect("the build gives every site its locales")
    }
}

/// # Locales
impl Site {
    /// Adds a folder of Fluent files, named like `en.ftl` or `pt-BR/main.ftl`. The first to have a message wins.
    #[track_caller]
    pub fn locales(&mut self, folder: impl Into<Folder>) -> &mut Self {
        self.slots.entry::<Sources>().0.push(Source::Folder(folder.into(), CallSite::here()));
        self
    }

    /// Adds Fluent messages for a language tag from text, such as `include_str!`.
    #[track_caller]
    pub fn locale(&mut self, tag: &str, messages: impl Into<Cow<'static, str>>) -> &mut Self {
        self.slots.entry::<Sources>().0.push(Source::Text(tag.to_owned(), messages.into(), CallSite::here()));
        self
    }
}

/// # Locales
impl App {
    /// All the site's locales, the default first.
    pub fn locales(&self) -> &[Locale] {
        &self.site.locales().0
    }
}
