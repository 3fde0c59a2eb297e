//! Which keywords of a schema ask for more than serde checks by itself.

use crate::api::schema::integer_range;
use schemars::Schema;
use schemars::transform::{RecursiveTransform, Transform};
use serde_json::Value;

const DESCRIBING: &str = "title description default examples example deprecated readOnly writeOnly $comment $schema \
    contentEncoding contentMediaType contentSchema discriminator externalDocs xml";
const CHECKED_BY_SERDE: &str = "type properties required items prefixItems allOf anyOf oneOf $ref $defs";
const CONSTRAINING: &str = "const enum format pattern minLength maxLength minimum maximum exclusiveMinimum \
    exclusiveMaximum multipleOf minItems maxItems uniqueItems contains minContains maxContains unevaluatedItems \
    minProperties maxProperties additionalProperties unevaluatedProperties patternProperties propertyNames \
    dependentRequired dependentSchemas not if then else";

/// Whether a format only names a Rust number, or tells a page how to show the field.
pub(super) fn needs_no_check(format: &str) -> bool {
    integer_range(format).is_some()
        || matches!(format, "int128" | "uint128" | "float" | "double" | "password")
}

/// Whether this schema or any inside it has a constraint. An error completes a sentence about the type.
pub(super) fn has_constraints(schema: &Value) -> Result<bool, String> {
    let Ok(mut schema) = Schema::try_from(schema.clone()) else { return Ok(false) };
    let mut found = Ok(false);
    RecursiveTransform(|part: &mut Schema| {
        for (keyword, value) in part.as_object().into_iter().flatten() {
            if let Ok(so_far) = found {
                found = is_constraint(keyword, value, part.as_value()).map(|is| is || so_far);
            }
        }
    })
    .transform(&mut schema);
    found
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
