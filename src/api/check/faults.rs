//! What is wrong with each field, in words for the API's caller. No message repeats a value, which may be secret.

use super::bounds;
use crate::error::{Error, Invalid};
use crate::sys::shortened;
use jsonschema::ValidationError;
use jsonschema::error::{TypeKind, ValidationErrorKind as Kind};
use serde::de::{DeserializeOwned, Deserializer};
use serde_json::Value;
use serde_path_to_error::Segment;

const MOST_FIELDS: usize = 100;
/// A key can be the caller's own text.
const LONGEST_KEY: usize = 100;

/// Each failing field's keys, with its first message.
#[derive(Default)]
pub(in crate::api) struct Faults(Vec<(Vec<String>, String)>);

impl Faults {
    pub(in crate::api) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(in crate::api) fn add(&mut self, keys: Vec<String>, message: String) {
        let mut keys: Vec<String> = keys.iter().map(|key| key.chars().take(LONGEST_KEY).collect()).collect();
        if keys.is_empty() {
            keys.push("body".into());
        }
        if self.0.len() < MOST_FIELDS && !self.0.iter().any(|(known, _)| *known == keys) {
            self.0.push((keys, message));
        }
    }

    /// Gives the outermost key of each field another spelling.
    pub(in crate::api) fn rename(&mut self, spell: fn(&str) -> String) {
        self.0.iter_mut().filter_map(|(keys, _)| keys.first_mut()).for_each(|key| *key = spell(key));
    }

    pub(in crate::api) fn append(&mut self, other: Self) {
        other.0.into_iter().for_each(|(keys, message)| self.add(keys, message));
    }

    pub(in crate::api) fn into_error(self) -> Error {
        Invalid { messages: self.0, ..Invalid::default() }.into_error()
    }

    /// Reads a value that fits its schema. The type can still refuse it, by rules that its schema lacks.
    pub(in crate::api) fn decode<'de, T: DeserializeOwned>(
        &mut self,
        value: impl Deserializer<'de, Error = serde_json::Error>,
    ) -> Option<T> {
        let key = |segment: &Segment| match segment {
            Segment::Seq { index } => Some(index.to_string()),
            Segment::Map { key } | Segment::Enum { variant: key } => Some(key.clone()),
            Segment::Unknown => None,
        };
        let refuse = |error: serde_path_to_error::Error<serde_json::Error>| {
            let reason = shortened(error.inner());
            let reason = reason.rsplit_once(" at line ").map_or(reason.as_str(), |(reason, _)| reason);
            self.add(error.path().iter().filter_map(key).collect(), format!("is not valid: {reason}"));
        };
        serde_path_to_error::deserialize(value).map_err(refuse).ok()
    }

    pub(super) fn explain(&mut self, error: &ValidationError<'_>) {
        let keys: Vec<String> = error.instance_path().iter().map(|key| key.to_string()).collect();
        let below = |key: &str| [&keys[..], &[key.to_owned()]].concat();
        match error.kind() {
            Kind::Required { property } => {
                self.add(below(property.as_str().unwrap_or_default()), "is missing".into())
            }
            Kind::AdditionalProperties { unexpected } | Kind::UnevaluatedProperties { unexpected } => {
                unexpected
                    .iter()
                    .take(MOST_FIELDS)
                    .for_each(|key| self.add(below(key), "is not expected".into()));
            }
            Kind::AnyOf { context } | Kind::OneOfNotValid { context }
                if let Some(meant) = meant_variant(error, context) =>
            {
                meant.iter().for_each(|error| self.explain(error));
            }
            kind => self.add(keys, message(kind)),
        }
    }
}

/// The errors of the one variant that has the value's outer form, and fails only further in.
fn meant_variant<'a>(
    outer: &ValidationError<'_>,
    variants: &'a [Vec<ValidationError<'static>>],
) -> Option<&'a [ValidationError<'static>]> {
    let is_deeper = |error: &ValidationError<'_>| error.instance_path() != outer.instance_path();
    let mut candidates = variants.iter().filter(|errors| errors.iter().all(is_deeper));
    candidates.next().filter(|_| candidates.next().is_none()).map(Vec::as_slice)
}

fn message(kind: &Kind) -> String {
    let count = |number: &u64, noun: &str| format!("{number} {noun}{}", if *number == 1 { "" } else { "s" });
    match kind {
        Kind::Type { kind: TypeKind::Single(kind) } => {
            format!("should be {}", type_in_words(&kind.to_string()))
        }
        Kind::Type { kind: TypeKind::Multiple(kinds) } => {
            let mut words: Vec<&str> = kinds.iter().map(|kind| type_in_words(&kind.to_string())).collect();
            words.sort_unstable();
            format!("should be {}", words.join(" or "))
        }
        Kind::Constant { expected_value } => format!("should be {expected_value}"),
        Kind::Enum { options } => {
            let choices: Vec<String> =
                options.as_array().into_iter().flatten().map(Value::to_string).collect();
            format!("should be one of {}", choices.join(", "))
        }
        Kind::Minimum { limit } => format!("should be at least {limit}"),
        Kind::Maximum { limit } => format!("should be at most {limit}"),
        Kind::ExclusiveMinimum { limit } => format!("should be more than {limit}"),
        Kind::ExclusiveMaximum { limit } => format!("should be less than {limit}"),
        Kind::MultipleOf { multiple_of } => format!("should be a multiple of {multiple_of}"),
        Kind::MinLength { limit } => format!("should have at least {}", count(limit, "character")),
        Kind::MaxLength { limit } => format!("should have at most {}", count(limit, "character")),
        Kind::MinItems { limit } => format!("should have at least {}", count(limit, "item")),
        Kind::MaxItems { limit } => format!("should have at most {}", count(limit, "item")),
        Kind::MinProperties { limit } => format!("should have at least {}", count(limit, "field")),
        Kind::MaxProperties { limit } => format!("should have at most {}", count(limit, "field")),
        Kind::UniqueItems => "should have no item twice".into(),
        Kind::Pattern { pattern } => format!("should match {pattern}"),
        Kind::Format { format } if format.starts_with(bounds::SHOULD_BE) => format.clone(),
        Kind::Format { format } => format!("should be a valid {format}"),
        Kind::AnyOf { .. } | Kind::OneOfNotValid { .. } => "fits none of its allowed forms".into(),
        Kind::OneOfMultipleValid { .. } => "fits more than one of its allowed forms".into(),
        other => format!("breaks the {:?} rule of its schema", other.keyword()),
    }
}

fn type_in_words(kind: &str) -> &'static str {
    match kind {
        "string" => "a string",
        "integer" => "a whole number",
        "number" => "a number",
        "boolean" => "true or false",
        "array" => "an array",
        "object" => "an object",
        _ => "null",
    }
}
