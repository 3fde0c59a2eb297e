//! Fields that the struct needs, and that their rules have let stay blank.

use super::{Key, Missing, probe, unruled};
use crate::validation::filters::Filter;
use crate::validation::messages::{Complaint, Translate};
use crate::validation::rows::RowKeys;
use crate::validation::rule::Kind;
use crate::validation::sent::Sender;
use crate::validation::{Rule, Rules, scalar};
use serde::de::DeserializeOwned;
use serde_json::Value;
use std::any::type_name;

pub(super) struct Blank {
    /// As the field was sent, so a row has its number and not its place.
    pub(super) keys: Vec<String>,
    pub(super) message: String,
    pub(super) warning: Option<String>,
    /// A made-up value now stands in its place, and cannot have chosen an enum's variant.
    pub(super) allows_retry: bool,
}

/// The blank field that `missing` means, in its group or in one below that.
pub(super) fn find<T: DeserializeOwned>(
    rules: &Rules,
    clean: &mut Value,
    row_keys: &RowKeys,
    missing: &Missing,
    translate: Translate<'_>,
) -> Option<Blank> {
    let type_keys = unruled::type_keys(&missing.group);
    let rule_name =
        |rules: &Rules| unruled::rule_name::<T>(rules, &type_keys, &missing.name).map(str::to_owned);
    let mut search = Search { rule_name: &rule_name, row_keys, at: Vec::new() };
    let (name, rule, has_sample) = search.in_group(rules, clean, &missing.group)?;

    // A field of an enum's variant can be needed at one time and not at another, which no rule can say.
    let is_in_plain_struct = probe::fields::<T>(&type_keys).is_some();
    let warning = (is_in_plain_struct && !rule.required).then(|| {
        let field = unruled::name_in_form(&[&missing.group[..], &[Key::Member(name.clone())]].concat());
        let target = type_name::<T>();
        format!("{target} needs the field {field:?}, but its rule lets it be blank; add required(), or make it an Option")
    });
    let message = rule.message_for(Complaint::new("required"), &[("label", rule.label_or(&name))], translate);
    search.at.push(name);
    Some(Blank { keys: search.at, message, warning, allows_retry: has_sample && is_in_plain_struct })
}

struct Search<'a> {
    /// The name of the missing field's rule, if it is among these.
    rule_name: &'a dyn Fn(&Rules) -> Option<String>,
    row_keys: &'a RowKeys,
    /// The keys of the group being searched, as they were sent.
    at: Vec<String>,
}

/// A rule's name, the rule, and whether it had a sample.
type Found = (String, Rule, bool);

impl Search<'_> {
    /// Follows `path`, and beyond its end tries every way.
    fn in_group(&mut self, rules: &Rules, clean: &mut Value, path: &[Key]) -> Option<Found> {
        let members = clean.as_object_mut()?;
        if path.is_empty()
            && let Some(name) = (self.rule_name)(rules)
            && let Some(rule) = rules.get(&name).filter(|rule| !rule.is_for_files())
            && members.get(&name).is_none_or(Value::is_null)
        {
            let has_sample = rule.sample().map(|sample| members.insert(name.clone(), sample)).is_some();
            return Some((name, rule.clone(), has_sample));
        }
        rules.fields.iter().find_map(|(name, rule)| match path {
            [] => self.in_rule(name, rule, members.get_mut(name)?, path),
            [Key::Member(next), rest @ ..] if next == name => {
                self.in_rule(name, rule, members.get_mut(name)?, rest)
            }
            _ => None,
        })
    }

    fn in_rule(&mut self, key: &str, rule: &Rule, clean: &mut Value, path: &[Key]) -> Option<Found> {
        self.at.push(key.to_owned());
        let found = match &rule.kind {
            Kind::Nested(rules) => self.in_group(rules, clean, path),
            Kind::List(item) => self.in_list(item, clean, path),
            _ => None,
        };
        if found.is_none() {
            self.at.pop();
        }
        found
    }

    fn in_list(&mut self, item: &Rule, clean: &mut Value, path: &[Key]) -> Option<Found> {
        let rows = self.row_keys.get(&self.at)?.iter().zip(clean.as_array_mut()?);
        rows.enumerate().find_map(|(place, (key, row))| match path {
            [] => self.in_rule(key, item, row, path),
            [Key::Item(next), rest @ ..] if *next == place => self.in_rule(key, item, row, rest),
            _ => None,
        })
    }
}

impl Rule {
    /// A clean value that a visitor could have sent, so that the struct meets nothing that it does not expect.
    fn sample(&self) -> Option<Value> {
        let Kind::Scalar(filter) = &self.kind else { return None };
        let text = match filter {
            Filter::Text | Filter::Int | Filter::Float | Filter::Boolean | Filter::Regex(_) => "1",
            Filter::Email => "a@example.com",
            Filter::Url => "https://example.com",
            Filter::Ip => "127.0.0.1",
            Filter::Date => "2000-01-01",
            Filter::Time => "00:00",
            Filter::DateTime => "2000-01-01T00:00",
            // It may have side effects.
            Filter::Callback(_) => return None,
        };
        let choice = self.choices.as_ref().and_then(|choices| choices.first().cloned());
        scalar::check(self, filter, &choice.unwrap_or(text.into()), Sender::Program).ok()
    }
}
