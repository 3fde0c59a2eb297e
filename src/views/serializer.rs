//! Anything `Serialize` straight into minijinja's values.
//!
//! The result is what its JSON would give, except that keys keep their types and integers their size. minijinja's own
//! serializer differs: it hides errors, and keeps bytes, tuples and the order of fields.

use super::jinja_values;
use super::records::{Field, Item, Record, Table};
use crate::store::reserved_key::is_reserved;
use crate::sys::exact_numbers;
use minijinja::Value;
use minijinja::value::ValueKind;
use serde::ser::{self, Error as _, Serialize, Serializer};
use serde_json::{Error, Result};

pub(super) fn to_value<T: Serialize + ?Sized>(value: &T) -> Result<Value> {
    value.serialize(ToValue(None))
}

/// With a table's fields, it adds a struct's own to them and gives undefined, which nothing else gives.
struct ToValue<'t>(Option<&'t mut Vec<Field>>);

/// A length is only a hint, so no more than this is reserved on its word.
const MAX_RESERVED: usize = 1024;

struct List {
    table: Table,
    variant: Option<&'static str>,
}

impl List {
    fn new(len: usize, variant: Option<&'static str>) -> Result<Self> {
        Ok(Self {
            table: Table { items: Vec::with_capacity(len.min(MAX_RESERVED)), fields: Vec::new() },
            variant,
        })
    }

    fn push<T: Serialize + ?Sized>(&mut self, item: &T) -> Result<()> {
        let Table { items, fields } = &mut self.table;
        let start = fields.len();
        let value = item.serialize(ToValue(Some(fields)))?;
        items.push(if value.is_undefined() { Item::Struct(start..fields.len()) } else { Item::Other(value) });
        if items.len() == 1 {
            fields.reserve(fields.len() * (items.capacity() - 1));
        }
        Ok(())
    }
}

enum Struct<'t> {
    InTable(&'t mut Vec<Field>),
    Alone { fields: Vec<Field>, variant: Option<&'static str> },
}

struct Map(Vec<(Value, Value)>);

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

impl<'t> Serializer for ToValue<'t> {
    type Ok = Value;
    type Error = Error;
    type SerializeSeq = List;
    type SerializeTuple = List;
    type SerializeTupleStruct = List;
    type SerializeTupleVariant = List;
    type SerializeMap = Map;
    type SerializeStruct = Struct<'t>;
    type SerializeStructVariant = Struct<'t>;

    scalars!(
        serialize_bool bool, serialize_char char, serialize_str &str,
        serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64, serialize_i128 i128,
        serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64, serialize_u128 u128
    );

    fn serialize_f32(self, value: f32) -> Result<Value> {
        self.serialize_f64(exact_numbers::widen(value))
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
        List::new(len.unwrap_or(0), None)
    }

    fn serialize_tuple(self, len: usize) -> Result<Self::SerializeTuple> {
        List::new(len, None)
    }

    fn serialize_tuple_struct(self, _: &'static str, len: usize) -> Result<Self::SerializeTupleStruct> {
        List::new(len, None)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        len: usize,
    ) -> Result<Self::SerializeTupleVariant> {
        List::new(len, Some(variant))
    }

    fn serialize_map(self, len: Option<usize>) -> Result<Self::SerializeMap> {
        Ok(Map(Vec::with_capacity(len.unwrap_or(0).min(MAX_RESERVED))))
    }

    #[inline]
    fn serialize_struct(self, name: &'static str, len: usize) -> Result<Self::SerializeStruct> {
        Ok(match self.0.filter(|_| !is_reserved(name)) {
            Some(fields) => Struct::InTable(fields),
            None => Struct::Alone { fields: Vec::with_capacity(len), variant: None },
        })
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        len: usize,
    ) -> Result<Self::SerializeStructVariant> {
        Ok(Struct::Alone { fields: Vec::with_capacity(len), variant: Some(variant) })
    }
}

macro_rules! lists {
    ($($kind:ident $method:ident),*) => {$(
        impl ser::$kind for List {
            type Ok = Value;
            type Error = Error;

            fn $method<T: Serialize + ?Sized>(&mut self, item: &T) -> Result<()> {
                self.push(item)
            }

            fn end(self) -> Result<Value> {
                Ok(in_variant(self.variant, Value::from_object(self.table)))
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
        impl ser::$kind for Struct<'_> {
            type Ok = Value;
            type Error = Error;

            #[inline]
            fn serialize_field<T: Serialize + ?Sized>(&mut self, name: &'static str, value: &T) -> Result<()> {
                let value = to_value(value)?;
                match self {
                    Self::InTable(fields) => fields.push((name, value)),
                    Self::Alone { fields, .. } => fields.push((name, value)),
                }
                Ok(())
            }

            fn end(self) -> Result<Value> {
                let Self::Alone { fields, variant } = self else { return Ok(Value::UNDEFINED) };
                // This is how serde_json's `RawValue`, and its long numbers, hand over their text.
                if let [(name, text)] = &fields[..] && is_reserved(name) {
                    return Ok(jinja_values::from_json(&text.as_str().unwrap_or_default().parse()?));
                }
                Ok(in_variant(variant, Value::from_object(Record(fields))))
            }
        }
    )*};
}
structs!(SerializeStruct, SerializeStructVariant);

impl ser::SerializeMap for Map {
    type Ok = Value;
    type Error = Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<()> {
        let key = to_value(key)?;
        if !matches!(key.kind(), ValueKind::String | ValueKind::Number | ValueKind::Bool) {
            return Err(Error::custom(format_args!("the key {key:?} is not text, a number or a boolean")));
        }
        self.0.push((key, Value::UNDEFINED));
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
        self.0.last_mut().ok_or_else(|| Error::custom("a value came before its key"))?.1 = to_value(value)?;
        Ok(())
    }

    fn end(self) -> Result<Value> {
        Ok(jinja_values::map(self.0))
    }
}
