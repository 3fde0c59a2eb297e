//! sitelet's data as minijinja's values.

use super::jinja::{failure, parameters};
use super::rendering::RequestFacts;
use crate::links::current::CurrentUrl;
use crate::links::encode;
use crate::sys::exact_numbers;
use minijinja::value::{Enumerator, Object, Serde, from_args};
use minijinja::{Error, ErrorKind, State, Value};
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

/// A map whose keys are text, numbers or booleans.
pub(super) fn map(members: impl IntoIterator<Item = (Value, Value)>) -> Value {
    let mut has_two_spellings = false;
    let members = members.into_iter().inspect(|(key, _)| has_two_spellings |= other_spelling(key).is_some());
    let map = Value::from_pairs(members);
    if has_two_spellings { Value::from_object(EitherSpelling(map)) } else { map }
}

/// `"2"` for `2`, `true` for `"true"`, and so on.
fn other_spelling(key: &Value) -> Option<Value> {
    match key.as_str() {
        None if key.is_integer() => Some(key.to_string().into()),
        None => Some(serde_json::to_string(key).ok()?.into()),
        Some("true") => Some(true.into()),
        Some("false") => Some(false.into()),
        Some(text) if text.starts_with(|first: char| first.is_ascii_digit() || first == '-') => {
            let whole =
                text.parse::<i128>().map(Value::from).or_else(|_| text.parse::<u128>().map(Value::from));
            let number = whole.ok().or_else(|| text.parse::<f64>().ok().map(Value::from))?;
            (number.to_string() == text).then_some(number)
        }
        Some(_) => None,
    }
}

/// JSON and forms have only text for keys, so a key is found both as text and as what that stands for.
#[derive(Debug)]
struct EitherSpelling(Value);

impl Object for EitherSpelling {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        let map = self.0.as_object()?;
        map.get_value(key).or_else(|| map.get_value(&other_spelling(key)?))
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        keys_of(&self.0)
    }
}

pub(super) fn request(facts: &RequestFacts) -> Value {
    let query = ShownAs { text: facts.query.clone(), fields: from_json(&facts.fields) };
    let fields = Value::from_pairs([
        ("path", Value::from(facts.path.as_str())),
        ("method", Value::from(facts.method.as_str())),
        ("route", Value::from(facts.route.as_deref())),
        ("query", Value::from_object(query)),
    ]);
    Value::from_object(Request { fields, url: facts.url.clone() })
}

/// A map that also has the method `url`.
#[derive(Debug)]
struct Request {
    fields: Value,
    url: CurrentUrl,
}

impl Object for Request {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        self.fields.as_object()?.get_value(key)
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        keys_of(&self.fields)
    }

    fn call_method(
        self: &Arc<Self>,
        _: &mut State,
        method: &str,
        arguments: &[Value],
    ) -> Result<Value, Error> {
        if method != "url" {
            return Err(ErrorKind::UnknownMethod.into());
        }
        let (map, named) = from_args(arguments)?;
        let changes = encode::changes(&parameters(map, &named)?.as_slice())
            .map_err(|error| failure(error.to_string()))?;
        Ok(self.url.with(changes).into())
    }
}

fn keys_of(map: &Value) -> Enumerator {
    map.as_object().map_or(Enumerator::Empty, |map| map.enumerate())
}

/// A locale's fields, which show as its tag, or a list of such.
pub(super) fn locales(json: &serde_json::Value) -> Value {
    match json {
        serde_json::Value::Array(all) => all.iter().map(locales).collect(),
        one => {
            let tag = one["tag"].as_str().unwrap_or_default();
            Value::from_object(ShownAs { text: tag.to_owned(), fields: from_json(one) })
        }
    }
}

/// A map that shows as a text.
#[derive(Debug)]
struct ShownAs {
    text: String,
    fields: Value,
}

impl Object for ShownAs {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        self.fields.as_object()?.get_value(key)
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        keys_of(&self.fields)
    }

    fn render(self: &Arc<Self>, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}
