//! `.ini` files, read as people write them: a backslash or `#` in a value is just that.

use crate::config::keys::{Assignment, Naming};
use crate::request::decode::written_list;
use serde_json::Value;
use std::collections::HashMap;

/// The keys in order, and a problem for each line that is none of a key, a section and a comment.
pub(super) fn parse(text: &str, file: &str) -> (Vec<Assignment>, Vec<String>) {
    let (mut given, mut problems) = (Vec::<Assignment>::new(), Vec::new());
    let mut section = Vec::new();
    let mut lists: HashMap<Vec<String>, usize> = HashMap::new();
    for (index, line) in text.lines().enumerate() {
        let (line, place) = (line.trim(), format!("{file}:{}", index + 1));
        if line.is_empty() || line.starts_with([';', '#']) {
            continue;
        }
        if let Some(name) = without_comment(line).strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            section =
                name.split('.').map(str::trim).filter(|part| !part.is_empty()).map(str::to_owned).collect();
            continue;
        }
        let Some((key, value)) = line.split_once('=').filter(|(key, _)| !key.trim().is_empty()) else {
            problems.push(format!(
                "{place}: this line is not \"key = value\", \"[section]\" or a comment after \";\""
            ));
            continue;
        };
        let Some(value) = unquoted(value) else {
            problems.push(format!(
                "{place}: the value of {:?} has an unclosed quote; close it on this line",
                key.trim()
            ));
            continue;
        };
        let list_key = key.trim().strip_suffix("[]");
        let path: Vec<String> =
            section.iter().cloned().chain([list_key.unwrap_or(key).trim().to_owned()]).collect();
        if list_key.is_none() {
            given.push(Assignment { path, value: value.into(), place, naming: Naming::File });
            continue;
        }
        let index = *lists.entry(path.clone()).or_insert(given.len());
        match given.get_mut(index).and_then(|list| list.value.as_array_mut()) {
            Some(list) => list.push(value.into()),
            None => {
                given.push(Assignment { path, value: Value::from(vec![value]), place, naming: Naming::File })
            }
        }
    }
    (given, problems)
}

/// The text inside a value's quotes, or the whole value if it has none or is a list like `"a", "b"`.
/// `None` if they are not closed.
fn unquoted(value: &str) -> Option<&str> {
    let trimmed = value.trim();
    let pairs = [('"', '"'), ('\'', '\''), ('“', '”')];
    let Some((inner, close)) =
        pairs.iter().find_map(|&(open, close)| Some((trimmed.strip_prefix(open)?, close)))
    else {
        return Some(without_comment(value));
    };
    let ends_value = |rest: &str| rest.trim().is_empty() || rest.trim_start().starts_with([';', '#']);
    let mut ends = trimmed.match_indices(['"', '\'']).map(|(at, _)| trimmed.split_at(at + 1));
    let list = ends.find(|(whole, rest)| ends_value(rest) && written_list::items(whole).is_some());
    if let Some((list, _)) =
        list.filter(|(list, _)| written_list::items(list).is_some_and(|items| items.len() > 1))
    {
        return Some(list);
    }
    match inner.match_indices(close).find(|(at, _)| ends_value(&inner[at + close.len_utf8()..])) {
        Some((end, _)) => Some(&inner[..end]),
        // Text that only begins with a quote, like `"Hi" she said` or `'tis`.
        None => (close == '\'' || inner.contains(close)).then(|| without_comment(value)),
    }
}

/// A comment starts at a `;` after a space, or a `#` between spaces. So `#fff` and `a;b` are values.
fn without_comment(text: &str) -> &str {
    let starts_comment = |&(at, mark): &(usize, &str)| {
        text[..at].ends_with(char::is_whitespace)
            && (mark == ";" || text[at + 1..].starts_with(char::is_whitespace))
    };
    text[..text.match_indices([';', '#']).find(starts_comment).map_or(text.len(), |(at, _)| at)].trim()
}
