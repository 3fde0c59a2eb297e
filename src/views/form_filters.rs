//! The filters `checked` and `selected`, which put a form's controls back as they were left.

use crate::request::text::switch;
use minijinja::Value;
use minijinja::value::{Rest, ValueKind};

pub(super) fn checked(sent: &Value, own: Rest<Value>) -> &'static str {
    if is_chosen(sent, own.first()) { "checked" } else { "" }
}

pub(super) fn selected(sent: &Value, own: Rest<Value>) -> &'static str {
    if is_chosen(sent, own.first()) { "selected" } else { "" }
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
