//! Rules that are named like a form's fields, as groups and lists.
//!
//! Rules are nested once, before they are used. All other code takes a rule's name as one key.

use super::rule::Kind;
use super::{Rule, Rules};
use crate::request::{Outline, name};
use serde_json::Value;
use std::borrow::Cow;

impl Rules {
    /// These rules with names like `user[name]` and `tags[]` turned into groups and lists. A name at the top can stay whole.
    pub(super) fn nested_except(&self, stays_whole: impl Fn(&str) -> bool) -> Cow<'_, Self> {
        if self.has_bracketed_names() {
            Cow::Owned(self.clone().into_nested(&stays_whole))
        } else {
            Cow::Borrowed(self)
        }
    }

    fn into_nested(self, stays_whole: &dyn Fn(&str) -> bool) -> Self {
        let mut nested = Self { fields: Vec::new(), is_partial: self.is_partial };
        for (name, mut rule) in self.fields {
            if let Kind::Nested(inner) = &mut rule.innermost_mut().kind {
                *inner = std::mem::take(inner).into_nested(&|_| false);
            }
            // A rule for each row means nothing outside its list.
            let is_whole = stays_whole(&name) && !name.contains("[][");
            let keys: Vec<&str> = if is_whole { vec![&name] } else { name::keys(&name).collect() };
            if let Some((first, rest)) = keys.split_first() {
                nested.add((*first).to_owned(), wrapped(rest, rule));
            }
        }
        nested
    }

    pub(super) fn has_bracketed_names(&self) -> bool {
        self.fields.iter().any(|(name, rule)| name.ends_with(']') || rule.has_bracketed_names())
    }

    /// A name can have a rule for its files besides another. This gives the other.
    pub(super) fn get(&self, name: &str) -> Option<&Rule> {
        let named = self.fields.iter().filter(|(own, _)| own == name);
        named.map(|(_, rule)| rule).min_by_key(|rule| rule.is_for_files())
    }

    /// The fields that these rules expect.
    pub(super) fn outline(&self) -> Outline {
        let is_main = |(name, rule): &&(String, Rule)| {
            !rule.is_for_files() || self.get(name).is_some_and(Rule::is_for_files)
        };
        Outline::Group(
            self.fields.iter().filter(is_main).map(|(name, rule)| (name.clone(), rule.outline())).collect(),
        )
    }

    /// Files are apart from text, so `photo` and `photo[caption]` both keep their rules.
    fn add(&mut self, name: String, rule: Rule) {
        let is_apart = |known: &Rule| {
            known.is_for_files() != rule.is_for_files() && (known.is_implied || rule.is_implied)
        };
        match self.fields.iter_mut().find(|(own, known)| *own == name && !is_apart(known)) {
            Some((_, known)) => known.join(rule),
            None => self.fields.push((name, rule)),
        }
    }
}

impl Rule {
    fn has_bracketed_names(&self) -> bool {
        matches!(&self.innermost().kind, Kind::Nested(rules) if rules.has_bracketed_names())
    }

    /// Takes in a later rule for the same field. Where only a name has implied a group or list, the two add up.
    fn join(&mut self, later: Self) {
        let earlier = std::mem::replace(self, later);
        if !earlier.is_implied && !self.is_implied {
            // That can be meant, but a guard must not go in silence.
            self.has_displaced_a_rule = earlier.has(&|rule| rule.is_secret || rule.is_for_files());
            return;
        }
        let later_kind = std::mem::replace(&mut self.kind, Kind::File);
        let kind = match (earlier.kind, later_kind) {
            (Kind::Nested(mut rules), Kind::Nested(later)) => {
                rules.is_partial |= later.is_partial;
                later.fields.into_iter().for_each(|(name, rule)| rules.add(name, rule));
                Kind::Nested(rules)
            }
            (Kind::List(mut item), Kind::List(later)) => {
                item.join(*later);
                Kind::List(item)
            }
            (_, later_kind) => {
                (self.kind, self.has_displaced_a_rule) = (later_kind, true);
                return;
            }
        };
        // The options are those of the rule that the program has written.
        if self.is_implied {
            *self = Self { kind, ..earlier };
        } else {
            self.kind = kind;
        }
    }

    fn outline(&self) -> Outline {
        match &self.kind {
            Kind::Scalar(_) if self.is_secret => Outline::Secret,
            Kind::Scalar(_) | Kind::RowNumber => Outline::Value,
            Kind::File => Outline::File,
            Kind::List(item) => Outline::List(Box::new(item.outline())),
            Kind::Nested(rules) => rules.outline(),
        }
    }
}

/// `rule` below `keys`.
fn wrapped(keys: &[&str], rule: Rule) -> Rule {
    let implied = |rule: Rule| Rule { is_implied: true, ..rule };
    match keys {
        [] => rule,
        [""] if matches!(rule.kind, Kind::List(_)) => rule,
        [""] => {
            let (required, label, message) = (rule.required, rule.label.clone(), rule.message.clone());
            Rule { required, label, message, ..Rule::list(rule) }
        }
        ["", rest @ ..] => implied(Rule::list(wrapped(rest, rule))),
        // A required group is checked even when it is blank, so each field's own rule decides.
        [key, rest @ ..] => implied(Rule::nested(Rules::new().field(key, wrapped(rest, rule))).required()),
    }
}

/// A group's member or a list's item.
pub(super) fn member<'a>(input: &'a Value, key: &str) -> Option<&'a Value> {
    match input {
        Value::Array(items) => items.get(usize::try_from(name::number(key)?).ok()?),
        other => other.get(key),
    }
}
