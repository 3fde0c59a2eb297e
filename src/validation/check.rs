//! Taking input through a set of rules.

use super::files::SentFile;
use super::filters::Filter;
use super::messages::{Complaint, Label, Translate};
use super::rule::Kind;
use super::{Rule, Rules, names, scalar};
use crate::error::{Invalid, Result, field_keys};
use crate::request::decode::list::is_in_thousands;
use serde_json::{Map, Value};
use std::collections::BTreeSet;

/// A JSON list can have millions of bad items, and nobody needs to hear of each.
const MAX_MESSAGES: usize = 1000;
const MAX_COMMA_ITEMS: usize = 10_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sender {
    /// A list where one value belongs is a repeated field, of which the last wins.
    Form,
    Program,
}

/// What there is to check.
pub(super) struct Input<'a> {
    pub(super) values: &'a Value,
    pub(super) files: &'a [SentFile],
    pub(super) sender: Sender,
}

pub(super) fn run(rules: &Rules, input: &Input<'_>, translate: Translate<'_>) -> Result<Value> {
    let mut check = Check { input, translate, is_partial: false, at: Vec::new(), messages: Vec::new() };
    let clean = check.fields(rules, input.values)?;
    if check.messages.is_empty() {
        return Ok(clean);
    }
    Err(Invalid { messages: check.messages, values: rules.as_typed(input.values) }.into_error())
}

struct Check<'a> {
    input: &'a Input<'a>,
    translate: Translate<'a>,
    is_partial: bool,
    /// The keys that lead to the field being checked.
    at: Vec<String>,
    messages: Vec<(Vec<String>, String)>,
}

impl Check<'_> {
    fn fields(&mut self, rules: &Rules, input: &Value) -> Result<Value> {
        let outer = self.is_partial;
        self.is_partial |= rules.is_partial;
        let (rules, mut clean) = (rules.nested_for(input), Map::new());
        for (name, rule) in &rules.fields {
            if let Some(fix) = rule.misplaced_option() {
                return Err(format!("the rule for {name:?}: {fix}").into());
            }
            self.at.push(name.clone());
            let (sent, label) = (names::member(input, name, rule), rule.label_or(name));
            let is_null = self.is_partial && sent.is_null() && !self.has_files();
            let known_messages = self.messages.len();
            if !is_null || input.get(name).is_some() {
                let value =
                    if is_null && !rule.required { Value::Null } else { self.field(label, rule, &sent)? };
                if !rule.is_for_files() {
                    clean.insert(name.clone(), value);
                }
            }
            if let Some(other) = &rule.same_as
                && self.messages.len() == known_messages
            {
                self.compare(label, rule, &sent, rules.beside(other)?, input);
            }
            self.at.pop();
        }
        self.is_partial = outer;
        Ok(clean.into())
    }

    fn compare(
        &mut self,
        label: Label<'_>,
        rule: &Rule,
        sent: &Value,
        other: &(String, Rule),
        group: &Value,
    ) {
        let (other_name, other_rule) = other;
        let inputs = [sent, &*names::member(group, other_name, other_rule)];
        let is_same = match &rule.kind {
            Kind::Scalar(filter) => scalar::is_same(rule, filter, inputs, self.input.sender),
            _ => inputs[0] == inputs[1],
        };
        if !is_same {
            let labels = [("label", label), ("other", other_rule.label_or(other_name))];
            self.complain(rule, Complaint::new("same-as"), &labels);
        }
    }

    fn field(&mut self, label: Label<'_>, rule: &Rule, input: &Value) -> Result<Value> {
        let clean = match &rule.kind {
            Kind::Scalar(Filter::Regex(Err(error))) => {
                return Err(
                    format!("the rule for {:?}: {error}", self.at.last().map_or("", String::as_str)).into()
                );
            }
            Kind::Scalar(filter) => scalar::check(rule, filter, input, self.input.sender),
            Kind::File => self.files(rule, rule),
            Kind::List(item) if rule.is_for_files() => self.files(rule, item),
            Kind::Nested(rules) if self.is_partial && input.is_object() => Ok(self.fields(rules, input)?),
            Kind::Nested(_)
                if (self.is_partial || !rule.required) && is_blank(input) && !self.has_files() =>
            {
                rule.when_absent(Value::Null)
            }
            Kind::Nested(rules) if !rules.can_take(input) => Err(Complaint::new("group")),
            Kind::Nested(rules) => Ok(self.fields(rules, input)?),
            Kind::List(item) => {
                let is_partial = std::mem::take(&mut self.is_partial);
                let list = self.list(rule, item, input, label)?;
                self.is_partial = is_partial;
                list
            }
        };
        Ok(clean.unwrap_or_else(|complaint| {
            self.complain(rule, complaint, &[("label", label)]);
            Value::Null
        }))
    }

    fn complain(&mut self, rule: &Rule, complaint: Complaint, labels: &[(&str, Label<'_>)]) {
        if self.messages.len() < MAX_MESSAGES {
            let message = rule.message.clone().unwrap_or_else(|| complaint.into_text(labels, self.translate));
            self.messages.push((self.at.clone(), message));
        }
    }

    /// Whether a file was sent as the field being checked, or inside it.
    fn has_files(&self) -> bool {
        self.input.files.iter().any(|file| file.keys.starts_with(&self.at))
    }

    /// `rule` is the field's, and `each` that of every file in it.
    fn files(&self, rule: &Rule, each: &Rule) -> Result<Value, Complaint> {
        let files: Vec<&SentFile> = self.input.files.iter().filter(|file| file.is_at(&self.at)).collect();
        if files.is_empty() {
            return rule.when_absent(Value::Null);
        }
        rule.length.check(files.len() as f64, ["min-items", "max-items"])?;
        files.iter().try_for_each(|file| file.check(each))?;
        Ok(Value::Null)
    }

    fn list(
        &mut self,
        rule: &Rule,
        item: &Rule,
        input: &Value,
        label: Label<'_>,
    ) -> Result<Result<Value, Complaint>> {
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
            return Ok(Err(Complaint::new("list")));
        }
        // A row that has only a file is a row too.
        let inside = self.input.files.iter().filter_map(|file| file.keys.strip_prefix(&self.at[..])?.first());
        let with_files: BTreeSet<&String> = inside.filter(|_| matches!(item.kind, Kind::Nested(_))).collect();
        items.retain(|(key, item)| !is_blank(item) && !with_files.contains(key));
        items.extend(with_files.into_iter().map(|key| (key.clone(), names::at(input, key))));
        items.sort_by_key(|(key, _)| key.parse::<u64>().ok());
        if items.is_empty() {
            return Ok(rule.when_absent(Vec::<Value>::new().into()));
        }
        if let Err(complaint) = rule.length.check(items.len() as f64, ["min-items", "max-items"]) {
            return Ok(Err(complaint));
        }
        let label = if item.label.is_some() { item.label_or("") } else { label };
        let mut clean = Vec::with_capacity(items.len());
        for (key, value) in items {
            self.at.push(key);
            clean.push(self.field(label, item, value)?);
            self.at.pop();
        }
        Ok(Ok(clean.into()))
    }
}

impl Rules {
    /// The field that `same_as` names. The name can be as in the form.
    fn beside(&self, name: &str) -> Result<&(String, Rule)> {
        let last_key = field_keys(name).pop().unwrap_or_default();
        let found =
            [name, &last_key].into_iter().find_map(|name| self.fields.iter().find(|(own, _)| own == name));
        Ok(found.ok_or_else(|| format!("same_as names {name:?}, which has no rule beside it; add one"))?)
    }

    fn can_take(&self, input: &Value) -> bool {
        let is_by_index = || self.fields.iter().all(|(name, _)| name.parse::<usize>().is_ok());
        input.is_object() || is_blank(input) || (input.is_array() && is_by_index())
    }
}

fn parted_at_commas(input: &Value) -> Option<Value> {
    let text = input.as_str().filter(|text| !is_in_thousands(text))?;
    Some(text.splitn(MAX_COMMA_ITEMS, ',').collect())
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
