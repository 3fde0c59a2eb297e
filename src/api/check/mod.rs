//! Holding input to its schema.
//!
//! The type's `Deserialize` always reads the input. What it accepts is then held to the schema's constraints, if there
//! are any. What it refuses is held to the whole schema, which can name every failing field.

mod bounds;
mod exact;
mod faults;
mod fields;
mod formats;
mod json;
mod keywords;
mod probe;
mod reading;
mod relax;
mod rewrite;
mod rules;
mod shape;
mod tape;
mod tape_nodes;
mod whole_numbers;

pub(super) use faults::Faults;
pub(super) use fields::FieldReader;
pub(super) use json::JsonReader;
pub(super) use probe::{Probe, probe};
pub(super) use rules::Rules;
pub(super) use shape::Member;

use super::input::InputType;
use super::schema::Definitions;
use relax::Relaxer;
use schemars::SchemaGenerator;
use serde_json::Value;

struct Checker {
    whole: Rules,
    /// `None` if the schema asks for no more than serde does.
    constraints: Option<Rules>,
}

impl Checker {
    /// An error completes the sentence `operation "…" `.
    fn new<'a>(
        input: InputType,
        schema: &'a Value,
        definitions: &'a Definitions,
    ) -> Result<(Self, Relaxer<'a>), String> {
        let compile = || {
            keywords::constraints(schema, definitions)?;
            keywords::refuse_overlapping_variants(schema, definitions)?;
            let relaxer = Relaxer::new(definitions, probe::lax_fields(input.probe, schema, definitions)?);
            let whole = Rules::new(schema, definitions)?;
            let constraints = if relaxer.is_constrained(schema) {
                Some(Rules::new(&relaxer.relax(schema), &relaxer.with_copies())?)
            } else {
                None
            };
            Ok((Self { whole, constraints }, relaxer))
        };
        compile().map_err(|reason: String| format!("takes {}, which {reason}", input.name))
    }
}

fn schema_of(input: InputType) -> (Value, Definitions) {
    let mut generator = SchemaGenerator::default();
    let schema = (input.schema)(&mut generator);
    (schema.to_value(), generator.take_definitions(false))
}
