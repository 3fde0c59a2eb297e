//! Decoding again with what a failure has taught. You can follow the rest of the decoder without this folder.
//!
//! serde says what a type wants only by asking for it, and by then some choices are past: whether an `Option` is
//! `Some`, or how many items a list has. So a failure can carry a [`Hint`], and the next attempt follows it. Input that
//! fits at once keeps its plain meaning. Most hints belong to a type and not to a place in the input, which bounds the
//! attempts by the size of the type.
//!
//! Where serde hides the type altogether, [`untyped`] finds by trial which texts are numbers or switches. That takes an
//! attempt for each of up to 32 values, and up to 64 for an untagged enum. So a type's `Deserialize` can run many
//! times for one input, and should have no side effects.

pub(super) mod serde_wording;
pub(super) mod untyped;

use super::problem::{Problem, Shape};
use std::cell::Cell;
use untyped::Conversions;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Hint {
    /// A browser sends nothing for an unticked box or an empty selection, so present this field with no values.
    Absent(Shape, &'static str),
    /// This field is a scalar, so leave `field.x` alone.
    NotNested(Shape, &'static str),
    /// This `Option` holds no switch, so a bare name is `None`.
    NotSwitch(&'static str),
    /// For a type of list: drop blank items, split at commas, or read the text as JSON.
    DropsBlanks(&'static str),
    SplitsCommas(&'static str),
    IsJson(&'static str),
    /// A flattened struct spells a key of the configuration like this.
    Spelling(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Style {
    Fields,
    /// Keys match a struct's fields in any spelling, and every list splits at commas.
    Settings,
    /// The same keys, and no conversion at all.
    ExactSettings,
}

/// What all the nodes share during one attempt.
pub(super) struct Attempt {
    pub(super) style: Style,
    pub(super) hints: Vec<Hint>,
    pub(super) conversions: Conversions,
    max_groups: usize,
    groups: Cell<usize>,
}

impl Attempt {
    pub(super) fn new(style: Style, max_groups: usize) -> Self {
        Self {
            style,
            hints: Vec::new(),
            conversions: Conversions::default(),
            max_groups,
            groups: Cell::new(0),
        }
    }

    pub(super) fn run<T>(mut self, decode: impl Fn(&Self) -> Result<T, Problem>) -> Result<T, Problem> {
        loop {
            self.groups.set(0);
            let problem = match decode(&self) {
                Ok(value) => return Ok(value),
                Err(problem) => problem,
            };
            match problem.hint(self.style).filter(|hint| !self.has(*hint)) {
                Some(hint) => self.hints.push(hint),
                None if self.style == Style::ExactSettings => return Err(problem),
                None => self.conversions.learn(problem)?,
            }
        }
    }

    pub(super) fn has(&self, hint: Hint) -> bool {
        self.hints.contains(&hint)
    }

    /// The fields of a struct that are to be presented even if they were not sent.
    pub(super) fn absent_from(&self, shape: Shape) -> impl Iterator<Item = &'static str> {
        self.hints.iter().filter_map(move |hint| match hint {
            Hint::Absent(of, field) if *of == shape => Some(*field),
            _ => None,
        })
    }

    /// Counts what one field multiplies into. A group in a `Value` takes some 700 bytes, and costs its sender two.
    pub(super) fn count_groups(&self, count: usize) -> Result<(), Problem> {
        self.groups.set(self.groups.get().saturating_add(count));
        if self.groups.get() > self.max_groups {
            let most = self.max_groups;
            return Err(Problem::new(format!(
                "makes more than {most} nested groups or items in all (twice max_input_vars)"
            )));
        }
        Ok(())
    }
}
