//! Text into any `Deserialize` type: fields with PHP's bracket names, and values whose scalars may be text.
//!
//! No tree is built. A [`Node`] is the fields below one name, regrouped as the target type asks for a
//! map, a list or a scalar. So `tag=a` can be a string or a list of one, and `tag[999999]` costs no more
//! than `tag[0]`.

mod access;
mod deserializer;
mod field;
mod guessing;
pub(crate) mod list;
mod node;
mod outlined;
mod problem;
mod value;
pub(crate) mod written_list;

pub(crate) use field::{Field, FieldKind};
pub(crate) use value::same_words;

use super::Outline;
use crate::error::Result;
use field::Entry;
use guessing::{Attempt, Style};
use node::Node;
use problem::Problem;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use value::ValueReader;

pub(super) fn all<T: DeserializeOwned>(fields: &[Field<'_>], max_groups: usize) -> Result<T> {
    from_root(fields, max_groups, |root| T::deserialize(root))
}

/// The fields as text, in the groups and lists of `outline`.
pub(super) fn outlined(fields: &[Field<'_>], outline: &Outline, max_groups: usize) -> Result<Value> {
    from_root(fields, max_groups, |root| root.members(outline))
}

fn from_root<T>(
    fields: &[Field<'_>],
    max_groups: usize,
    decode: impl Fn(Node<'_, '_>) -> Result<T, Problem>,
) -> Result<T> {
    let entries: Vec<Entry<'_>> = fields.iter().map(|field| Entry::new(field, &field.name)).collect();
    let decoded =
        Attempt::new(Style::Fields, max_groups).run(|attempt| decode(Node::root(&entries, attempt)));
    decoded.map_err(|problem| problem.named_from(fields).into_error())
}

/// `None` if no field has that name, and `Some(None)` if it is blank.
pub(super) fn one<T: DeserializeOwned>(
    fields: &[Field<'_>],
    name: &str,
    max_groups: usize,
) -> Result<Option<Option<T>>> {
    let mut entries: field::Entries<'_> =
        fields.iter().filter_map(|field| Entry::below(field, name)).collect();
    field::prefer_plain(&mut entries);
    if entries.is_empty() {
        return Ok(None);
    }
    match Attempt::new(Style::Fields, max_groups)
        .run(|attempt| Option::deserialize(Node::nested(&entries, attempt)))
    {
        Ok(value) => Ok(Some(value)),
        Err(problem) if problem.is_not_nested() => Ok(None),
        Err(problem) => Err(problem.within(name).named_from(fields).into_error()),
    }
}

/// JSON that was made from a form, as htmx does, so that its numbers and switches are text.
pub(crate) fn form_like<T: DeserializeOwned>(value: &Value, max_groups: usize) -> Option<T> {
    Attempt::new(Style::Fields, max_groups).run(|attempt| T::deserialize(ValueReader { value, attempt })).ok()
}

/// A value of the configuration, called `name`. Its text is converted only if it does not fit as it is.
pub(crate) fn setting<T: DeserializeOwned>(value: &Value, name: &str) -> Result<Option<T>> {
    let exact = Attempt::new(Style::ExactSettings, usize::MAX)
        .run(|attempt| T::deserialize(ValueReader { value, attempt }));
    exact.map(Some).or_else(|_| {
        let converted = Attempt::new(Style::Settings, usize::MAX)
            .run(|attempt| Option::deserialize(ValueReader { value, attempt }));
        converted.map_err(|problem: Problem| problem.within(name).into_error())
    })
}
