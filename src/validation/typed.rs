//! The values as they were typed, which go back into a form: only fields that have rules, and no password.

use super::messages::Translate;
use crate::error::Invalid;
use crate::request::{Outline, name};
use serde_json::{Map, Value};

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
                    if !is_shown(&index.to_string(), item) {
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
}
