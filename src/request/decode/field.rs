//! One field, and following its name a key at a time.

use smallvec::SmallVec;
use std::borrow::Cow;

/// A name with more dots is one key, so that a recursive type cannot be led without bound.
const MAX_DOTS: usize = 32;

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
    #[cfg_attr(core_alone, expect(unused, reason = "for uploads"))]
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

/// Where a dot ends a key.
#[derive(Clone, Copy)]
pub(super) enum Dots<'n> {
    Nowhere,
    /// After the name of one of a struct's fields.
    After(&'n [&'static str]),
    /// After a list's index.
    First,
}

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

    /// Follows one key. A name whose brackets do not pair up is a single key.
    pub(super) fn step(self, is_root: bool, dots: Dots<'_>) -> Option<(&'a str, Self)> {
        let Some(name) = (if is_root { Some(self.rest) } else { self.rest.strip_prefix('.') }) else {
            let (key, rest) = self.rest.strip_prefix('[')?.split_once(']')?;
            return Some((key, Self { rest, is_tentative: false, ..self }));
        };
        if self.kind == (FieldKind::Exact { is_nested: false }) {
            return Some((name, Self { rest: "", ..self }));
        }
        let open =
            name.bytes().position(|byte| byte == b'[').filter(|&open| open > 0 && is_brackets(&name[open..]));
        let (key, rest) = name.split_at(open.unwrap_or(name.len()));
        let key_len = match dots {
            Dots::After(fields) if key.bytes().any(|byte| byte == b'.') && !fields.contains(&key) => fields
                .iter()
                .filter(|field| name.strip_prefix(**field).is_some_and(is_dotted))
                .map(|field| field.len())
                .max(),
            Dots::First => name.find(['.', '[']),
            _ => None,
        };
        Some(match key_len {
            Some(len) => (&name[..len], Self { rest: &name[len..], is_tentative: true, ..self }),
            None => (key, Self { rest, is_tentative: self.kind == FieldKind::JsonFile, ..self }),
        })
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

/// Whether `text` is `[a][b]…` and nothing else.
fn is_brackets(text: &str) -> bool {
    let inner = text.strip_prefix('[').and_then(|text| text.strip_suffix(']'));
    inner.is_some_and(|inner| inner.split("][").all(|key| !key.contains(['[', ']'])))
}

/// Whether `text` goes on like `.a` or `[0].a`.
fn is_dotted(text: &str) -> bool {
    let starts_key = text.starts_with('.') || (text.starts_with('[') && text.contains("]."));
    starts_key && text.matches('.').count() <= MAX_DOTS
}
