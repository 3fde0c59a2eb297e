//! Reading the schemas that schemars makes.

use percent_encoding::percent_decode_str;
use schemars::transform::transform_subschemas;
use schemars::{Schema, SchemaGenerator};
use serde_json::{Map, Value, json};
use std::collections::BTreeSet;

/// Gives a type's schema, and leaves the definitions that it refers to in the generator.
pub(super) type SchemaOf = fn(&mut SchemaGenerator) -> Schema;

pub(super) type Definitions = Map<String, Value>;

/// The name of the definition that a `$ref` points to.
pub(super) fn referred_name(reference: &str) -> String {
    let last = reference.rsplit('/').next().unwrap_or_default();
    percent_decode_str(last).decode_utf8_lossy().replace("~1", "/").replace("~0", "~")
}

/// Calls `visit` with every `$ref` inside a value.
pub(super) fn each_reference(value: &mut Value, visit: &mut impl FnMut(&mut String)) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| each_reference(item, visit)),
        Value::Object(members) => {
            for (key, member) in members {
                match member {
                    Value::String(reference) if key == "$ref" => visit(reference),
                    _ => each_reference(member, visit),
                }
            }
        }
        _ => {}
    }
}

/// The names of the definitions that a value refers to, also by way of others.
pub(super) fn reachable(value: &Value, definitions: &Definitions) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    let mut pending = vec![value];
    while let Some(value) = pending.pop() {
        each_reference(&mut value.clone(), &mut |reference| {
            let name = referred_name(reference);
            if names.insert(name.clone()) {
                pending.extend(definitions.get(&name));
            }
        });
    }
    names
}

/// Calls `visit` with a schema, and then with each one inside it.
pub(super) fn each_subschema(value: &mut Value, visit: &mut dyn FnMut(&mut Schema)) {
    fn walk(schema: &mut Schema, visit: &mut dyn FnMut(&mut Schema)) {
        visit(schema);
        transform_subschemas(&mut |inner: &mut Schema| walk(inner, visit), schema);
        // schemars does not go into this one.
        if let Some(rest) = schema.get_mut("unevaluatedProperties") {
            each_subschema(rest, visit);
        }
    }
    if let Ok(schema) = value.try_into() {
        walk(schema, visit);
    }
}

/// The schema of `T` in that of an `Option<T>` which is written as a choice.
pub(super) fn inside_option(schema: &Value) -> Option<&Value> {
    match schema["anyOf"].as_array()?.as_slice() {
        [inner, null] if *null == json!({"type": "null"}) => Some(inner),
        _ => None,
    }
}

/// What a schema stands for, past references and options.
pub(super) fn resolved<'a>(mut schema: &'a Value, definitions: &'a Definitions) -> &'a Value {
    // A type that only holds itself would go on for ever.
    for _ in 0..32 {
        let referred = || definitions.get(&referred_name(schema["$ref"].as_str()?));
        let Some(inner) = inside_option(schema).or_else(referred) else { break };
        schema = inner;
    }
    schema
}

/// The types that a schema names.
pub(super) fn types(schema: &Value) -> impl Iterator<Item = &str> {
    let several = schema["type"].as_array().into_iter().flatten();
    several.chain([&schema["type"]]).filter_map(Value::as_str)
}

pub(super) fn is_nullable(schema: &Value) -> bool {
    inside_option(schema).is_some() || types(schema).any(|kind| kind == "null")
}

pub(super) fn is_required(object: &Value, name: &str) -> bool {
    object["required"].as_array().is_some_and(|names| names.iter().any(|required| required == name))
}

pub(super) fn properties(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object["properties"].as_object().into_iter().flatten()
}

/// A schema for a query or form, which has no way to send null.
pub(super) fn without_null(schema: &Value) -> Value {
    let Some(mut keywords) = schema.as_object().cloned() else { return schema.clone() };
    if let Some(Value::Object(inner)) = inside_option(schema) {
        keywords.remove("anyOf");
        keywords.extend(inner.clone());
    }
    if let [only] = types(schema).filter(|kind| *kind != "null").collect::<Vec<_>>()[..] {
        keywords.insert("type".into(), only.into());
    }
    if let Some(Value::Array(choices)) = keywords.get_mut("enum") {
        choices.retain(|choice| !choice.is_null());
    }
    keywords.retain(|keyword, value| keyword != "default" || !value.is_null());
    keywords.into()
}

/// The least and the greatest value of the Rust integer that has this format.
pub(super) fn integer_range(format: &str) -> Option<(i64, u64)> {
    let signed = |max: i64| (-max - 1, max.unsigned_abs());
    Some(match format {
        "int8" => signed(i8::MAX.into()),
        "int16" => signed(i16::MAX.into()),
        "int32" => signed(i32::MAX.into()),
        "int64" | "int" => signed(i64::MAX),
        "uint8" => (0, u8::MAX.into()),
        "uint16" => (0, u16::MAX.into()),
        "uint32" => (0, u32::MAX.into()),
        "uint64" | "uint" => (0, u64::MAX),
        _ => return None,
    })
}

/// Writes out an integer's bounds, which schemars leaves to its format.
pub(super) fn add_integer_range(schema: &mut Schema) {
    if let Some((least, greatest)) = schema.get("format").and_then(Value::as_str).and_then(integer_range) {
        schema.ensure_object().entry("minimum").or_insert(least.into());
        schema.ensure_object().entry("maximum").or_insert(greatest.into());
    }
}

/// The types that a schema allows, also in its variants. It is empty if the schema names none.
pub(super) fn all_types<'a>(schema: &'a Value, definitions: &'a Definitions) -> Vec<&'a str> {
    let mut found = Vec::new();
    let mut pending = vec![schema];
    // A variant can lead back to its own enum.
    for _ in 0..1000 {
        let Some(schema) = pending.pop().map(|schema| resolved(schema, definitions)) else { break };
        found.extend(types(schema));
        pending.extend(
            ["oneOf", "anyOf"].into_iter().filter_map(|keyword| schema[keyword].as_array()).flatten(),
        );
    }
    found
}

/// The field that tells the variants of `#[serde(tag = "…")]` apart, and its value in each.
pub(super) fn tag_of(variants: &[Value]) -> Option<(&String, Vec<Value>)> {
    properties(variants.first()?).find_map(|(tag, _)| {
        let name = |variant: &Value| {
            variant["properties"][tag].get("const").filter(|_| is_required(variant, tag)).cloned()
        };
        let names: Vec<Value> = variants.iter().map(name).collect::<Option<_>>()?;
        let are_distinct = names.iter().enumerate().all(|(index, name)| !names[..index].contains(name));
        are_distinct.then_some((tag, names))
    })
}
