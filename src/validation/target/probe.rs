//! Asking a type for the fields of a struct inside it, without any input.
//!
//! The probe is a deserializer that leads the type along some keys, notes what it is asked for there, and gives up.

use serde::de::value::{Error, StrDeserializer};
use serde::de::{DeserializeOwned, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use std::cell::Cell;
use std::hash::BuildHasher;

/// The names that the struct at `keys` takes. An empty key is a list's item.
///
/// It is `None` where serde does not say, as for a map, an enum, or a struct with `#[serde(flatten)]`.
pub(super) fn fields<T: DeserializeOwned>(keys: &[&str]) -> Option<&'static [&'static str]> {
    let found = Found::default();
    let _ = T::deserialize(Probe { keys, name: None, found: &found });
    found.fields.get()
}

/// Whether two of those names are for the same field, as with `#[serde(alias)]`.
pub(super) fn are_one_field<T: DeserializeOwned>(keys: &[&str], names: [&str; 2]) -> bool {
    let [one, other] = names.map(|name| {
        let found = Found::default();
        let _ = T::deserialize(Probe { keys, name: Some(name), found: &found });
        found.identity.get()
    });
    one.is_some() && one == other
}

#[derive(Default)]
struct Found {
    fields: Cell<Option<&'static [&'static str]>>,
    /// Which field the probe's `name` is.
    identity: Cell<Option<u64>>,
}

#[derive(Clone, Copy)]
struct Probe<'a> {
    keys: &'a [&'a str],
    name: Option<&'a str>,
    found: &'a Found,
}

fn give_up<T>() -> Result<T, Error> {
    Err(serde::de::Error::custom(""))
}

impl<'de> Deserializer<'de> for Probe<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        give_up()
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.keys {
            ["", keys @ ..] => visitor.visit_seq(Self { keys, ..self }),
            _ => give_up(),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match self.keys.first() {
            None => self.found.fields.set(Some(fields)),
            Some(key) if !fields.contains(key) => return give_up(),
            Some(_) => {}
        }
        visitor.visit_map(self)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit unit_struct
        tuple tuple_struct map enum identifier ignored_any
    }
}

impl<'de> SeqAccess<'de> for Probe<'_> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        seed.deserialize(*self).and_then(|_| give_up())
    }
}

impl<'de> MapAccess<'de> for Probe<'_> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        if let Some(key) = self.keys.first() {
            return seed.deserialize(StrDeserializer::new(key)).map(Some);
        }
        if let Some(name) = self.name {
            // A derived struct reads a name into an enum that has a variant for each field.
            let field = seed.deserialize(StrDeserializer::<Error>::new(name))?;
            self.found.identity.set(Some(rustc_hash::FxBuildHasher.hash_one(std::mem::discriminant(&field))));
        }
        give_up()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        let keys = self.keys.get(1..).unwrap_or_default();
        seed.deserialize(Self { keys, ..*self }).and_then(|_| give_up())
    }
}
