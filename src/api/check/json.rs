//! A JSON body as its type.

use super::tape::Tape;
use super::{Checker, Faults, schema_of, whole_numbers};
use crate::api::input::InputType;
use crate::api::schema::{Definitions, resolved, types};
use crate::error::Result;
use crate::request::json;
use serde::de::DeserializeOwned;
use serde_json::Value;

pub(in crate::api) struct JsonReader {
    checker: Checker,
    schema: Value,
    definitions: Definitions,
    is_object: bool,
}

impl JsonReader {
    /// An error completes the sentence `operation "…" `.
    pub(in crate::api) fn new(input: InputType) -> Result<Self, String> {
        let (schema, definitions) = schema_of(input);
        let (checker, _) = Checker::new(input, &schema, &definitions)?;
        let is_object = types(resolved(&schema, &definitions)).any(|kind| kind == "object");
        Ok(Self { checker, schema, definitions, is_object })
    }

    /// Gives `None` only after adding to `faults`. A body of up to `most_values` may become a `Value` on the way.
    pub(in crate::api) fn read<T: DeserializeOwned>(
        &self,
        text: &str,
        most_values: usize,
        faults: &mut Faults,
    ) -> Result<Option<T>> {
        // serde would also read a list into a struct, field by field.
        if self.is_object && text.trim_ascii_start().starts_with('[') {
            self.checker.whole.check(&json::decode(text)?, faults);
            return Ok(None);
        }
        let Ok(input) = json::decode::<T>(text) else {
            let tape: Tape = json::decode(text)?;
            let places = self.places_to_rewrite(&tape);
            return self.read_again(text, tape, &places, most_values, faults);
        };
        let Some(constraints) = &self.checker.constraints else { return Ok(Some(input)) };
        let tape: Tape = json::decode(text)?;
        if !constraints.check(&tape, faults) {
            return Ok(None);
        }
        // A flattened `Option` is `None` if it meets `1.0` for an integer.
        if tape.has_whole_floats {
            let places = self.places_to_rewrite(&tape);
            if places.contains(&true) {
                drop(input);
                return self.read_again(text, tape, &places, most_values, faults);
            }
        }
        Ok(Some(input))
    }

    /// Gives serde the body without what only JSON Schema allows: `1.0` for an integer, and a key that comes twice.
    #[inline(never)]
    fn read_again<T: DeserializeOwned>(
        &self,
        text: &str,
        tape: Tape,
        places: &[bool],
        most_values: usize,
        faults: &mut Faults,
    ) -> Result<Option<T>> {
        let (mut of_schema, mut of_type) = (Faults::default(), Faults::default());
        let fits = self.checker.whole.check(&tape, &mut of_schema);
        let may_be_lax = places.contains(&true)
            && self.checker.constraints.as_ref().is_none_or(|constraints| constraints.allow_tape(&tape));
        if !fits && !may_be_lax {
            faults.append(of_schema);
            return Ok(None);
        }
        let needs_value = fits && tape.has_repeated_keys() && tape.len() <= most_values;
        drop(tape);
        let text = whole_numbers::rewrite(text, places);
        let input = if needs_value {
            of_type.decode(json::decode::<Value>(&text)?)
        } else {
            of_type.decode(&mut serde_json::Deserializer::from_str(&text))
        };
        if input.is_none() {
            faults.append(if fits { of_type } else { of_schema });
        }
        Ok(input)
    }

    fn places_to_rewrite(&self, tape: &Tape) -> Vec<bool> {
        whole_numbers::find(tape, &self.schema, &self.definitions)
    }
}
