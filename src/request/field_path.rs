//! Which field a file belongs to.
//!
//! `cx.upload` has no type to say where a dot nests. So for files every dot does, and a rule checks its files by the same
//! path as `cx.upload` finds them. No spelling can then reach the handler and miss the rule.

use super::name::{self, Dots};
use std::borrow::Cow;

/// A name's keys, joined by dots. All spellings of one field have the same path.
#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(crate) struct FieldPath(String);

/// The keys of a path that have not been followed yet.
#[derive(Clone)]
pub(crate) struct Keys<'a>(Option<&'a str>);

impl FieldPath {
    pub(crate) fn of(name: &str) -> Self {
        let mut path = String::with_capacity(name.len());
        let (mut rest, mut is_root) = (name, true);
        while let Some(step) = name::step(rest, is_root, Dots::First) {
            if !is_root {
                path.push('.');
            }
            path +=
                &name::number(step.key).map_or(Cow::Borrowed(step.key), |number| number.to_string().into());
            (rest, is_root) = (step.rest, false);
        }
        // A bracket that is not closed stays in the last key.
        Self(path + rest)
    }

    pub(crate) fn keys(&self) -> Keys<'_> {
        Keys(Some(&self.0))
    }

    /// Those of the `sorted` paths that are at this one. A handler can ask for each of thousands of rows.
    pub(crate) fn find_in<'a, T>(&self, sorted: &'a [(Self, T)]) -> impl Iterator<Item = &'a T> {
        let before_any_item: Vec<&str> = self.keys().take_while(|key| !key.is_empty()).collect();
        let fixed = before_any_item.join(".");
        let start = sorted.partition_point(|(path, _)| path.0 < fixed);
        let near = sorted[start..].iter().take_while(move |(path, _)| path.0.starts_with(&fixed));
        near.filter(|(path, _)| path.is_at(self)).map(|(_, found)| found)
    }

    /// Whether this is the field `wanted` or an item of it.
    pub(crate) fn is_at(&self, wanted: &Self) -> bool {
        self.keys().after(wanted).is_some_and(Keys::are_indexes)
    }
}

impl Keys<'_> {
    /// What is left after the keys of `wanted`, if they come next. In `wanted`, a `[]` stands for any item, or at the end for nothing.
    pub(crate) fn after(mut self, wanted: &FieldPath) -> Option<Self> {
        let is_next =
            |key: &str| self.next().is_some_and(|own| own == key || (key.is_empty() && is_index(own)));
        wanted.0.trim_end_matches('.').split('.').all(is_next).then_some(self)
    }

    /// Whether they lead only to an item of a list, if anywhere.
    pub(crate) fn are_indexes(mut self) -> bool {
        self.all(is_index)
    }
}

impl<'a> Iterator for Keys<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let rest = self.0?;
        let (key, after) = rest.split_once('.').map_or((rest, None), |(key, after)| (key, Some(after)));
        self.0 = after;
        Some(key)
    }
}

/// A number, or the empty key of `[]`.
fn is_index(key: &str) -> bool {
    key.bytes().all(|byte| byte.is_ascii_digit())
}
