//! Translations, on Fluent.

mod arguments;
mod context;
mod formatted;
pub(crate) mod site;
mod tag;
#[cfg(feature = "views")]
mod views;

use crate::sys::Log;
use crate::sys::sources::{self, Source, Text};
use fluent_bundle::concurrent::FluentBundle;
use fluent_bundle::{FluentArgs, FluentError, FluentResource};
use fluent_syntax::ast::Entry;
use formatted::{Call, Formatted};
use serde::ser::{Serialize, SerializeStruct, Serializer};
use serde_json::Value;
use std::collections::HashSet;
use std::fmt;
use tag::Tag;
use unic_langid::{CharacterDirection, LanguageIdentifier};

const NAME_MESSAGE: &str = "language-name";

/// A language that the site has messages for. A view sees its `tag`, `name`, `direction` and `translated`.
#[doc = needs!("i18n")]
///
/// ```
/// use sitelet::{Locale, Site};
///
/// let mut site = Site::new();
/// site.locale("en", "hello = Hello").locale("de", "hello = Hallo");
/// site.get("/languages", async |cx| cx.locales().iter().map(Locale::name).collect::<Vec<_>>().join(", "));
/// ```
pub struct Locale {
    tag: String,
    /// With the script and region that the tag implies.
    full: LanguageIdentifier,
    is_rtl: bool,
    name: String,
    translated: f64,
    missing: Vec<String>,
    ids: HashSet<String>,
    bundle: FluentBundle<FluentResource>,
    formatted: Formatted,
}

impl Locale {
    fn new(Tag { text: tag, language }: Tag) -> Self {
        let is_rtl = language.character_direction() == CharacterDirection::RTL;
        let full = completed(language.clone());
        let mut bundle = FluentBundle::new_concurrent(vec![language]);
        // The marks that isolate an argument's direction are needed in mixed text, and a nuisance elsewhere.
        bundle.set_use_isolating(is_rtl);
        let _ = bundle.add_function("NUMBER", arguments::format_number);
        Self {
            name: String::new(),
            tag,
            full,
            is_rtl,
            translated: 1.0,
            missing: Vec::new(),
            ids: HashSet::new(),
            bundle,
            formatted: Formatted::default(),
        }
    }

    /// The language tag, such as `pt-BR`.
    pub fn tag(&self) -> &str {
        &self.tag
    }

    /// The language's name for itself, for a menu, such as `Deutsch`. The message `language-name` replaces it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// `ltr` or `rtl`, for HTML's `dir` attribute.
    pub fn direction(&self) -> &'static str {
        if self.is_rtl { "rtl" } else { "ltr" }
    }

    /// The share of the default locale's messages that this one has, from 0 to 1.
    pub fn translated(&self) -> f64 {
        self.translated
    }

    /// The ids of the default locale's messages that this one lacks, sorted.
    pub fn missing(&self) -> &[String] {
        &self.missing
    }

    fn own_name(&self) -> String {
        if let Some(name) = self.format(NAME_MESSAGE, &FluentArgs::new(), &mut Vec::new()) {
            return name;
        }
        let (code, rest) = self.tag.split_once('-').unwrap_or((&self.tag, ""));
        let language = isolang::Language::from_639_1(code).or_else(|| isolang::Language::from_639_3(code));
        match language.and_then(|language| language.to_autonym()) {
            Some(name) if rest.is_empty() => name.to_owned(),
            Some(name) => format!("{name} ({rest})"),
            None => self.tag.clone(),
        }
    }

    /// `pt-BR`, then `pt`.
    fn fallback_tags(&self) -> impl Iterator<Item = &str> {
        shortenings(&self.tag)
    }

    fn add(&mut self, Text { text, place, .. }: Text) -> Vec<String> {
        let text = crate::sys::text_file::with_line_feeds(&text);
        let (resource, errors) =
            FluentResource::try_new(text).map_or_else(|failed| failed, |resource| (resource, Vec::new()));
        let line = |at: usize| resource.source().bytes().take(at).filter(|&byte| byte == b'\n').count() + 1;
        let mut problems: Vec<String> =
            errors.iter().map(|error| format!("{place}:{}: {error}", line(error.pos.start))).collect();
        let mut own = HashSet::new();
        for entry in resource.entries() {
            if let Entry::Message(message) = entry
                && !own.insert(message.id.name.to_owned())
            {
                problems
                    .push(format!("{place}: the message {:?} is there twice; remove one", message.id.name));
            }
        }
        self.ids.extend(own);
        self.formatted.add_variables(resource.source());
        // The error here is a message that an earlier source has, which is how a site overrides a plugin.
        let _ = self.bundle.add_resource(resource);
        problems
    }

    fn format(&self, id: &str, args: &FluentArgs<'_>, errors: &mut Vec<FluentError>) -> Option<String> {
        let pattern = match id.split_once('.') {
            Some((id, attribute)) => self.bundle.get_message(id)?.get_attribute(attribute)?.value(),
            None => self.bundle.get_message(id)?.value()?,
        };
        Some(self.bundle.format_pattern(pattern, Some(args), errors).into_owned())
    }
}

fn completed(mut language: LanguageIdentifier) -> LanguageIdentifier {
    language.maximize();
    language
}

fn shortenings(tag: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(tag), |tag| tag.rsplit_once(['-', '_']).map(|(shorter, _)| shorter))
}

/// The default locale, then the others.
#[derive(Debug)]
struct Locales(Vec<Locale>);

impl Locales {
    fn load(sources: &[Source], default: &str, problems: &mut Vec<String>) -> Self {
        let unknown = || Tag { text: "und".into(), language: LanguageIdentifier::default() };
        let mut all = vec![Locale::new(Tag::parse(default).unwrap_or_else(unknown))];
        let known_problems = problems.len();
        for text in sources::read(sources, ".ftl", problems) {
            let name = text.name.split('/').next().unwrap_or_default();
            let Some(tag) = Tag::parse(name) else {
                problems.push(format!(
                    "{}: {name:?} is not a language tag that sitelet knows how to read; name the file like en.ftl or pt-BR/main.ftl",
                    text.place
                ));
                continue;
            };
            let index = all.iter().position(|locale| locale.tag == tag.text).unwrap_or_else(|| {
                all.push(Locale::new(tag));
                all.len() - 1
            });
            problems.extend(all[index].add(text));
        }
        let wanted = all[0].ids.clone();
        if wanted.is_empty() && !sources.is_empty() && problems.len() == known_problems {
            problems.push(format!("default_locale is {default:?}, which has no messages; add {default}.ftl or change the setting"));
        }
        for (index, locale) in all.iter_mut().enumerate() {
            locale.name = locale.own_name();
            locale.missing = wanted.difference(&locale.ids).cloned().collect();
            locale.missing.sort();
            if index > 0 {
                locale.translated =
                    wanted.intersection(&locale.ids).count() as f64 / wanted.len().max(1) as f64;
            }
        }
        Self(all)
    }

    /// A reload may have removed the locale that a request chose.
    fn get(&self, index: usize) -> &Locale {
        self.0.get(index).unwrap_or(&self.0[0])
    }

    /// The locale that best serves a tag. Someone who reads one script of a language may not read the other.
    fn find(&self, tag: &str) -> Option<usize> {
        let tag = tag.get(..64).unwrap_or(tag).replace('_', "-");
        if let Some(index) = self.exactly(&tag) {
            return Some(index);
        }
        let asked: LanguageIdentifier = shortenings(&tag).find_map(|tag| tag.parse().ok())?;
        let wanted = completed(asked.clone());
        let rank = |locale: &Locale| {
            let shortened_by = shortenings(&tag).position(|tag| locale.tag.eq_ignore_ascii_case(tag));
            let is_elsewhere = asked.region.is_none() || locale.full.region != asked.region;
            (locale.full.script != wanted.script, shortened_by.unwrap_or(usize::MAX), is_elsewhere)
        };
        let of_language =
            self.0.iter().enumerate().filter(|(_, locale)| {
                locale.full.language == asked.language && !locale.tag.starts_with("x-")
            });
        of_language.min_by_key(|(_, locale)| rank(locale)).map(|(index, _)| index)
    }

    fn exactly(&self, tag: &str) -> Option<usize> {
        self.0.iter().position(|locale| locale.tag.eq_ignore_ascii_case(tag))
    }

    /// The message in that locale, else in its language, else in the default; else `id` itself.
    fn translate(&self, locale: usize, id: &str, args: &impl Serialize, log: &Log) -> String {
        let pairs = arguments::pairs(args).unwrap_or_else(|error| {
            log.warn(format_args!("message {id:?} cannot use its arguments: {error}"));
            Vec::new()
        });
        self.format(locale, id, &pairs, log)
    }

    fn format(&self, locale: usize, id: &str, pairs: &[(impl AsRef<str>, Value)], log: &Log) -> String {
        self.format_in(self.with_wider(locale).chain([0]), id, pairs, log).unwrap_or_else(|| id.to_owned())
    }

    /// A locale such as `pt-BR`, and then `pt` if the site has it.
    fn with_wider(&self, locale: usize) -> impl Iterator<Item = usize> {
        let wider = self.get(locale).fallback_tags().skip(1).filter_map(|tag| self.exactly(tag));
        [locale].into_iter().chain(wider)
    }

    /// The message in the first of these locales that has it.
    fn format_in(
        &self,
        mut locales: impl Iterator<Item = usize>,
        id: &str,
        pairs: &[(impl AsRef<str>, Value)],
        log: &Log,
    ) -> Option<String> {
        let call = Call::new(id, pairs);
        locales.find_map(|index| {
            let locale = self.get(index);
            if let Some(text) = call.as_ref().and_then(|call| locale.formatted.get(call)) {
                return Some(text.to_owned());
            }
            let args = FluentArgs::from_iter(
                pairs.iter().map(|(name, value)| (name.as_ref(), arguments::to_fluent(value))),
            );
            let mut errors = Vec::new();
            let text = locale.format(id, &args, &mut errors)?;
            errors.iter().for_each(|error| log.warn(format_args!("message {id:?}: {error}")));
            if let Some(call) = call.as_ref().filter(|_| errors.is_empty()) {
                locale.formatted.keep(call, &text);
            }
            Some(text)
        })
    }
}

impl Serialize for Locale {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut locale = serializer.serialize_struct("Locale", 4)?;
        locale.serialize_field("tag", self.tag())?;
        locale.serialize_field("name", self.name())?;
        locale.serialize_field("direction", self.direction())?;
        locale.serialize_field("translated", &self.translated)?;
        locale.end()
    }
}

impl fmt::Debug for Locale {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Locale").field(&self.tag).finish()
    }
}
