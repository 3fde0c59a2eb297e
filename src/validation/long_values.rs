//! The limit on the text that goes back into a form.

use super::messages::{Complaint, Translate};
use crate::error::Invalid;
use crate::request::Outline;
use serde_json::Value;
use std::cmp::Reverse;

/// Escaping can make text six times as long, and a reply is outside the budget for bodies.
const MAX_TEXT_LEN: usize = 1 << 20;

impl Invalid {
    /// Leaves out the longest texts until the rest is short enough to show, and says so at each of those fields.
    pub(super) fn shorten(&mut self, translate: Translate<'_>) {
        let Some(values) = self.values.get_mut() else { return };
        let mut lens = Vec::new();
        for_each_text(values, &mut Vec::new(), &mut |_, text| lens.push(text_len(text)));
        let mut total: usize = lens.iter().sum();
        if total <= MAX_TEXT_LEN {
            return;
        }
        let mut longest_first: Vec<usize> = (0..lens.len()).collect();
        longest_first.sort_by_key(|place| Reverse(lens[*place]));
        let mut is_left_out = vec![false; lens.len()];
        for place in longest_first {
            if total > MAX_TEXT_LEN {
                is_left_out[place] = true;
                total -= lens[place];
            }
        }

        let notice = Complaint::new("too-long-to-show").into_text(&[], translate);
        let mut is_left_out = is_left_out.into_iter();
        for_each_text(values, &mut Vec::new(), &mut |keys, text| {
            if is_left_out.next() != Some(true) {
                return;
            }
            *text = Value::Null;
            let field = self.outline.field_of(keys);
            let is_near =
                |(known, _): &(Vec<String>, String)| known.starts_with(field) || field.starts_with(known);
            if !self.messages.iter().chain(self.notices.last()).any(is_near) {
                self.notices.push((field.to_vec(), notice.clone()));
            }
        });
    }
}

impl Outline {
    /// These keys without the place of a value among those of a repeated field.
    fn field_of<'k>(&self, keys: &'k [String]) -> &'k [String] {
        let parent = keys.split_last().map_or(keys, |(_, parent)| parent);
        match parent.iter().try_fold(self, |outline, key| outline.below(key)) {
            Some(outline) if !outline.has_parts() => parent,
            _ => keys,
        }
    }
}

/// A view prints `1e308` with all its digits.
fn text_len(text: &Value) -> usize {
    text.as_str().map_or_else(|| text.as_f64().unwrap_or_default().to_string().len(), str::len)
}

/// `keys` lead to `value`.
fn for_each_text(value: &mut Value, keys: &mut Vec<String>, visit: &mut impl FnMut(&[String], &mut Value)) {
    let mut descend = |key: String, inner: &mut Value| {
        keys.push(key);
        for_each_text(inner, keys, visit);
        keys.pop();
    };
    match value {
        Value::Object(members) => members.iter_mut().for_each(|(key, member)| descend(key.clone(), member)),
        Value::Array(items) => {
            items.iter_mut().enumerate().for_each(|(index, item)| descend(index.to_string(), item));
        }
        Value::String(_) | Value::Number(_) => visit(keys, value),
        Value::Null | Value::Bool(_) => {}
    }
}
