//! Giving a site its translations.

use super::{Locale, Locales};
use crate::app::{App, Shared};
use crate::error::Result;
use crate::site::{Feature, Site};
use crate::sys::CallSite;
use crate::sys::folder::Folder;
use crate::sys::sources::Source;
use std::borrow::Cow;
use std::sync::OnceLock;

#[derive(Default)]
struct Sources(Vec<Source>);

pub(crate) struct LocalesFeature;

impl Feature for LocalesFeature {
    fn build(&self, shared: &mut Shared, problems: &mut Vec<String>) {
        let sources: Vec<Source> =
            shared.scopes.iter_mut().flat_map(|scope| scope.slots.take::<Sources>().0).collect();
        let locales = Locales::load(&sources, &shared.config.default_locale, problems);
        shared.slots.insert(LoadedLocales { locales, next: OnceLock::new() });
        shared.hooks.folders.extend(sources.iter().filter_map(|source| source.folder()?.on_disk()));
        shared.hooks.on_change.push(reload);
        shared.slots.insert(Sources(sources));
        #[cfg(feature = "views")]
        shared.slots.insert(super::views::LOCALIZER);
        shared.hooks.at_end.push(super::context::add_vary);
    }
}

/// Requests borrow the locales, so a reload adds new ones and keeps the old ones.
struct LoadedLocales {
    locales: Locales,
    next: OnceLock<Box<LoadedLocales>>,
}

fn reload(shared: &Shared) -> Result<()> {
    let Some(Sources(sources)) = shared.slots.get().filter(|Sources(sources)| !sources.is_empty()) else {
        return Ok(());
    };
    let mut problems = Vec::new();
    let locales = Locales::load(sources, &shared.config.default_locale, &mut problems);
    if !problems.is_empty() {
        return Err(problems.join("\n").into());
    }
    shared.latest_locales().next.get_or_init(|| Box::new(LoadedLocales { locales, next: OnceLock::new() }));
    Ok(())
}

impl Shared {
    pub(super) fn locales(&self) -> &Locales {
        &self.latest_locales().locales
    }

    fn latest_locales(&self) -> &LoadedLocales {
        let mut loaded: &LoadedLocales = self.slots.get().expect("the build gives every site its locales");
        while let Some(next) = loaded.next.get() {
            loaded = next;
        }
        loaded
    }
}

/// # Locales
impl Site {
    /// Adds a folder of Fluent files, named like `en.ftl` or `pt-BR/main.ftl`. The first to have a message wins.
    #[doc = needs!("i18n")]
    #[track_caller]
    pub fn locales(&mut self, folder: impl Into<Folder>) -> &mut Self {
        self.slots.entry::<Sources>().0.push(Source::Folder(folder.into(), CallSite::here()));
        self
    }

    /// Adds Fluent messages for a language tag from text, such as `include_str!`.
    #[doc = needs!("i18n")]
    #[track_caller]
    pub fn locale(&mut self, tag: &str, messages: impl Into<Cow<'static, str>>) -> &mut Self {
        self.slots.entry::<Sources>().0.push(Source::Text(tag.to_owned(), messages.into(), CallSite::here()));
        self
    }
}

/// # Locales
impl App {
    /// All the site's locales, the default first.
    #[doc = needs!("i18n")]
    pub fn locales(&self) -> &[Locale] {
        &self.shared.locales().0
    }
}
