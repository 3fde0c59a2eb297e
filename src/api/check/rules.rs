//! A schema that is ready to check values.

use super::faults::Faults;
use super::formats::FORMATS;
use super::rewrite::{self, Restated};
use super::tape::{Node, Tape, Token};
use crate::api::schema::{Definitions, reachable};
use jsonschema::{Draft, PatternOptions, ValidationError, Validator};
use serde::Deserialize;
use serde_json::{Value, json};

/// The validator holds all the errors that it finds in memory, so a heavier input is told less.
const MOST_WEIGHT_TO_EXPLAIN: usize = 1_000_000;

pub(in crate::api) struct Rules {
    validator: Validator<Tape>,
    /// To explain a choice, the validator lists the errors of every variant, which can double with each level.
    has_choices: bool,
}

impl Rules {
    /// An error completes a sentence about the type.
    pub(in crate::api) fn new(schema: &Value, definitions: &Definitions) -> Result<Self, String> {
        let used = reachable(schema, definitions);
        let used: Definitions = used
            .into_iter()
            .filter_map(|name| Some((name.clone(), definitions.get(&name)?.clone())))
            .collect();
        let Restated { schema, has_choices, bounds } =
            rewrite::for_checking(json!({"allOf": [schema], "$defs": used}));
        let mut options = jsonschema::options_for::<Tape>()
            .with_draft(Draft::Draft202012)
            .should_validate_formats(true)
            .should_ignore_unknown_formats(false)
            // The engine without backtracking takes linear time on any input.
            .with_pattern_options(PatternOptions::regex());
        for (name, test) in FORMATS {
            options = options.with_format(name, test);
        }
        for bound in bounds {
            options = options.with_format(bound.format.clone(), move |text| bound.allows(text));
        }
        let validator = options.build(&schema).map_err(|error| {
            format!("has a constraint that sitelet cannot check ({error}); remove it, and check that in the handler")
        })?;
        Ok(Self { validator, has_choices })
    }

    pub(super) fn allow_tape(&self, tape: &Tape) -> bool {
        self.validator.is_valid(tape.root())
    }

    pub(in crate::api) fn allow(&self, value: &Value) -> bool {
        Tape::deserialize(value).is_ok_and(|tape| self.allow_tape(&tape))
    }

    /// Whether the value fits. If not, `faults` says why.
    pub(super) fn check(&self, tape: &Tape, faults: &mut Faults) -> bool {
        self.check_except(tape, faults, &|_| false)
    }

    /// The same, but some errors do not count.
    pub(super) fn check_except(
        &self,
        tape: &Tape,
        faults: &mut Faults,
        is_excused: &dyn Fn(&ValidationError<'_>) -> bool,
    ) -> bool {
        if self.allow_tape(tape) {
            return true;
        }
        let value = tape.root();
        if weight(value, 100, if self.has_choices { 2 } else { 1 }) <= MOST_WEIGHT_TO_EXPLAIN {
            let errors = self.validator.iter_errors(value).filter(|error| !is_excused(error));
            return errors.inspect(|error| faults.explain(error)).count() == 0;
        }
        if self.has_choices {
            faults.add(Vec::new(), "does not fit its schema, and is too large to say where".into());
        } else {
            self.validator.validate(value).err().iter().for_each(|error| faults.explain(error));
        }
        false
    }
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
