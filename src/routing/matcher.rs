//! Patterns compiled for matching and for reading their variables back.

use super::pattern::{self, Kind, Placeholder, Segment, Token};
use super::{Pattern, path};
use percent_encoding::percent_decode_str;
use regex::bytes::Regex;
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::collections::hash_map::Entry;
use std::sync::Arc;

/// Stands for a slash between segments in decoded text. It is not UTF-8, so no constraint can match it
/// and no `%2F` can pass for it.
const SEPARATOR: u8 = 0xFF;

/// How specific a segment is; the lesser wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Class {
    Literal,
    Mixed,
    Constrained,
    Variable,
    Glob,
    /// The pattern is over, so `/*/edit` beats `/*`.
    End,
}

impl Class {
    fn of(segment: &Segment) -> Self {
        let has_text = segment.iter().any(|token| matches!(token, Token::Text(_)));
        let holes: Vec<&Placeholder> = pattern::holes(std::slice::from_ref(segment)).collect();
        match holes.as_slice() {
            [] => Self::Literal,
            _ if has_text => Self::Mixed,
            _ if holes.iter().any(|hole| hole.kind.crosses_slashes()) => Self::Glob,
            [Placeholder { kind: Kind::Any, .. }] => Self::Variable,
            [_] => Self::Constrained,
            _ => Self::Mixed,
        }
    }
}

/// A segment with holes or, if one of them crosses slashes, that segment and all after it.
#[derive(Debug)]
pub(super) struct Matcher {
    pub(super) class: Class,
    pub(super) is_tail: bool,
    pub(super) shape: String,
    pub(super) prefix: String,
    pub(super) suffix: String,
    holes: Vec<Placeholder>,
    /// Only for several holes, where it finds the split in linear time.
    regex: Option<Regex>,
}

impl Matcher {
    fn new(segments: &[Segment], is_tail: bool) -> Result<Self, String> {
        let holes: Vec<Placeholder> = pattern::holes(segments).cloned().collect();
        let shape = pattern::shape(segments);
        // Canonical text has no angle brackets, so these are the first and last hole's.
        let prefix = shape.split('<').next().unwrap_or_default().to_owned();
        let suffix = shape.rsplit('>').next().unwrap_or_default().to_owned();
        let regex = if holes.len() > 1 { Some(compile(segments)?) } else { None };
        Ok(Self { class: Class::of(&segments[0]), is_tail, shape, prefix, suffix, holes, regex })
    }

    #[inline]
    pub(super) fn matches(&self, text: &str) -> bool {
        if self.class == Class::Variable { !text.is_empty() } else { self.fits(text) }
    }

    fn fits(&self, text: &str) -> bool {
        let Some(middle) = self.middle(text) else { return false };
        match (&self.regex, &self.holes[0].kind) {
            (Some(regex), _) => regex.is_match(&separated(text)),
            (None, kind @ Kind::Regex { .. }) => kind.accepts(&path::decode(middle)),
            (None, kind) => kind.accepts(middle),
        }
    }

    /// The text between the literal prefix and suffix.
    fn middle<'a>(&self, text: &'a str) -> Option<&'a str> {
        if self.prefix.is_empty() && self.suffix.is_empty() {
            return Some(text);
        }
        let middle = text.strip_prefix(self.prefix.as_str())?.strip_suffix(self.suffix.as_str())?;
        let splits_an_escape = middle.bytes().rev().take(2).any(|byte| byte == b'%');
        (!splits_an_escape).then_some(middle)
    }

    fn capture<'a>(&self, hole: usize, text: &'a str) -> Option<Cow<'a, str>> {
        let Some(regex) = &self.regex else { return self.middle(text).map(path::decode) };
        let text = separated(text);
        let found = regex.captures(&text)?.name(&group_name(hole))?.as_bytes();
        let bytes = found.iter().map(|&byte| if byte == SEPARATOR { b'/' } else { byte }).collect();
        String::from_utf8(bytes).ok().map(Cow::Owned)
    }
}

fn group_name(hole: usize) -> String {
    format!("sitelet{hole}")
}

fn separated(text: &str) -> Cow<'_, [u8]> {
    if !text.contains(['/', '%']) {
        return Cow::Borrowed(text.as_bytes());
    }
    let mut bytes = Vec::with_capacity(text.len() + 1);
    for segment in text.split('/') {
        bytes.extend(percent_decode_str(segment));
        bytes.push(SEPARATOR);
    }
    bytes.pop();
    Cow::Owned(bytes)
}

fn compile(segments: &[Segment]) -> Result<Regex, String> {
    let mut hole_count = 0;
    let mut spell = |token: &Token| match token {
        Token::Text(text) => regex::escape(&path::decode(text)),
        Token::Placeholder(hole) => {
            let expression = match &hole.kind {
                Kind::Any => "(?s:.)+",
                Kind::Int => "-?[0-9]+",
                Kind::Uuid => "[[:xdigit:]]{8}(?:-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}",
                Kind::Regex { source, .. } => source,
                Kind::Path => r"(?:(?s:.)|(?-u:\xFF))+",
                Kind::Star => r"(?:(?s:.)|(?-u:\xFF))*",
            };
            hole_count += 1;
            format!("(?P<{}>{expression})", group_name(hole_count - 1))
        }
    };
    let parts: Vec<String> =
        segments.iter().map(|segment| segment.iter().map(&mut spell).collect()).collect();
    Regex::new(&format!("^{}$", parts.join(r"(?-u:\xFF)")))
        .map_err(|error| format!("cannot be compiled ({error}); simplify its constraints"))
}

/// The matchers made so far, since most routes repeat a few such as `<id:int>`.
#[derive(Default)]
pub(super) struct MatcherCache(FxHashMap<(String, Vec<String>), Arc<Matcher>>);

impl MatcherCache {
    fn matcher(&mut self, segments: &[Segment], is_tail: bool) -> Result<Arc<Matcher>, String> {
        let names = pattern::holes(segments).map(|hole| hole.name.clone()).collect();
        Ok(Arc::clone(match self.0.entry((pattern::shape(segments), names)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(Arc::new(Matcher::new(segments, is_tail)?)),
        }))
    }
}

#[derive(Debug)]
pub(super) enum Piece {
    Literal(String),
    Dynamic(Arc<Matcher>),
}

/// A whole compiled pattern.
#[derive(Debug)]
pub(crate) struct PathMatcher {
    pub(super) pieces: Vec<Piece>,
    /// Sorts patterns by precedence.
    pub(super) classes: Vec<Class>,
    /// The variables that are a whole segment, each with the number of segments after it.
    whole: Box<[(Box<str>, usize)]>,
}

impl PathMatcher {
    pub(super) fn new(pattern: &Pattern, known: &mut MatcherCache) -> Result<Self, String> {
        let mut pieces = Vec::with_capacity(pattern.segments.len());
        for index in 0..pattern.segments.len() {
            let segment = &pattern.segments[index..=index];
            if pattern::holes(segment).any(|hole| hole.kind.crosses_slashes()) {
                pieces.push(Piece::Dynamic(known.matcher(&pattern.segments[index..], true)?));
                break;
            }
            pieces.push(match pattern::holes(segment).next() {
                Some(_) => Piece::Dynamic(known.matcher(segment, false)?),
                None => Piece::Literal(pattern::shape(segment)),
            });
        }
        let classes = pattern.segments.iter().map(Class::of).chain([Class::End]).collect();
        let has_tail = matches!(pieces.last(), Some(Piece::Dynamic(last)) if last.is_tail);
        let whole =
            pieces.iter().rev().enumerate().filter(|_| !has_tail).filter_map(|(index, piece)| match piece {
                Piece::Dynamic(matcher) if matches!(matcher.class, Class::Variable | Class::Constrained) => {
                    Some((matcher.holes[0].name.as_str().into(), index))
                }
                _ => None,
            });
        Ok(Self { whole: whole.collect(), pieces, classes })
    }

    /// The value of the variable `name` in a path that this pattern matched.
    #[inline]
    pub(crate) fn variable<'a>(&self, name: &str, path: &'a str) -> Option<Cow<'a, str>> {
        match self.whole.iter().find(|(own, _)| **own == *name) {
            Some((_, later)) => path::segment_before(path, *later).map(path::decode),
            None => self.capture(name, path),
        }
    }

    #[inline(never)]
    fn capture<'a>(&self, name: &str, path: &'a str) -> Option<Cow<'a, str>> {
        self.parts(path).find_map(|(matcher, text)| {
            matcher.capture(matcher.holes.iter().position(|hole| hole.name == name)?, text)
        })
    }

    /// Every variable and `*` in a path that this pattern matched, left to right.
    pub(crate) fn captures<'a>(&'a self, path: &'a str) -> impl Iterator<Item = (&'a str, Cow<'a, str>)> {
        self.parts(path).flat_map(|(matcher, text)| {
            let holes = matcher.holes.iter().enumerate();
            holes.filter_map(move |(index, hole)| Some((hole.name.as_str(), matcher.capture(index, text)?)))
        })
    }

    /// Pairs each matcher with its part of the path.
    fn parts<'a>(&self, path: &'a str) -> impl Iterator<Item = (&Matcher, &'a str)> {
        let mut remaining = path.get(1..);
        self.pieces.iter().filter_map(move |piece| {
            let rest = remaining?;
            let (segment, after) = path::first_segment(rest);
            remaining = after;
            match piece {
                Piece::Literal(_) => None,
                Piece::Dynamic(matcher) => Some((&**matcher, if matcher.is_tail { rest } else { segment })),
            }
        })
    }
}
