//! Checking one value.

use super::Rule;
use super::check::Sender;
use super::filters::{Filter, with_decimal_point};
use super::messages::Complaint;
use serde_json::Value;

pub(super) fn check(rule: &Rule, filter: &Filter, input: &Value, sender: Sender) -> Result<Value, Complaint> {
    let is_checkbox = matches!(filter, Filter::Boolean);
    let (input, text) = as_read(rule, filter, input, sender)?;
    if text.is_empty() {
        return rule.when_absent(if is_checkbox { false.into() } else { Value::Null });
    }
    // Browsers send a line break as two characters but count it as one.
    let len = text.chars().count() - text.matches("\r\n").count();
    rule.length.check(len as f64, ["min-length", "max-length"])?;
    let clean =
        if rule.has_decimal_comma && input.is_string() && matches!(filter, Filter::Float | Filter::Int) {
            filter.clean(&with_decimal_point(&text)?)?
        } else {
            filter.clean(&text)?
        };
    if is_checkbox && rule.required && clean == false {
        return Err(Complaint::new("required"));
    }
    if let Some(number) = clean.as_f64() {
        rule.range.check(number, ["min", "max"])?;
    }
    if rule.choices.as_ref().is_some_and(|choices| !choices.iter().any(|choice| is_choice(&clean, choice))) {
        return Err(Complaint::new("one-of"));
    }
    Ok(clean)
}

/// Whether `rule` reads the same from both.
pub(super) fn is_same(rule: &Rule, filter: &Filter, inputs: [&Value; 2], sender: Sender) -> bool {
    let [one, other] = inputs.map(|input| {
        let (_, text) = as_read(rule, filter, input, sender).ok()?;
        Some(filter.clean(&text).unwrap_or(text.into()))
    });
    one == other
}

/// The one value that counts, and its text.
fn as_read<'a>(
    rule: &Rule,
    filter: &Filter,
    input: &'a Value,
    sender: Sender,
) -> Result<(&'a Value, String), Complaint> {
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
        Value::Null => String::new(),
        Value::String(text) => filter.as_seen(text),
        Value::Array(_) | Value::Object(_) => return Err(Complaint::new("single")),
        other => other.to_string(),
    };
    Ok((input, if rule.trims { text.trim().to_owned() } else { text }))
}

/// A choice can be written as text or as a number, whatever the rule's kind.
fn is_choice(clean: &Value, choice: &Value) -> bool {
    match (clean, choice) {
        (Value::Number(own), Value::Number(other)) if own.is_f64() || other.is_f64() => {
            own.as_f64() == other.as_f64()
        }
        (Value::String(text), other @ Value::Number(_)) | (other @ Value::Number(_), Value::String(text)) => {
            text.parse::<Value>().is_ok_and(|number| number == *other)
        }
        _ => clean == choice,
    }
}
