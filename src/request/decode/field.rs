//! One field, and following its name a key at a time.

use crate::request::name::{self, Dots, Step, is_brackets, is_dotted};
use smallvec::SmallVec;
use std::borrow::Cow;

/// A name and value as they were sent.
#[derive(Clone, Debug)]
pub(crate) struct Field<'a> {
    pub(crate) name: Cow<'a, str>,
    /// `None` if the bytes are not text. That is an error only for whoever reads this field.
    pub(crate) value: Option<Cow<'a, str>>,
    pub(crate) kind: FieldKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FieldKind {
    Text,
    /// A name with no `=`.
    Bare,
    /// A multipart part that says it is JSON.
    Json,
    /// An uploaded file that holds JSON. It is a field only for a struct or list that is asked for by its name.
    JsonFile,
    /// A value in JSON that has been checked, and must be read as it is. It comes before any field of its name.
    /// Unless it is nested, the name is one key, whatever it holds.
    Exact {
        is_nested: bool,
    },
}

/// One field, part of whose name has been followed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry<'a> {
    /// What is left of the name: all of it at the root, and below that starting with a bracket or a dot.
    pub(super) rest: &'a str,
    pub(super) value: Option<&'a str>,
    pub(super) kind: FieldKind,
    /// It came here by a dot, or is a file, and belongs here only if the target has parts.
    pub(super) is_tentative: bool,
}

/// Nearly every key has one field, which this holds without an allocation.
pub(super) type Entries<'a> = SmallVec<[Entry<'a>; 1]>;

impl<'a> Entry<'a> {
    pub(super) fn new(field: &'a Field<'_>, rest: &'a str) -> Self {
        // A value is known by its address, which an empty string of its own would lack.
        let value = field.value.as_deref().map(|text| if text.is_empty() { &field.name[..0] } else { text });
        Self { rest, value, kind: field.kind, is_tentative: field.kind == FieldKind::JsonFile }
    }

    pub(super) fn text(text: &'a str) -> Self {
        Self { rest: "", value: Some(text), kind: FieldKind::Text, is_tentative: false }
    }

    /// The field as an entry below `name`, if its own name starts that way.
    pub(super) fn below(field: &'a Field<'_>, name: &str) -> Option<Self> {
        let entry = Self::new(field, field.name.strip_prefix(name)?);
        if entry.rest.is_empty() || is_brackets(entry.rest) {
            return Some(entry);
        }
        is_dotted(entry.rest).then_some(Self { is_tentative: true, ..entry })
    }

    /// Follows one key.
    pub(super) fn step(self, is_root: bool, dots: Dots<'_>) -> Option<(&'a str, Self)> {
        if is_root && self.kind == (FieldKind::Exact { is_nested: false }) {
            return Some((self.rest, Self { rest: "", ..self }));
        }
        let Step { key, rest, is_by_dots } = name::step(self.rest, is_root, dots)?;
        Some((key, Self { rest, is_tentative: is_by_dots || self.kind == FieldKind::JsonFile, ..self }))
    }

    pub(super) fn is_blank(&self) -> bool {
        self.rest.is_empty() && self.value.is_some_and(|text| text.chars().all(char::is_whitespace))
    }
}

/// A name that has a value of its own is no group, so `price=5&price.unit=kg` gives 5.
pub(super) fn prefer_plain(entries: &mut Entries<'_>) {
    if entries.len() > 1 && entries.iter().any(|entry| !entry.is_tentative && entry.rest.is_empty()) {
        entries.retain(|entry| !entry.is_tentative);
    }
}
