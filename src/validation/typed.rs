//! The values as they were typed, which go back into a form: only fields that have rules, no password, and not too much.

use super::messages::{Complaint, Translate};
use crate::error::Invalid;
use crate::request::{Outline, name};
use serde_json::{Map, Value};
use std::cmp::Reverse;

/// Escaping can make text six times as long, and a reply is outside the budget for bodies.
const MAX_TEXT_LEN: usize = 1 << 20;
/// As long as the largest `u64`.
pub(super) const MAX_NUMBER_LEN: usize = 20;

impl Outline {
    /// What was sent, less all that a form does not show again.
    pub(super) fn typed(&self, mut sent: Value) -> Value {
        if sent.is_object() && self.retain_shown(&mut sent) { sent } else { Map::new().into() }
    }

    /// The program's own input to `rules.check`, less passwords. Its groups stay whole, since they replace the typed ones.
    pub(super) fn checked(&self, input: Value) -> Value {
        let Value::Object(members) = input else { return Map::new().into() };
        let mut values = members.into_iter().filter(|(name, _)| self.below(name).is_some()).collect();
        self.remove_secrets(&mut values);
        values
    }

    /// Takes passwords out of values that the program has chosen, however their keys are spelt. Other fields stay.
    pub(super) fn remove_secrets(&self, values: &mut Value) {
        let Value::Object(values) = values else { return };
        let all = self.with_flat_names_nested();
        values.retain(|name, value| {
            let field = all.keys(name).iter().try_fold(&all, |outline, key| match outline {
                Self::Secret => Some(outline),
                _ => outline.below(key),
            });
            field.filter(|field| field.has_secrets()).is_none_or(|field| field.retain_shown(value))
        });
    }

    /// A name such as `user[password]` can have stayed whole for JSON, and the program's values may have it nested.
    fn with_flat_names_nested(&self) -> Self {
        let mut all = self.clone();
        let Self::Group(members) = self else { return all };
        for (name, member) in members.iter().filter(|(name, _)| name.ends_with(']')) {
            let keys: Vec<&str> = name::keys(name).filter(|key| !key.is_empty()).collect();
            all.merge(
                keys.into_iter()
                    .rfold(member.clone(), |inner, key| Self::Group(vec![(key.to_owned(), inner)])),
            );
        }
        all
    }

    /// Adds the fields of another set of rules. A password in either is one in both.
    pub(super) fn merge(&mut self, other: Self) {
        match (&mut *self, other) {
            (Self::List(item), Self::List(other)) => item.merge(*other),
            (Self::Group(members), Self::Group(others)) => {
                for (name, other) in others {
                    match members.iter_mut().find(|(known, _)| *known == name) {
                        Some((_, member)) => member.merge(other),
                        None => members.push((name, other)),
                    }
                }
            }
            (own, other) if own.has_secrets() || other.has_secrets() => *own = Self::Secret,
            (own, other) if !own.has_parts() || *own.innermost() == Self::File => *own = other,
            _ => {}
        }
    }

    /// Removes what must not be shown from inside `value`, and says whether the rest may be.
    fn retain_shown(&self, value: &mut Value) -> bool {
        let is_shown = |key: &str, inner: &mut Value| match self {
            Self::List(_) if key.len() > MAX_NUMBER_LEN || name::number(key).is_none() => false,
            Self::List(_) | Self::Group(_) => {
                self.below(key).is_some_and(|outline| outline.retain_shown(inner))
            }
            // One of the values of a repeated field.
            _ => !inner.is_array() && !inner.is_object(),
        };
        match value {
            _ if *self.innermost() == Self::Secret => return false,
            Value::Object(members) if self.has_parts() => members.retain(|key, member| is_shown(key, member)),
            Value::Object(_) => return false,
            Value::Array(items) => {
                for (index, item) in items.iter_mut().enumerate() {
                    if !is_shown(itoa::Buffer::new().format(index), item) {
                        *item = Value::Null;
                    }
                }
            }
            // It can be JSON that did not parse.
            Value::String(_) => return !self.has_secrets(),
            Value::Null | Value::Bool(_) | Value::Number(_) => {}
        }
        true
    }

    fn has_secrets(&self) -> bool {
        match self.innermost() {
            Self::Group(members) => members.iter().any(|(_, member)| member.has_secrets()),
            other => matches!(other, Self::Secret),
        }
    }
}

/// Puts the values that the program has chosen in place of the typed ones.
///
/// A group in `shared` has members from several sets of rules. The program may have given only one set's, so the rest stay.
pub(super) fn overlay(typed: &mut Value, own: Value, shared: &[String]) {
    let (Value::Object(typed), Value::Object(own)) = (typed, own) else { return };
    for (name, value) in own {
        match typed.get_mut(&name) {
            Some(group) if shared.contains(&name) => join(group, value),
            _ => _ = typed.insert(name, value),
        }
    }
}

fn join(typed: &mut Value, own: Value) {
    match (typed, own) {
        (Value::Object(typed), Value::Object(own)) => {
            own.into_iter().for_each(|(name, value)| join(typed.entry(name).or_insert(Value::Null), value));
        }
        (typed, own) => *typed = own,
    }
}

impl Invalid {
    pub(super) fn of_rules(
        messages: Vec<(Vec<String>, String)>,
        values: Value,
        outline: Outline,
        translate: Translate<'_>,
    ) -> Self {
        let mut invalid = Self { messages, values: values.into(), outline, ..Self::default() };
        invalid.shorten(translate);
        invalid
    }

    pub(super) fn take_values(&mut self) -> Value {
        self.values();
        self.values.take().unwrap_or_default()
    }

    /// `Invalid::new` keeps a name such as `address[zip]` whole, but a view looks for `errors.address.zip`.
    pub(super) fn nest_names(&mut self) {
        let values = self.values.get().unwrap_or(&Value::Null);
        for (keys, _) in &mut self.messages {
            if let [name] = keys.as_slice()
                && values.get(name).is_none()
            {
                *keys = self.outline.keys(name);
            }
        }
    }

    /// Leaves out the longest texts until the rest is short enough to show, and says so at each of those fields.
    pub(super) fn shorten(&mut self, translate: Translate<'_>) {
        let Some(values) = self.values.get_mut() else { return };
        let mut lens = Vec::new();
        for_each_text(values, &mut Vec::new(), &mut |_, text| lens.push(text_len(text)));
        let mut total: usize = lens.iter().sum();
        if total <= MAX_TEXT_LEN {
            return;
        }
        let mut longest_first: Vec<usize> = (0..lens.len()).collect();
        longest_first.sort_by_key(|place| Reverse(lens[*place]));
        let mut is_left_out = vec![false; lens.len()];
        for place in longest_first {
            if total > MAX_TEXT_LEN {
                is_left_out[place] = true;
                total -= lens[place];
            }
        }

        let notice = Complaint::new("too-long-to-show").into_text(&[], translate);
        let mut is_left_out = is_left_out.into_iter();
        for_each_text(values, &mut Vec::new(), &mut |keys, text| {
            if is_left_out.next() != Some(true) {
                return;
            }
            *text = Value::Null;
            let field = self.outline.field_of(keys);
            let is_near =
                |(known, _): &(Vec<String>, String)| known.starts_with(field) || field.starts_with(known);
            if !self.messages.iter().chain(self.notices.last()).any(is_near) {
                self.notices.push((field.to_vec(), notice.clone()));
            }
        });
    }
}

impl Outline {
    /// These keys without the place of a value among those of a repeated field.
    fn field_of<'k>(&self, keys: &'k [String]) -> &'k [String] {
        let parent = keys.split_last().map_or(keys, |(_, parent)| parent);
        match parent.iter().try_fold(self, |outline, key| outline.below(key)) {
            Some(outline) if !outline.has_parts() => parent,
            _ => keys,
        }
    }
}

/// A view prints `1e308` with all its digits.
fn text_len(text: &Value) -> usize {
    text.as_str().map_or_else(|| text.as_f64().unwrap_or_default().to_string().len(), str::len)
}

/// `keys` lead to `value`.
fn for_each_text(value: &mut Value, keys: &mut Vec<String>, visit: &mut impl FnMut(&[String], &mut Value)) {
    let mut descend = |key: String, inner: &mut Value| {
        keys.push(key);
        for_each_text(inner, keys, visit);
        keys.pop();
    };
    match value {
        Value::Object(members) => members.iter_mut().for_each(|(key, member)| descend(key.clone(), member)),
        Value::Array(items) => {
            items.iter_mut().enumerate().for_each(|(index, item)| descend(index.to_string(), item));
        }
        Value::String(_) | Value::Number(_) => visit(keys, value),
        Value::Null | Value::Bool(_) => {}
    }
}
