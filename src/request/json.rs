//! JSON bodies, with errors that name the field.

use crate::error::{Error, Result, quoted};
use crate::store::reserved_key;
use crate::sys::shortened;
use serde::de::{DeserializeOwned, Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_json::error::Category;
use serde_json::value::RawValue;
use std::fmt::Display;

pub(crate) fn decode<T: DeserializeOwned>(text: &str) -> Result<T> {
    if reserved_key::is_in_json(text) {
        return Err(Error::new(400, format!("in the body, {}", reserved_key::COMPLAINT)));
    }
    serde_json::from_str(text).map_err(|error| {
        if error.classify() != Category::Data {
            return Error::new(400, format!("the body is not valid JSON: {error}"));
        }
        let reason = shortened(error);
        // Tracking the path costs time, so only a body already known to be wrong pays for it.
        let tracked = serde_path_to_error::deserialize::<_, T>(&mut serde_json::Deserializer::from_str(text));
        let path = tracked.err().map(|error| shortened(error.path())).filter(|path| path != ".");
        wrong_type(path.as_deref(), reason)
    })
}

/// The 400 for well-formed JSON of the wrong shape.
pub(crate) fn wrong_type(field: Option<&str>, reason: impl Display) -> Error {
    let reason = shortened(reason);
    match field {
        Some(field) => Error::new(400, format!("field {}: {reason}", quoted(field))),
        None => Error::new(400, format!("the input does not fit: {reason}")),
    }
}

/// What a type makes of no body at all: `None` for an `Option`, and nothing for any other.
pub(crate) fn absent<T: DeserializeOwned>() -> Option<T> {
    struct Absent;
    impl<'de> Deserializer<'de> for Absent {
        type Error = serde::de::value::Error;

        fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Self::Error> {
            Err(serde::de::Error::custom("there is no body"))
        }

        fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Self::Error> {
            visitor.visit_none()
        }

        serde::forward_to_deserialize_any! {
            bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit unit_struct
            newtype_struct seq tuple tuple_struct map struct enum identifier ignored_any
        }
    }
    T::deserialize(Absent).ok()
}

/// Whether a body is a JSON object or array, whatever its type says.
pub(crate) fn is_document(bytes: &[u8]) -> bool {
    matches!(bytes.trim_ascii_start(), [b'{' | b'[', ..])
        && serde_json::from_slice::<IgnoredAny>(bytes).is_ok()
}

/// About how many values a text holds. Each can take a hundred times its size in a `Value`.
pub(crate) fn count_values(text: &str) -> usize {
    let (mut in_string, mut escaped, mut values) = (false, false, 0_usize);
    for byte in text.bytes() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = true,
            b'"' => in_string = !in_string,
            b',' | b'[' | b'{' if !in_string => values += 1,
            _ => {}
        }
    }
    values.saturating_sub(1)
}

/// The text of one member of an object, found without building the others.
pub(crate) fn member<'a>(text: &'a str, name: &str) -> Result<Option<&'a str>> {
    struct Member<'n>(&'n str);
    impl<'de> Visitor<'de> for Member<'_> {
        type Value = Option<&'de RawValue>;

        fn expecting(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            out.write_str("an object")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<Self::Value, A::Error> {
            let mut found = None;
            while let Some((key, value)) = members.next_entry::<String, &RawValue>()? {
                found = if key == self.0 { Some(value) } else { found };
            }
            Ok(found)
        }
    }
    decode::<IgnoredAny>(text)?;
    Ok(serde_json::Deserializer::from_str(text)
        .deserialize_map(Member(name))
        .ok()
        .flatten()
        .map(RawValue::get))
}
