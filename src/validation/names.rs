//! Finding a rule's input, however the form or the rule spells its name.

use super::rule::Kind;
use super::{Rule, Rules};
use crate::request::json;
use serde_json::{Map, Value};
use std::borrow::Cow;

/// The most values that JSON inside a field may have.
const MAX_JSON_VALUES: usize = 1000;

impl Rules {
    /// These rules with names like `user[name]` and `tags[]` turned into groups and lists, unless `input` has that very key.
    pub(super) fn nested_for(&self, input: &Value) -> Cow<'_, Self> {
        if !self.fields.iter().any(|(name, _)| name.ends_with(']')) {
            return Cow::Borrowed(self);
        }
        let mut nested = Self { fields: Vec::new(), is_partial: self.is_partial };
        for (name, rule) in &self.fields {
            match name.strip_suffix(']').and_then(|name| name.split_once('[')) {
                Some((first, rest)) if !first.is_empty() && input.get(name).is_none() => {
                    nested.insert(first, &rest.split("][").collect::<Vec<_>>(), rule);
                }
                _ => nested.insert(name, &[], rule),
            }
        }
        Cow::Owned(nested)
    }

    fn insert(&mut self, name: &str, keys: &[&str], rule: &Rule) {
        match self.fields.iter_mut().find(|(known, _)| known == name) {
            Some((_, known)) => *known = wrapped(Some(known.clone()), keys, rule),
            None => self.fields.push((name.to_owned(), wrapped(None, keys, rule))),
        }
    }
}

/// `rule` below `keys`, joined to the rule that is there already.
fn wrapped(known: Option<Rule>, keys: &[&str], rule: &Rule) -> Rule {
    match keys {
        [] => rule.clone(),
        [""] if matches!(rule.kind, Kind::List(_)) => rule.clone(),
        [""] => Rule {
            required: rule.required,
            label: rule.label.clone(),
            message: rule.message.clone(),
            ..Rule::list(rule.clone())
        },
        ["", rest @ ..] => {
            let mut list = known
                .filter(|known| matches!(known.kind, Kind::List(_)))
                .unwrap_or_else(|| Rule::list(Rule::text()));
            if let Kind::List(item) = &mut list.kind {
                **item = wrapped(Some(Rule::clone(item)), rest, rule);
            }
            list
        }
        [key, rest @ ..] => {
            // A required group is checked even when it is blank, so each field's own rule decides.
            let mut group = known
                .filter(|known| matches!(known.kind, Kind::Nested(_)))
                .unwrap_or_else(|| Rule::nested(Rules::new()).required());
            if let Kind::Nested(rules) = &mut group.kind {
                rules.insert(key, rest, rule);
            }
            group
        }
    }
}

/// What was sent for the field `name`. A group can also come as `name.key` fields, or as JSON text.
pub(super) fn member<'a>(input: &'a Value, name: &str, rule: &Rule) -> Cow<'a, Value> {
    let own = at(input, name);
    let has_fields = match &rule.kind {
        Kind::List(item) => matches!(item.kind, Kind::Nested(_)),
        other => matches!(other, Kind::Nested(_)),
    };
    let other = match own {
        Value::Null if has_fields => dotted(input, name),
        Value::String(text) if has_fields && text.trim_start().starts_with(['{', '[']) => {
            (json::count_values(text) <= MAX_JSON_VALUES).then(|| json::decode(text).ok()).flatten()
        }
        _ => None,
    };
    other.map_or(Cow::Borrowed(own), Cow::Owned)
}

/// A group's member or a list's item, or else null.
pub(super) fn at<'a>(input: &'a Value, key: &str) -> &'a Value {
    match (input, key.parse::<usize>()) {
        (Value::Array(_), Ok(index)) => &input[index],
        _ => &input[key],
    }
}

fn dotted(input: &Value, name: &str) -> Option<Value> {
    let below = |(key, value): (&String, &Value)| {
        Some((key.strip_prefix(name)?.strip_prefix('.')?.to_owned(), value.clone()))
    };
    let group: Map<String, Value> = input.as_object()?.iter().filter_map(below).collect();
    (!group.is_empty()).then(|| group.into())
}
