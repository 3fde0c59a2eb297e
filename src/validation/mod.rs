//! Rule sets that clean input, or say what is wrong with each field.

mod context;
mod filters;
mod rule;

pub use rule::Rule;

use crate::error::{Invalid, Result};
use filters::Filter;
use rule::Kind;
use serde_json::{Map, Value};

/// A JSON list can have millions of bad items, and nobody needs to hear of each.
const MAX_MESSAGES: usize = 1000;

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
pub struct Rules(Vec<(String, Rule)>);

impl Rules {
    /// No rules yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the rule for a field.
    pub fn field(mut self, name: &str, rule: Rule) -> Self {
        self.0.retain(|(known, _)| known != name);
        self.0.push((name.to_owned(), rule));
        self
    }

    /// The cleaned values, or a 422 that [`Error::into_invalid`](crate::Error::into_invalid) opens.
    pub fn check(&self, input: &Value) -> Result<Value> {
        let mut check = Check::default();
        let clean = check.fields(self, input)?;
        if check.messages.is_empty() {
            return Ok(clean);
        }
        let typed = self.0.iter().filter_map(|(name, _)| Some((name.clone(), input.get(name)?.clone())));
        Err(Invalid { messages: check.messages, values: typed.collect::<Map<_, _>>().into() }.into_error())
    }
}

#[derive(Default)]
struct Check {
    /// The keys that lead to the field being checked.
    at: Vec<String>,
    messages: Vec<(Vec<String>, String)>,
}

impl Check {
    fn fields(&mut self, rules: &Rules, input: &Value) -> Result<Value> {
        let clean = rules
            .0
            .iter()
            .map(|(name, rule)| Ok((name.clone(), self.field(name, name, rule, &input[name])?)));
        Ok(clean.collect::<Result<Map<_, _>>>()?.into())
    }

    fn field(&mut self, key: &str, label: &str, rule: &Rule, input: &Value) -> Result<Value> {
        let label = rule.label.as_deref().unwrap_or(label);
        self.at.push(key.to_owned());
        let clean = match &rule.kind {
            Kind::Scalar(Filter::Regex(Err(error))) => {
                return Err(format!("the rule for {key:?}: {error}").into());
            }
            Kind::Scalar(filter) => scalar(rule, filter, input, label),
            Kind::Nested(_) if !rule.required && is_blank(input) => {
                Ok(rule.default.clone().unwrap_or_default())
            }
            Kind::Nested(rules) => Ok(self.fields(rules, input)?),
            Kind::List(item) => self.list(rule, item, input, label)?,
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
        let mut items: Vec<(String, &Value)> = match input {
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

fn scalar(rule: &Rule, filter: &Filter, input: &Value, label: &str) -> Result<Value, String> {
    // As in a form read into a struct, the last of a repeated field wins.
    let text = match input.as_array().map_or(input, |items| items.last().unwrap_or(&Value::Null)) {
        Value::Null => String::new(),
        Value::String(text) => (if rule.trims { text.trim() } else { text }).to_owned(),
        Value::Array(_) | Value::Object(_) => return Err(format!("{label} must be a single value")),
        other => other.to_string(),
    };
    let is_checkbox = matches!(filter, Filter::Boolean);
    if text.is_empty() {
        return absent(rule, label, if is_checkbox { false.into() } else { Value::Null });
    }
    // Browsers send a line break as two characters but count it as one.
    if let Some(wanted) = rule.length.broken_by((text.chars().count() - text.matches("\r\n").count()) as f64)
    {
        return Err(format!("{label} must have {wanted} characters"));
    }
    let clean = filter.clean(&text, label)?;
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
