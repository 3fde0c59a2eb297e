//! Rules that are named like a form's fields, as groups and lists.

use super::rule::Kind;
use super::{Rule, Rules};
use crate::request::{Outline, name};
use serde_json::Value;
use std::borrow::Cow;

impl Rules {
    /// These rules with names like `user[name]` and `tags[]` turned into groups and lists, unless `input` has that very key.
    pub(super) fn nested_for(&self, input: &Value) -> Cow<'_, Self> {
        if !self.has_bracketed_names() {
            return Cow::Borrowed(self);
        }
        let mut nested = Self { fields: Vec::new(), is_partial: self.is_partial };
        for (name, rule) in &self.fields {
            match name::keys(name).collect::<Vec<_>>().split_first() {
                Some((first, rest)) if input.get(name).is_none() => nested.insert(first, rest, rule),
                _ => nested.insert(name, &[], rule),
            }
        }
        Cow::Owned(nested)
    }

    pub(super) fn has_bracketed_names(&self) -> bool {
        self.fields.iter().any(|(name, _)| name.ends_with(']'))
    }

    pub(super) fn get(&self, name: &str) -> Option<&Rule> {
        self.fields.iter().find(|(own, _)| own == name).map(|(_, rule)| rule)
    }

    /// The fields that these rules expect. Their names are taken as they are, so call [`nested_for`](Self::nested_for) first.
    pub(super) fn outline(&self) -> Outline {
        Outline::Group(self.fields.iter().map(|(name, rule)| (name.clone(), rule.outline())).collect())
    }

    fn insert(&mut self, name: &str, keys: &[&str], rule: &Rule) {
        match self.fields.iter_mut().find(|(known, _)| known == name) {
            Some((_, known)) => *known = wrapped(Some(known.clone()), keys, rule),
            None => self.fields.push((name.to_owned(), wrapped(None, keys, rule))),
        }
    }
}

impl Rule {
    fn outline(&self) -> Outline {
        match &self.kind {
            Kind::Scalar(_) if self.is_secret => Outline::Secret,
            Kind::Scalar(_) | Kind::RowNumber => Outline::Value,
            Kind::File => Outline::File,
            Kind::List(item) => Outline::List(Box::new(item.outline())),
            Kind::Nested(rules) => rules.nested_for(&Value::Null).outline(),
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

/// A group's member or a list's item.
pub(super) fn member<'a>(input: &'a Value, key: &str) -> Option<&'a Value> {
    match input {
        Value::Array(items) => items.get(usize::try_from(name::number(key)?).ok()?),
        other => other.get(key),
    }
}
