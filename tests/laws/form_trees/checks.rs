//! The model's checks of one field, which need nothing of the tree around it.

use super::input::{File, Input};
use super::messages::{ANY, REQUIRED, WRONG};
use super::options::{MAX_FILE_LEN, RuleOption};
use super::paths::Step;
use super::rules::{Kind, Rule};
use super::scalars::{CALLBACK_MESSAGE, Scalar};
use sitelet::{Value, json};

/// Like blank, except that a password or an untrimmed text can be made of spaces.
pub(super) fn is_empty(rule: &Rule, input: &Input) -> bool {
    match input {
        Input::Single(_) | Input::Repeated(_) => trimmed(rule, &text_of(input)).is_empty(),
        _ => is_blank(rule, input),
    }
}

pub(crate) fn is_blank(rule: &Rule, input: &Input) -> bool {
    match (&rule.kind, input) {
        (_, Input::Absent) => true,
        (_, Input::Files(files)) => files.is_empty(),
        (_, Input::Single(_) | Input::Repeated(_)) => text_of(input).trim().is_empty(),
        (Kind::Group(fields), Input::Group(_) | Input::JsonText(_)) => {
            fields.iter().all(|(name, member)| is_blank(member, input.get(Step::Key(name))))
        }
        (Kind::List(item), Input::List(_, items)) => items.iter().all(|(_, sent)| is_blank(item, sent)),
        _ => false,
    }
}

pub(super) fn blank(rule: &Rule) -> Result<Value, &'static str> {
    for option in &rule.options {
        match option {
            RuleOption::Required => return Err(REQUIRED),
            RuleOption::Default(value) => return Ok(value.clone()),
            _ => {}
        }
    }
    Ok(match rule.kind {
        Kind::Scalar(Scalar::Boolean) => false.into(),
        Kind::List(_) => json!([]),
        _ => Value::Null,
    })
}

/// A value that is not blank.
pub(crate) fn single(scalar: Scalar, rule: &Rule, text: &str) -> Result<Value, &'static str> {
    let text = trimmed(rule, text);
    let refusal = if scalar == Scalar::Callback { CALLBACK_MESSAGE } else { ANY };
    let clean = scalar.meaning(text, rule.has(&RuleOption::DecimalComma)).ok_or(refusal)?;
    // A browser counts a line break as one character.
    check_length(rule, text.replace("\r\n", "\n").chars().count())?;
    if clean == false && rule.has(&RuleOption::Required) {
        return Err(REQUIRED);
    }
    for option in &rule.options {
        match option {
            RuleOption::Range(range) if !range.contains(&clean.as_f64().unwrap()) => return Err(WRONG),
            RuleOption::OneOf(_, choices) if !choices.contains(&clean) => return Err(WRONG),
            _ => {}
        }
    }
    Ok(clean)
}

pub(super) fn check_length(rule: &Rule, len: usize) -> Result<(), &'static str> {
    let is_wrong = |option: &RuleOption| matches!(option, RuleOption::Length(range) if !range.contains(&len));
    if rule.options.iter().any(is_wrong) { Err(WRONG) } else { Ok(()) }
}

pub(crate) fn allows(rule: &Rule, file: &File) -> bool {
    rule.innermost().options.iter().all(|option| match option {
        RuleOption::Types(_) => file.is_png,
        RuleOption::MaxLen => file.len <= MAX_FILE_LEN,
        _ => true,
    })
}

pub(super) fn text_of(input: &Input) -> String {
    match input {
        Input::Absent | Input::Single(Value::Null) => String::new(),
        Input::Single(Value::String(text)) => text.clone(),
        Input::Repeated([_, last]) => last.to_string(),
        _ => input.to_json().to_string(),
    }
}

fn trimmed<'a>(rule: &Rule, text: &'a str) -> &'a str {
    let keeps_spaces =
        rule.has(&RuleOption::Untrimmed) || matches!(rule.kind, Kind::Scalar(Scalar::Password));
    if keeps_spaces { text } else { text.trim() }
}
