//! A query or form as the JSON value that its schema describes.

use super::{Checker, Faults, schema_of};
use crate::api::input::InputType;
use crate::api::schema::{Definitions, is_nullable, is_required, properties, resolved, types};
use crate::request::Fields;
use crate::store::reserved_key;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

/// Deeper than this, a type is taken to hold itself.
const DEEPEST: usize = 8;

pub(in crate::api) struct FieldReader {
    checker: Checker,
    pub(in crate::api) members: Vec<Member>,
}

pub(in crate::api) struct Member {
    pub(in crate::api) name: String,
    shape: Shape,
    /// The type has neither an `Option` nor a default for it.
    is_needed: bool,
    is_option: bool,
    /// Leaving it out is an error. A switch that is left out is off, and a list is empty.
    pub(in crate::api) is_required: bool,
}

enum Shape {
    One(Scalar),
    List(Scalar),
    Group(Vec<Member>),
}

#[derive(Clone, Copy, PartialEq)]
enum Scalar {
    Text,
    Integer,
    Number,
    Switch,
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
        Ok(Self { checker: Checker::new(input)?, members })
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
                object.insert(name.into(), text.into());
            }
        }
        let value = object.into();
        (self.checker.check(&value, faults) && !has_failed).then_some(value)
    }
}

impl Member {
    pub(in crate::api) fn is_group(&self) -> bool {
        matches!(self.shape, Shape::Group(_))
    }
}

fn is_choice(schema: &Value) -> bool {
    ["oneOf", "anyOf", "allOf"].iter().any(|keyword| schema.get(keyword).is_some())
}

fn is_at_or_below(name: &str, member: &str) -> bool {
    name.strip_prefix(member).is_some_and(|rest| rest.is_empty() || rest.starts_with(['[', '.']))
}

fn members(object: &Value, definitions: &Definitions, depth: usize) -> Result<Vec<Member>, String> {
    let member = |(name, own): (&String, &Value)| {
        let schema = resolved(own, definitions);
        let too_complex = || {
            format!(
                "has the field {name:?}, which OpenAPI can describe only in JSON; use text, numbers, lists of those or a struct"
            )
        };
        let shape = if types(schema).any(|kind| kind == "array") {
            let item = scalar(resolved(&schema["items"], definitions))
                .filter(|_| schema.get("prefixItems").is_none());
            Shape::List(item.ok_or_else(too_complex)?)
        } else if schema.get("properties").is_some() && !is_choice(schema) && depth < DEEPEST {
            Shape::Group(members(schema, definitions, depth + 1)?)
        } else {
            Shape::One(scalar(schema).ok_or_else(too_complex)?)
        };
        let has_no_empty_form = match &shape {
            Shape::One(scalar) => *scalar != Scalar::Switch,
            Shape::List(_) => [own, schema].iter().any(|schema| schema["minItems"].as_u64() > Some(0)),
            Shape::Group(members) => members.iter().any(|member| member.is_required),
        };
        let is_needed = is_required(object, name);
        let is_required = is_needed && has_no_empty_form;
        Ok(Member { name: name.clone(), shape, is_needed, is_option: is_nullable(own), is_required })
    };
    properties(object).map(member).collect()
}

fn scalar(schema: &Value) -> Option<Scalar> {
    let variants = ["oneOf", "anyOf"].into_iter().filter_map(|keyword| schema[keyword].as_array()).flatten();
    let kinds: Vec<&str> = variants.chain([schema]).flat_map(types).filter(|kind| *kind != "null").collect();
    let has = |kind: &str| kinds.contains(&kind);
    match kinds.first() {
        _ if has("object") || has("array") => None,
        _ if has("string") => Some(Scalar::Text),
        _ if has("number") => Some(Scalar::Number),
        Some(&"integer") => Some(Scalar::Integer),
        Some(_) => Some(Scalar::Switch),
        None => Some(Scalar::Text),
    }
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
                let is_filled = |(name, text): (&str, &str)| {
                    !text.trim().is_empty() && spellings(keys).iter().any(|own| is_at_or_below(name, own))
                };
                let is_present = member.is_needed || self.fields.pairs().any(is_filled);
                return is_present.then(|| self.group(members, keys).into());
            }
            Shape::One(Scalar::Text) => (self.decode::<String>(keys, "text"), None),
            Shape::One(Scalar::Integer) => (self.decode::<i128>(keys, "a whole number"), None),
            Shape::One(Scalar::Number) => (self.decode::<f64>(keys, "a number"), None),
            Shape::One(Scalar::Switch) => (self.decode::<bool>(keys, "true or false"), Some(false.into())),
            Shape::List(item) => {
                let list = match item {
                    Scalar::Text => self.decode::<Vec<String>>(keys, "a list of texts"),
                    Scalar::Integer => self.decode::<Vec<i128>>(keys, "a list of whole numbers"),
                    Scalar::Number => self.decode::<Vec<f64>>(keys, "a list of numbers"),
                    Scalar::Switch => self.decode::<Vec<bool>>(keys, "a list of true or false"),
                };
                (list, Some(Value::Array(Vec::new())))
            }
        };
        match sent {
            Sent::Value(value) => Some(value),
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
