//! Generated values of every shape in serde's data model.

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use serde::ser::{
    Serialize, SerializeStruct, SerializeStructVariant, SerializeTuple, SerializeTupleStruct,
    SerializeTupleVariant, Serializer,
};

pub(crate) type Fields = Vec<(&'static str, Shape)>;

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    Bool(bool),
    Signed(i64),
    Unsigned(u64),
    WideSigned(i128),
    WideUnsigned(u128),
    Single(f32),
    Double(f64),
    Char(char),
    Text(String),
    Bytes(Vec<u8>),
    Unit,
    None,
    UnitStruct,
    UnitVariant,
    Some(Box<Shape>),
    Newtype(Box<Shape>),
    NewtypeVariant(Box<Shape>),
    List(Vec<Shape>),
    Tuple(Vec<Shape>),
    TupleStruct(Vec<Shape>),
    TupleVariant(Vec<Shape>),
    Map(Vec<(Shape, Shape)>),
    Struct(Fields),
    StructVariant(Fields),
}

pub(crate) fn numbers() -> impl Strategy<Value = Shape> {
    prop_oneof![
        (-3..12_i64).prop_map(Shape::Signed),
        any::<i64>().prop_map(Shape::Signed),
        any::<u64>().prop_map(Shape::Unsigned),
        any::<i128>().prop_map(Shape::WideSigned),
        any::<u128>().prop_map(Shape::WideUnsigned),
        (-9999..9999_i16).prop_map(|cents| Shape::Single(f32::from(cents) / 100.0)),
        prop::num::f32::NORMAL.prop_map(Shape::Single),
        prop::num::f64::NORMAL.prop_map(Shape::Double),
    ]
}

pub(crate) fn shapes() -> impl Strategy<Value = Shape> {
    let scalars = prop_oneof![
        4 => numbers(),
        2 => texts().prop_map(Shape::Text),
        1 => any::<bool>().prop_map(Shape::Bool),
        1 => any::<char>().prop_map(Shape::Char),
        1 => vec(any::<u8>(), 0..3).prop_map(Shape::Bytes),
        1 => select(vec![Shape::Double(f64::NAN), Shape::Single(f32::INFINITY), Shape::Double(-0.0)]),
        1 => select(vec![Shape::Unit, Shape::None, Shape::UnitStruct, Shape::UnitVariant]),
    ];
    scalars.prop_recursive(3, 16, 4, |inner| {
        let wrappers = [Shape::Some, Shape::Newtype, Shape::NewtypeVariant].map(|wrap| wrap as fn(_) -> _);
        let lists = [Shape::List, Shape::Tuple, Shape::TupleStruct, Shape::TupleVariant]
            .map(|wrap| wrap as fn(_) -> _);
        let structs = [Shape::Struct, Shape::StructVariant].map(|wrap| wrap as fn(_) -> _);
        let names = subsequence(vec!["zebra", "apple", "7", "_private", "items"], 0..4);
        let fields =
            (names, vec(inner.clone(), 4)).prop_map(|(names, all)| names.into_iter().zip(all).collect());
        prop_oneof![
            (select(wrappers.to_vec()), inner.clone()).prop_map(|(wrap, one)| wrap(Box::new(one))),
            (select(lists.to_vec()), vec(inner.clone(), 0..4)).prop_map(|(wrap, items)| wrap(items)),
            (select(structs.to_vec()), fields).prop_map(|(wrap, fields)| wrap(fields)),
            maps(inner),
        ]
    })
}

fn maps(values: BoxedStrategy<Shape>) -> impl Strategy<Value = Shape> {
    fn keyed<K: Ord + std::fmt::Debug + 'static>(
        keys: impl Strategy<Value = K> + 'static,
        wrap: fn(K) -> Shape,
        values: &BoxedStrategy<Shape>,
    ) -> BoxedStrategy<Shape> {
        btree_map(keys, values.clone(), 0..3)
            .prop_map(move |map| Shape::Map(map.into_iter().map(|(key, value)| (wrap(key), value)).collect()))
            .boxed()
    }
    prop_oneof![
        keyed(texts(), Shape::Text, &values),
        keyed(-3..12_i64, Shape::Signed, &values),
        keyed(any::<u128>(), Shape::WideUnsigned, &values),
        keyed(any::<bool>(), Shape::Bool, &values),
    ]
}

fn texts() -> impl Strategy<Value = String> {
    prop_oneof![
        select(vec!["", "2", "-1", "true", "O'Neil & <b>", "a/b \"c\""]).prop_map(str::to_owned),
        vec(any::<char>(), 0..6).prop_map(String::from_iter),
    ]
}

/// Passes each item to a compound serializer, and ends it.
macro_rules! each {
    ($started:expr, $method:ident($($part:ident),*) in $items:expr) => {{
        let mut compound = $started?;
        #[allow(unused_parens)]
        for ($($part),*) in $items {
            compound.$method($($part),*)?;
        }
        compound.end()
    }};
}

impl Serialize for Shape {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Bool(value) => value.serialize(out),
            Self::Signed(value) => value.serialize(out),
            Self::Unsigned(value) => value.serialize(out),
            Self::WideSigned(value) => value.serialize(out),
            Self::WideUnsigned(value) => value.serialize(out),
            Self::Single(value) => value.serialize(out),
            Self::Double(value) => value.serialize(out),
            Self::Char(value) => value.serialize(out),
            Self::Text(value) => value.serialize(out),
            Self::Bytes(bytes) => out.serialize_bytes(bytes),
            Self::Unit => out.serialize_unit(),
            Self::None => out.serialize_none(),
            Self::UnitStruct => out.serialize_unit_struct("S"),
            Self::UnitVariant => out.serialize_unit_variant("E", 0, "V"),
            Self::Some(inner) => out.serialize_some(inner),
            Self::Newtype(inner) => out.serialize_newtype_struct("S", inner),
            Self::NewtypeVariant(inner) => out.serialize_newtype_variant("E", 0, "V", inner),
            Self::List(items) => out.collect_seq(items),
            Self::Tuple(items) => each!(out.serialize_tuple(items.len()), serialize_element(item) in items),
            Self::TupleStruct(items) => {
                each!(out.serialize_tuple_struct("S", items.len()), serialize_field(item) in items)
            }
            Self::TupleVariant(items) => {
                each!(out.serialize_tuple_variant("E", 0, "V", items.len()), serialize_field(item) in items)
            }
            Self::Map(entries) => out.collect_map(entries.iter().map(|(key, value)| (key, value))),
            Self::Struct(fields) => {
                each!(out.serialize_struct("S", fields.len()), serialize_field(name, value) in fields)
            }
            Self::StructVariant(fields) => {
                each!(out.serialize_struct_variant("E", 0, "V", fields.len()), serialize_field(name, value) in fields)
            }
        }
    }
}
