//! A `Value` that takes little memory while it waits. A map in a `Value` takes some 700 bytes, however little it holds.

use serde_json::Value;

#[derive(Debug)]
pub(crate) enum Packed {
    Single(Value),
    List(Box<[Packed]>),
    Group(Box<[(Box<str>, Packed)]>),
}

impl From<Value> for Packed {
    fn from(value: Value) -> Self {
        match value {
            Value::Array(items) => Self::List(items.into_iter().map(Self::from).collect()),
            Value::Object(members) => {
                Self::Group(members.into_iter().map(|(key, member)| (key.into(), member.into())).collect())
            }
            single => Self::Single(single),
        }
    }
}

impl Packed {
    pub(super) fn to_value(&self) -> Value {
        match self {
            Self::Single(value) => value.clone(),
            Self::List(items) => items.iter().map(Self::to_value).collect(),
            Self::Group(members) => members.iter().map(|(key, member)| (&**key, member.to_value())).collect(),
        }
    }
}
