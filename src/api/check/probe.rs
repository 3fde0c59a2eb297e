//! Finding where a type accepts more than its schema shows, by letting it ask for its input.
//!
//! A schema has no trace of `#[serde(alias)]`, and a `#[schemars(required)]` option looks like a plain field.

use super::keywords::constraints;
use crate::api::schema::{Definitions, is_required, properties, resolved};
use serde::de::value::{Error, SeqDeserializer};
use serde::de::{
    DeserializeOwned, DeserializeSeed, Deserializer, Error as _, IntoDeserializer, MapAccess, Visitor,
};
use serde_json::Value;
use std::any::type_name;
use std::cell::Cell;
use std::iter::once;

/// What a type asks for below these fields, past any list.
pub(in crate::api) type Probe = fn(&[&'static str]) -> Asked;

#[derive(Clone, Copy, Default)]
pub(in crate::api) struct Asked {
    is_option: bool,
    is_map: bool,
    /// Of the field at the end of the path.
    type_name: &'static str,
    /// A struct's names, aliases included.
    fields: &'static [&'static str],
}

pub(in crate::api) fn probe<T: DeserializeOwned>(path: &[&'static str]) -> Asked {
    let asked = Cell::default();
    // It fails by design, once the type has asked.
    let _ = T::deserialize(Follower { path, asked: &asked, depth: 0 });
    asked.get()
}

/// The fields for which serde could accept what the schema's structure forbids, with no one having asked for that.
///
/// An error completes a sentence about the type.
pub(super) fn lax_fields<'a>(
    probe: Probe,
    schema: &'a Value,
    definitions: &'a Definitions,
) -> Result<Vec<&'a Value>, String> {
    let mut lax = Vec::new();
    let mut seen: Vec<&Value> = Vec::new();
    let mut pending = vec![(schema, Vec::new())];
    while let Some((schema, path)) = pending.pop() {
        let object = resolved(schema, definitions);
        if seen.iter().any(|known| std::ptr::eq(*known, object)) {
            continue;
        }
        seen.push(object);
        pending.extend(object.get("items").map(|item| (item, path.clone())));
        let Asked { fields, is_map, .. } = probe(&path);
        // A struct with `flatten` asks for a map. A flattened option then swallows its fields' errors, and an `f32`
        // overflows unseen.
        let flattened = properties(object).filter(|_| is_map);
        let may_slip =
            |(name, field): &(&String, &Value)| !is_required(object, name) || field["format"] == "float";
        lax.extend(flattened.filter(may_slip).map(|(_, field)| field));
        for (name, property) in properties(object) {
            let Some(field) = fields.iter().find(|field| *field == name) else { continue };
            let ask = |field: &'static str| probe(&[&path[..], &[field]].concat());
            if is_required(object, name) {
                lax.extend(ask(field).is_option.then_some(property));
            } else if let Some(alias) = aliases_beside(name, fields, object)
                .find(|alias| ask(alias).type_name == ask(field).type_name)
                && !constraints(property, definitions)?.is_empty()
            {
                return Err(format!(
                    "also reads the undocumented name {alias:?}, under which a value could skip the constraints of {name:?}; remove the alias"
                ));
            }
            pending.push((property, [&path[..], &[*field]].concat()));
        }
    }
    Ok(lax)
}

/// The names that could be aliases of a field. serde lists those of each field together.
fn aliases_beside(
    name: &str,
    fields: &'static [&'static str],
    object: &Value,
) -> impl Iterator<Item = &'static str> {
    let is_alias = |field: &&&str| object["properties"].get(field).is_none();
    let (before, rest) = fields.split_at(fields.iter().position(|field| *field == name).unwrap_or(0));
    before.iter().rev().take_while(is_alias).chain(rest.iter().skip(1).take_while(is_alias)).copied()
}

/// Input that has only the fields on one path.
#[derive(Clone, Copy)]
struct Follower<'a> {
    path: &'a [&'static str],
    asked: &'a Cell<Asked>,
    /// The lists and options since the last field. A type can be a list of itself.
    depth: usize,
}

impl Follower<'_> {
    fn deeper(self) -> Result<Self, Error> {
        if self.depth < 16 {
            Ok(Self { depth: self.depth + 1, ..self })
        } else {
            Err(Error::custom("too deep"))
        }
    }
}

impl<'de> IntoDeserializer<'de> for Follower<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> Deserializer<'de> for Follower<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        Err(Error::custom("the probe ends here"))
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.path.is_empty() && self.depth == 0 {
            self.asked.set(Asked { is_option: true, ..self.asked.get() });
        }
        visitor.visit_some(self.deeper()?)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self.deeper()?)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_seq(SeqDeserializer::new(once(self.deeper()?)))
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.path.is_empty() {
            self.asked.set(Asked { is_map: true, ..self.asked.get() });
        }
        self.deserialize_any(visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let Some((field, path)) = self.path.split_first() else {
            self.asked.set(Asked { fields, ..self.asked.get() });
            return self.deserialize_any(visitor);
        };
        visitor.visit_map(OneField { name: Some(field), value: Self { path, depth: 0, ..self } })
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit unit_struct
        tuple tuple_struct enum identifier ignored_any
    }
}

struct OneField<'a> {
    name: Option<&'static str>,
    value: Follower<'a>,
}

impl<'de> MapAccess<'de> for OneField<'_> {
    type Error = Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>, Error> {
        self.name.take().map(|name| seed.deserialize(name.into_deserializer())).transpose()
    }

    fn next_value_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<T::Value, Error> {
        let asked = self.value.asked;
        asked.set(Asked { type_name: type_name::<T::Value>(), ..asked.get() });
        seed.deserialize(self.value)
    }
}
