//! The fields below one name, and the ways to group them.

use super::FieldKind;
use super::field::{Entries, Entry, prefer_plain};
use super::guessing::Attempt;
use super::problem::{Cause, Problem};
use crate::request::name::Dots;
use smallvec::smallvec;
use std::collections::HashMap;

/// A key and the fields below it.
pub(super) type Group<'a> = (&'a str, Entries<'a>);

#[derive(Clone, Copy)]
pub(super) struct Node<'n, 'a> {
    pub(super) entries: &'n [Entry<'a>],
    pub(super) attempt: &'n Attempt,
    pub(super) is_root: bool,
}

impl<'n, 'a> Node<'n, 'a> {
    pub(super) fn root(entries: &'n [Entry<'a>], attempt: &'n Attempt) -> Self {
        Self { entries, attempt, is_root: true }
    }

    pub(super) fn nested(entries: &'n [Entry<'a>], attempt: &'n Attempt) -> Self {
        Self { entries, attempt, is_root: false }
    }

    /// The value as a scalar. The last one wins, so a ticked box outranks the hidden field before it.
    pub(super) fn text(self) -> Result<&'a str, Problem> {
        if self.is_root {
            return Err(Problem::new("is a set of fields; read it into a struct or a map"));
        }
        if self.is_tentative() {
            return Err(Problem::new("should be a single value").because(Cause::NotNested));
        }
        match self.entries.iter().rfind(|entry| matches!(entry.rest, "" | "[]")) {
            Some(entry) => entry.value.ok_or_else(|| Problem::new("is not valid text; send UTF-8")),
            None if self.entries.is_empty() => Err(Problem::new("is missing")),
            None => Err(Problem::new("should be a single value, without brackets")),
        }
    }

    /// Whether nothing was filled in.
    pub(super) fn is_blank(self) -> bool {
        self.entries.iter().all(Entry::is_blank)
    }

    pub(super) fn is_tentative(self) -> bool {
        !self.is_root && !self.entries.is_empty() && self.entries.iter().all(|entry| entry.is_tentative)
    }

    /// Whether the value that counts is a name with no `=`.
    pub(super) fn is_bare(self) -> bool {
        !self.is_root && matches!(self.entries.last(), Some(Entry { rest: "", kind: FieldKind::Bare, .. }))
    }

    /// The text of a lone value that opens with one of these brackets, and whether it was declared to be JSON.
    pub(super) fn json(self, opening: &[char]) -> Option<(&'a str, bool)> {
        match *self.entries {
            [Entry { rest: "", value: Some(text), kind, .. }]
                if !self.is_root && text.trim_start().starts_with(opening) =>
            {
                Some((text, matches!(kind, FieldKind::Json | FieldKind::JsonFile)))
            }
            _ => None,
        }
    }

    /// Whether the names alone say that this is a list: repeated, with `[]`, or numbered from 0 on.
    pub(super) fn looks_like_list(self) -> bool {
        let groups = self.groups(Dots::Nowhere);
        let numbered = groups.iter().filter(|(key, _)| !key.is_empty());
        let count = numbered.clone().count();
        numbered.into_iter().all(|(key, _)| key.parse::<usize>().is_ok_and(|index| index < count))
    }

    /// The keys one level down, in order of first appearance.
    pub(super) fn groups(self, dots: Dots<'_>) -> Vec<Group<'a>> {
        const SCAN: usize = 12;
        let mut groups: Vec<Group<'a>> = Vec::with_capacity(self.entries.len().min(SCAN));
        // The first few keys are quicker to scan than to hash.
        let mut later: Option<HashMap<&str, usize>> = None;
        let mut has_tentative = false;
        for (key, entry) in self.entries.iter().filter_map(|entry| entry.step(self.is_root, dots)) {
            if entry.kind == FieldKind::JsonFile
                && !matches!(dots, Dots::After(fields) if fields.contains(&key))
            {
                continue;
            }
            has_tentative |= entry.is_tentative;
            let early = groups.iter().take(SCAN).position(|(known, _)| *known == key);
            let next = groups.len();
            let index = early.unwrap_or_else(|| {
                if next < SCAN { next } else { *later.get_or_insert_default().entry(key).or_insert(next) }
            });
            match groups.get_mut(index) {
                Some((_, entries)) => entries.push(entry),
                None => groups.push((key, smallvec![entry])),
            }
        }
        if has_tentative {
            groups.iter_mut().for_each(|(_, entries)| prefer_plain(entries));
        }
        groups
    }
}
