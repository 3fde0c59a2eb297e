//! sitelet's data as minijinja's values.

use super::rendering::RequestFacts;
use crate::sys::exact_numbers;
use minijinja::Value;
use minijinja::value::{Enumerator, Object, Serde};
use std::fmt;
use std::sync::Arc;

pub(super) fn from_json(json: &serde_json::Value) -> Value {
    match json {
        serde_json::Value::String(text) => text.as_str().into(),
        serde_json::Value::Array(items) => items.iter().map(from_json).collect(),
        serde_json::Value::Object(members) => {
            map(members.iter().map(|(key, member)| (key.as_str().into(), from_json(member))))
        }
        other => Serde(other).into(),
    }
}

/// For a listener, another engine, a link or a message. An integer above 64 bits becomes text.
pub(super) fn to_json(value: &Value) -> serde_json::Result<serde_json::Value> {
    serde_json::to_value(exact_numbers::for_showing(value))
}

/// A map whose keys are all text.
pub(super) fn map(members: impl IntoIterator<Item = (Value, Value)>) -> Value {
    let mut has_numbers = false;
    let is_number =
        |key: &Value| key.as_str().is_some_and(|key| key.starts_with(|c: char| c.is_ascii_digit()));
    let map = Value::from_pairs(members.into_iter().inspect(|(key, _)| has_numbers |= is_number(key)));
    if has_numbers { Value::from_object(NumberedMap(map)) } else { map }
}

/// JSON turns a map's numeric keys into text, and this lets a number find them still.
#[derive(Debug)]
struct NumberedMap(Value);

impl Object for NumberedMap {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        let key = if key.is_integer() { &Value::from(key.to_string()) } else { key };
        self.0.as_object()?.get_value(key)
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        self.0.as_object().map_or(Enumerator::Empty, |map| map.enumerate())
    }
}

pub(super) fn request(facts: &RequestFacts) -> Value {
    let query = Query { text: facts.query.clone(), fields: from_json(&facts.fields) };
    Value::from_pairs([
        ("path", Value::from(facts.path.as_str())),
        ("method", Value::from(facts.method.as_str())),
        ("route", Value::from(facts.route.as_deref())),
        ("query", Value::from_object(query)),
    ])
}

/// A map of the query's fields, which shows as the query's text.
#[derive(Debug)]
struct Query {
    text: String,
    fields: Value,
}

impl Object for Query {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        self.fields.as_object()?.get_value(key)
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        self.fields.as_object().map_or(Enumerator::Empty, |map| map.enumerate())
    }

    fn render(self: &Arc<Self>, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}
