//! What each field of a query or form should hold, by its schema.

use super::Rules;
use super::exact::Exact;
use super::relax::Relaxer;
use crate::api::schema::{Definitions, all_types, is_nullable, is_required, properties, resolved, types};
use crate::request::text;
use serde_json::{Number, Value};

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
    /// It has a constraint, so its value is read by the schema and checked before the type sees it.
    pub(super) is_checked: bool,
}

pub(super) enum Shape {
    One(Item),
    List(Item),
    Group(Vec<Member>),
}

/// A single value, or each item of a list.
pub(super) struct Item {
    pub(super) scalar: Scalar,
    /// For one that can be text, if not any text will do.
    rules: Option<Rules>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scalar {
    Text,
    /// An enum's variant or a UUID, of which several can be parted by commas.
    Word,
    NumberOrText,
    Integer,
    Number,
    Switch,
}

impl Item {
    /// `None` if the schema is that of a list or a struct.
    pub(super) fn new(schema: &Value, relaxer: &Relaxer<'_>) -> Option<Self> {
        let scalar = scalar(schema, relaxer.definitions)?;
        let has_rules = scalar.can_be_text() && relaxer.is_constrained(schema);
        Some(Self {
            scalar,
            rules: has_rules.then(|| Rules::new(schema, relaxer.definitions).ok()).flatten(),
        })
    }

    pub(super) fn text() -> Self {
        Self { scalar: Scalar::Text, rules: None }
    }

    /// Whether the text can stay as it is, which is also what `cx.query` tries first.
    pub(super) fn takes_as_text(&self, text: &str) -> bool {
        self.scalar.can_be_text() && self.rules.as_ref().is_none_or(|rules| rules.allow(&text.into()))
    }

    /// Text that does not fit stays text, for the schema to refuse.
    pub(super) fn parse(&self, text: &str) -> Value {
        let number = || text.trim().parse::<Number>().ok();
        let has_every_digit =
            |number: &Number| Exact::parse(&number.to_string()) == Exact::parse(text.trim());
        let parsed = match self.scalar {
            Scalar::Text | Scalar::Word => None,
            Scalar::Switch => text::switch(text.trim()).map(Value::from),
            Scalar::NumberOrText if self.takes_as_text(text) => None,
            Scalar::NumberOrText => number().filter(has_every_digit).map(Value::Number),
            Scalar::Integer | Scalar::Number => number().map(Value::Number),
        };
        parsed.unwrap_or_else(|| text.into())
    }

    /// The items that one text of a list stands for.
    pub(super) fn parse_list(&self, text: &str) -> Vec<Value> {
        if self.scalar == Scalar::Text || self.takes_as_text(text) {
            return vec![text.into()];
        }
        text.split(',').map(str::trim).filter(|word| !word.is_empty()).map(|word| self.parse(word)).collect()
    }
}

impl Scalar {
    pub(super) fn can_be_text(self) -> bool {
        matches!(self, Self::Text | Self::Word | Self::NumberOrText)
    }
}

impl Member {
    pub(in crate::api) fn is_group(&self) -> bool {
        matches!(self.shape, Shape::Group(_))
    }

    pub(in crate::api) fn is_list(&self) -> bool {
        matches!(self.shape, Shape::List(_))
    }
}

pub(super) fn is_choice(schema: &Value) -> bool {
    ["oneOf", "anyOf", "allOf"].iter().any(|keyword| schema.get(keyword).is_some())
}

/// With `checks_all`, a rule of the object or of one round it may be about any of them.
pub(super) fn members(
    object: &Value,
    relaxer: &Relaxer<'_>,
    checks_all: bool,
    depth: usize,
) -> Result<Vec<Member>, String> {
    let definitions = relaxer.definitions;
    let checks_all = checks_all || relaxer.is_strict(object);
    let member = |(name, own): (&String, &Value)| {
        let schema = resolved(own, definitions);
        let too_complex = || {
            format!(
                "has the field {name:?}, which OpenAPI can describe only in JSON; use text, numbers, lists of those or a struct"
            )
        };
        let shape = if types(schema).any(|kind| kind == "array") {
            let item = Item::new(&schema["items"], relaxer).filter(|_| schema.get("prefixItems").is_none());
            Shape::List(item.ok_or_else(too_complex)?)
        } else if schema.get("properties").is_some() && !is_choice(schema) && depth < DEEPEST {
            Shape::Group(members(schema, relaxer, checks_all || relaxer.is_strict(own), depth + 1)?)
        } else {
            Shape::One(Item::new(own, relaxer).ok_or_else(too_complex)?)
        };
        let has_no_empty_form = match &shape {
            Shape::One(item) => item.scalar != Scalar::Switch,
            Shape::List(_) => [own, schema].iter().any(|schema| schema["minItems"].as_u64() > Some(0)),
            Shape::Group(members) => members.iter().any(|member| member.is_required),
        };
        let is_needed = is_required(object, name);
        let is_required = is_needed && has_no_empty_form;
        // `cx.query` would take a name with brackets for a group's.
        let is_checked = checks_all || relaxer.is_constrained(own) || (depth == 0 && name.contains('['));
        Ok(Member {
            name: name.clone(),
            shape,
            is_needed,
            is_option: is_nullable(own),
            is_required,
            is_checked,
        })
    };
    properties(object).map(member).collect()
}

fn scalar(schema: &Value, definitions: &Definitions) -> Option<Scalar> {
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
