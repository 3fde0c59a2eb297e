//! Language tags (RFC 5646). unic-langid reads only a language, script, region and variants.

use unic_langid::LanguageIdentifier;

pub(super) struct Tag {
    /// In its usual letter case.
    pub(super) text: String,
    /// Without an extended language, as in `zh-yue`, and without extensions and private parts, as in `de-x-formal`.
    pub(super) language: LanguageIdentifier,
}

impl Tag {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let text = text.to_ascii_lowercase();
        let subtags: Vec<&str> = text.split(['-', '_']).collect();
        let is_singleton = |subtag: &&str| subtag.len() == 1;
        let is_subtag = |subtag: &&str| {
            (1..=8).contains(&subtag.len()) && subtag.bytes().all(|byte| byte.is_ascii_alphanumeric())
        };
        if !subtags.iter().all(is_subtag)
            || (subtags.last().is_some_and(is_singleton) && !subtags[..subtags.len() - 1].contains(&"x"))
        {
            return None;
        }
        let (main, extensions) =
            subtags.split_at(subtags.iter().position(is_singleton).unwrap_or(subtags.len()));
        let Some((first, rest)) = main.split_first() else {
            let is_private = extensions[0] == "x";
            return is_private
                .then(|| Self { text: subtags.join("-"), language: LanguageIdentifier::default() });
        };
        if first.len() > 3 {
            return None;
        }
        let is_extended =
            |subtag: &&&str| subtag.len() == 3 && subtag.bytes().all(|byte| byte.is_ascii_alphabetic());
        let (extended, rest) = rest.split_at(rest.iter().take(3).take_while(is_extended).count());
        let language: LanguageIdentifier = [&[*first], rest].concat().join("-").parse().ok()?;

        let in_usual_case = language.to_string();
        let mut parts: Vec<&str> = in_usual_case.split('-').collect();
        parts.splice(1..1, extended.iter().copied());
        parts.extend(extensions);
        Some(Self { text: parts.join("-"), language })
    }
}
