//! The parts of a node, as serde walks through them.

use super::deserializer::from_json;
use super::field::{Entry, FieldKind};
use super::guessing::{Attempt, Hint};
use super::list;
use super::node::{Group, Node};
use super::problem::{Cause, Outcome, Problem};
use crate::store::reserved_key;
use serde::de::{DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

pub(super) struct Items<'n, 'a> {
    pub(super) rest: std::vec::IntoIter<Group<'a>>,
    pub(super) list_type: &'static str,
    pub(super) attempt: &'n Attempt,
}

impl<'de> SeqAccess<'de> for Items<'_, 'de> {
    type Error = Problem;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Outcome<Option<T::Value>> {
        let Some((key, entries)) = self.rest.next() else { return Ok(None) };
        let item = seed.deserialize(Node::nested(&entries, self.attempt));
        item.map(Some).map_err(|problem| list::with_hint(problem, &entries, self.list_type).within(key))
    }
}

pub(super) struct Members<'n, 'a> {
    rest: std::vec::IntoIter<Group<'a>>,
    current: Group<'a>,
    attempt: &'n Attempt,
}

impl<'n, 'a> Members<'n, 'a> {
    pub(super) fn new(groups: Vec<Group<'a>>, attempt: &'n Attempt) -> Self {
        Self { rest: groups.into_iter(), current: Group::default(), attempt }
    }
}

impl<'de> MapAccess<'de> for Members<'_, 'de> {
    type Error = Problem;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Outcome<Option<K::Value>> {
        let Some(group) = self.rest.next() else { return Ok(None) };
        self.current = group;
        if reserved_key::is_reserved(self.current.0) {
            return Err(Problem::reserved_key());
        }
        // A key is never converted, and an empty value borrows its address.
        let unconverted = Attempt::new(self.attempt.style, 0);
        seed.deserialize(Node::nested(&[Entry::text(self.current.0)], &unconverted)).map(Some)
    }

    fn next_value_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Outcome<T::Value> {
        let (key, entries) = &self.current;
        let value = match entries[..] {
            [Entry { kind: FieldKind::Exact { .. }, rest: "", value: Some(text), .. }, ..] => {
                from_json(text, |json| seed.deserialize(json))
            }
            _ => seed.deserialize(Node::nested(entries, self.attempt)),
        };
        value.map_err(|problem| problem.within(key))
    }
}

/// A lone value as a list, for a visitor that takes anything.
pub(super) struct OnlyItem<'n, 'a>(pub(super) Option<Entry<'a>>, pub(super) &'n Attempt);

impl<'de> SeqAccess<'de> for OnlyItem<'_, 'de> {
    type Error = Problem;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Outcome<Option<T::Value>> {
        self.0.take().map(|entry| seed.deserialize(Scalar(entry, self.1))).transpose()
    }
}

struct Scalar<'n, 'a>(Entry<'a>, &'n Attempt);

impl<'de> Deserializer<'de> for Scalar<'_, 'de> {
    type Error = Problem;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        self.1.conversions.visit(&self.0, self.0.value.unwrap_or_default(), visitor)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}

/// A bare name inside an `Option`: true for a switch, and for any other type a hint to give `None`.
pub(super) struct OnlySwitch(pub(super) Hint);

impl<'de> Deserializer<'de> for OnlySwitch {
    type Error = Problem;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Outcome<V::Value> {
        Err(Problem::new("has no value").because(Cause::Hint(self.0)))
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_bool(true)
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}
