//! Restating a schema for the validator, with the same meaning.
//!
//! A validator tries every branch of a choice. On a recursive enum that takes exponential time, and a failure
//! names no field. So the choices that Rust's options and enums become are turned into conditions.

use super::keywords::needs_no_check;
use crate::api::schema::{add_integer_range, inside_option, is_required, properties};
use schemars::Schema;
use schemars::transform::{RecursiveTransform, Transform};
use serde_json::{Value, json};

pub(super) fn for_checking(mut whole: Value) -> Value {
    if let Ok(schema) = <&mut Schema>::try_from(&mut whole) {
        RecursiveTransform(restate).transform(schema);
    }
    whole
}

fn restate(schema: &mut Schema) {
    add_integer_range(schema);
    if schema.get("format").and_then(Value::as_str).is_some_and(needs_no_check) {
        schema.remove("format");
    }
    if let Some(inner) = inside_option(schema.as_value()) {
        let condition = json!({"if": {"type": "null"}, "else": inner});
        replace(schema, "anyOf", vec![condition]);
    }
    if let Some(Value::Array(variants)) = schema.get("oneOf")
        && let Some(conditions) = unit_variants(variants).or_else(|| tagged_variants(variants))
    {
        replace(schema, "oneOf", conditions);
    }
}

fn replace(schema: &mut Schema, keyword: &str, conditions: Vec<Value>) {
    schema.remove(keyword);
    if let Value::Array(all) = schema.ensure_object().entry("allOf").or_insert(json!([])) {
        all.extend(conditions);
    }
}

/// An enum's variants are listed one by one when they have doc comments.
fn unit_variants(variants: &[Value]) -> Option<Vec<Value>> {
    let mut names = Vec::new();
    for variant in variants {
        match variant.get("const") {
            Some(name) => names.push(name),
            None => names.extend(variant["enum"].as_array()?),
        }
    }
    Some(vec![json!({"enum": names})])
}

/// The variants of `#[serde(tag = "…")]`, which one field tells apart.
fn tagged_variants(variants: &[Value]) -> Option<Vec<Value>> {
    let (tag, names) = properties(variants.first()?).find_map(|(tag, _)| {
        let name = |variant: &Value| {
            variant["properties"][tag].get("const").filter(|_| is_required(variant, tag)).cloned()
        };
        let names: Vec<Value> = variants.iter().map(name).collect::<Option<_>>()?;
        let are_distinct = names.iter().enumerate().all(|(index, name)| !names[..index].contains(name));
        are_distinct.then_some((tag, names))
    })?;
    let tag_is = |allowed: Value| json!({"type": "object", "required": [tag], "properties": {tag: allowed}});
    let mut conditions = vec![tag_is(json!({"enum": names}))];
    for (variant, name) in variants.iter().zip(names) {
        conditions.push(json!({"if": tag_is(json!({"const": name})), "then": variant}));
    }
    Some(conditions)
}
