//! Which keywords of a schema ask for more than serde checks by itself.

use crate::api::schema::{Definitions, all_types, each_subschema, inside_option, integer_range, reachable};
use serde_json::Value;

const DESCRIBING: &str = "title description default examples example deprecated readOnly writeOnly $comment $schema \
    contentEncoding contentMediaType contentSchema discriminator externalDocs xml";
const CHECKED_BY_SERDE: &str = "type properties required items prefixItems allOf anyOf $ref $defs";
const CONSTRAINING: &str = "const enum oneOf format pattern minLength maxLength minimum maximum exclusiveMinimum \
    exclusiveMaximum multipleOf minItems maxItems uniqueItems contains minContains maxContains unevaluatedItems \
    minProperties maxProperties additionalProperties unevaluatedProperties patternProperties propertyNames \
    dependentRequired dependentSchemas not if then else";

/// The formats of types that refuse any other text themselves. No attribute of schemars but `extend` gives one.
const FORMATS_OF_TYPES: [&str; 8] =
    ["uuid", "date", "time", "date-time", "partial-time", "partial-date-time", "zoned-date-time", "duration"];

/// Whether a format only names a kind of number or text, for a client to choose a type by.
pub(super) fn needs_no_check(format: &str) -> bool {
    integer_range(format).is_some()
        || matches!(
            format,
            "int128" | "uint128" | "float" | "double" | "decimal" | "password" | "byte" | "binary"
        )
}

/// The constraining keywords, with their values, of a schema and of all that it holds or refers to.
///
/// An error completes a sentence about the type.
pub(super) fn constraints(schema: &Value, definitions: &Definitions) -> Result<Vec<(String, Value)>, String> {
    let mut found = Vec::new();
    for part in parts(schema, definitions) {
        for (keyword, value) in part.as_object().into_iter().flatten() {
            if is_constraint(keyword, value, &part)? {
                found.push((keyword.clone(), value.clone()));
            }
        }
    }
    Ok(found)
}

pub(super) fn has_own_constraint(schema: &Value) -> bool {
    let mut keywords = schema.as_object().into_iter().flatten();
    keywords.any(|(keyword, value)| is_constraint(keyword, value, schema) == Ok(true))
}

fn parts(schema: &Value, definitions: &Definitions) -> Vec<Value> {
    let referred = reachable(schema, definitions).into_iter().filter_map(|name| definitions.get(&name));
    let mut parts = Vec::new();
    for whole in referred.chain([schema]) {
        each_subschema(&mut whole.clone(), &mut |part| parts.push(part.as_value().clone()));
    }
    parts
}

/// serde takes the first untagged variant that a value can be read into, even if its schema allows only a later one.
pub(super) fn refuse_overlapping_variants(schema: &Value, definitions: &Definitions) -> Result<(), String> {
    let overlap = |first: &Value, later: &Value| {
        let numeric = |kind: &str| kind.replace("integer", "number");
        let [first, later] = [first, later]
            .map(|variant| all_types(variant, definitions).into_iter().map(numeric).collect::<Vec<_>>());
        first.is_empty() || later.is_empty() || first.iter().any(|kind| later.contains(kind))
    };
    for part in parts(schema, definitions).iter().filter(|part| inside_option(part).is_none()) {
        let variants = part["anyOf"].as_array().map_or(&[][..], Vec::as_slice);
        for (index, variant) in variants.iter().enumerate() {
            // serde itself picks a variant by these.
            let is_extra = |(keyword, value): &&(String, Value)| match keyword.as_str() {
                "const" | "enum" | "oneOf" | "additionalProperties" => false,
                "format" => !FORMATS_OF_TYPES.iter().any(|format| value == format),
                _ => true,
            };
            if let Some((keyword, _)) = constraints(variant, definitions)?.iter().find(is_extra)
                && variants[index + 1..].iter().any(|later| overlap(variant, later))
            {
                return Err(format!(
                    "has {keyword:?} in an untagged variant or a flattened option, where a value that breaks it could pass as another variant; \
                     tag the enum, or check that in the handler"
                ));
            }
        }
    }
    Ok(())
}

fn is_constraint(keyword: &str, value: &Value, schema: &Value) -> Result<bool, String> {
    let is_in = |list: &str| list.split(' ').any(|known| known == keyword);
    let range = schema["format"].as_str().and_then(integer_range);
    match keyword {
        "format" => Ok(!value.as_str().is_some_and(needs_no_check)),
        "minimum" => Ok(range.is_none_or(|(least, _)| *value != least)),
        "maximum" => Ok(range.is_none_or(|(_, greatest)| *value != greatest)),
        "additionalProperties" => Ok(*value == false),
        _ if is_in(CONSTRAINING) => Ok(true),
        _ if is_in(DESCRIBING) || is_in(CHECKED_BY_SERDE) || keyword.starts_with("x-") => Ok(false),
        _ => Err(format!(
            "has the keyword {keyword:?} that sitelet cannot check; correct it, or name it \"x-{keyword}\" if it is only a note"
        )),
    }
}
