//! Rule sets that clean input, or say what is wrong with each field.

pub(crate) mod calendar;
mod check;
mod context;
mod files;
mod filters;
mod long_values;
mod messages;
mod mistakes;
mod names;
mod pasted;
mod rows;
mod rule;
mod same_as;
mod scalar;
mod sent;
mod target;
mod typed;

pub use rule::Rule;

use crate::config::Config;
use crate::error::{Invalid, Result};
use sent::{Sender, Sent};
use serde_json::Value;

/// A rule for each field of a form. Fields without one are dropped.
///
/// ```
/// use sitelet::{Rule, Rules, json};
///
/// let rules = Rules::new()
///     .field("email", Rule::email().required().label("Your address"))
///     .field("age", Rule::int().range(0..=120));
/// let clean = rules.check(&json!({"email": " al@Example.com", "age": "42", "admin": "1"}))?;
/// assert_eq!(clean, json!({"email": "al@example.com", "age": 42}));
/// # Ok::<(), sitelet::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Rules {
    fields: Vec<(String, Rule)>,
    is_partial: bool,
}

impl Rules {
    /// No rules yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the rule for a field. The name can be as in the form, such as `user[name]` or `tags[]`.
    pub fn field(mut self, name: &str, rule: Rule) -> Self {
        self.fields.retain(|(known, _)| known != name);
        self.fields.push((name.to_owned(), rule));
        self
    }

    /// Makes these the rules for a PATCH. A field that was not sent stays absent, even a required one, and null stays null.
    ///
    /// That holds inside groups too. A list's items are checked whole.
    pub fn partial(self) -> Self {
        Self { is_partial: true, ..self }
    }

    /// The cleaned values, or a 422 that [`Error::into_invalid`](crate::Error::into_invalid) opens.
    pub fn check(&self, input: &Value) -> Result<Value> {
        let rules = self.nested_except(|name| input.get(name).is_some());
        let (outline, in_english) = (rules.outline(), |_: &str, _: &_| None);
        let sent = Sent::new(input.clone(), Sender::Program, &outline, Config::default().max_input_vars);
        let checked = check::run(&rules, &sent, &[], &in_english)?;
        if checked.messages.is_empty() {
            return Ok(checked.clean);
        }
        Err(Invalid::of_rules(checked.messages, outline.checked(sent.values), outline, &in_english)
            .into_error())
    }

    fn has(&self, test: &dyn Fn(&Rule) -> bool) -> bool {
        self.fields.iter().any(|(_, rule)| rule.has(test))
    }
}
