//! Fields into any `Deserialize` type, with PHP's bracket names for lists and nesting.
//!
//! No tree is built. A [`Node`] is the fields below one name, regrouped as the target type asks for a
//! map, a list or a scalar. So `tag=a` can be a string or a list of one, and `tag[999999]` costs no more
//! than `tag[0]`.

mod deserializer;
mod node;
mod problem;

pub(crate) use node::Field;

use crate::error::Result;
use node::{Attempt, Entry, Node};
use problem::Problem;
use serde::de::DeserializeOwned;

pub(super) fn all<T: DeserializeOwned>(fields: &[Field<'_>], max_groups: usize) -> Result<T> {
    let entries: Vec<Entry<'_>> = fields.iter().map(|field| Entry::new(field, &field.name)).collect();
    with_retries(max_groups, |attempt| T::deserialize(Node::root(&entries, attempt)))
}

pub(super) fn one<T: DeserializeOwned>(
    fields: &[Field<'_>],
    name: &str,
    max_groups: usize,
) -> Result<Option<T>> {
    let entries: Vec<Entry<'_>> =
        fields.iter().filter_map(|field| Some(Entry::new(field, below(field, name)?))).collect();
    with_retries(max_groups, |attempt| {
        serde::Deserialize::deserialize(Node::nested(&entries, attempt))
            .map_err(|problem: Problem| problem.within(name))
    })
}

/// The brackets that follow `name` in a field's name, if it starts that way.
pub(super) fn below<'a>(field: &'a Field<'_>, name: &str) -> Option<&'a str> {
    field.name.strip_prefix(name).filter(|rest| rest.is_empty() || node::is_brackets(rest))
}

/// serde offers a missing field to `Option` and `#[serde(default)]` only, yet a browser sends nothing for
/// an unticked box or an empty selection. So a field that serde reports missing is marked, and the next
/// attempt presents it with no values. Marks belong to the struct and not to one place in the input, which
/// bounds the attempts by the size of the type.
fn with_retries<T>(max_groups: usize, decode: impl Fn(&Attempt) -> Result<T, Problem>) -> Result<T> {
    let mut attempt = Attempt { absent: Vec::new(), max_groups, groups: 0.into() };
    loop {
        attempt.groups.set(0);
        match decode(&attempt) {
            Ok(value) => return Ok(value),
            Err(problem) => match problem.absent() {
                Some(field) if !attempt.absent.contains(&field) => attempt.absent.push(field),
                _ => return Err(problem.into_error()),
            },
        }
    }
}
