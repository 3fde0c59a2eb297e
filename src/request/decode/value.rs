//! serde's view of a `Value` whose scalars may be text, and whose keys may be spelt another way.

use super::field::Entry;
use super::guessing::{Attempt, Hint, Style};
use super::node::Node;
use super::problem::{Outcome, Problem};
use serde::de::value::MapAccessDeserializer;
use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

/// Whether two keys are the same but for letter case and what stands between their words.
pub(crate) fn same_words(one: &str, other: &str) -> bool {
    fn letters(key: &str) -> impl Iterator<Item = char> {
        key.chars().filter(|c| !matches!(c, '_' | '-' | ' ')).flat_map(char::to_lowercase)
    }
    letters(one).eq(letters(other))
}

#[derive(Clone, Copy)]
pub(super) struct ValueReader<'n, 'a> {
    pub(super) value: &'a Value,
    pub(super) attempt: &'n Attempt,
}

impl<'n, 'a> ValueReader<'n, 'a> {
    fn at(self, value: &'a Value) -> Self {
        Self { value, ..self }
    }

    /// Text or null as the entries of a field, if they are to be converted.
    fn as_field(self) -> Option<Vec<Entry<'a>>> {
        match self.value {
            _ if self.attempt.style == Style::ExactSettings => None,
            Value::String(text) => Some(vec![Entry::text(text)]),
            Value::Null => Some(Vec::new()),
            _ => None,
        }
    }

    /// The members, each under the one of `names` that its key stands for.
    fn members(self, map: &'a Map<String, Value>, names: &[&'static str]) -> Members<'n, 'a> {
        let spelt = |key: &'a str| {
            let is_free = |name: &&&str| same_words(name, key) && !map.contains_key(**name);
            let is_loose = self.attempt.style != Style::Fields && !names.contains(&key);
            names.iter().filter(|_| is_loose).find(is_free).copied().unwrap_or(key)
        };
        let mut rest: Vec<(&str, &Value)> = map.iter().map(|(key, value)| (spelt(key), value)).collect();
        rest.reverse();
        Members { rest, current: ("", &Value::Null), attempt: self.attempt }
    }
}

/// Reads the value as a field would be read, if it is one.
macro_rules! try_as_field {
    ($reader:ident.$method:ident($($argument:expr),*)) => {
        if let Some(entries) = $reader.as_field() {
            return Node::nested(&entries, $reader.attempt).$method($($argument),*);
        }
    };
}

/// Each method comes with what else it takes, once text is being converted.
macro_rules! scalars {
    ($($method:ident $converted:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
            try_as_field!(self.$method(visitor));
            let converted = match self.value {
                // As with a repeated field, the last holds.
                Value::Array(items) if self.attempt.style == Style::Settings && let Some(last) = items.last() => {
                    return self.at(last).$method(visitor);
                }
                value if self.attempt.style != Style::ExactSettings => $converted(value),
                _ => None,
            };
            match converted {
                Some(value) => value.$method(visitor),
                None => self.value.$method(visitor),
            }
            .map_err(Problem::custom)
        }
    )*};
}

fn as_switch(value: &Value) -> Option<Value> {
    value.as_u64().filter(|number| *number <= 1).map(|number| (number == 1).into())
}

fn as_number(value: &Value) -> Option<Value> {
    value.as_f64().filter(|_| value.is_f64())?.to_string().parse::<i64>().ok().map(Value::from)
}

fn as_text(value: &Value) -> Option<Value> {
    (value.is_number() || value.is_boolean()).then(|| value.to_string().into())
}

impl<'de> Deserializer<'de> for ValueReader<'_, 'de> {
    type Error = Problem;

    scalars! {
        deserialize_bool as_switch deserialize_f32 as_number deserialize_f64 as_number
        deserialize_i8 as_number deserialize_i16 as_number deserialize_i32 as_number deserialize_i64 as_number
        deserialize_u8 as_number deserialize_u16 as_number deserialize_u32 as_number deserialize_u64 as_number
        deserialize_i128 as_number deserialize_u128 as_number
        deserialize_char as_text deserialize_str as_text deserialize_string as_text
    }

    serde::forward_to_deserialize_any! { bytes byte_buf identifier unit unit_struct ignored_any }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self.value {
            Value::Array(_) => self.deserialize_seq(visitor),
            Value::Object(_) => self.deserialize_map(visitor),
            Value::String(text) => Node::nested(&[Entry::text(text)], self.attempt).deserialize_any(visitor),
            other => other.deserialize_any(visitor).map_err(Problem::custom),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        try_as_field!(self.deserialize_option(visitor));
        if self.value.is_null() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Outcome<V::Value> {
        // serde_json's `RawValue` has a name of this kind, and only serde_json can give it one.
        if name.starts_with('$') {
            return self.value.deserialize_newtype_struct(name, visitor).map_err(Problem::custom);
        }
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        try_as_field!(self.deserialize_seq(visitor));
        let items = match self.value {
            Value::Array(items) => items.as_slice(),
            Value::Number(_) | Value::Bool(_) if self.attempt.style != Style::ExactSettings => {
                std::slice::from_ref(self.value)
            }
            _ => return Err(Problem::new("should be a list")),
        };
        let mut items = Items { rest: items.iter().enumerate(), attempt: self.attempt };
        let list = visitor.visit_seq(&mut items)?;
        if items.rest.len() > 0 { Err(Problem::new("has too many items")) } else { Ok(list) }
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Outcome<V::Value> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: usize,
        visitor: V,
    ) -> Outcome<V::Value> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        try_as_field!(self.deserialize_map(visitor));
        let map = self.value.as_object().ok_or_else(|| Problem::new("should be a group of keys"))?;
        let spelling = |hint: &Hint| if let Hint::Spelling(name) = hint { Some(*name) } else { None };
        let names: Vec<&str> = self.attempt.hints.iter().filter_map(spelling).collect();
        visitor.visit_map(self.members(map, &names))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Outcome<V::Value> {
        try_as_field!(self.deserialize_struct(name, fields, visitor));
        let Value::Object(map) = self.value else { return self.deserialize_any(visitor) };
        let mut members = self.members(map, fields);
        for field in self.attempt.absent_from((name, fields)) {
            if !members.rest.iter().any(|(key, _)| *key == field) {
                members.rest.insert(0, (field, &Value::Null));
            }
        }
        visitor.visit_map(members).map_err(|problem| problem.reading((name, fields)))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Outcome<V::Value> {
        try_as_field!(self.deserialize_enum(name, variants, visitor));
        match self.value {
            Value::Object(map) if map.len() == 1 => {
                visitor.visit_enum(MapAccessDeserializer::new(self.members(map, variants)))
            }
            other => other.deserialize_enum(name, variants, visitor).map_err(Problem::custom),
        }
    }
}

struct Items<'n, 'a> {
    rest: std::iter::Enumerate<std::slice::Iter<'a, Value>>,
    attempt: &'n Attempt,
}

impl<'de> SeqAccess<'de> for Items<'_, 'de> {
    type Error = Problem;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Outcome<Option<T::Value>> {
        let Some((index, value)) = self.rest.next() else { return Ok(None) };
        let item = seed.deserialize(ValueReader { value, attempt: self.attempt });
        item.map(Some).map_err(|problem| problem.within(&index.to_string()))
    }
}

struct Members<'n, 'a> {
    /// The next is last.
    rest: Vec<(&'a str, &'a Value)>,
    current: (&'a str, &'a Value),
    attempt: &'n Attempt,
}

impl<'de> MapAccess<'de> for Members<'_, 'de> {
    type Error = Problem;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Outcome<Option<K::Value>> {
        let Some(member) = self.rest.pop() else { return Ok(None) };
        self.current = member;
        let unconverted = Attempt::new(self.attempt.style, 0);
        seed.deserialize(Node::nested(&[Entry::text(member.0)], &unconverted)).map(Some)
    }

    fn next_value_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Outcome<T::Value> {
        let (key, value) = self.current;
        seed.deserialize(ValueReader { value, attempt: self.attempt }).map_err(|problem| problem.within(key))
    }
}
