//! What the manual says that rules make of an input: clean values, or a message for each wrong field.

use super::checks::{allows, blank, check_length, is_blank, is_empty, single, text_of};
use super::input::{File, Input};
use super::messages::{self, ANY, REQUIRED, WRONG};
use super::options::RuleOption;
use super::paths::{Path, Step, join};
use super::rules::{Field, Kind, Rule};
use super::scalars::Scalar;
use sitelet::{Value, json};
use std::collections::BTreeMap;

/// For each wrong field, the ways in which its message may start.
pub(crate) type Errors = BTreeMap<Path, Vec<String>>;

pub(crate) fn validate(
    fields: &[Field],
    input: &Input,
    is_partial: bool,
    is_json: bool,
) -> Result<Value, Errors> {
    let mut model = Model { top: input, is_json_body: is_json, errors: Errors::new() };
    let place = Place { path: Vec::new(), lists: Vec::new(), is_partial, is_json };
    let clean = model.members(fields, input, &place);
    if model.errors.is_empty() { Ok(clean) } else { Err(model.errors) }
}

struct Model<'a> {
    top: &'a Input,
    is_json_body: bool,
    errors: Errors,
}

#[derive(Clone)]
struct Place<'a> {
    path: Path,
    /// The lists of which this is an item, with no group between.
    lists: Vec<&'a Rule>,
    is_partial: bool,
    /// In a JSON body, or in a group that is sent as JSON text.
    is_json: bool,
}

impl Place<'_> {
    fn messages(&self, rule: &Rule, reason: &str) -> Vec<String> {
        messages::starts(rule, &self.path, &self.lists, reason)
    }
}

impl Model<'_> {
    fn members(&mut self, fields: &[Field], input: &Input, place: &Place) -> Value {
        let mut clean = json!({});
        for (name, rule) in fields {
            let sent = input.get(Step::Key(name));
            let place = Place { path: join(&place.path, Step::Key(name)), lists: Vec::new(), ..*place };
            if place.is_partial && !is_sent(sent, place.is_json) && !matches!(rule.kind, Kind::RowNumber) {
                // A confirmation is needed as soon as the other field is sent.
                if self.differs(rule, sent, &place) {
                    self.errors.insert(place.path.clone(), place.messages(rule, WRONG));
                }
                continue;
            }
            let value = self.value(rule, sent, &place);
            if !rule.is_for_files() {
                clean[name] = value;
            }
        }
        clean
    }

    fn value(&mut self, rule: &Rule, input: &Input, place: &Place) -> Value {
        let mut outcome = self.outcome(rule, input, place);
        if self.differs(rule, input, place) {
            // Either message will do if the field is wrong in itself too.
            outcome = Err(if outcome.is_ok() { WRONG } else { ANY });
        }
        outcome.unwrap_or_else(|reason| {
            self.errors.insert(place.path.clone(), place.messages(rule, reason));
            Value::Null
        })
    }

    fn outcome(&mut self, rule: &Rule, input: &Input, place: &Place) -> Result<Value, &'static str> {
        let mut place = place.clone();
        place.is_json |= matches!(input, Input::JsonText(_));
        let is_null = matches!(input, Input::Single(Value::Null));
        // A group that exists only in its members' names cannot be left out.
        let is_required = rule.has(&RuleOption::Required) || (rule.is_flat && rule.list_depth() == 0);
        if place.is_partial && is_null {
            return if is_required { Err(REQUIRED) } else { Ok(Value::Null) };
        }
        match (&rule.kind, input) {
            (Kind::RowNumber, _) => Ok(row_number(&place.path).into()),
            (Kind::Group(fields), Input::Group(_) | Input::JsonText(_)) if place.is_partial => {
                Ok(self.members(fields, input, &place))
            }
            // It is the members of a required group that get the messages.
            (Kind::Group(fields), _) if is_required && is_blank(rule, input) => {
                place.is_partial |= rule.has(&RuleOption::Partial);
                Ok(self.members(fields, input, &place))
            }
            (Kind::Scalar(scalar), _) if is_refused_array(*scalar, input, self.is_json_body) => Err(WRONG),
            _ if is_empty(rule, input) => blank(rule),
            (_, Input::Files(files)) => self.files(rule, files, &place),
            (Kind::Scalar(scalar), Input::Single(_) | Input::Repeated(_)) => {
                single(*scalar, rule, &text_of(input))
            }
            (Kind::Group(fields), Input::Group(_) | Input::JsonText(_)) => {
                place.is_partial = rule.has(&RuleOption::Partial);
                Ok(self.members(fields, input, &place))
            }
            (Kind::List(item), Input::List(..)) => {
                let mut items = input.children();
                items.retain(|(_, sent)| !is_blank(item, sent));
                check_length(rule, items.len())?;
                let lists = [&place.lists[..], &[rule]].concat();
                let clean = items.into_iter().map(|(step, sent)| {
                    let path = join(&place.path, step);
                    self.value(item, sent, &Place { path, lists: lists.clone(), is_partial: false, ..place })
                });
                Ok(clean.collect())
            }
            _ => Err(WRONG),
        }
    }

    /// A message is on the list of files. In a list of lists that is the inner one, if it was sent with a number.
    fn files(&mut self, rule: &Rule, files: &[File], place: &Place) -> Result<Value, &'static str> {
        check_length(rule, files.len())?;
        let mut rows = Vec::new();
        for file in files.iter().filter(|file| !allows(rule, file)) {
            match file.suffix.first() {
                Some(row @ Step::Row(_)) if rule.list_depth() > 1 => rows.push(join(&place.path, *row)),
                _ => return Err(WRONG),
            }
        }
        if let Kind::List(item) = &rule.kind {
            let place = Place { lists: vec![rule], ..place.clone() };
            self.errors.extend(rows.into_iter().map(|row| (row, place.messages(item, WRONG))));
        }
        Ok(Value::Null)
    }

    /// The input that a `same_as` names. Its rule is like this one.
    fn other_field(&self, rule: &Rule, place: &Place) -> Option<&Input> {
        let target = rule.options.iter().find_map(|option| match option {
            RuleOption::SameAs(_, target) => Some(target),
            _ => None,
        })?;
        let mut other = self.top;
        for (index, step) in target.iter().enumerate() {
            other = other.get(if *step == Step::AnyRow { place.path[index] } else { *step });
        }
        Some(other)
    }

    /// `same_as` compares clean values, so `01` confirms `1`. A blank field equals only a blank one.
    fn differs(&self, rule: &Rule, input: &Input, place: &Place) -> bool {
        let (Some(other), Kind::Scalar(scalar)) = (self.other_field(rule, place), &rule.kind) else {
            return false;
        };
        if is_refused_array(*scalar, other, self.is_json_body) {
            return true;
        }
        match (is_empty(rule, input), is_empty(rule, other)) {
            (false, false) => {
                single(*scalar, rule, &text_of(input)) != single(*scalar, rule, &text_of(other))
            }
            (one, other) => one != other,
        }
    }
}

/// A checkbox with a hidden field before it can be an array in JSON too.
fn is_refused_array(scalar: Scalar, input: &Input, is_json: bool) -> bool {
    is_json && matches!(input, Input::Repeated(_)) && scalar != Scalar::Boolean
}

fn is_sent(input: &Input, is_json: bool) -> bool {
    if is_json { !matches!(input, Input::Absent) } else { input.has_text() || input.has_files() }
}

fn row_number(path: &[Step]) -> Option<usize> {
    path.iter().rev().find_map(|step| if let Step::Row(number) = step { Some(*number) } else { None })
}
