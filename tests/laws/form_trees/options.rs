//! The options of a rule, and which of them each kind can have.

use super::dice::Dice;
use super::paths::Path;
use super::rules::{Kind, Rule};
use super::scalars::Scalar;
use sitelet::{Value, json};
use std::ops::RangeInclusive;

pub(crate) const MAX_FILE_LEN: usize = 100;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum RuleOption {
    Required,
    Default(Value),
    Length(RangeInclusive<usize>),
    Range(RangeInclusive<f64>),
    /// The choices as the program writes them, and their clean values.
    OneOf(Vec<Value>, Vec<Value>),
    /// The name as the program writes it, and the field that it means.
    SameAs(String, Path),
    MaxLen,
    Types(&'static str),
    Label(String),
    Message(String),
    Untrimmed,
    DecimalComma,
    Partial,
    /// The list is given its innermost item's `range`, `one_of`, `types` and `max_len`.
    LimitsOnList,
}

/// Gives options to a field's rule, and to all the rules inside it.
pub(crate) fn draw(rule: &mut Rule) {
    draw_inside(rule, true);
    if rule.is_flat {
        return;
    }
    if rule.dice.one_in(4) {
        rule.options.push(RuleOption::Required);
    } else if rule.dice.one_in(4)
        && let Some(value) = default_for(rule)
    {
        rule.options.push(RuleOption::Default(value));
    }
}

/// All but `required` and `default`, which mean nothing for a list's item, since blank items are dropped.
fn draw_inside(rule: &mut Rule, can_be_flat: bool) {
    let Rule { kind, options, is_flat, dice } = rule;
    match kind {
        Kind::Scalar(scalar) => *options = for_scalar(*scalar, dice),
        Kind::RowNumber => {}
        Kind::File => {
            if !dice.one_in(4) {
                options.push(RuleOption::Types(dice.pick(&["image/png", "image/*"])));
            }
            if dice.one_in(2) {
                options.push(RuleOption::MaxLen);
            }
        }
        Kind::Group(fields) => {
            *is_flat = can_be_flat && dice.one_in(2);
            for (_, member) in fields {
                draw(member);
            }
            if !*is_flat && can_be_flat && dice.one_in(10) {
                options.push(RuleOption::Partial);
            }
        }
        Kind::List(item) => {
            *is_flat = can_be_flat && dice.one_in(3);
            draw_inside(item, *is_flat);
            if *is_flat && matches!(item.kind, Kind::List(_)) && !item.is_flat {
                // `tags[]` with a `list` rule is that list, and not a list of them.
                *is_flat = false;
            }
            if let Kind::Group(fields) = &mut item.kind
                && dice.one_in(3)
            {
                fields.push(("number", Rule::new(Kind::RowNumber, dice.clone())));
            }
            if !*is_flat && dice.one_in(4) {
                options.push(RuleOption::Length(dice.pick(&[0..=2, 2..=3, 1..=1])));
            }
            if item.is_for_files() && item.list_depth() > 0 {
                // Files that are sent as `photos[][]` belong to no one inner list, so there is nothing to count.
                for options in [&mut *options, &mut item.options] {
                    options.retain(|option| !matches!(option, RuleOption::Length(_)));
                }
            }
            if !*is_flat && dice.one_in(2) {
                options.push(RuleOption::LimitsOnList);
            }
        }
    }
    if !*is_flat && dice.one_in(5) {
        options.push(RuleOption::Label(format!("Label {}", dice.below(100))));
    }
    if !*is_flat && dice.one_in(6) {
        options.push(RuleOption::Message(format!("Message {}.", dice.below(100))));
    }
}

fn for_scalar(scalar: Scalar, dice: &mut Dice) -> Vec<RuleOption> {
    use Scalar::*;
    let mut options = Vec::new();
    if matches!(scalar, Text | Password | Regex) && dice.one_in(3) {
        options.push(RuleOption::Length(dice.pick(&[0..=5, 2..=4, 1..=1])));
    }
    if matches!(scalar, Email | Url) && dice.one_in(4) {
        options.push(RuleOption::Length(dice.pick(&[0..=14, 15..=20])));
    }
    if matches!(scalar, Int | Float) && dice.one_in(2) {
        options.push(RuleOption::Range(dice.pick(&[1.0..=5.0, -3.0..=1.5])));
    }
    if matches!(scalar, Text | Regex | Callback) && dice.one_in(4) {
        options.push(RuleOption::Untrimmed);
    }
    if scalar == Float && dice.one_in(2) {
        options.push(RuleOption::DecimalComma);
    }
    if scalar != Password && dice.one_in(3) {
        let (mut written, mut meant) = (Vec::new(), Vec::new());
        for _ in 0..2 {
            let (text, clean) = valid_sample(scalar, dice);
            let is_as_typed = scalar != Callback && dice.one_in(2);
            written.push(if is_as_typed { text.into() } else { clean.clone() });
            meant.push(clean);
        }
        options.push(RuleOption::OneOf(written, meant));
    }
    options
}

/// One that means the same with and without `decimal_comma`.
fn valid_sample(scalar: Scalar, dice: &mut Dice) -> (&'static str, Value) {
    let mut samples = scalar.samples();
    samples.retain(|text| [false, true].iter().all(|has_comma| scalar.meaning(text, *has_comma).is_some()));
    let text = dice.pick(&samples);
    (text, scalar.meaning(text, false).unwrap())
}

fn default_for(rule: &mut Rule) -> Option<Value> {
    match &mut rule.kind {
        Kind::Scalar(scalar) => Some(valid_sample(*scalar, &mut rule.dice).1),
        Kind::File | Kind::RowNumber => None,
        Kind::Group(_) => Some(json!({})),
        Kind::List(item) => Some(json!([default_for(item)?])),
    }
}
