//! Giving a site its translations.

use super::{Locale, Locales};
use crate::app::{App, CompiledSite};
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
    fn build(&self, site: &mut CompiledSite, problems: &mut Vec<String>) {
        let sources: Vec<Source> =
            site.scopes.iter_mut().flat_map(|scope| scope.slots.take::<Sources>().0).collect();
        let locales = Locales::load(&sources, &site.config.default_locale, problems);
        site.slots.insert(Edition { locales, next: OnceLock::new() });
        site.hooks.folders.extend(sources.iter().filter_map(|source| source.folder()?.on_disk()));
        site.hooks.on_change.push(reload);
        site.slots.insert(Sources(sources));
        #[cfg(feature = "views")]
        site.slots.insert(super::views::LOCALIZER);
        site.hooks.at_end.push(super::context::add_vary);
    }
}

/// Requests borrow the locales, so a reload adds an edition and keeps the old ones.
struct Edition {
    locales: Locales,
    next: OnceLock<Box<Edition>>,
}

fn reload(site: &CompiledSite) -> Result<()> {
    let Some(Sources(sources)) = site.slots.get().filter(|Sources(sources)| !sources.is_empty()) else {
        return Ok(());
    };
    let mut problems = Vec::new();
    let locales = Locales::load(sources, &site.config.default_locale, &mut problems);
    if !problems.is_empty() {
        return Err(problems.join("\n").into());
    }
    site.latest_edition().next.get_or_init(|| Box::new(Edition { locales, next: OnceLock::new() }));
    Ok(())
}

impl CompiledSite {
    pub(super) fn locales(&self) -> &Locales {
        &self.latest_edition().locales
    }

    fn latest_edition(&self) -> &Edition {
        let mut edition: &Edition = self.slots.get().expect("the build gives every site its locales");
        while let Some(next) = edition.next.get() {
            edition = next;
        }
        edition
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
        &self.site.locales().0
    }
}
