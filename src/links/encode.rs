//! Anything `Serialize` into fields: the inverse of decoding, for links and for the client's forms.

use super::url::Pairs;
use crate::error::Result;
use crate::sys::exact_numbers;
use serde::Serialize;
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::Value;
use std::borrow::Cow;
use std::fmt;

/// Flattens a struct, a map, a list of pairs or `()`. `None` gives no field.
pub(crate) fn pairs(value: &impl Serialize) -> Result<Pairs<'static>> {
    let mut pairs = Pairs::new();
    named_values(value)?.into_iter().for_each(|(name, value)| value.flatten(name.into(), &mut pairs));
    Ok(pairs)
}

/// Fields to put into a query.
pub(crate) struct Changes {
    /// Those that were given, also as null or as an empty list.
    pub(super) names: Vec<String>,
    pub(super) pairs: Pairs<'static>,
}

pub(crate) fn changes(value: &impl Serialize) -> Result<Changes> {
    let mut changes = Changes { names: Vec::new(), pairs: Pairs::new() };
    for (name, value) in named_values(value)? {
        changes.names.push(name.clone());
        value.flatten(name.into(), &mut changes.pairs);
    }
    Ok(changes)
}

/// The same for a map's members that are at hand.
pub(crate) fn members<'a>(members: impl IntoIterator<Item = (Cow<'a, str>, Value)>) -> Result<Pairs<'a>> {
    let mut pairs = Pairs::new();
    for (name, value) in members {
        Tree::deserialize(value)?.flatten(name, &mut pairs);
    }
    Ok(pairs)
}

/// Goes by way of JSON text because `Value` would sort a struct's fields.
fn named_values(value: &impl Serialize) -> Result<Vec<(String, Tree)>> {
    const SHAPES: &str = "parameters must be a struct, a map, a list of pairs or ()";
    let as_pair = |item| {
        let Tree::List(pair) = item else { return None };
        let Ok([Tree::Text(name), value]) = <[Tree; 2]>::try_from(pair) else { return None };
        Some((name, value))
    };
    match serde_json::from_slice(&serde_json::to_vec(&exact_numbers::for_showing(value))?)? {
        Tree::Nothing => Ok(Vec::new()),
        Tree::Map(entries) => Ok(entries),
        Tree::List(items) => Ok(items.into_iter().map(as_pair).collect::<Option<_>>().ok_or(SHAPES)?),
        Tree::Text(_) => Err(SHAPES.into()),
    }
}

enum Tree {
    Nothing,
    Text(String),
    List(Vec<Tree>),
    Map(Vec<(String, Tree)>),
}

impl Tree {
    fn flatten<'a>(self, name: Cow<'a, str>, pairs: &mut Pairs<'a>) {
        match self {
            Self::Nothing => {}
            Self::Text(text) => pairs.push((name, text)),
            Self::Map(entries) => entries
                .into_iter()
                .for_each(|(key, value)| value.flatten(format!("{name}[{key}]").into(), pairs)),
            Self::List(items) => {
                let is_flat = items.iter().all(|item| matches!(item, Self::Text(_) | Self::Nothing));
                for (index, item) in items.into_iter().enumerate() {
                    item.flatten(
                        if is_flat { name.clone() } else { format!("{name}[{index}]").into() },
                        pairs,
                    );
                }
            }
        }
    }
}

impl<'de> Deserialize<'de> for Tree {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TreeVisitor)
    }
}

struct TreeVisitor;

macro_rules! as_text {
    ($($method:ident $scalar:ty),*) => {$(
        fn $method<E>(self, value: $scalar) -> Result<Tree, E> {
            Ok(Tree::Text(value.to_string()))
        }
    )*};
}

impl<'de> Visitor<'de> for TreeVisitor {
    type Value = Tree;

    as_text!(visit_bool bool, visit_i64 i64, visit_u64 u64, visit_f64 f64, visit_str &str);

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("any JSON value")
    }

    fn visit_string<E>(self, text: String) -> Result<Tree, E> {
        Ok(Tree::Text(text))
    }

    fn visit_unit<E>(self) -> Result<Tree, E> {
        Ok(Tree::Nothing)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Tree, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>().map(Tree::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Tree, A::Error> {
        std::iter::from_fn(|| entries.next_entry().transpose()).collect::<Result<_, _>>().map(Tree::Map)
    }
}
