//! Holding input to its schema.

mod faults;
mod fields;
mod keywords;
mod probe;
mod rewrite;
mod shape;
mod tape;
mod tape_nodes;

pub(super) use faults::Faults;
pub(super) use fields::FieldReader;
pub(super) use probe::{Probe, probe};
pub(super) use tape::Tape;

use super::input::InputType;
use super::schema::{Definitions, resolved, types};
use crate::validation::calendar;
use jsonschema::{Draft, PatternOptions, Validator};
use schemars::SchemaGenerator;
use serde_json::{Value, json};
use std::net::IpAddr;
use tape::{Node, Token};

/// The validator holds all the errors that it finds in memory, so a heavier input is told less.
const MOST_WEIGHT_TO_EXPLAIN: usize = 1_000_000;

pub(super) struct Checker {
    validator: Validator<Tape>,
    /// The schema asks for more than serde does. If it does not, only input that serde refuses is checked.
    pub(super) has_constraints: bool,
    pub(super) is_object: bool,
    /// To explain a choice, the validator lists the errors of every variant, which can double with each level.
    has_choices: bool,
}

impl Checker {
    /// An error completes the sentence `operation "…" `.
    pub(super) fn new(input: InputType) -> Result<Self, String> {
        let (schema, definitions) = schema_of(input);
        let cannot_check = |reason: String| format!("takes {}, which {reason}", input.name);
        let has_constraints = !keywords::constraints(&schema, &definitions).map_err(cannot_check)?.is_empty();
        keywords::refuse_overlapping_variants(&schema, &definitions).map_err(cannot_check)?;
        let (whole, has_choices) = rewrite::for_checking(json!({"allOf": [schema], "$defs": definitions}));
        let is_laxer =
            probe::is_laxer_than_schema(input.probe, &schema, &definitions).map_err(cannot_check)?;
        let validator = jsonschema::options_for::<Tape>()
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
            .build(&whole)
            .map_err(|error| {
                cannot_check(format!(
                    "has a constraint that sitelet cannot check ({error}); remove it, and check that in the handler"
                ))
            })?;
        let is_object = types(resolved(&schema, &definitions)).any(|kind| kind == "object");
        Ok(Self { validator, has_constraints: has_constraints || is_laxer, is_object, has_choices })
    }

    /// Whether the value fits. If not, `faults` says why.
    pub(super) fn check(&self, tape: &Tape, faults: &mut Faults) -> bool {
        let value = tape.root();
        if self.validator.is_valid(value) {
            return true;
        }
        if weight(value, 100, if self.has_choices { 2 } else { 1 }) <= MOST_WEIGHT_TO_EXPLAIN {
            self.validator.iter_errors(value).for_each(|error| faults.explain(&error));
        } else if self.has_choices {
            faults.add(Vec::new(), "does not fit its schema, and is too large to say where".into());
        } else {
            self.validator.validate(value).err().iter().for_each(|error| faults.explain(error));
        }
        false
    }
}

fn schema_of(input: InputType) -> (Value, Definitions) {
    let mut generator = SchemaGenerator::default();
    let schema = (input.schema)(&mut generator);
    (schema.to_value(), generator.take_definitions(false))
}

/// About the bytes that its errors could take. One here takes `own`, for it holds the keys that lead to it.
fn weight(value: Node<'_>, own: usize, growth: usize) -> usize {
    let below =
        |key_len: usize, inner| weight(inner, own.saturating_add(key_len), growth).saturating_mul(growth);
    match value.token() {
        Token::Array { .. } => value.children().map(|item| below(0, item)).fold(own, usize::saturating_add),
        Token::Object { .. } => {
            value.members().map(|(key, member)| below(key.len(), member)).fold(own, usize::saturating_add)
        }
        _ => own,
    }
}

/// Like `2026-01-31T09:30:00+01:00[Europe/Paris]`. The type itself looks the zone up.
fn is_zoned_date_time(text: &str) -> bool {
    text.ends_with(']') && text.get(.."2026-01-31T09:30".len()).and_then(calendar::datetime).is_some()
}
