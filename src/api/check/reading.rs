//! The fields of a query or form as the JSON values that their schemas describe.

use super::Faults;
use super::shape::{Item, Member, Scalar, Shape};
use crate::request::name::bracketed;
use crate::request::{Field, FieldKind, Fields, json};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

const MOST_VALUES_IN_A_FIELD: usize = 10_000;

pub(super) struct Reading<'a> {
    fields: &'a Fields<'a>,
    /// Members without constraints are passed over.
    is_only_of_checked: bool,
    pub(super) faults: Faults,
    /// The checked values that were read, as fields that can be decoded in no other way.
    pub(super) kept: Vec<Field<'a>>,
}

impl<'a> Reading<'a> {
    pub(super) fn of_all(fields: &'a Fields<'a>) -> Self {
        Self { fields, is_only_of_checked: false, faults: Faults::default(), kept: Vec::new() }
    }

    pub(super) fn of_checked(fields: &'a Fields<'a>) -> Self {
        Self { is_only_of_checked: true, ..Self::of_all(fields) }
    }

    pub(super) fn keep(&mut self, keys: &[String], value: &Value) {
        let kind = FieldKind::Exact { is_nested: keys.len() > 1 };
        self.kept.push(Field { name: bracketed(keys).into(), value: Some(value.to_string().into()), kind });
    }

    pub(super) fn group(&mut self, members: &[Member], outer_keys: &[String]) -> Map<String, Value> {
        let mut object = Map::new();
        for member in members {
            if self.is_only_of_checked && !member.is_checked {
                continue;
            }
            let keys = [outer_keys, std::slice::from_ref(&member.name)].concat();
            let whole = match &member.shape {
                Shape::Group(_) => self.group_as_json(&keys),
                Shape::One(item) => self.one(member, item, &keys),
                Shape::List(item) => self.list(member, item, &keys),
            };
            if let Some(value) = whole {
                if self.is_only_of_checked {
                    self.keep(&keys, &value);
                }
                object.insert(member.name.clone(), value);
            } else if let Shape::Group(inner) = &member.shape
                && (member.is_needed || self.is_filled(&keys))
            {
                object.insert(member.name.clone(), self.group(inner, &keys).into());
            }
        }
        object
    }

    /// OpenAPI has a multipart form send a struct as one part of JSON.
    fn group_as_json(&self, keys: &[String]) -> Option<Value> {
        let names = spellings(keys);
        let (_, text) = self.fields.pairs().filter(|(name, _)| names.iter().any(|own| own == name)).last()?;
        let is_small = json::count_values(text) <= MOST_VALUES_IN_A_FIELD;
        is_small.then(|| json::decode(text).ok()).flatten().filter(Value::is_object)
    }

    fn is_filled(&self, keys: &[String]) -> bool {
        let names = spellings(keys);
        let mut filled = self.fields.pairs().filter(|(_, text)| !text.trim().is_empty());
        filled.any(|(name, _)| names.iter().any(|own| is_at_or_below(name, own)))
    }

    fn one(&mut self, member: &Member, item: &Item, keys: &[String]) -> Option<Value> {
        let sent = match item.scalar {
            Scalar::Text | Scalar::Word | Scalar::NumberOrText => self.decode::<String>(keys, "text"),
            Scalar::Integer => self.decode::<i128>(keys, "a whole number"),
            Scalar::Number => self.decode::<f64>(keys, "a number"),
            Scalar::Switch => self.decode::<bool>(keys, "true or false"),
        };
        let off = (item.scalar == Scalar::Switch).then_some(Value::Bool(false));
        match sent {
            Sent::Value(Value::String(text)) => Some(item.parse(&text)),
            Sent::Value(value) => Some(value),
            Sent::Blanks(_) if member.is_option => None,
            Sent::Blanks(mut texts) => off.or(Some(texts.pop().unwrap_or_default().into())),
            Sent::Nothing => off.filter(|_| member.is_needed),
        }
    }

    fn list(&mut self, member: &Member, item: &Item, keys: &[String]) -> Option<Value> {
        let sent = match item.scalar {
            Scalar::Text | Scalar::Word | Scalar::NumberOrText => {
                self.decode::<Vec<String>>(keys, "a list of texts")
            }
            Scalar::Integer => self.decode::<Vec<i128>>(keys, "a list of whole numbers"),
            Scalar::Number => self.decode::<Vec<f64>>(keys, "a list of numbers"),
            Scalar::Switch => self.decode::<Vec<bool>>(keys, "a list of true or false"),
        };
        match sent {
            Sent::Value(Value::Array(texts)) if item.scalar.can_be_text() => {
                Some(texts.iter().filter_map(Value::as_str).flat_map(|text| item.parse_list(text)).collect())
            }
            Sent::Value(list) => Some(list),
            Sent::Blanks(_) if member.is_option => None,
            Sent::Blanks(texts) => Some(texts.into_iter().filter(|text| item.takes_as_text(text)).collect()),
            Sent::Nothing => member.is_needed.then(|| Value::Array(Vec::new())),
        }
    }

    fn decode<T: DeserializeOwned + serde::Serialize>(&mut self, keys: &[String], wanted: &str) -> Sent {
        for name in spellings(keys) {
            let fault = match self.fields.decode_one::<T>(&name) {
                Ok(None) => continue,
                Ok(Some(None)) => {
                    let blanks = self.fields.pairs().filter(|(sent, _)| *sent == name);
                    return Sent::Blanks(blanks.map(|(_, text)| text.to_owned()).collect());
                }
                Ok(Some(Some(value))) => match serde_json::to_value(value) {
                    Ok(value) => return Sent::Value(value),
                    Err(_) => "is out of range".to_owned(),
                },
                Err(_) => format!("should be {wanted}"),
            };
            self.faults.add(keys.to_vec(), fault);
            break;
        }
        Sent::Nothing
    }
}

enum Sent {
    Value(Value),
    Blanks(Vec<String>),
    Nothing,
}

/// `price[min]` and `price.min`.
fn spellings(keys: &[String]) -> Vec<String> {
    [bracketed(keys)].into_iter().chain((keys.len() > 1).then(|| keys.join("."))).collect()
}

impl Fields<'_> {
    /// Each name and its value, where that is text.
    pub(super) fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.list.iter().filter_map(|field| Some((&*field.name, field.value.as_deref()?)))
    }
}

fn is_at_or_below(name: &str, member: &str) -> bool {
    name.strip_prefix(member).is_some_and(|rest| rest.is_empty() || rest.starts_with(['[', '.']))
}
