//! Rules give a handler what was typed, or name the wrong fields. Then `invalid_view` gets all of it back but the passwords.

use crate::form_trees::dice::{Dice, dice};
use crate::form_trees::input::Input;
use crate::form_trees::model::Errors;
use crate::form_trees::paths::{Path, Step, join, merge, mixed};
use crate::form_trees::request::Format;
use crate::form_trees::rules::{Kind, Rule};
use crate::form_trees::visitor::Care;
use crate::form_trees::{Choices, Form, VIEW, check_view, forms, typed, united};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestCaseResult;
use sitelet::{Context, Invalid, Result, Site, Value, json};

const REFUSAL: &str = "That is taken";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Handler {
    Accepts,
    /// It refuses input that passes the rules.
    Refuses,
    /// It puts the first call's cleaned values, passwords too, into its own failure.
    RefusesWithValues,
    /// It adds a message to a failure of the rules.
    Adds,
}

#[derive(Clone, Debug)]
struct Case {
    form: Form,
    handler: Handler,
    /// The field that the handler finds fault with, and how it spells that.
    refused: (Path, String),
}

#[test]
fn a_form_is_accepted_or_shown_again_as_it_was_typed() {
    use Handler::*;
    let forms = forms(Choices {
        formats: &[Format::UrlEncoded, Format::Multipart, Format::Query, Format::Json],
        cares: &[Care::Careful, Care::Careful, Care::WrongValues, Care::WrongShapes],
        call_counts: &[1, 1, 2],
        file_weight: 1,
        mixed_share: 0.2,
    });
    let handlers = select(&[Accepts, Accepts, Refuses, RefusesWithValues, Adds][..]);
    let cases = (forms, handlers, dice()).prop_map(|(form, handler, mut dice)| {
        let refused = field_to_refuse(&form, &mut dice);
        Case { form, handler, refused }
    });
    crate::check(2500, cases, law);
}

async fn law(case: Case) -> TestCaseResult {
    let mut site = Site::new();
    site.view("form", VIEW);
    let for_handler = case.clone();
    site.any("/", async move |cx| handle(cx, &for_handler).await).invalid_view("form");
    let Case { form, handler, refused: (refused, _) } = case;
    let page = form.send_to(site).await;

    let refusal = Errors::from([(refused, vec![REFUSAL.to_owned()])]);
    let mut cleaned = Vec::new();
    for call in 0..form.calls.len() {
        match form.outcome(call) {
            Ok(clean) => cleaned.push(clean),
            Err(mut errors) => {
                if handler == Handler::Adds {
                    errors.extend(refusal);
                }
                return check_view(&page, &errors, &form.typed(call + 1));
            }
        }
    }
    let mut values = form.typed(form.calls.len());
    match handler {
        Handler::Accepts | Handler::Adds => {
            prop_assert_eq!(page.json::<Value>().ok(), Some(json!(cleaned)), "{}", page.text());
            return Ok(());
        }
        Handler::Refuses => {}
        Handler::RefusesWithValues => {
            typed::remove_passwords(&form.calls[0], &mut cleaned[0]);
            for (name, own) in cleaned[0].as_object().unwrap() {
                // A group that both calls have rules for keeps the second's members.
                let is_shared = form.calls[1..].concat().iter().any(|(other, _)| other == name);
                if is_shared {
                    merge(&mut values[name], own.clone());
                } else {
                    values[name] = own.clone();
                }
            }
        }
    }
    check_view(&page, &refusal, &values)
}

async fn handle(cx: &mut Context, case: &Case) -> Result<Value> {
    let (_, name) = &case.refused;
    let mut cleaned = Vec::new();
    for call in 0..case.form.calls.len() {
        match cx.validate(&case.form.rules(call)).await {
            Ok(clean) => cleaned.push(clean),
            Err(error) if case.handler == Handler::Adds => {
                let mut invalid = error.into_invalid()?;
                invalid.add(name, REFUSAL);
                return Err(invalid.into());
            }
            Err(error) => return Err(error),
        }
    }
    match case.handler {
        Handler::Accepts | Handler::Adds => Ok(cleaned.into()),
        Handler::Refuses => Err(Invalid::new(name, REFUSAL, Value::Null).into()),
        Handler::RefusesWithValues => Err(Invalid::new(name, REFUSAL, cleaned.remove(0)).into()),
    }
}

/// A field of the calls that are reached, with no message of its own, above it or below it.
fn field_to_refuse(form: &Form, dice: &mut Dice) -> (Path, String) {
    let failure = (0..form.calls.len()).find_map(|call| Some((call + 1, form.outcome(call).err()?)));
    let (call_count, errors) = failure.unwrap_or((form.calls.len(), Errors::new()));
    let mut paths = Vec::new();
    for (name, rule) in united(&form.calls[..call_count]) {
        collect_paths(&rule, form.input.get(Step::Key(name)), vec![Step::Key(name)], &mut paths);
    }
    paths.retain(|path| !errors.keys().any(|wrong| wrong.starts_with(path) || path.starts_with(wrong)));
    // A message about the whole form has no rule.
    paths.push(vec![Step::Key("form")]);
    let path = dice.pick(&paths);
    let name = mixed(&path, dice);
    (path, name)
}

fn collect_paths(rule: &Rule, input: &Input, path: Path, paths: &mut Vec<Path>) {
    match &rule.kind {
        Kind::Group(fields) => {
            for (name, member) in fields {
                collect_paths(member, input.get(Step::Key(name)), join(&path, Step::Key(name)), paths);
            }
        }
        Kind::List(item) => {
            for (step, sent) in input.children() {
                collect_paths(item, sent, join(&path, step), paths);
            }
        }
        _ => {}
    }
    paths.push(path);
}
