//! serde's view of a [`Node`], with the conversions that forms need.

use super::FieldKind;
use super::access::{Items, Members, OnlyItem, OnlySwitch};
use super::field::Entry;
use super::guessing::Hint;
use super::guessing::Style;
use super::node::{Group, Node};
use super::problem::{Cause, Outcome, Problem};
use super::written_list;
use crate::request::name::Dots;
use crate::request::{json, text};
use crate::store::reserved_key;
use crate::sys::shortened;
use serde::de::value::StrDeserializer;
use serde::de::{Deserializer, Visitor};
use serde_json::de::StrRead;
use std::any::type_name;
use std::num::IntErrorKind;

macro_rules! integers {
    ($($method:ident $visit:ident $int:ty),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
            let text = self.text()?.trim();
            visitor.$visit(text.parse::<$int>().map_err(|error| {
                let negative = text.parse::<i128>().is_ok_and(|number| number < 0);
                if negative || matches!(error.kind(), IntErrorKind::PosOverflow | IntErrorKind::NegOverflow) {
                    Problem::expected(format_args!("a whole number from {} to {}", <$int>::MIN, <$int>::MAX), text)
                } else {
                    Problem::expected("a whole number", text).because(Cause::NotDiscrete)
                }
            })?)
        }
    )*};
}

macro_rules! floats {
    ($($method:ident $visit:ident $float:ty),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
            let text = self.text()?.trim();
            let number = text.parse::<$float>().ok().filter(|number| number.is_finite());
            visitor.$visit(number.ok_or_else(|| Problem::expected("a number such as 1.5", text))?)
        }
    )*};
}

macro_rules! forward {
    ($target:ident: $($method:ident($($unused:ty),*))*) => {$(
        fn $method<V: Visitor<'de>>(self, $(_: $unused,)* visitor: V) -> Outcome<V::Value> {
            self.$target(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Node<'_, 'de> {
    type Error = Problem;

    integers!(
        deserialize_i8 visit_i8 i8, deserialize_i16 visit_i16 i16, deserialize_i32 visit_i32 i32,
        deserialize_i64 visit_i64 i64, deserialize_i128 visit_i128 i128,
        deserialize_u8 visit_u8 u8, deserialize_u16 visit_u16 u16, deserialize_u32 visit_u32 u32,
        deserialize_u64 visit_u64 u64, deserialize_u128 visit_u128 u128
    );
    floats!(deserialize_f32 visit_f32 f32, deserialize_f64 visit_f64 f64);
    forward!(deserialize_str:
        deserialize_string() deserialize_char() deserialize_identifier() deserialize_bytes() deserialize_byte_buf());
    forward!(deserialize_seq: deserialize_tuple(usize) deserialize_tuple_struct(&'static str, usize));
    forward!(deserialize_unit: deserialize_unit_struct(&'static str) deserialize_ignored_any());

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self.entries {
            _ if self.is_root => self.deserialize_map(visitor),
            _ if let Some((text, true)) = self.json(&['{', '['])
                && json::is_document(text.as_bytes()) =>
            {
                self.attempt.count_groups(json::count_values(text))?;
                from_json(text, |json| json.deserialize_any(visitor))
            }
            [] => self.deserialize_str(visitor),
            [entry @ Entry { rest: "", .. }] if self.attempt.conversions.is_list(self.text()?) => {
                visitor.visit_seq(OnlyItem(Some(*entry).filter(|entry| !entry.is_blank()), self.attempt))
            }
            [entry @ Entry { rest: "", .. }] => self.attempt.conversions.visit(entry, self.text()?, visitor),
            _ => {
                self.attempt.count_groups(1)?;
                if self.looks_like_list() {
                    self.deserialize_seq(visitor)
                } else {
                    self.deserialize_map(visitor)
                }
            }
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_str(self.text()?)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        let text = if self.entries.is_empty() { "" } else { self.text()?.trim() };
        let ticked = if text.is_empty() { Some(self.is_bare()) } else { text::switch(text) };
        visitor.visit_bool(
            ticked.ok_or_else(|| Problem::expected("true or false", text).because(Cause::NotDiscrete))?,
        )
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        if !self.is_blank() {
            return visitor.visit_some(self);
        }
        let not_switch = Hint::NotSwitch(type_name::<V::Value>());
        if self.is_bare() && !self.attempt.has(not_switch) {
            return visitor.visit_some(OnlySwitch(not_switch));
        }
        visitor.visit_none()
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_unit()
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &'static str, visitor: V) -> Outcome<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Outcome<V::Value> {
        match self.json(&['{']) {
            Some((text, _)) => from_json(text, |json| json.deserialize_enum(name, variants, visitor)),
            None => visitor.visit_enum(StrDeserializer::new(self.text()?.trim())),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        let list_type = type_name::<V::Value>();
        let is_json = |text| {
            self.attempt.has(Hint::IsJson(list_type))
                || (self.attempt.style == Style::Settings && written_list::has_json_escapes(text))
        };
        match self.json(&['[']) {
            Some((text, is_declared)) if is_declared || is_json(text) => {
                from_json(text, |json| json.deserialize_seq(visitor))
            }
            _ => visitor.visit_seq(Items {
                rest: self.list(list_type)?.into_iter(),
                list_type,
                attempt: self.attempt,
            }),
        }
        .map_err(|problem| match problem.cause {
            Cause::NotNested if self.is_tentative() => {
                Problem::new("should be a list").because(Cause::NotNested)
            }
            _ => problem,
        })
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self.json(&['{']) {
            Some((text, _)) => from_json(text, |json| json.deserialize_map(visitor)),
            None => visitor.visit_map(Members::new(self.keyed(Dots::Nowhere)?, self.attempt)),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Outcome<V::Value> {
        if let Some((text, _)) = self.json(&['{']) {
            return from_json(text, |json| json.deserialize_struct(name, fields, visitor));
        }
        let shape = (name, fields);
        let is_scalar = |field: &&'static str| self.attempt.has(Hint::NotNested(shape, field));
        let mut groups = if fields.iter().any(is_scalar) {
            let nested: Vec<&str> = fields.iter().copied().filter(|field| !is_scalar(field)).collect();
            self.keyed(Dots::After(&nested))?
        } else {
            self.keyed(Dots::After(fields))?
        };
        for field in self.attempt.absent_from(shape) {
            if !groups.iter().any(|(key, _)| *key == field) {
                groups.push((field, Default::default()));
            }
        }
        visitor.visit_map(Members::new(groups, self.attempt)).map_err(|problem| problem.reading(shape))
    }
}

impl<'a> Node<'_, 'a> {
    fn keyed(self, dots: Dots<'_>) -> Outcome<Vec<Group<'a>>> {
        if let [Entry { rest: "", value: None, kind: FieldKind::JsonFile, .. }] = self.entries {
            return Err(Problem::new("is a file that is too large to be a field, or is not UTF-8"));
        }
        let groups = self.groups(dots);
        if groups.is_empty() && !self.is_root && !self.is_blank() {
            return Err(Problem::expected("a group of fields with names in brackets, or JSON", self.text()?));
        }
        Ok(groups)
    }
}

pub(super) fn from_json<'de, T>(
    text: &'de str,
    read: impl FnOnce(&mut serde_json::Deserializer<StrRead<'de>>) -> serde_json::Result<T>,
) -> Outcome<T> {
    if reserved_key::is_in_json(text) {
        return Err(Problem::reserved_key());
    }
    let mut json = serde_json::Deserializer::from_str(text);
    let value = read(&mut json).and_then(|value| json.end().map(|()| value));
    value.map_err(|error| Problem::new(format!("holds JSON that does not fit: {}", shortened(error))))
}
