//! Enums with data, in the form that generators of clients understand.
//!
//! schemars writes each variant in place. A generator needs a name for its class, and a discriminator to choose by.

use super::components::{free_name, reference_to};
use crate::api::schema::{Definitions, inside_option, properties, tag_of};
use serde_json::{Map, Value, json};
use std::collections::BTreeSet;

/// Makes a component of each variant that is an object. What the schemas allow stays the same.
pub(super) fn name_variants(components: &mut Definitions) {
    let mut taken: BTreeSet<String> = components.keys().cloned().collect();
    let mut added = Definitions::new();
    for (name, schema) in components.iter_mut().filter(|(_, schema)| inside_option(schema).is_none()) {
        let keyword = if schema.get("oneOf").is_some() { "oneOf" } else { "anyOf" };
        let Some(mut variants) = schema[keyword].as_array().cloned() else { continue };
        let tag = tag_of(&variants).map(|(tag, names)| (tag.clone(), names));
        let shared = take_shared_fields(schema, &variants);
        let mut mapping = Map::new();
        for (index, variant) in variants.iter_mut().enumerate().filter(|(_, variant)| is_object(variant)) {
            let tag_value = tag.as_ref().and_then(|(_, names)| names[index].as_str());
            let own_name = tag_value.map(str::to_owned).or_else(|| take_name(variant));
            let own_name = own_name.unwrap_or_else(|| format!("Variant{}", index + 1));
            let component = free_name(&format!("{name}{}", capitalized(&own_name)), &mut taken);
            let reference = reference_to(&component);
            mapping.extend(tag_value.map(|value| (value.to_owned(), reference["$ref"].clone())));
            added.insert(component, standing_alone(std::mem::replace(variant, reference), &shared));
        }
        if let Some((tag, _)) = tag.filter(|_| mapping.len() == variants.len()) {
            schema["discriminator"] = json!({"propertyName": tag, "mapping": mapping});
        }
        schema[keyword] = variants.into();
    }
    components.extend(added);
}

fn is_object(variant: &Value) -> bool {
    variant["type"] == "object" && variant.get("properties").is_some()
}

/// An untagged variant has its name as its title, and one that is tagged outside has it as its only field.
fn take_name(variant: &mut Value) -> Option<String> {
    let title = variant.as_object_mut()?.remove("title");
    let only_field = || match properties(variant).collect::<Vec<_>>()[..] {
        [(name, _)] => Some(name.clone()),
        _ => None,
    };
    title.and_then(|title| title.as_str().map(str::to_owned)).or_else(only_field)
}

/// `NotFound` for `not_found` and `not-found`.
pub(super) fn capitalized(name: &str) -> String {
    let word = |word: &str| {
        let mut letters = word.chars();
        letters.next().map(|first| first.to_ascii_uppercase()).into_iter().chain(letters).collect::<String>()
    };
    name.split(|c: char| !c.is_alphanumeric()).map(word).collect()
}

/// The fields of a struct that has flattened the enum. A generator would drop them, so each variant gets them instead.
fn take_shared_fields(schema: &mut Value, variants: &[Value]) -> Value {
    let is_open = |object: &Value| object.get("additionalProperties").is_none();
    let can_move = is_open(schema) && variants.iter().all(|variant| is_object(variant) && is_open(variant));
    match schema.as_object_mut().filter(|_| can_move) {
        Some(keywords) => {
            json!({"properties": keywords.remove("properties"), "required": keywords.remove("required")})
        }
        None => Value::Null,
    }
}

fn standing_alone(mut variant: Value, shared: &Value) -> Value {
    for (name, field) in properties(shared) {
        variant["properties"][name] = field.clone();
    }
    if let Some(names) = shared["required"].as_array() {
        variant["required"] =
            names.iter().chain(variant["required"].as_array().into_iter().flatten()).cloned().collect();
    }
    // A generator takes a reference for the whole schema, and would lose the tag beside it.
    match variant.as_object_mut().and_then(|keywords| keywords.remove("$ref")) {
        Some(reference) => json!({"allOf": [{"$ref": reference}, variant]}),
        None => variant,
    }
}
