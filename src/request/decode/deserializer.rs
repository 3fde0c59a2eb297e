//! serde's view of a [`Node`], with the conversions that forms need.

use super::node::{Attempt, Entry, Group, Node};
use super::problem::{Absent, Problem};
use crate::store::reserved_key;
use serde::de::value::StrDeserializer;
use serde::de::{DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use std::num::IntErrorKind;

type Outcome<T> = Result<T, Problem>;

macro_rules! integers {
    ($($method:ident $visit:ident $int:ty),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
            let text = self.text()?.trim();
            visitor.$visit(text.parse::<$int>().map_err(|error| {
                let negative = text.parse::<i128>().is_ok_and(|number| number < 0);
                if negative || matches!(error.kind(), IntErrorKind::PosOverflow | IntErrorKind::NegOverflow) {
                    Problem::expected(format_args!("a whole number from {} to {}", <$int>::MIN, <$int>::MAX), text)
                } else {
                    Problem::expected("a whole number", text)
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

impl<'de> Deserializer<'de> for Node<'_, '_> {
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
            [] | [Entry { rest: "", .. }] => self.deserialize_str(visitor),
            _ => {
                self.attempt.count_group()?;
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
        let ticked = if text.is_empty() { Some(false) } else { crate::request::text::switch(text) };
        visitor.visit_bool(ticked.ok_or_else(|| Problem::expected("true or false", text))?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        if self.is_blank() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_unit()
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &'static str, visitor: V) -> Outcome<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Outcome<V::Value> {
        visitor.visit_enum(StrDeserializer::new(self.text()?.trim()))
    }

    /// At the root, a list is the pairs as they were sent.
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        let items = if self.is_root {
            let scalar = |value| Entry { rest: "", value };
            self.entries
                .iter()
                .map(|entry| (entry.rest, vec![scalar(Some(entry.rest)), scalar(entry.value)]))
                .collect()
        } else {
            self.items()?
        };
        visitor.visit_seq(Children::new(items, self.attempt))
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_map(Children::new(self.keyed()?, self.attempt))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Outcome<V::Value> {
        let mut children = Children::new(self.keyed()?, self.attempt);
        for Absent { field, .. } in self.attempt.absent.iter().filter(|absent| absent.of == (name, fields)) {
            if !children.groups.as_slice().iter().any(|(key, _)| key == field) {
                children.unsent.push(field);
            }
        }
        visitor.visit_map(children).map_err(|problem| problem.reading((name, fields)))
    }
}

impl<'a> Node<'_, 'a> {
    fn keyed(self) -> Outcome<Vec<Group<'a>>> {
        let groups = self.groups();
        if groups.is_empty() && !self.is_root && !self.is_blank() {
            return Err(Problem::expected("a group of fields with names in brackets", self.text()?));
        }
        Ok(groups)
    }
}

struct Children<'n, 'a> {
    groups: std::vec::IntoIter<Group<'a>>,
    /// Keys to present with no values once the real ones are through.
    unsent: Vec<&'static str>,
    current: Group<'a>,
    attempt: &'n Attempt,
}

impl<'n, 'a> Children<'n, 'a> {
    fn new(groups: Vec<Group<'a>>, attempt: &'n Attempt) -> Self {
        Self { groups: groups.into_iter(), unsent: Vec::new(), current: Group::default(), attempt }
    }
}

impl<'de> SeqAccess<'de> for Children<'_, '_> {
    type Error = Problem;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Outcome<Option<T::Value>> {
        let Some(group) = self.groups.next() else { return Ok(None) };
        self.current = group;
        self.next_value_seed(seed).map(Some)
    }
}

impl<'de> MapAccess<'de> for Children<'_, '_> {
    type Error = Problem;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Outcome<Option<K::Value>> {
        let Some(group) = self.groups.next().or_else(|| Some((self.unsent.pop()?, Vec::new()))) else {
            return Ok(None);
        };
        self.current = group;
        if reserved_key::is_reserved(self.current.0) {
            return Err(Problem::new(format!("is not valid: {}", reserved_key::COMPLAINT)));
        }
        seed.deserialize(Node::nested(&[Entry { rest: "", value: Some(self.current.0) }], self.attempt))
            .map(Some)
    }

    fn next_value_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Outcome<T::Value> {
        let (key, entries) = &self.current;
        seed.deserialize(Node::nested(entries, self.attempt)).map_err(|problem| problem.within(key))
    }
}
