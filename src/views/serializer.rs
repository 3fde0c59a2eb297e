//! Anything `Serialize` straight into minijinja's values.
//!
//! The result is what its JSON would give, so that a view shows the same with or without a listener in between.
//! minijinja's own serializer differs: it hides errors, and keeps bytes, tuples and the order of fields.

use super::jinja_values::{self, Record};
use minijinja::Value;
use serde::ser::{self, Error as _, Serialize, Serializer};
use serde_json::{Error, Result};

pub(super) fn to_value<T: Serialize + ?Sized>(value: &T) -> Result<Value> {
    value.serialize(ToValue)
}

struct ToValue;

/// A list or a struct being filled.
struct Parts<T> {
    parts: Vec<T>,
    variant: Option<&'static str>,
}

impl<T> Parts<T> {
    #[inline]
    fn new(len: usize, variant: Option<&'static str>) -> Result<Self> {
        Ok(Self { parts: Vec::with_capacity(len.min(1024)), variant })
    }
}

#[inline]
fn in_variant(variant: Option<&'static str>, content: Value) -> Value {
    match variant {
        Some(name) => Value::from_object(Record(vec![(name, content)])),
        None => content,
    }
}

macro_rules! scalars {
    ($($method:ident $scalar:ty),*) => {$(
        #[inline]
        fn $method(self, value: $scalar) -> Result<Value> {
            Ok(value.into())
        }
    )*};
}

impl Serializer for ToValue {
    type Ok = Value;
    type Error = Error;
    type SerializeSeq = Parts<Value>;
    type SerializeTuple = Parts<Value>;
    type SerializeTupleStruct = Parts<Value>;
    type SerializeTupleVariant = Parts<Value>;
    type SerializeMap = Parts<(Value, Value)>;
    type SerializeStruct = Parts<(&'static str, Value)>;
    type SerializeStructVariant = Parts<(&'static str, Value)>;

    scalars!(
        serialize_bool bool, serialize_char char, serialize_str &str,
        serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64, serialize_i128 i128,
        serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64, serialize_u128 u128
    );

    fn serialize_f32(self, value: f32) -> Result<Value> {
        self.serialize_f64(value.into())
    }

    fn serialize_f64(self, value: f64) -> Result<Value> {
        Ok(Some(value).filter(|value| value.is_finite()).into())
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<Value> {
        self.collect_seq(bytes)
    }

    fn serialize_unit(self) -> Result<Value> {
        Ok(().into())
    }

    fn serialize_none(self) -> Result<Value> {
        self.serialize_unit()
    }

    fn serialize_unit_struct(self, _: &'static str) -> Result<Value> {
        self.serialize_unit()
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Value> {
        to_value(value)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &'static str, value: &T) -> Result<Value> {
        to_value(value)
    }

    fn serialize_unit_variant(self, _: &'static str, _: u32, variant: &'static str) -> Result<Value> {
        Ok(variant.into())
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Result<Value> {
        Ok(in_variant(Some(variant), to_value(value)?))
    }

    fn serialize_seq(self, len: Option<usize>) -> Result<Self::SerializeSeq> {
        Parts::new(len.unwrap_or(0), None)
    }

    fn serialize_tuple(self, len: usize) -> Result<Self::SerializeTuple> {
        Parts::new(len, None)
    }

    fn serialize_tuple_struct(self, _: &'static str, len: usize) -> Result<Self::SerializeTupleStruct> {
        Parts::new(len, None)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        len: usize,
    ) -> Result<Self::SerializeTupleVariant> {
        Parts::new(len, Some(variant))
    }

    fn serialize_map(self, len: Option<usize>) -> Result<Self::SerializeMap> {
        Parts::new(len.unwrap_or(0), None)
    }

    #[inline]
    fn serialize_struct(self, _: &'static str, len: usize) -> Result<Self::SerializeStruct> {
        Parts::new(len, None)
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        len: usize,
    ) -> Result<Self::SerializeStructVariant> {
        Parts::new(len, Some(variant))
    }
}

macro_rules! lists {
    ($($kind:ident $method:ident),*) => {$(
        impl ser::$kind for Parts<Value> {
            type Ok = Value;
            type Error = Error;

            fn $method<T: Serialize + ?Sized>(&mut self, item: &T) -> Result<()> {
                self.parts.push(to_value(item)?);
                Ok(())
            }

            fn end(self) -> Result<Value> {
                Ok(in_variant(self.variant, Value::from_object(self.parts)))
            }
        }
    )*};
}
lists!(
    SerializeSeq serialize_element, SerializeTuple serialize_element,
    SerializeTupleStruct serialize_field, SerializeTupleVariant serialize_field
);

macro_rules! structs {
    ($($kind:ident),*) => {$(
        impl ser::$kind for Parts<(&'static str, Value)> {
            type Ok = Value;
            type Error = Error;

            #[inline]
            fn serialize_field<T: Serialize + ?Sized>(&mut self, name: &'static str, value: &T) -> Result<()> {
                self.parts.push((name, to_value(value)?));
                Ok(())
            }

            fn end(self) -> Result<Value> {
                // This is how serde_json's `RawValue`, and its long numbers, hand over their text.
                if let [(name, text)] = &self.parts[..] && crate::store::reserved_key::is_reserved(name) {
                    return Ok(jinja_values::from_json(&text.as_str().unwrap_or_default().parse()?));
                }
                Ok(in_variant(self.variant, Value::from_object(Record(self.parts))))
            }
        }
    )*};
}
structs!(SerializeStruct, SerializeStructVariant);

impl ser::SerializeMap for Parts<(Value, Value)> {
    type Ok = Value;
    type Error = Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<()> {
        let key = match to_value(key)? {
            text if text.as_str().is_some() => text,
            _ => match serde_json::to_value(key)? {
                scalar @ (serde_json::Value::Number(_) | serde_json::Value::Bool(_)) => {
                    scalar.to_string().into()
                }
                _ => return Err(Error::custom("key must be a string")),
            },
        };
        self.parts.push((key, Value::UNDEFINED));
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
        self.parts.last_mut().ok_or_else(|| Error::custom("a value came before its key"))?.1 =
            to_value(value)?;
        Ok(())
    }

    fn end(self) -> Result<Value> {
        Ok(jinja_values::map(self.parts))
    }
}
