//! Fields as a `Value` that is grouped as they would be for a struct of some [`Outline`].
//!
//! The values stay text. A list is an array, or a map from number to item if its numbers have gaps.

use super::field::{Entries, Entry, FieldKind};
use super::guessing::Attempt;
use super::node::{Group, Node};
use super::problem::{Outcome, Problem};
use crate::request::Outline;
use crate::request::name::{self, Dots};
use crate::store::reserved_key;
use serde::Deserialize;
use serde_json::{Map, Value};

impl<'a> Node<'_, 'a> {
    pub(super) fn members(self, outline: &Outline) -> Outcome<Value> {
        let mut members = Map::new();
        for (key, entries) in self.groups(Dots::After(&outline.names())) {
            if reserved_key::is_reserved(key) {
                return Err(Problem::reserved_key());
            }
            let value =
                read(entries, outline.below(key), self.attempt).map_err(|problem| problem.within(key))?;
            members.extend(value.map(|value| (key.to_owned(), value)));
        }
        Ok(members.into())
    }

    fn parts(self, outline: &Outline) -> Outcome<Value> {
        match *self.entries {
            [Entry { rest: "", .. }] => return Value::deserialize(self),
            _ => self.attempt.count_groups(1)?,
        }
        match outline {
            Outline::List(_) if let Ok(items) = self.items() => self.list_of(items, outline),
            // A group's members can be numbers too.
            Outline::Group(_) if self.looks_like_list() => self.list_of(self.items()?, outline),
            _ => self.members(outline),
        }
    }

    /// An item without a number follows the highest.
    fn list_of(self, items: Vec<Group<'a>>, outline: &Outline) -> Outcome<Value> {
        let numbers = || items.iter().filter_map(|(key, _)| name::number(key));
        let count = numbers().count() as u64;
        let mut last = numbers().max().map(u128::from);
        let has_gaps = numbers().any(|number| number >= count);

        let mut list = Vec::with_capacity(items.len());
        for (position, (key, entries)) in items.into_iter().enumerate() {
            let key = match key {
                _ if !has_gaps => position.to_string(),
                "" => last.insert(last.map_or(0, |last| last + 1)).to_string(),
                number => number.to_owned(),
            };
            let item =
                read(entries, outline.below(&key), self.attempt).map_err(|problem| problem.within(&key))?;
            list.push((key, item.unwrap_or_default()));
        }
        Ok(if has_gaps {
            list.into_iter().collect()
        } else {
            list.into_iter().map(|(_, item)| item).collect()
        })
    }
}

/// `None` if none of these entries is for a field of that outline.
fn read(mut entries: Entries<'_>, outline: Option<&Outline>, attempt: &Attempt) -> Outcome<Option<Value>> {
    entries.retain(|entry| belongs(entry, outline));
    if entries.is_empty() {
        return Ok(None);
    }
    let node = Node::nested(&entries, attempt);
    match outline {
        Some(outline) if outline.has_parts() => node.parts(outline).map(Some),
        _ => Value::deserialize(node).map(Some),
    }
}

fn belongs(entry: &Entry<'_>, outline: Option<&Outline>) -> bool {
    let Some(outline) = outline else { return entry.kind != FieldKind::Json };
    match outline {
        _ if entry.kind == FieldKind::JsonFile => false,
        // A `Blob` of JSON is both a field and a file.
        _ if entry.kind == FieldKind::Json && *outline.innermost() == Outline::File => false,
        _ if entry.rest.is_empty() || name::is_brackets(entry.rest) => true,
        Outline::Group(_) => true,
        Outline::List(_) => outline.has_part_named(entry.rest),
        Outline::Value | Outline::Secret | Outline::File => false,
    }
}
