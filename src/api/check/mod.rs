//! Holding input to its schema.

mod faults;
mod fields;
mod keywords;
mod probe;
mod rewrite;

pub(super) use faults::Faults;
pub(super) use fields::FieldReader;
pub(super) use probe::{Probe, probe};

use super::input::InputType;
use super::schema::{Definitions, resolved, types};
use crate::validation::calendar;
use jsonschema::{Draft, PatternOptions, Validator};
use schemars::SchemaGenerator;
use serde_json::{Value, json};
use std::net::IpAddr;

/// A larger input is told only its first fault, since the validator holds all that it finds in memory.
const MOST_VALUES_TO_EXPLAIN: usize = 10_000;

pub(super) struct Checker {
    validator: Validator,
    /// The schema asks for more than serde does. If it does not, only input that serde refuses is checked.
    pub(super) has_constraints: bool,
    pub(super) is_object: bool,
}

impl Checker {
    /// An error completes the sentence `operation "…" `.
    pub(super) fn new(input: InputType) -> Result<Self, String> {
        let (schema, definitions) = schema_of(input);
        let cannot_check = |reason: String| format!("takes {}, which {reason}", input.name);
        let whole = json!({"allOf": [schema], "$defs": definitions});
        let has_constraints = keywords::has_constraints(&whole).map_err(cannot_check)?;
        let is_laxer =
            probe::is_laxer_than_schema(input.probe, &schema, &definitions).map_err(cannot_check)?;
        let validator = jsonschema::options()
            .with_draft(Draft::Draft202012)
            .should_validate_formats(true)
            .should_ignore_unknown_formats(false)
            // The engine without backtracking takes linear time on any input.
            .with_pattern_options(PatternOptions::regex())
            // The formats that schemars adds for addresses and for the types of chrono and jiff.
            .with_format("ip", |text| text.parse::<IpAddr>().is_ok())
            .with_format("partial-time", |text| calendar::time(text).is_some())
            .with_format("partial-date-time", |text| calendar::datetime(text).is_some())
            .with_format("zoned-date-time", is_zoned_date_time)
            .build(&rewrite::for_checking(whole))
            .map_err(|error| {
                cannot_check(format!(
                    "has a constraint that sitelet cannot check ({error}); remove it, and check that in the handler"
                ))
            })?;
        let is_object = types(resolved(&schema, &definitions)).any(|kind| kind == "object");
        Ok(Self { validator, has_constraints: has_constraints || is_laxer, is_object })
    }

    /// Whether the value fits. If not, `faults` says why.
    pub(super) fn check(&self, value: &Value, faults: &mut Faults) -> bool {
        if self.validator.is_valid(value) {
            return true;
        }
        if count_values(value) > MOST_VALUES_TO_EXPLAIN {
            self.validator.validate(value).err().iter().for_each(|error| faults.explain(error));
        } else {
            self.validator.iter_errors(value).for_each(|error| faults.explain(&error));
        }
        false
    }
}

fn schema_of(input: InputType) -> (Value, Definitions) {
    let mut generator = SchemaGenerator::default();
    let schema = (input.schema)(&mut generator);
    (schema.to_value(), generator.take_definitions(false))
}

fn count_values(value: &Value) -> usize {
    1 + match value {
        Value::Array(items) => items.iter().map(count_values).sum(),
        Value::Object(members) => members.values().map(count_values).sum(),
        _ => 0,
    }
}

/// Like `2026-01-31T09:30:00+01:00[Europe/Paris]`. The type itself looks the zone up.
fn is_zoned_date_time(text: &str) -> bool {
    text.ends_with(']') && text.get(.."2026-01-31T09:30".len()).and_then(calendar::datetime).is_some()
}
