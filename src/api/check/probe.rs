//! Finding where a type accepts more than its schema shows, by letting it ask for its input.
//!
//! A schema has no trace of `#[serde(alias)]`, and a `#[schemars(required)]` option looks like a plain field.

use super::keywords::constraints;
use crate::api::schema::{Definitions, is_required, properties, resolved};
use serde::de::value::{Error, MapDeserializer, SeqDeserializer};
use serde::de::{DeserializeOwned, Deserializer, Error as _, IntoDeserializer, Visitor};
use serde_json::Value;
use std::cell::Cell;
use std::iter::once;

/// What a type asks for below these fields, past any list.
pub(in crate::api) type Probe = fn(&[&'static str]) -> Asked;

#[derive(Clone, Copy, Default)]
pub(in crate::api) struct Asked {
    is_option: bool,
    is_map: bool,
    /// A struct's names, aliases included.
    fields: &'static [&'static str],
}

pub(in crate::api) fn probe<T: DeserializeOwned>(path: &[&'static str]) -> Asked {
    let asked = Cell::default();
    // It fails by design, once the type has asked.
    let _ = T::deserialize(Follower { path, asked: &asked, depth: 0 });
    asked.get()
}

/// Whether serde could accept what the schema's structure forbids. An error completes a sentence about the type.
pub(super) fn is_laxer_than_schema(
    probe: Probe,
    schema: &Value,
    definitions: &Definitions,
) -> Result<bool, String> {
    let mut is_laxer = false;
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
        // A struct with `flatten` asks for a map. A flattened option then swallows its fields' errors.
        is_laxer |= is_map && properties(object).any(|(name, _)| !is_required(object, name));
        let alias = fields.iter().find(|field| object["properties"].get(field).is_none());
        for (name, property) in properties(object) {
            let Some(field) = fields.iter().find(|field| *field == name) else { continue };
            let path = [&path[..], &[*field]].concat();
            if is_required(object, name) {
                is_laxer |= probe(&path).is_option;
            } else if let Some(alias) = alias
                && !constraints(property, definitions)?.is_empty()
            {
                return Err(format!(
                    "also reads the undocumented name {alias:?}, under which a value could skip the constraints of {name:?}; remove the alias"
                ));
            }
            pending.push((property, path));
        }
    }
    Ok(is_laxer)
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
        visitor.visit_map(MapDeserializer::new(once((*field, Self { path, depth: 0, ..self }))))
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit unit_struct
        tuple tuple_struct enum identifier ignored_any
    }
}
