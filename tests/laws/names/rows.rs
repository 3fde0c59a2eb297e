//! A view that loops with the `rows` filter shows each row in order, with its number and its messages.

use super::{CHOICES, validating_site};
use crate::form_trees::input::{Input, Numbering};
use crate::form_trees::model::Errors;
use crate::form_trees::paths::{Path, Step, bracketed, join};
use crate::form_trees::request::with_commas;
use crate::form_trees::rules::{Kind, Rule};
use crate::form_trees::visitor::Care;
use crate::form_trees::{Choices, forms};
use proptest::prelude::*;
use sitelet::{Value, json};

#[test]
fn the_rows_filter_gives_each_row_its_number_and_its_message() {
    let choices = Choices { cares: &[Care::WrongValues], file_weight: 2, ..CHOICES };
    crate::check(1000, forms(choices), async |form| {
        let Err(errors) = form.outcome(0) else { return Ok(()) };
        let (mut view, mut expected) = (String::new(), Vec::new());
        for (name, rule) in &form.calls[0] {
            let key = format!("'{name}'");
            view += &inside(&format!("values[{key}]"), &key, &template(rule, &key, 0));
            let path = vec![Step::Key(name)];
            add_lines(rule, form.input.get(path[0]), path, &errors, &mut expected);
        }
        let page = form.send_to(validating_site(&form, &view)).await;
        prop_assert_eq!(page.status(), 422, "{}", page.text());
        let lines: Vec<Value> =
            serde_json::Deserializer::from_str(&page.text()).into_iter().map(Result::unwrap).collect();
        prop_assert_eq!(lines, expected);
        Ok(())
    });
}

/// Prints the name and value of each field that was sent, and whether it has a message. `name` is an expression.
fn template(rule: &Rule, name: &str, depth: usize) -> String {
    match &rule.kind {
        _ if rule.is_for_files() || rule.is_for_passwords() => String::new(),
        Kind::Group(fields) => {
            let members = fields.iter().map(|(key, member)| {
                let body = template(member, &format!("{name} ~ '[{key}]'"), depth);
                inside(&format!("values['{key}']"), &format!("'{key}'"), &body)
            });
            members.collect()
        }
        Kind::List(item) => {
            let number = format!("number{depth}");
            let body = template(item, &format!("{name} ~ '[' ~ {number} ~ ']'"), depth + 1);
            format!(
                "{{% for {number}, row in values | rows %}}{}{{% endfor %}}",
                inside("row", &number, &body)
            )
        }
        _ => format!("{{{{ [{name}, values, errors is string] | tojson }}}}"),
    }
}

/// In `body`, `values` is this value, and `errors` is what the errors have under this key.
fn inside(value: &str, key: &str, body: &str) -> String {
    format!(
        "{{% with values = {value}, errors = errors[{key}] if errors is mapping else none %}}\
         {{% if values is defined and values is not none %}}{body}{{% endif %}}{{% endwith %}}"
    )
}

fn add_lines(rule: &Rule, input: &Input, path: Path, errors: &Errors, lines: &mut Vec<Value>) {
    match (&rule.kind, input) {
        _ if rule.is_for_passwords() => {}
        (_, Input::Absent | Input::Files(_) | Input::Single(Value::Null)) => {}
        (Kind::Group(fields), _) => {
            for (name, member) in fields {
                add_lines(member, input.get(Step::Key(name)), join(&path, Step::Key(name)), errors, lines);
            }
        }
        // It comes back as the one text that was typed.
        (Kind::List(item), Input::List(Numbering::Commas, items)) => {
            add_lines(
                item,
                &Input::Single(with_commas(items).into()),
                join(&path, Step::Row(0)),
                errors,
                lines,
            );
        }
        (Kind::List(item), _) => {
            for (step, row) in input.children() {
                add_lines(item, row, join(&path, step), errors, lines);
            }
        }
        _ => lines.push(json!([bracketed(&path), input.to_json(), errors.contains_key(&path)])),
    }
}
