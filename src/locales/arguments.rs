//! A message's arguments as Fluent's values.

use crate::sys::exact_numbers;
use fluent_bundle::{FluentArgs, FluentValue, builtins};
use serde::Serialize;
use serde_json::Value;

/// Fluent's numbers are `f64`, which from here on cannot hold every whole number.
const FIRST_INEXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// From a struct, a map, a list of pairs or `()`.
pub(super) fn pairs(arguments: &impl Serialize) -> serde_json::Result<Vec<(String, Value)>> {
    match serde_json::to_value(exact_numbers::for_showing(arguments))? {
        Value::Null => Ok(Vec::new()),
        Value::Object(map) => Ok(map.into_iter().collect()),
        other => serde_json::from_value(other),
    }
}

/// A number that is too large for Fluent becomes text.
pub(super) fn to_fluent(value: &Value) -> FluentValue<'_> {
    match value {
        Value::Number(number) => match number.as_f64() {
            Some(small) if small.abs() < FIRST_INEXACT => small.into(),
            Some(large) if number.is_f64() => large.to_string().into(),
            _ => number.to_string().into(),
        },
        Value::String(text) => text.as_str().into(),
        Value::Null => FluentValue::None,
        other => other.to_string().into(),
    }
}

/// Fluent's `NUMBER`, which also lets text pass.
pub(super) fn format_number<'a>(values: &[FluentValue<'a>], options: &FluentArgs<'_>) -> FluentValue<'a> {
    match values.first() {
        Some(text @ FluentValue::String(_)) => text.clone(),
        _ => builtins::NUMBER(values, options),
    }
}
