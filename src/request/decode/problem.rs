//! What is wrong with a field, in words for whoever filled in the form.

use super::Field;
use super::guessing::serde_wording::is_no_variant;
use super::guessing::untyped::{WrongType, address};
use super::guessing::{Hint, Style};
use crate::error::{Error, quoted};
use crate::store::reserved_key;
use crate::sys::shortened;
use serde::de::{Expected, Unexpected};
use std::fmt;

pub(super) type Outcome<T> = Result<T, Problem>;

/// A struct as serde describes it: its name and its fields' names.
pub(super) type Shape = (&'static str, &'static [&'static str]);

#[derive(Debug)]
pub(super) struct Problem {
    /// The field's keys, innermost first.
    pub(super) keys: Vec<String>,
    complaint: String,
    pub(super) cause: Cause,
}

/// What a next attempt could do differently.
#[derive(Debug, PartialEq)]
pub(super) enum Cause {
    Other,
    Hint(Hint),
    /// These two become hints once the struct is known.
    Missing(&'static str),
    NotNested,
    /// A whole number or a switch, in which a comma can only part items.
    NotDiscrete,
    /// serde took the value without saying its type, and has now found it to be the wrong one.
    Untyped(Box<WrongType>),
    NoVariant,
}

impl Problem {
    /// `complaint` completes the sentence `field "…" `.
    pub(super) fn new(complaint: impl Into<String>) -> Self {
        Self { keys: Vec::new(), complaint: complaint.into(), cause: Cause::Other }
    }

    pub(super) fn expected(what: impl fmt::Display, found: &str) -> Self {
        Self::new(format!("should be {what}, not {}", quoted(found)))
    }

    pub(super) fn reserved_key() -> Self {
        Self::new(format!("is not valid: {}", reserved_key::COMPLAINT))
    }

    pub(super) fn because(self, cause: Cause) -> Self {
        Self { cause, ..self }
    }

    pub(super) fn within(mut self, key: &str) -> Self {
        self.keys.push(key.to_owned());
        self
    }

    /// Notes the struct being read, if the problem is with one of its own fields.
    pub(super) fn reading(self, shape: Shape) -> Self {
        let [key] = self.keys.as_slice() else { return self };
        match (&self.cause, shape.1.iter().find(|field| *field == key)) {
            (&Cause::Missing(field), _) => self.because(Cause::Hint(Hint::Absent(shape, field))),
            (Cause::NotNested, Some(field)) => self.because(Cause::Hint(Hint::NotNested(shape, field))),
            _ => self,
        }
    }

    pub(super) fn is_not_nested(&self) -> bool {
        self.cause == Cause::NotNested && self.keys.is_empty()
    }

    pub(super) fn hint(&self, style: Style) -> Option<Hint> {
        match self.cause {
            Cause::Hint(Hint::Absent(..)) if style == Style::ExactSettings => None,
            Cause::Hint(hint) => Some(hint),
            Cause::Missing(field) if style != Style::Fields => Some(Hint::Spelling(field)),
            _ => None,
        }
    }

    /// Finds the name that serde lost while it held the value.
    pub(super) fn named_from(mut self, fields: &[Field<'_>]) -> Self {
        if let Cause::Untyped(wrong_type) = &self.cause {
            let holds_it = |field: &&Field<'_>| {
                field.value.as_deref().map(address) == Some(wrong_type.address)
                    || address(&field.name) == wrong_type.address
            };
            if let Some(field) = fields.iter().find(holds_it) {
                self.keys = vec![field.name.to_string()];
            }
        }
        self
    }

    pub(super) fn into_error(self) -> Error {
        Error::new(400, self.to_string())
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut keys = self.keys.iter().rev();
        let Some(first) = keys.next() else { return write!(out, "the input {}", self.complaint) };
        let name = keys.fold(first.clone(), |name, key| format!("{name}[{key}]"));
        write!(out, "field {} {}", quoted(&name), self.complaint)
    }
}

impl std::error::Error for Problem {}

impl serde::de::Error for Problem {
    fn custom<T: fmt::Display>(message: T) -> Self {
        let message = shortened(message);
        let cause = if is_no_variant(&message) { Cause::NoVariant } else { Cause::Other };
        Self::new(format!("is not valid: {message}")).because(cause)
    }

    fn invalid_type(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        match found {
            Unexpected::Str(text) if let Some(wrong_type) = WrongType::new(text, &expected.to_string()) => {
                Self::expected(&wrong_type.wanted, text).because(Cause::Untyped(wrong_type.into()))
            }
            _ => Self::custom(format_args!("invalid type: {found}, expected {expected}")),
        }
    }

    fn missing_field(field: &'static str) -> Self {
        Self::new("is missing").because(Cause::Missing(field)).within(field)
    }

    fn unknown_field(field: &str, _: &'static [&'static str]) -> Self {
        Self::new("is not expected").within(field)
    }

    fn unknown_variant(variant: &str, choices: &'static [&'static str]) -> Self {
        Self::expected(format_args!("one of {}", choices.join(", ")), variant)
    }
}
