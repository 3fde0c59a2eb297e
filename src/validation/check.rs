//! Taking input through a set of rules.

use super::filters::{Filter, with_decimal_point};
use super::rule::Kind;
use super::{Rule, Rules, names};
use crate::error::{Invalid, Result};
use crate::request::decode::list::is_in_thousands;
use serde_json::{Map, Value};

/// A JSON list can have millions of bad items, and nobody needs to hear of each.
const MAX_MESSAGES: usize = 1000;
const MAX_COMMA_ITEMS: usize = 10_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sender {
    /// A list where one value belongs is a repeated field, of which the last wins.
    Form,
    Program,
}

pub(super) fn run(rules: &Rules, input: &Value, sender: Sender) -> Result<Value> {
    let mut check = Check { sender, is_partial: false, at: Vec::new(), messages: Vec::new() };
    let clean = check.fields(rules, input)?;
    if check.messages.is_empty() {
        return Ok(clean);
    }
    let mut typed = Map::new();
    for (name, rule) in &rules.nested_for(input).fields {
        let value = names::member(input, name, rule).into_owned();
        if !value.is_null() || input.get(name).is_some() {
            typed.insert(name.clone(), value);
        }
    }
    Err(Invalid { messages: check.messages, values: typed.into() }.into_error())
}

struct Check {
    sender: Sender,
    is_partial: bool,
    /// The keys that lead to the field being checked.
    at: Vec<String>,
    messages: Vec<(Vec<String>, String)>,
}

impl Check {
    fn fields(&mut self, rules: &Rules, input: &Value) -> Result<Value> {
        let outer = self.is_partial;
        self.is_partial |= rules.is_partial;
        let mut clean = Map::new();
        for (name, rule) in &rules.nested_for(input).fields {
            let sent = names::member(input, name, rule);
            let is_null = self.is_partial && sent.is_null();
            if is_null && input.get(name).is_none() {
                continue;
            }
            let value =
                if is_null && !rule.required { Value::Null } else { self.field(name, name, rule, &sent)? };
            clean.insert(name.clone(), value);
        }
        self.is_partial = outer;
        Ok(clean.into())
    }

    fn field(&mut self, key: &str, label: &str, rule: &Rule, input: &Value) -> Result<Value> {
        let label = rule.label.as_deref().unwrap_or(label);
        self.at.push(key.to_owned());
        let clean = match &rule.kind {
            Kind::Scalar(Filter::Regex(Err(error))) => {
                return Err(format!("the rule for {key:?}: {error}").into());
            }
            Kind::Scalar(filter) => scalar(rule, filter, input, label, self.sender),
            Kind::Nested(rules) if self.is_partial && input.is_object() => Ok(self.fields(rules, input)?),
            Kind::Nested(_) if (self.is_partial || !rule.required) && is_blank(input) => {
                absent(rule, label, Value::Null)
            }
            Kind::Nested(rules) if !rules.can_take(input) => {
                Err(format!("{label} must be a group of fields"))
            }
            Kind::Nested(rules) => Ok(self.fields(rules, input)?),
            Kind::List(item) => {
                let is_partial = std::mem::take(&mut self.is_partial);
                let list = self.list(rule, item, input, label)?;
                self.is_partial = is_partial;
                list
            }
        };
        if let Err(message) = &clean
            && self.messages.len() < MAX_MESSAGES
        {
            self.messages.push((self.at.clone(), rule.message.as_ref().unwrap_or(message).clone()));
        }
        self.at.pop();
        Ok(clean.unwrap_or_default())
    }

    fn list(
        &mut self,
        rule: &Rule,
        item: &Rule,
        input: &Value,
        label: &str,
    ) -> Result<Result<Value, String>> {
        let parted =
            matches!(item.kind, Kind::Scalar(Filter::Int)).then(|| parted_at_commas(input)).flatten();
        let mut items: Vec<(String, &Value)> = match parted.as_ref().unwrap_or(input) {
            Value::Array(items) => {
                items.iter().enumerate().map(|(index, item)| (index.to_string(), item)).collect()
            }
            // A form whose rows have been removed numbers the rest with gaps.
            Value::Object(map) => map.iter().map(|(key, item)| (key.clone(), item)).collect(),
            single => vec![("0".into(), single)],
        };
        if items.iter().any(|(key, _)| key.len() > 20 || key.parse::<u64>().is_err()) {
            return Ok(Err(format!("{label} must be a list")));
        }
        items.sort_by_key(|(key, _)| key.parse::<u64>().ok());
        items.retain(|(_, item)| !is_blank(item));
        if items.is_empty() {
            return Ok(absent(rule, label, Vec::<Value>::new().into()));
        }
        if let Some(wanted) = rule.length.broken_by(items.len() as f64) {
            return Ok(Err(format!("{label} must have {wanted} items")));
        }
        items
            .into_iter()
            .map(|(key, value)| self.field(&key, label, item, value))
            .collect::<Result<Value>>()
            .map(Ok)
    }
}

impl Rules {
    fn can_take(&self, input: &Value) -> bool {
        let is_by_index = || self.fields.iter().all(|(name, _)| name.parse::<usize>().is_ok());
        input.is_object() || is_blank(input) || (input.is_array() && is_by_index())
    }
}

fn parted_at_commas(input: &Value) -> Option<Value> {
    let text = input.as_str().filter(|text| !is_in_thousands(text))?;
    Some(text.splitn(MAX_COMMA_ITEMS, ',').collect())
}

fn scalar(rule: &Rule, filter: &Filter, input: &Value, label: &str, sender: Sender) -> Result<Value, String> {
    let is_checkbox = matches!(filter, Filter::Boolean);
    let input = match input {
        // A ticked box follows a hidden field of its name, also in JSON that was made from a form.
        Value::Array(items)
            if sender == Sender::Form || (is_checkbox && items.iter().all(Value::is_string)) =>
        {
            items.last().unwrap_or(&Value::Null)
        }
        other => other,
    };
    let text = match input {
        Value::Null => String::new(),
        Value::String(text) => filter.as_seen(text),
        Value::Array(_) | Value::Object(_) => return Err(format!("{label} must be a single value")),
        other => other.to_string(),
    };
    let text = if rule.trims { text.trim() } else { &text };
    if text.is_empty() {
        return absent(rule, label, if is_checkbox { false.into() } else { Value::Null });
    }
    // Browsers send a line break as two characters but count it as one.
    if let Some(wanted) = rule.length.broken_by((text.chars().count() - text.matches("\r\n").count()) as f64)
    {
        return Err(format!("{label} must have {wanted} characters"));
    }
    let clean =
        if rule.has_decimal_comma && input.is_string() && matches!(filter, Filter::Float | Filter::Int) {
            filter.clean(&with_decimal_point(text, label)?, label)?
        } else {
            filter.clean(text, label)?
        };
    if is_checkbox && rule.required && clean == false {
        return Err(format!("{label} is required"));
    }
    clean
        .as_f64()
        .and_then(|number| rule.range.broken_by(number))
        .map_or(Ok(clean), |wanted| Err(format!("{label} must be {wanted}")))
}

fn absent(rule: &Rule, label: &str, empty: Value) -> Result<Value, String> {
    if rule.required {
        Err(format!("{label} is required"))
    } else {
        Ok(rule.default.clone().unwrap_or(empty))
    }
}

fn is_blank(value: &Value) -> bool {
    match value {
        Value::Null => true,
        Value::String(text) => text.trim().is_empty(),
        Value::Array(items) => items.iter().all(is_blank),
        Value::Object(map) => map.values().all(is_blank),
        Value::Bool(_) | Value::Number(_) => false,
    }
}
