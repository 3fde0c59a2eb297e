//! The types that the operations take. To add one to the law, add it to a list here.

use super::places::Place;
use super::{Added, body, fields};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sitelet::Value;
use std::collections::{BTreeMap, BTreeSet};

macro_rules! types {
    ($($item:item)*) => {$(#[derive(Deserialize, Serialize, JsonSchema)] $item)*};
}

types! {
    struct Plain { n: u8, text: String, maybe: Option<i64>, ratio: f64, on: bool }
    struct Short(#[schemars(length(min = 1, max = 3))] String);
    struct Digit(#[schemars(range(min = 1, max = 9))] u32);
    struct Bounded {
        short: Short,
        digit: Option<Digit>,
        #[serde(default)]
        #[schemars(length(max = 2))]
        rows: Vec<Plain>,
        #[schemars(required)]
        needed: Option<u8>,
    }
    #[serde(deny_unknown_fields)]
    struct Closed { n: i32, inner: Option<Plain> }
    enum Size { Small, Large, #[serde(rename = "a,b")] Both }
    enum External { Unit, Newtype(Digit), Tuple(u8, String), Struct { n: u8 }, Wrapped(Plain) }
    #[serde(tag = "type")]
    enum Internal { Unit, Struct { n: u8 }, Other { n: f64 }, Wrapped(Bounded), Deeper { inner: Box<Internal> } }
    #[serde(tag = "type", content = "content")]
    enum Adjacent { Unit, Newtype(u8), Tuple(u8, Short), Struct { n: i64 } }
    #[serde(untagged)]
    enum Untagged { Switch(bool), Count(Digit), Named(Size), Struct { n: u8 }, List(Vec<String>) }
    #[serde(untagged)]
    enum CountOrSize { Count(Digit), Named(Size) }
    enum Way { Card(String), Iban(u32) }
    struct Paging { limit: u32 }
    struct WithWay { note: String, #[serde(flatten)] way: Way }
    struct WithTag { note: u8, #[serde(flatten)] kind: Adjacent }
    struct WithRest { #[serde(flatten)] paging: Paging, #[serde(flatten)] rest: BTreeMap<String, u8> }
}

pub(super) const BODIES: &[fn() -> Added] = &[
    body::<u8>,
    body::<i64>,
    body::<Option<f64>>,
    body::<Value>,
    body::<(u8, String)>,
    body::<[u8; 2]>,
    body::<BTreeSet<u8>>,
    body::<BTreeMap<String, Digit>>,
    body::<Plain>,
    body::<Vec<Option<Plain>>>,
    body::<Bounded>,
    body::<Closed>,
    body::<External>,
    body::<Internal>,
    body::<Adjacent>,
    body::<Untagged>,
    body::<WithWay>,
    body::<WithTag>,
    body::<WithRest>,
];

pub(super) const FIELDS: &[fn(Place) -> Added] = &[
    fields::<u8>,
    fields::<i64>,
    fields::<f64>,
    fields::<bool>,
    fields::<String>,
    fields::<Short>,
    fields::<Digit>,
    fields::<Size>,
    fields::<CountOrSize>,
    fields::<Vec<String>>,
    fields::<Vec<Short>>,
    fields::<Vec<Digit>>,
    fields::<Vec<Size>>,
    fields::<Vec<i64>>,
];
