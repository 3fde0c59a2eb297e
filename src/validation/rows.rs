//! The items of a list, each with the number that it was sent under.

use super::Rule;
use super::files::Files;
use super::typed::MAX_NUMBER_LEN;
use crate::request::decode::list::is_in_thousands;
use crate::request::name;
use serde_json::Value;
use std::collections::BTreeMap;

/// A comma costs its sender one byte, and an item takes a hundred while it is checked.
const MAX_COMMA_ITEMS: usize = 10_000;
/// In all the lists of one input, which can have a list in each row.
pub(super) const MAX_COMMA_ITEMS_IN_ALL: usize = 50_000;

/// A row that has only files can have a key that is no number, such as a UUID. Each of its messages repeats that key.
const MAX_KEY_LEN: usize = 64;

/// For each list of groups or lists, by its own keys, the keys that its clean items were sent under.
pub(super) type RowKeys = BTreeMap<Vec<String>, Vec<String>>;

pub(super) struct Row<'a> {
    pub(super) key: String,
    pub(super) sent: &'a Value,
    pub(super) files: Files<'a>,
}

/// The rows that are not blank, in the order of their numbers. `None` if the input is no list.
pub(super) fn filled<'a>(input: &'a Value, files: &Files<'a>, item: &Rule) -> Option<Vec<Row<'a>>> {
    let row = |key: String, sent| Row { key, sent, files: Files::default() };
    let mut rows: Vec<Row<'_>> = match input {
        Value::Array(items) => {
            items.iter().enumerate().map(|(index, item)| row(index.to_string(), item)).collect()
        }
        // A form whose rows have been removed numbers the rest with gaps.
        Value::Object(items) => {
            if items.keys().any(|key| key.len() > MAX_NUMBER_LEN || name::number(key).is_none()) {
                return None;
            }
            items.iter().map(|(key, item)| row(key.clone(), item)).collect()
        }
        single => vec![row("0".into(), single)],
    };
    if item.has_parts() && !files.is_empty() {
        let mut by_item = files.by_item(item.is_for_files());
        if by_item.keys().any(|key| key.len() > MAX_KEY_LEN) {
            return None;
        }
        for row in &mut rows {
            let number = name::number(&row.key).unwrap_or_default().to_string();
            row.files = by_item.remove(number.as_str()).unwrap_or_default();
        }
        // A row that has only a file is a row too.
        rows.extend(by_item.into_iter().map(|(key, files)| Row {
            key: key.to_owned(),
            sent: &Value::Null,
            files,
        }));
    }
    rows.retain(|row| !is_blank(row.sent) || !row.files.is_empty());
    rows.sort_by_key(|row| name::number(&row.key));
    Some(rows)
}

/// `1,2,3` as a list. Beyond the limits the last item keeps its commas, and so is refused.
pub(super) fn split_at_commas(input: &Value, items_left: &mut usize) -> Option<Value> {
    let text = input.as_str().filter(|text| !is_in_thousands(text))?;
    let items: Vec<Value> = text.splitn(MAX_COMMA_ITEMS.min(*items_left + 1), ',').map(Value::from).collect();
    *items_left -= items.len() - 1;
    Some(items.into())
}

pub(super) fn is_blank(value: &Value) -> bool {
    match value {
        Value::Null => true,
        Value::String(text) => text.trim().is_empty(),
        Value::Array(items) => items.iter().all(is_blank),
        Value::Object(map) => map.values().all(is_blank),
        Value::Bool(_) | Value::Number(_) => false,
    }
}
