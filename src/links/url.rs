//! Builds URLs from patterns and values.

use crate::routing::pattern::{Kind, Pattern, Placeholder, Token};
use crate::routing::url::{VALUE, escape, take_parameter, without_fields};
use percent_encoding::{AsciiSet, utf8_percent_encode};
use smallvec::SmallVec;
use std::borrow::Cow;

/// Names and their values. Most links have few.
pub(crate) type Pairs<'a> = SmallVec<[(Cow<'a, str>, String); 2]>;

const PATH_VALUE: &AsciiSet = &VALUE.remove(b'/');

/// A URL in parts, each already encoded.
#[derive(Debug, Default)]
pub(crate) struct Url {
    /// Scheme and host of a full URL, else empty.
    origin: String,
    path: String,
    pub(super) query: String,
    pub(super) fragment: String,
}

/// A pattern for links, which may have a scheme, host, query and fragment.
pub(crate) struct UrlPattern {
    text: String,
    path: Option<Pattern>,
    /// The rest, whose path is empty.
    fixed: Url,
}

impl UrlPattern {
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        let (origin, rest) = text.split_at(origin_len(text));
        let (path, tail) =
            Pattern::parse_until_query(rest).map_err(|problem| format!("URL {text:?} {problem}"))?;
        let (query, fragment) = tail.split_at(tail.find('#').unwrap_or(tail.len()));
        let has_path = origin.is_empty() || rest.len() > tail.len();
        let query = query.trim_start_matches('?').to_owned();
        let fixed = Url { origin: escape(origin), path: String::new(), query, fragment: escape(fragment) };
        Ok(Self { text: text.to_owned(), path: has_path.then_some(path), fixed })
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// Unused values join the query.
    pub(crate) fn fill(&self, mut values: Pairs<'_>) -> Result<Url, String> {
        let path = self.path.as_ref().map(|path| fill(path, &mut values)).transpose();
        let path = path.map_err(|problem| format!("URL {:?} {problem}", self.text))?.unwrap_or_default();
        let Url { origin, query, fragment, .. } = &self.fixed;
        Ok(Url {
            origin: origin.clone(),
            path,
            query: merge_query(query, &values),
            fragment: fragment.clone(),
        })
    }
}

impl Url {
    /// Fills a route's pattern. Trailing variables that have a default and no value are left out.
    pub(crate) fn for_route(
        pattern: &Pattern,
        defaults: &[(String, String)],
        mut values: Pairs<'_>,
    ) -> Result<Self, String> {
        let has = |values: &Pairs<'_>, name: &str| values.iter().any(|(key, _)| key == name);
        let has_default = |name: &str| defaults.iter().any(|(key, _)| key == name);
        let mut pattern = Cow::Borrowed(pattern);
        while !defaults.is_empty()
            && let Some(shorter) = pattern.shortened(|name| has_default(name) && !has(&values, name))
        {
            pattern = Cow::Owned(shorter);
        }
        for (name, value) in defaults {
            if !has(&values, name) && pattern.holes().any(|hole| hole.name == *name) {
                values.push((name.clone().into(), value.clone()));
            }
        }
        let path = fill(&pattern, &mut values)?;
        Ok(Self { path, query: merge_query("", &values), ..Self::default() })
    }

    /// The path, unless this is a full URL.
    pub(crate) fn own_path(&self) -> Option<&str> {
        self.origin.is_empty().then_some(&self.path)
    }

    /// Adds a field to the query, unless it has one of that name.
    pub(crate) fn add_parameter(&mut self, name: &str, value: &str) {
        if take_parameter(&self.query, name).is_none() {
            form_urlencoded::Serializer::for_suffix(&mut self.query, 0).append_pair(name, value);
        }
    }

    /// Puts a base path in front, unless this is a full URL.
    pub(crate) fn below(mut self, base: &str) -> Self {
        if self.origin.is_empty() && !base.is_empty() {
            self.path.insert_str(0, base);
        }
        self
    }

    pub(crate) fn into_string(self) -> String {
        let mut text = if self.origin.is_empty() { self.path } else { self.origin + &self.path };
        if !self.query.is_empty() {
            text.extend(["?", &self.query]);
        }
        text + &self.fragment
    }
}

/// Splits a request's target after any `scheme://host`. There, two leading slashes are part of the path.
pub(crate) fn split_origin(target: &str) -> (&str, &str) {
    target.split_at(if target.starts_with('/') { 0 } else { origin_len(target) })
}

/// The length of a leading `scheme://host` or `//host`.
fn origin_len(text: &str) -> usize {
    let scheme = text.find(|c: char| !c.is_ascii_alphanumeric() && !"+-.".contains(c)).unwrap_or(0);
    let host = match &text[scheme..] {
        rest if scheme > 0 && rest.starts_with("://") => scheme + 3,
        rest if scheme == 0 && rest.starts_with("//") => 2,
        _ => return 0,
    };
    text[host..].find(['/', '?', '#']).map_or(text.len(), |end| host + end)
}

fn fill(pattern: &Pattern, values: &mut Pairs<'_>) -> Result<String, String> {
    let mut path = String::with_capacity(64);
    for segment in &pattern.segments {
        let (start, mut has_hole) = (path.len(), false);
        path.push('/');
        for token in segment {
            match token {
                Token::Text(literal) => path.push_str(literal),
                Token::Placeholder(hole) => {
                    let kept = if hole.kind.crosses_slashes() { PATH_VALUE } else { VALUE };
                    path.extend(utf8_percent_encode(&take_value(hole, values)?, kept));
                    has_hole = true;
                }
            }
        }
        // Browsers resolve dot segments however they are escaped, so such a link would lead elsewhere.
        if has_hole
            && path.as_bytes()[start..].split(|byte| *byte == b'/').any(|part| part == b"." || part == b"..")
        {
            return Err("cannot take \".\" or \"..\" as a segment; pass that value in the query".into());
        }
    }
    // Two leading slashes would name another host.
    Ok(path.strip_prefix("//").map(|rest| format!("/%2F{rest}")).unwrap_or(path))
}

fn take_value(Placeholder { name, kind }: &Placeholder, values: &mut Pairs<'_>) -> Result<String, String> {
    let value = match values.iter().position(|(key, _)| key == name) {
        Some(index) => values.remove(index).1,
        None if matches!(kind, Kind::Star) => String::new(),
        None => return Err(format!("needs a value for {name:?}; add it to the parameters")),
    };
    if !kind.accepts(&value) {
        let rule = if value.is_empty() { "one or more characters" } else { kind.label() };
        return Err(format!("cannot take {value:?} for {name:?}, which must match {rule}"));
    }
    Ok(value)
}

/// Appends `values` to a query, where they replace fields of the same name.
fn merge_query(query: &str, values: &Pairs<'_>) -> String {
    if query.is_empty() && values.is_empty() {
        return String::new();
    }
    let kept = escape(&without_fields(query, &values.iter().map(|(name, _)| &**name).collect()));
    form_urlencoded::Serializer::for_suffix(kept, 0).extend_pairs(values).finish()
}
