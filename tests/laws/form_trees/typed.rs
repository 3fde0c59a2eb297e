//! What an `invalid_view` should get as `values`.

use super::input::{Input, Numbering};
use super::paths::Step;
use super::request::with_commas;
use super::rules::{Field, Kind, Rule};
use sitelet::{Value, json};

/// The fields that have rules, as they were typed, without passwords and files.
pub(crate) fn values(fields: &[Field], input: &Input, is_json: bool) -> Value {
    let mut values = json!({});
    for (name, rule) in fields {
        if let Some(value) = value(rule, input.get(Step::Key(name)), is_json) {
            values[name] = value;
        }
    }
    values
}

fn value(rule: &Rule, input: &Input, is_json: bool) -> Option<Value> {
    let is_sent = if is_json { !matches!(input, Input::Absent) } else { input.has_text() };
    if !is_sent || rule.is_for_passwords() {
        return None;
    }
    Some(match (&rule.kind, input) {
        (Kind::Group(fields), Input::Group(_)) => values(fields, input, is_json),
        (Kind::Group(fields), Input::JsonText(_)) => values(fields, input, true),
        // Where no group is expected, none of its members has a rule.
        (_, Input::Group(_)) => json!({}),
        // Text in the place of a group could hold the group's password.
        (Kind::Group(_), Input::Single(Value::String(_))) if has_passwords(rule) => json!({}),
        (_, Input::List(Numbering::Commas, items)) => with_commas(items).into(),
        (_, Input::List(Numbering::Bare, items)) if items.len() == 1 => items[0].1.to_json(),
        (Kind::List(item), Input::List(_, items)) => {
            let rows: Vec<_> = items
                .iter()
                .filter_map(|(number, sent)| Some((*number, value(item, sent, is_json)?)))
                .collect();
            if rows.iter().enumerate().all(|(index, (number, _))| index == *number) {
                rows.into_iter().map(|(_, row)| row).collect()
            } else {
                rows.into_iter().map(|(number, row)| (number.to_string(), row)).collect()
            }
        }
        _ => input.to_json(),
    })
}

fn has_passwords(rule: &Rule) -> bool {
    match &rule.innermost().kind {
        Kind::Group(fields) => fields.iter().any(|(_, member)| has_passwords(member)),
        _ => rule.is_for_passwords(),
    }
}

/// Takes the passwords out of clean values.
pub(crate) fn remove_passwords(fields: &[Field], clean: &mut Value) {
    match clean {
        Value::Array(rows) => rows.iter_mut().for_each(|row| remove_passwords(fields, row)),
        Value::Object(members) => {
            for (name, rule) in fields {
                if rule.is_for_passwords() {
                    members.remove(*name);
                } else if let (Kind::Group(fields), Some(member)) =
                    (&rule.innermost().kind, members.get_mut(*name))
                {
                    remove_passwords(fields, member);
                }
            }
        }
        _ => {}
    }
}
