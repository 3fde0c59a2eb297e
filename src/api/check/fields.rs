//! A query or form as the JSON value that its schema describes.

use super::shape::{Member, Scalar, Shape, is_choice, members, scalar};
use super::{Checker, Faults, Tape, schema_of};
use crate::api::input::InputType;
use crate::api::schema::{resolved, types};
use crate::request::{Fields, json};
use crate::store::reserved_key;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

const MOST_VALUES_IN_A_FIELD: usize = 10_000;

pub(in crate::api) struct FieldReader {
    checker: Checker,
    pub(in crate::api) members: Vec<Member>,
    /// What any other name holds, for a map.
    others: Scalar,
}

impl FieldReader {
    /// An error completes the sentence `operation "…" `.
    pub(in crate::api) fn new(input: InputType) -> Result<Self, String> {
        let (schema, definitions) = schema_of(input);
        let object = resolved(&schema, &definitions);
        let members = if types(object).any(|kind| kind == "object") && !is_choice(object) {
            members(object, &definitions, 0)
        } else {
            Err("is not a plain struct; use one with a field for each name".into())
        };
        let members = members
            .map_err(|reason| format!("reads {} from a query or form, but it {reason}", input.name))?;
        let others = object.get("additionalProperties").filter(|rest| rest.is_object());
        let others = others.map_or(Some(Scalar::Text), |rest| scalar(rest, &definitions));
        let others = others.ok_or_else(|| {
            format!(
                "reads {} from a query or form, but its map has lists or structs; use text or numbers",
                input.name
            )
        })?;
        Ok(Self { checker: Checker::new(input)?, members, others })
    }

    /// Gives `None` only after adding to `faults`.
    pub(in crate::api) fn read<T: DeserializeOwned>(
        &self,
        fields: &Fields<'_>,
        faults: &mut Faults,
    ) -> Option<T> {
        if !self.checker.has_constraints
            && let Ok(input) = fields.decode()
        {
            return Some(input);
        }
        // The input is made from the very value that was checked, so no other spelling can slip past.
        let value = self.checked_value(fields, faults)?;
        faults.decode(value)
    }

    fn checked_value(&self, fields: &Fields<'_>, faults: &mut Faults) -> Option<Value> {
        let mut reading = Reading { fields, faults, has_failed: false };
        let mut object = reading.group(&self.members, &[]);
        let has_failed = reading.has_failed;
        // The other names are for a map, or for `deny_unknown_fields` to refuse.
        for (name, text) in fields.pairs().filter(|(name, _)| !reserved_key::is_reserved(name)) {
            if !self.members.iter().any(|member| is_at_or_below(name, &member.name)) {
                object.insert(name.into(), self.others.parse(text));
            }
        }
        let value = Value::from(object);
        let tape = Tape::deserialize(&value).unwrap_or_default();
        (self.checker.check(&tape, faults) && !has_failed).then_some(value)
    }
}

fn is_at_or_below(name: &str, member: &str) -> bool {
    name.strip_prefix(member).is_some_and(|rest| rest.is_empty() || rest.starts_with(['[', '.']))
}

struct Reading<'a> {
    fields: &'a Fields<'a>,
    faults: &'a mut Faults,
    has_failed: bool,
}

impl Reading<'_> {
    fn group(&mut self, members: &[Member], outer_keys: &[String]) -> Map<String, Value> {
        let mut object = Map::new();
        for member in members {
            let keys = [outer_keys, std::slice::from_ref(&member.name)].concat();
            object.extend(self.member(member, &keys).map(|value| (member.name.clone(), value)));
        }
        object
    }

    fn member(&mut self, member: &Member, keys: &[String]) -> Option<Value> {
        let (sent, empty) = match &member.shape {
            Shape::Group(members) => {
                // OpenAPI has a multipart form send a struct as one part of JSON.
                let whole = self
                    .fields
                    .pairs()
                    .filter(|(name, _)| spellings(keys).iter().any(|own| own == name))
                    .last();
                let whole = whole.filter(|(_, text)| json::count_values(text) <= MOST_VALUES_IN_A_FIELD);
                if let Some(object) =
                    whole.and_then(|(_, text)| json::decode(text).ok()).filter(Value::is_object)
                {
                    return Some(object);
                }
                let is_filled = |(name, text): (&str, &str)| {
                    !text.trim().is_empty() && spellings(keys).iter().any(|own| is_at_or_below(name, own))
                };
                let is_present = member.is_needed || self.fields.pairs().any(is_filled);
                return is_present.then(|| self.group(members, keys).into());
            }
            Shape::One(Scalar::Text | Scalar::Word | Scalar::NumberOrText) => {
                (self.decode::<String>(keys, "text"), None)
            }
            Shape::One(Scalar::Integer) => (self.decode::<i128>(keys, "a whole number"), None),
            Shape::One(Scalar::Number) => (self.decode::<f64>(keys, "a number"), None),
            Shape::One(Scalar::Switch) => (self.decode::<bool>(keys, "true or false"), Some(false.into())),
            Shape::List(item) => {
                let list = match item {
                    Scalar::Text | Scalar::Word | Scalar::NumberOrText => {
                        self.decode::<Vec<String>>(keys, "a list of texts")
                    }
                    Scalar::Integer => self.decode::<Vec<i128>>(keys, "a list of whole numbers"),
                    Scalar::Number => self.decode::<Vec<f64>>(keys, "a list of numbers"),
                    Scalar::Switch => self.decode::<Vec<bool>>(keys, "a list of true or false"),
                };
                (list, Some(Value::Array(Vec::new())))
            }
        };
        match sent {
            Sent::Value(value) => Some(refined(value, &member.shape)),
            Sent::Blank(_) if member.is_option => None,
            Sent::Blank(text) => Some(empty.unwrap_or(text.into())),
            Sent::Nothing => empty.filter(|_| member.is_needed),
        }
    }

    fn decode<T: DeserializeOwned + serde::Serialize>(&mut self, keys: &[String], wanted: &str) -> Sent {
        for name in spellings(keys) {
            let fault = match self.fields.decode_one::<T>(&name) {
                Ok(None) => continue,
                Ok(Some(None)) => {
                    let last = self.fields.pairs().filter(|(sent, _)| *sent == name).last();
                    return Sent::Blank(last.map(|(_, text)| text.to_owned()).unwrap_or_default());
                }
                Ok(Some(Some(value))) => match serde_json::to_value(value) {
                    Ok(value) => return Sent::Value(value),
                    Err(_) => "is out of range".to_owned(),
                },
                Err(_) => format!("should be {wanted}"),
            };
            self.faults.add(keys.to_vec(), fault);
            self.has_failed = true;
            break;
        }
        Sent::Nothing
    }
}

/// Finishes a value that was read as text.
fn refined(value: Value, shape: &Shape) -> Value {
    match (shape, value) {
        (Shape::One(Scalar::NumberOrText), Value::String(text)) => Scalar::NumberOrText.parse(&text),
        (Shape::List(item @ (Scalar::Word | Scalar::NumberOrText)), Value::Array(items)) => {
            let words =
                items.iter().filter_map(Value::as_str).flat_map(|text| text.split(',')).map(str::trim);
            words.filter(|word| !word.is_empty()).map(|word| item.parse(word)).collect()
        }
        (_, value) => value,
    }
}

enum Sent {
    Value(Value),
    Blank(String),
    Nothing,
}

/// `price[min]` and `price.min`.
fn spellings(keys: &[String]) -> Vec<String> {
    let bracketed = keys.iter().cloned().reduce(|name, key| format!("{name}[{key}]"));
    bracketed.into_iter().chain((keys.len() > 1).then(|| keys.join("."))).collect()
}

impl Fields<'_> {
    /// Each name and its value, where that is text.
    fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.list.iter().filter_map(|field| Some((&*field.name, field.value.as_deref()?)))
    }
}
