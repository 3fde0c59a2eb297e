//! Restating a schema for the validator, with the same meaning.
//!
//! A validator tries every branch of a choice. On a recursive enum that takes exponential time, and a failure
//! names no field. So the choices that Rust's options and enums become are turned into conditions.

use super::bounds::Bound;
use super::keywords::needs_no_check;
use crate::api::schema::{add_integer_range, each_subschema, inside_option, is_required, properties, tag_of};
use schemars::Schema;
use serde_json::{Map, Value, json};

pub(super) struct Restated {
    pub(super) schema: Value,
    /// Some choice remains.
    pub(super) has_choices: bool,
    /// The formats that it now names.
    pub(super) bounds: Vec<Bound>,
}

pub(super) fn for_checking(mut whole: Value) -> Restated {
    let (mut has_choices, mut bounds) = (false, Vec::new());
    each_subschema(&mut whole, &mut |schema| {
        for bound in Bound::all_of(schema.as_value()) {
            add_conditions(schema, vec![json!({"format": bound.format})]);
            bounds.push(bound);
        }
        restate(schema);
        has_choices |= schema.get("anyOf").or(schema.get("oneOf")).is_some();
    });
    Restated { schema: whole, has_choices, bounds }
}

fn restate(schema: &mut Schema) {
    add_integer_range(schema);
    if schema.get("format").is_some_and(|format| format == "float") {
        // A larger number would become infinity.
        schema.ensure_object().entry("minimum").or_insert(f32::MIN.into());
        schema.ensure_object().entry("maximum").or_insert(f32::MAX.into());
    }
    if schema.get("format").and_then(Value::as_str).is_some_and(needs_no_check) {
        schema.remove("format");
    }
    if let Some(inner) = inside_option(schema.as_value()) {
        let condition = json!({"if": {"type": "null"}, "else": inner});
        replace(schema, "anyOf", vec![condition]);
    }
    if let Some(Value::Array(variants)) = schema.get("oneOf")
        && let Some(conditions) = named_variants(variants).or_else(|| tagged_variants(variants))
    {
        replace(schema, "oneOf", conditions);
    }
}

fn replace(schema: &mut Schema, keyword: &str, conditions: Vec<Value>) {
    schema.remove(keyword);
    add_conditions(schema, conditions);
}

fn add_conditions(schema: &mut Schema, conditions: Vec<Value>) {
    if let Value::Array(all) = schema.ensure_object().entry("allOf").or_insert(json!([])) {
        all.extend(conditions);
    }
}

/// The variants of a plain enum: each is its name, or an object whose one field is its name.
fn named_variants(variants: &[Value]) -> Option<Vec<Value>> {
    let mut names = Vec::new();
    let mut contents = Map::new();
    for variant in variants {
        match (variant.get("const"), variant["enum"].as_array(), &properties(variant).collect::<Vec<_>>()[..])
        {
            (Some(name), ..) => names.push(name),
            (_, Some(several), _) => names.extend(several),
            (.., [(name, content)])
                if variant["additionalProperties"] == false && is_required(variant, name) =>
            {
                if contents.insert(name.to_string(), Value::clone(content)).is_some() {
                    return None;
                }
            }
            _ => return None,
        }
    }
    if contents.is_empty() {
        return Some(vec![json!({"enum": names})]);
    }
    let object = json!({"type": "object", "minProperties": 1, "maxProperties": 1, "properties": contents, "additionalProperties": false});
    Some(vec![if names.is_empty() {
        object
    } else {
        json!({"if": {"type": "object"}, "then": object, "else": {"enum": names}})
    }])
}

/// The variants of `#[serde(tag = "…")]`, which one field tells apart.
fn tagged_variants(variants: &[Value]) -> Option<Vec<Value>> {
    let (tag, names) = tag_of(variants)?;
    let tag_is = |allowed: Value| json!({"type": "object", "required": [tag], "properties": {tag: allowed}});
    let mut conditions = vec![tag_is(json!({"enum": names}))];
    for (variant, name) in variants.iter().zip(names) {
        conditions.push(json!({"if": tag_is(json!({"const": name})), "then": variant}));
    }
    Some(conditions)
}
