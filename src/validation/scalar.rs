//! Checking one value.

use super::Rule;
use super::filters::{Filter, with_decimal_point};
use super::messages::Complaint;
use super::rule::Kind;
use super::sent::Sender;
use crate::request::text;
use serde_json::{Number, Value};
use std::borrow::Cow;

pub(super) fn check(rule: &Rule, filter: &Filter, input: &Value, sender: Sender) -> Result<Value, Complaint> {
    let is_checkbox = matches!(filter, Filter::Boolean);
    let (input, text) = as_read(rule, filter, input, sender)?;
    if text.is_empty() {
        return rule.when_absent(if is_checkbox { false.into() } else { Value::Null });
    }
    if rule.length.is_set() {
        rule.length.check(text::len_in_browser(&text) as f64, ["min-length", "max-length"])?;
    }
    let clean = cleaned(rule, filter, input, &text)?;
    if is_checkbox && rule.required && clean == false {
        return Err(Complaint::new("required"));
    }
    if let Some(number) = clean.as_f64() {
        for range in [&rule.range].into_iter().chain(&rule.ranges_of_lists) {
            range.check(number, ["min", "max"])?;
        }
    }
    if rule.choices.as_ref().is_some_and(|choices| !is_among(&clean, choices, rule, filter)) {
        return Err(Complaint::new("one-of"));
    }
    Ok(clean)
}

/// `text` is that of `input`.
fn cleaned(rule: &Rule, filter: &Filter, input: &Value, text: &str) -> Result<Value, Complaint> {
    if rule.has_decimal_comma && input.is_string() && filter.is_for_numbers() {
        filter.clean(&with_decimal_point(text)?)
    } else {
        filter.clean(text)
    }
}

/// Whether the rule reads no text from it, as when it has only invisible characters.
pub(super) fn is_blank(rule: &Rule, input: &Value, sender: Sender) -> bool {
    let Kind::Scalar(filter) = &rule.kind else { return false };
    as_read(rule, filter, input, sender).is_ok_and(|(_, text)| text.is_empty())
}

/// What `same_as` compares: the clean value, or else the text.
pub(super) fn for_comparing(rule: &Rule, filter: &Filter, input: &Value, sender: Sender) -> Option<Value> {
    let (input, text) = as_read(rule, filter, input, sender).ok()?;
    Some(cleaned(rule, filter, input, &text).unwrap_or_else(|_| text.into()))
}

/// The one value that counts, and its text.
fn as_read<'a>(
    rule: &Rule,
    filter: &Filter,
    input: &'a Value,
    sender: Sender,
) -> Result<(&'a Value, Cow<'a, str>), Complaint> {
    let input = match input {
        // A ticked box follows a hidden field of its name, also in JSON that was made from a form.
        Value::Array(items)
            if sender == Sender::Form
                || (matches!(filter, Filter::Boolean) && items.iter().all(Value::is_string)) =>
        {
            items.last().unwrap_or(&Value::Null)
        }
        other => other,
    };
    let text = match input {
        Value::Null => "".into(),
        Value::String(text) => filter.as_seen(text),
        Value::Array(_) | Value::Object(_) => return Err(Complaint::new("single")),
        other => other.to_string().into(),
    };
    let is_padded = text.trim().len() < text.len();
    Ok((input, if rule.trims && is_padded { text.trim().to_owned().into() } else { text }))
}

/// A choice can be written as text or as a number, and in any way that the rule would accept from a visitor.
fn is_among(clean: &Value, choices: &[Value], rule: &Rule, filter: &Filter) -> bool {
    let as_number =
        if choices.iter().any(Value::is_number) { clean.as_str().and_then(number_in) } else { None };
    let is_as_written = |choice: &Value| match (clean, choice) {
        (Value::Number(own), Value::Number(other)) if own.is_f64() || other.is_f64() => {
            own.as_f64() == other.as_f64()
        }
        (Value::String(_), Value::Number(other)) => as_number.as_ref() == Some(other),
        (Value::Number(own), Value::String(text)) => number_in(text).as_ref() == Some(own),
        _ => clean == choice,
    };
    let clean_choice = |choice: &Value| {
        let (choice, text) = as_read(rule, filter, choice, Sender::Program).ok()?;
        cleaned(rule, filter, choice, &text).ok()
    };
    match filter {
        _ if choices.iter().any(is_as_written) => true,
        // A callback's choices are what it returns, and not what it takes.
        Filter::Callback(_) => false,
        _ => rule
            .clean_choices
            .get_or_init(|| choices.iter().filter_map(clean_choice).collect())
            .contains(clean),
    }
}

fn number_in(text: &str) -> Option<Number> {
    text.trim_ascii().parse().ok()
}
