//! Keeps numbers as they were written when a value becomes JSON.
//!
//! serde_json widens `19.99f32` to 19.989999771118164 in a `Value`, and reads an integer above 64 bits back as a float.

use serde::ser::{self, Serialize, Serializer};

/// A value as JSON. An integer above 64 bits is an error.
#[inline]
pub(crate) fn to_value<T: Serialize>(value: T) -> serde_json::Result<serde_json::Value> {
    serde_json::to_value(Exact::<_, false>(value))
}

/// For a value that will only be shown, so that an integer above 64 bits can become text.
pub(crate) fn for_showing<T: Serialize>(value: T) -> impl Serialize {
    Exact::<_, true>(value)
}

/// The `f64` that is written with the same digits.
pub(crate) fn widen(number: f32) -> f64 {
    let same_digits = number.to_string().parse::<f64>().ok();
    same_digits.filter(|wide| *wide as f32 == number).unwrap_or(number.into())
}

/// Wraps a value, and also the serializers that it is given to.
struct Exact<T, const LONG_AS_TEXT: bool>(T);

impl<T: Serialize, const LONG_AS_TEXT: bool> Serialize for Exact<T, LONG_AS_TEXT> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(Exact::<_, LONG_AS_TEXT>(serializer))
    }
}

macro_rules! pass_on {
    ($($method:ident($($name:ident: $type:ty),*);)*) => {$(
        #[inline]
        fn $method(self, $($name: $type),*) -> Result<S::Ok, S::Error> {
            self.0.$method($($name),*)
        }
    )*};
}

macro_rules! wrap_content {
    ($($method:ident($($name:ident: $type:ty),*);)*) => {$(
        fn $method<T: Serialize + ?Sized>(self, $($name: $type,)* content: &T) -> Result<S::Ok, S::Error> {
            self.0.$method($($name,)* &Exact::<_, LONG_AS_TEXT>(content))
        }
    )*};
}

macro_rules! wrap_compound {
    ($($method:ident($($name:ident: $type:ty),*) -> $compound:ident;)*) => {$(
        type $compound = Exact<S::$compound, LONG_AS_TEXT>;

        fn $method(self, $($name: $type),*) -> Result<Self::$compound, S::Error> {
            self.0.$method($($name),*).map(Exact)
        }
    )*};
}

type Name = &'static str;

impl<S: Serializer, const LONG_AS_TEXT: bool> Serializer for Exact<S, LONG_AS_TEXT> {
    type Ok = S::Ok;
    type Error = S::Error;

    fn serialize_f32(self, value: f32) -> Result<S::Ok, S::Error> {
        self.0.serialize_f64(widen(value))
    }

    fn serialize_i128(self, value: i128) -> Result<S::Ok, S::Error> {
        let is_long = i64::try_from(value).is_err() && u64::try_from(value).is_err();
        if is_long && LONG_AS_TEXT { self.0.collect_str(&value) } else { self.0.serialize_i128(value) }
    }

    fn serialize_u128(self, value: u128) -> Result<S::Ok, S::Error> {
        let is_long = u64::try_from(value).is_err();
        if is_long && LONG_AS_TEXT { self.0.collect_str(&value) } else { self.0.serialize_u128(value) }
    }

    pass_on! {
        serialize_bool(value: bool);
        serialize_i8(value: i8);
        serialize_i16(value: i16);
        serialize_i32(value: i32);
        serialize_i64(value: i64);
        serialize_u8(value: u8);
        serialize_u16(value: u16);
        serialize_u32(value: u32);
        serialize_u64(value: u64);
        serialize_f64(value: f64);
        serialize_char(value: char);
        serialize_str(value: &str);
        serialize_bytes(value: &[u8]);
        serialize_none();
        serialize_unit();
        serialize_unit_struct(name: Name);
        serialize_unit_variant(name: Name, index: u32, variant: Name);
    }

    wrap_content! {
        serialize_some();
        serialize_newtype_struct(name: Name);
        serialize_newtype_variant(name: Name, index: u32, variant: Name);
    }

    wrap_compound! {
        serialize_seq(len: Option<usize>) -> SerializeSeq;
        serialize_tuple(len: usize) -> SerializeTuple;
        serialize_tuple_struct(name: Name, len: usize) -> SerializeTupleStruct;
        serialize_tuple_variant(name: Name, index: u32, variant: Name, len: usize) -> SerializeTupleVariant;
        serialize_map(len: Option<usize>) -> SerializeMap;
        serialize_struct(name: Name, len: usize) -> SerializeStruct;
        serialize_struct_variant(name: Name, index: u32, variant: Name, len: usize) -> SerializeStructVariant;
    }
}

macro_rules! compounds {
    ($($compound:ident { $($method:ident($($name:ident)?);)* })*) => {$(
        impl<S: ser::$compound, const LONG_AS_TEXT: bool> ser::$compound for Exact<S, LONG_AS_TEXT> {
            type Ok = S::Ok;
            type Error = S::Error;

            $(fn $method<T: Serialize + ?Sized>(&mut self, $($name: Name,)? item: &T) -> Result<(), S::Error> {
                self.0.$method($($name,)? &Exact::<_, LONG_AS_TEXT>(item))
            })*

            fn end(self) -> Result<S::Ok, S::Error> {
                self.0.end()
            }
        }
    )*};
}

compounds! {
    SerializeSeq { serialize_element(); }
    SerializeTuple { serialize_element(); }
    SerializeTupleStruct { serialize_field(); }
    SerializeTupleVariant { serialize_field(); }
    SerializeMap { serialize_key(); serialize_value(); }
    SerializeStruct { serialize_field(name); }
    SerializeStructVariant { serialize_field(name); }
}
