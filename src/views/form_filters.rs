//! The filters `checked`, `selected` and `rows`, which put a form's controls back as they were left.

use crate::request::name;
use crate::request::text::switch;
use minijinja::Value;
use minijinja::value::{Rest, ValueKind};

pub(super) fn checked(sent: &Value, own: Rest<Value>) -> &'static str {
    if is_chosen(sent, own.first()) { "checked" } else { "" }
}

pub(super) fn selected(sent: &Value, own: Rest<Value>) -> &'static str {
    if is_chosen(sent, own.first()) { "selected" } else { "" }
}

/// Each item of a list with the number that it was sent under, in the order of those numbers.
pub(super) fn rows(sent: &Value) -> Vec<Value> {
    let members = || sent.try_iter().into_iter().flatten();
    let pair = |number: Value, item: Value| Value::from(vec![number, item]);
    match sent.kind() {
        ValueKind::Undefined | ValueKind::None => Vec::new(),
        ValueKind::Seq | ValueKind::Iterable => {
            members().enumerate().map(|(number, item)| pair(number.into(), item)).collect()
        }
        ValueKind::Map if let Some(mut keys) = members().map(numbered).collect::<Option<Vec<_>>>() => {
            keys.sort_by_key(|(number, _)| *number);
            let row = |(number, key): (u64, Value)| {
                let item = sent.get_item(&key).unwrap_or_default();
                // `07` stays text, since that is its key in `errors`.
                pair(if number.to_string() == key.to_string() { number.into() } else { key }, item)
            };
            keys.into_iter().map(row).collect()
        }
        _ => vec![pair(0.into(), sent.clone())],
    }
}

fn numbered(key: Value) -> Option<(u64, Value)> {
    Some((name::number(&key.to_string())?, key))
}

/// `own` is the control's value, which a lone checkbox need not give.
fn is_chosen(sent: &Value, own: Option<&Value>) -> bool {
    let items: Vec<Value> = match sent.kind() {
        ValueKind::Undefined | ValueKind::None => Vec::new(),
        ValueKind::Seq | ValueKind::Iterable => sent.try_iter().into_iter().flatten().collect(),
        // A list whose indexes have gaps.
        ValueKind::Map => {
            sent.try_iter().into_iter().flatten().filter_map(|key| sent.get_item(&key).ok()).collect()
        }
        _ => vec![sent.clone()],
    };
    match own {
        Some(own) => items.iter().any(|item| is_same(item, own)),
        // A ticked box comes after the hidden field of its name.
        None => items.last().is_some_and(|last| is_same(last, &true.into())),
    }
}

/// A form sends only text, so the two are compared as the kind of value that either of them is.
fn is_same(sent: &Value, own: &Value) -> bool {
    let (sent_text, own_text) = (sent.to_string(), own.to_string());
    let (sent_text, own_text) = (sent_text.trim(), own_text.trim());
    match (sent.kind(), own.kind()) {
        (ValueKind::None | ValueKind::Undefined, _) | (_, ValueKind::None | ValueKind::Undefined) => false,
        (ValueKind::Bool, _) | (_, ValueKind::Bool) => {
            switch(sent_text).is_some_and(|on| switch(own_text) == Some(on))
        }
        // A list of whole numbers can come as `1,2`.
        (ValueKind::String, _) if own.is_integer() => {
            sent_text.split(',').any(|item| is_same_number(item.trim(), own_text))
        }
        (ValueKind::Number, _) | (_, ValueKind::Number) => is_same_number(sent_text, own_text),
        _ => sent_text == own_text,
    }
}

fn is_same_number(one: &str, other: &str) -> bool {
    match (one.parse::<i128>(), other.parse::<i128>()) {
        (Ok(one), Ok(other)) => one == other,
        _ => one.parse::<f64>().is_ok_and(|one| other.parse() == Ok(one)),
    }
}
