//! What each field of a query or form should hold, by its schema.

use crate::api::schema::{Definitions, all_types, is_nullable, is_required, properties, resolved, types};
use crate::request::text;
use serde_json::Value;

/// Deeper than this, a type is taken to hold itself.
const DEEPEST: usize = 8;

pub(in crate::api) struct Member {
    pub(in crate::api) name: String,
    pub(super) shape: Shape,
    /// The type has neither an `Option` nor a default for it.
    pub(super) is_needed: bool,
    pub(super) is_option: bool,
    /// Leaving it out is an error. A switch that is left out is off, and a list is empty.
    pub(in crate::api) is_required: bool,
}

pub(super) enum Shape {
    One(Scalar),
    List(Scalar),
    Group(Vec<Member>),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scalar {
    Text,
    /// Text that cannot hold a comma: an enum's variant or a UUID.
    Word,
    NumberOrText,
    Integer,
    Number,
    Switch,
}

impl Scalar {
    /// Text that does not fit stays text, for the schema to refuse.
    pub(super) fn parse(self, text: &str) -> Value {
        let parsed = match self {
            Self::Text | Self::Word => None,
            Self::Switch => text::switch(text.trim()).map(Value::from),
            Self::NumberOrText | Self::Integer | Self::Number => text.trim().parse().ok().map(Value::Number),
        };
        parsed.unwrap_or_else(|| text.into())
    }
}

impl Member {
    pub(in crate::api) fn is_group(&self) -> bool {
        matches!(self.shape, Shape::Group(_))
    }
}

pub(super) fn is_choice(schema: &Value) -> bool {
    ["oneOf", "anyOf", "allOf"].iter().any(|keyword| schema.get(keyword).is_some())
}

pub(super) fn members(
    object: &Value,
    definitions: &Definitions,
    depth: usize,
) -> Result<Vec<Member>, String> {
    let member = |(name, own): (&String, &Value)| {
        let schema = resolved(own, definitions);
        let too_complex = || {
            format!(
                "has the field {name:?}, which OpenAPI can describe only in JSON; use text, numbers, lists of those or a struct"
            )
        };
        let shape = if types(schema).any(|kind| kind == "array") {
            let item = scalar(&schema["items"], definitions).filter(|_| schema.get("prefixItems").is_none());
            Shape::List(item.ok_or_else(too_complex)?)
        } else if schema.get("properties").is_some() && !is_choice(schema) && depth < DEEPEST {
            Shape::Group(members(schema, definitions, depth + 1)?)
        } else {
            Shape::One(scalar(schema, definitions).ok_or_else(too_complex)?)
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

pub(super) fn scalar(schema: &Value, definitions: &Definitions) -> Option<Scalar> {
    let (schema, kinds) = (resolved(schema, definitions), all_types(schema, definitions));
    let has = |kind: &str| kinds.contains(&kind);
    let is_word = schema.get("enum").or(schema.get("oneOf")).is_some() || schema["format"] == "uuid";
    Some(match (has("string"), has("number"), has("integer")) {
        _ if has("object") || has("array") => return None,
        (true, false, false) if is_word => Scalar::Word,
        (true, false, false) => Scalar::Text,
        (true, ..) => Scalar::NumberOrText,
        (_, true, _) => Scalar::Number,
        (.., true) => Scalar::Integer,
        _ if has("boolean") => Scalar::Switch,
        _ => Scalar::Text,
    })
}
