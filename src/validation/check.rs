//! Taking input through a set of rules.

use super::files::{Files, SentFile};
use super::filters::Filter;
use super::messages::{Complaint, Label, Translate};
use super::rows::{self, RowKeys, is_blank};
use super::rule::Kind;
use super::sent::Sent;
use super::{Rule, Rules, names, same_as, scalar};
use crate::error::Result;
use crate::request::name;
use serde_json::{Map, Value};
use std::collections::BTreeMap;
use std::ptr;

/// A JSON list can have millions of bad items, and nobody needs to hear of each.
const MAX_MESSAGES: usize = 1000;

/// What the rules have made of the input.
pub(super) struct Checked {
    /// It is complete only if there are no messages.
    pub(super) clean: Value,
    pub(super) messages: Vec<(Vec<String>, String)>,
    pub(super) row_keys: RowKeys,
    /// The program's mistakes that have shown on the way.
    pub(super) warnings: Vec<String>,
}

/// `rules` are nested already. An error is the program's mistake.
pub(super) fn run(
    rules: &Rules,
    sent: &Sent,
    files: &[SentFile],
    translate: Translate<'_>,
) -> Result<Checked> {
    let mut check = Check {
        rules,
        sent,
        translate,
        is_partial: false,
        at: Vec::new(),
        row: None,
        comma_items_left: rows::MAX_COMMA_ITEMS_IN_ALL,
        compared: BTreeMap::new(),
        found: Checked {
            clean: Value::Null,
            messages: Vec::new(),
            row_keys: RowKeys::new(),
            warnings: Vec::new(),
        },
    };
    let clean = check.fields(rules, &sent.values, &Files::all(files))?;
    Ok(Checked { clean, ..check.found })
}

struct Check<'a> {
    rules: &'a Rules,
    sent: &'a Sent,
    translate: Translate<'a>,
    is_partial: bool,
    /// The keys that lead to the field being checked.
    at: Vec<String>,
    /// The place among those keys of the innermost row's.
    row: Option<usize>,
    comma_items_left: usize,
    /// What `same_as` has read, by the addresses of its rule and of the other value. Every row can name the same long one.
    compared: BTreeMap<(usize, usize), Option<Value>>,
    found: Checked,
}

/// A clean value, or why the visitor's input has failed.
type Verdict = Result<Value, Complaint>;

impl Check<'_> {
    fn fields(&mut self, rules: &Rules, input: &Value, files: &Files<'_>) -> Result<Value> {
        let outer = self.is_partial;
        self.is_partial |= rules.is_partial;
        let mut clean = Map::new();
        for (name, rule) in &rules.fields {
            if let Some(fix) = rule.misplaced_option() {
                return Err(format!("the rule for {name:?}: {fix}").into());
            }
            self.at.push(name.clone());
            let (member, files) = (names::member(input, name), files.below(name));
            let sent = member.unwrap_or(&Value::Null);
            let is_null = self.is_partial
                && sent.is_null()
                && files.is_empty()
                && !matches!(rule.kind, Kind::RowNumber);
            let known_messages = self.found.messages.len();
            if !is_null || member.is_some() {
                let value = if is_null && !rule.required {
                    Value::Null
                } else {
                    self.field(rule.label_or(name), rule, sent, &files)?
                };
                if !rule.is_for_files() {
                    clean.insert(name.clone(), value);
                }
            }
            if let Some(other) = &rule.same_as
                && self.found.messages.len() == known_messages
            {
                self.compare(rule.label_or(name), rule, sent, other, (rules, input))?;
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
        other_name: &str,
        group: same_as::Group<'_>,
    ) -> Result<()> {
        let other = same_as::find(other_name, group, (self.rules, &self.sent.values), &self.at)?;
        if let Some(warning) = other.warning.filter(|warning| !self.found.warnings.contains(warning)) {
            self.found.warnings.push(warning);
        }
        let is_same = match &rule.kind {
            Kind::Scalar(filter) => {
                let read = |value| scalar::for_comparing(rule, filter, value, self.sent.sender);
                let addresses = (ptr::from_ref(rule).addr(), ptr::from_ref(other.sent).addr());
                *self.compared.entry(addresses).or_insert_with(|| read(other.sent)) == read(sent)
            }
            _ => sent == other.sent,
        };
        if !is_same {
            let other_label = Label { text: &other.label, is_chosen: other.has_chosen_label };
            self.complain(rule, Complaint::new("same-as"), &[("label", label), ("other", other_label)]);
        }
        Ok(())
    }

    fn field(&mut self, label: Label<'_>, rule: &Rule, input: &Value, files: &Files<'_>) -> Result<Value> {
        let verdict = match &rule.kind {
            Kind::Scalar(Filter::Regex(Err(error))) => return Err(self.mistake(error)),
            Kind::Scalar(filter) => scalar::check(rule, filter, input, self.sent.sender),
            Kind::RowNumber => self.row_number()?,
            Kind::File => files.check(rule, rule).map(|()| Value::Null),
            Kind::List(item) if matches!(item.kind, Kind::File) => {
                files.check(rule, item).map(|()| Value::Null)
            }
            Kind::Nested(rules) if self.is_partial && input.is_object() => {
                Ok(self.fields(rules, input, files)?)
            }
            Kind::Nested(_) if (self.is_partial || !rule.required) && is_blank(input) && files.is_empty() => {
                rule.when_absent(Value::Null)
            }
            Kind::Nested(rules) if !rules.can_take(input) => Err(Complaint::new("group")),
            Kind::Nested(rules) => Ok(self.fields(rules, input, files)?),
            Kind::List(item) => {
                let outer = (std::mem::take(&mut self.is_partial), self.row.replace(self.at.len()));
                let list = self.list(label, rule, item, input, files)?;
                (self.is_partial, self.row) = outer;
                list
            }
        };
        Ok(verdict.unwrap_or_else(|complaint| {
            self.complain(rule, complaint, &[("label", label)]);
            Value::Null
        }))
    }

    fn list(
        &mut self,
        label: Label<'_>,
        rule: &Rule,
        item: &Rule,
        input: &Value,
        files: &Files<'_>,
    ) -> Result<Verdict> {
        let is_of_whole_numbers = matches!(item.kind, Kind::Scalar(Filter::Int));
        let split =
            if is_of_whole_numbers { rows::split_at_commas(input, &mut self.comma_items_left) } else { None };
        let Some(mut rows) = rows::filled(split.as_ref().unwrap_or(input), files, item) else {
            return Ok(Err(Complaint::new("list")));
        };
        rows.retain(|row| !scalar::is_blank(item, row.sent, self.sent.sender));
        if rows.is_empty() {
            return Ok(rule.when_absent(Vec::<Value>::new().into()));
        }
        if let Err(complaint) = rule.length.check(rows.len() as f64, ["min-items", "max-items"]) {
            return Ok(Err(complaint));
        }
        // Files that were sent without a number have their message on the list.
        if let Some(row) = rows.iter().find(|row| row.key.is_empty() && item.is_for_files())
            && let Err(complaint) = row.files.check(item, item.innermost())
        {
            return Ok(Err(complaint));
        }
        let label = if item.label.is_some() { item.label_or("") } else { label };
        let (mut clean, mut keys) = (Vec::with_capacity(rows.len()), Vec::new());
        for row in rows {
            self.at.push(row.key);
            clean.push(self.field(label, item, row.sent, &row.files)?);
            keys.extend(self.at.pop().filter(|_| item.has_parts()));
        }
        if !keys.is_empty() {
            self.found.row_keys.insert(self.at.clone(), keys);
        }
        Ok(Ok(clean.into()))
    }

    fn row_number(&self) -> Result<Verdict> {
        let Some(key) = self.row.and_then(|place| self.at.get(place)) else {
            return Err(self.mistake("row_number is for a field of a row; put it in list(nested(..))"));
        };
        Ok(name::number(key).map(Value::from).ok_or(Complaint::new("int")))
    }

    fn complain(&mut self, rule: &Rule, complaint: Complaint, labels: &[(&str, Label<'_>)]) {
        if self.found.messages.len() < MAX_MESSAGES {
            self.found.messages.push((self.at.clone(), rule.message_for(complaint, labels, self.translate)));
        }
    }

    fn mistake(&self, what: impl std::fmt::Display) -> crate::error::Error {
        format!("the rule for {:?}: {what}", self.at.last().map_or("", String::as_str)).into()
    }
}

impl Rules {
    fn can_take(&self, input: &Value) -> bool {
        let is_by_index = || self.fields.iter().all(|(name, _)| name::number(name).is_some());
        input.is_object() || is_blank(input) || (input.is_array() && is_by_index())
    }
}
