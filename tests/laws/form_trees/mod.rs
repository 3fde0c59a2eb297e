//! Generated trees of rules with an input for each, and a model of the outcome. The laws of values and names share them.

mod build;
pub(crate) mod checks;
pub(crate) mod dice;
pub(crate) mod input;
mod messages;
pub(crate) mod model;
mod options;
pub(crate) mod paths;
pub(crate) mod request;
pub(crate) mod rules;
mod same_as;
mod scalars;
pub(crate) mod typed;
pub(crate) mod visitor;

use dice::{Dice, dice};
use input::{Input, Members};
use model::Errors;
use paths::{bracketed, leaves};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestCaseResult;
use request::{Content, Format, Part};
use rules::{Field, Kind};
use sitelet::{Page, Rules, Site, Value};
use std::fmt;
use visitor::{Care, Visitor};

/// A view that prints what it gets, as JSON.
pub(crate) const VIEW: &str = "{{ {'errors': errors, 'values': values} | tojson }}";

/// What a law draws its forms from.
#[derive(Clone, Copy)]
pub(crate) struct Choices {
    pub(crate) formats: &'static [Format],
    pub(crate) cares: &'static [Care],
    pub(crate) call_counts: &'static [usize],
    pub(crate) file_weight: u32,
    /// The share of forms whose names mix dots and brackets.
    pub(crate) mixed_share: f64,
}

#[derive(Clone)]
pub(crate) struct Form {
    /// The rules of each `validate` call.
    pub(crate) calls: Vec<Vec<Field>>,
    pub(crate) is_partial: bool,
    pub(crate) format: Format,
    pub(crate) input: Input,
    /// The input as it is sent, unless that is as JSON.
    pub(crate) parts: Vec<Part>,
}

pub(crate) fn forms(choices: Choices) -> impl Strategy<Value = Form> {
    let habits = (select(choices.formats), select(choices.cares), prop::bool::weighted(choices.mixed_share));
    let program = (select(choices.call_counts), prop::bool::weighted(0.15), [dice(), dice()]);
    let forms = (rules::fields(choices.file_weight), program, habits, dice()).prop_map(
        |(fields, (call_count, is_partial, same_as_dice), (format, care, is_mixed), mut dice)| {
            let mut calls = if call_count == 2 { split(fields, &mut dice) } else { vec![fields] };
            for ((fields, name), mut dice) in calls.iter_mut().zip(["again", "twice"]).zip(same_as_dice) {
                if dice.one_in(3) {
                    same_as::add(name, fields, &mut dice);
                }
            }
            let mut members = Visitor::new(format, care).fill_in(&mut united(&calls));
            add_unruled(&mut members, &mut dice);
            let input = Input::Group(members);
            let parts =
                if format == Format::Json { Vec::new() } else { request::parts(&input, is_mixed, &mut dice) };
            Form { calls, is_partial, format, input, parts }
        },
    );
    forms.prop_filter("too large for a query string", |form| {
        form.format != Format::Query || form.parts.len() < 100
    })
}

/// Shares out the fields between two calls. The members of a group with flat names can go to both.
fn split(fields: Vec<Field>, dice: &mut Dice) -> Vec<Vec<Field>> {
    let mut calls = vec![Vec::new(), Vec::new()];
    for (name, mut rule) in fields {
        if let Kind::Group(members) = &mut rule.kind
            && rule.is_flat
            && members.len() > 1
        {
            let kind = Kind::Group(members.split_off(1));
            calls[1].push((name, rules::Rule { kind, ..rule.clone() }));
            calls[0].push((name, rule));
        } else {
            calls[dice.below(2)].push((name, rule));
        }
    }
    calls
}

/// The fields of all these calls, as one tree.
pub(crate) fn united(calls: &[Vec<Field>]) -> Vec<Field> {
    let mut fields: Vec<Field> = Vec::new();
    for (name, rule) in calls.concat() {
        let earlier = fields.iter_mut().find(|(taken, _)| *taken == name);
        if let Some((_, earlier)) = earlier
            && let (Kind::Group(members), Kind::Group(more)) = (&mut earlier.kind, &rule.kind)
        {
            members.extend(more.clone());
        } else {
            fields.push((name, rule));
        }
    }
    fields
}

fn add_unruled(members: &mut Members, dice: &mut Dice) {
    if dice.one_in(3) {
        members.push(("admin", Input::Single("1".into())));
    }
}

impl Form {
    pub(crate) fn rules(&self, call: usize) -> Rules {
        build::rules(&self.calls[call], self.is_partial)
    }

    /// What that call should give.
    pub(crate) fn outcome(&self, call: usize) -> Result<Value, Errors> {
        model::validate(&self.calls[call], &self.input, self.is_partial, self.format == Format::Json)
    }

    /// What a view should get as `values`, after so many calls.
    pub(crate) fn typed(&self, call_count: usize) -> Value {
        typed::values(&united(&self.calls[..call_count]), &self.input, self.format == Format::Json)
    }

    pub(crate) async fn send_to(&self, site: Site) -> Page {
        request::send(&site.build().unwrap().client(), self.format, &self.parts, &self.input.to_json()).await
    }
}

/// Compares a page of [`VIEW`] with the model. In `values`, null and an empty group are as good as nothing.
pub(crate) fn check_view(page: &Page, errors: &Errors, values: &Value) -> TestCaseResult {
    prop_assert_eq!(page.status(), 422, "expected {:?}, but got {}", errors, page.text());
    let got: Value = serde_json::from_slice(&page.bytes()).unwrap();
    let mut messages = leaves(&got["errors"]);
    for (path, starts) in errors {
        let name = bracketed(path);
        let message = messages.remove(&name).unwrap_or_default();
        let fits = |start: &String| message.as_str().is_some_and(|message| message.starts_with(start));
        prop_assert!(starts.iter().any(fits), "{name} should have one of {starts:?} in {}", got["errors"]);
    }
    prop_assert!(messages.is_empty(), "there should be no {messages:?}");
    let [got, expected] = [&got["values"], values].map(|tree| {
        let mut values = leaves(tree);
        values.retain(|_, value| !value.is_null());
        values
    });
    prop_assert_eq!(got, expected, "in values");
    Ok(())
}

impl fmt::Debug for Form {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:?}, partial: {}, {:?}:", self.calls, self.is_partial, self.format)?;
        if self.format == Format::Json {
            write!(formatter, " {}", self.input.to_json())?;
        }
        for Part { name, content, .. } in &self.parts {
            match content {
                Content::Text(text) => write!(formatter, " {name}={text:?}")?,
                Content::File(file) => {
                    write!(formatter, " {name}=(PNG: {}, {} bytes)", file.is_png, file.len)?
                }
                Content::NoFile => write!(formatter, " {name}=(no file)")?,
            }
        }
        Ok(())
    }
}
