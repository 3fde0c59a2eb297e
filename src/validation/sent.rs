//! What was sent, as one `Value` in the groups and lists that the rules expect.

use crate::context::Context;
use crate::error::Result;
use crate::request::name::{self, Dots, Step};
use crate::request::{Fields, Outline, json};
use serde_json::{Map, Value};

/// JSON inside fields may have this many values, however low `max_input_vars` is.
const LEAST_JSON_VALUES: usize = 1000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sender {
    /// A list where one value belongs is a repeated field, of which the last wins.
    Form,
    Program,
}

pub(super) struct Sent {
    pub(super) values: Value,
    pub(super) sender: Sender,
}

impl Context {
    /// The body, if it is JSON.
    pub(super) async fn sent_json(&mut self) -> Result<Option<Value>> {
        if self.content_type().is_json() { self.body_values().await } else { Ok(None) }
    }

    /// `json` if the body was that. Otherwise the form, or the query of a request with no body.
    pub(super) async fn sent(&mut self, json: Option<Value>, outline: &Outline) -> Result<Sent> {
        let read = |fields: &Fields<'_>| fields.outlined(outline);
        let (values, sender) = match json {
            Some(json) => (json, Sender::Program),
            None if self.has_form() => (self.with_form(read).await?, Sender::Form),
            None if self.bytes().await?.is_empty() => (read(&self.query_fields()?)?, Sender::Form),
            None => return Err(self.wrong_type("application/x-www-form-urlencoded or application/json")),
        };
        Ok(Sent::new(values, sender, outline, self.config().max_input_vars))
    }
}

impl Sent {
    pub(super) fn new(mut values: Value, sender: Sender, outline: &Outline, max_input_vars: usize) -> Self {
        open_groups(&mut values, outline, &mut max_input_vars.saturating_mul(2).max(LEAST_JSON_VALUES));
        Self { values, sender }
    }
}

/// A group can also come as JSON text, or in JSON as members that are named like a form's fields.
///
/// `room` is for the values of all such texts together. A text that does not fit stays text, which its rule refuses.
fn open_groups(value: &mut Value, outline: &Outline, room: &mut usize) {
    match value {
        Value::Object(members) => {
            gather(members, outline);
            members.iter_mut().for_each(|(key, member)| open_member(member, outline.below(key), room));
        }
        Value::Array(items) => {
            for (index, item) in items.iter_mut().enumerate() {
                open_member(item, outline.below(&index.to_string()), room);
            }
        }
        _ => {}
    }
}

fn open_member(value: &mut Value, outline: Option<&Outline>, room: &mut usize) {
    let Some(outline) = outline.filter(|outline| outline.has_parts()) else { return };
    if let Value::String(text) = value
        && outline.has_groups()
        && text.trim_start().starts_with(['{', '['])
        && let Some(left) = room.checked_sub(json::count_values(text))
        && let Ok(parsed) = json::decode(text)
    {
        (*value, *room) = (parsed, left.saturating_sub(1));
    }
    open_groups(value, outline, room);
}

/// Moves `name.key` and `name[key]` into the group or list `name`, and `name[]` to `name`. A value that is there already stays.
fn gather(members: &mut Map<String, Value>, outline: &Outline) {
    let is_flat = |name: &&String| name.contains(['.', '[']) && !outline.names().contains(&name.as_str());
    let flat: Vec<String> = members.keys().filter(is_flat).cloned().collect();
    for name in &flat {
        let Some(Step { key, rest, .. }) = outline.step(name, true) else { continue };
        let Some(inner) = name::step(rest, false, Dots::Nowhere) else { continue };
        if !outline.below(key).is_some_and(|part| part.has_part_named(rest)) {
            continue;
        }
        let value = members.remove(name).unwrap_or_default();
        let mut slot = members.entry(key).or_insert(Value::Null);
        if rest != "[]" {
            if is_empty(slot) {
                *slot = Map::new().into();
            }
            let Value::Object(group) = slot else { continue };
            slot = group.entry([inner.key, inner.rest].concat()).or_insert(Value::Null);
        }
        if is_empty(slot) {
            *slot = value;
        }
    }
}

/// It does not look inside, since thousands of keys can lead to one long value.
fn is_empty(value: &Value) -> bool {
    value.is_null() || value == "" || value.as_array().is_some_and(Vec::is_empty)
}
