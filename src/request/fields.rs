//! The names and values of a query or form, in the order sent.

use super::{Field, FieldKind, Outline, decode};
use crate::config::Config;
use crate::error::{Error, Result, quoted};
use encoding_rs::{Encoding, UTF_8};
use serde::de::DeserializeOwned;
use serde_json::Value;
use std::borrow::Cow;
use std::ops::Range;

#[derive(Clone, Debug, Default)]
pub(crate) struct Fields<'a> {
    pub(crate) list: Vec<Field<'a>>,
    /// How many maps and lists they may become in a `Value`.
    max_groups: usize,
}

impl<'a> Fields<'a> {
    /// Parses `application/x-www-form-urlencoded` bytes.
    pub(crate) fn parse(bytes: &'a [u8], encoding: &'static Encoding, config: &Config) -> Result<Self> {
        let mut fields =
            Self { list: Vec::with_capacity(if bytes.is_empty() { 0 } else { 8 }), max_groups: 0 };
        // Most names and values can be borrowed as they are, and checking them together is cheaper.
        let whole = str::from_utf8(bytes).ok().filter(|_| encoding == UTF_8);
        let text_at = |place: Range<usize>| match whole {
            Some(whole) if !bytes[place.clone()].iter().any(is_escape) => Some(Cow::Borrowed(&whole[place])),
            _ => unescape(&bytes[place], encoding),
        };
        let mut next = 0;
        for end in memchr::memchr_iter(b'&', bytes).chain([bytes.len()]) {
            let start = std::mem::replace(&mut next, end + 1);
            if start == end {
                continue;
            }
            let (name_end, value_start, kind) = match bytes[start..end].iter().position(|&byte| byte == b'=')
            {
                Some(len) => (start + len, start + len + 1, FieldKind::Text),
                None => (end, end, FieldKind::Bare),
            };
            let name =
                text_at(start..name_end).unwrap_or_else(|| String::from_utf8_lossy(&bytes[start..name_end]));
            fields.push(Field { name, value: text_at(value_start..end), kind }, config)?;
        }
        Ok(fields)
    }

    pub(crate) fn from_query(query: &'a str, config: &Config) -> Result<Self> {
        Self::parse(query.as_bytes(), UTF_8, config)
    }

    pub(crate) fn single(name: &'a str, value: Cow<'a, str>) -> Self {
        Self {
            list: vec![Field { name: name.into(), value: Some(value), kind: FieldKind::Text }],
            max_groups: usize::MAX,
        }
    }

    /// Other fields under the same limits.
    #[cfg_attr(core_alone, expect(unused, reason = "for api"))]
    pub(crate) fn with_list(&self, list: Vec<Field<'a>>) -> Self {
        Self { list, max_groups: self.max_groups }
    }

    pub(crate) fn push(&mut self, field: Field<'a>, config: &Config) -> Result<()> {
        Self::check_count(self.list.len(), config)?;
        let deepest = config.max_input_depth;
        if field.name.len() > deepest && field.name.bytes().filter(|&byte| byte == b'[').count() > deepest {
            let name = quoted(&field.name);
            return Err(Error::new(
                400,
                format!("field {name} nests more than {deepest} deep (max_input_depth)"),
            ));
        }
        self.list.push(field);
        self.max_groups = config.max_input_vars.saturating_mul(2).max(deepest);
        Ok(())
    }

    /// Fails if there is no room for another field after `count`.
    pub(crate) fn check_count(count: usize, config: &Config) -> Result<()> {
        let most = config.max_input_vars;
        if count < most {
            Ok(())
        } else {
            Err(Error::new(400, format!("there are more than {most} fields (max_input_vars)")))
        }
    }

    /// All the fields as one value.
    pub(crate) fn decode<T: DeserializeOwned>(&self) -> Result<T> {
        decode::all(&self.list, self.max_groups)
    }

    /// All the fields as text, grouped as for a struct of that outline.
    #[cfg_attr(core_alone, expect(unused, reason = "for validation"))]
    pub(crate) fn outlined(&self, outline: &Outline) -> Result<Value> {
        decode::outlined(&self.list, outline, self.max_groups)
    }

    /// The field `name`: `None` if it is missing, and `Some(None)` if it is blank.
    pub(crate) fn decode_one<T: DeserializeOwned>(&self, name: &str) -> Result<Option<Option<T>>> {
        decode::one(&self.list, name, self.max_groups)
    }
}

fn unescape<'a>(bytes: &'a [u8], encoding: &'static Encoding) -> Option<Cow<'a, str>> {
    // A page in UTF-16 submits its forms in UTF-8.
    let encoding = encoding.output_encoding();
    match (without_escapes(bytes), encoding == UTF_8) {
        (None, true) => str::from_utf8(bytes).ok().map(Cow::Borrowed),
        (None, false) => encoding.decode_without_bom_handling_and_without_replacement(bytes),
        (Some(plain), true) => String::from_utf8(plain).ok().map(Cow::Owned),
        (Some(plain), false) => encoding
            .decode_without_bom_handling_and_without_replacement(&plain)
            .map(|text| text.into_owned().into()),
    }
}

fn is_escape(byte: &u8) -> bool {
    matches!(byte, b'%' | b'+')
}

/// `None` if there are none. A `%` that starts no escape stands for itself.
fn without_escapes(bytes: &[u8]) -> Option<Vec<u8>> {
    let first = bytes.iter().position(is_escape)?;
    let digit = |byte: u8| char::from(byte).to_digit(16).map(|digit| digit as u8);
    // No escape is shorter than its meaning, so the copy is rewritten in place.
    let mut plain = bytes.to_vec();
    let (mut rest, mut len) = (&bytes[first..], first);
    loop {
        (plain[len], rest) = match *rest {
            [b'%', high, low, ref after @ ..] if let Some((high, low)) = digit(high).zip(digit(low)) => {
                (high << 4 | low, after)
            }
            [b'+', ref after @ ..] => (b' ', after),
            [byte, ref after @ ..] => (byte, after),
            [] => break,
        };
        len += 1;
    }
    plain.truncate(len);
    Some(plain)
}
