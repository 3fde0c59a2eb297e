//! The fields below one name, and the ways to group them.

use super::problem::{Absent, Problem};
use std::borrow::Cow;
use std::cell::Cell;
use std::collections::{HashMap, HashSet};

/// A name and value as they were sent.
#[derive(Clone, Debug)]
pub(crate) struct Field<'a> {
    pub(crate) name: Cow<'a, str>,
    /// `None` if the bytes are not text. That is an error only for whoever reads this field.
    pub(crate) value: Option<Cow<'a, str>>,
}

/// One field, part of whose name has been followed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry<'a> {
    /// What is left of the name: all of it at the root, and below that only brackets.
    pub(super) rest: &'a str,
    pub(super) value: Option<&'a str>,
}

impl<'a> Entry<'a> {
    pub(super) fn new(field: &'a Field<'_>, rest: &'a str) -> Self {
        Self { rest, value: field.value.as_deref() }
    }

    /// Follows one key. A name whose brackets do not pair up is a single key.
    fn step(self, is_root: bool) -> Option<(&'a str, Self)> {
        let (key, rest) = if is_root {
            let open = self.rest.find('[').filter(|&open| open > 0 && is_brackets(&self.rest[open..]));
            self.rest.split_at(open.unwrap_or(self.rest.len()))
        } else {
            self.rest.strip_prefix('[')?.split_once(']')?
        };
        Some((key, Self { rest, ..self }))
    }
}

/// Whether `text` is `[a][b]…` and nothing else.
pub(super) fn is_brackets(text: &str) -> bool {
    let inner = text.strip_prefix('[').and_then(|text| text.strip_suffix(']'));
    inner.is_some_and(|inner| inner.split("][").all(|key| !key.contains(['[', ']'])))
}

/// A key and the fields below it.
pub(super) type Group<'a> = (&'a str, Vec<Entry<'a>>);

/// What all the nodes share during one attempt at decoding.
pub(super) struct Attempt {
    pub(super) absent: Vec<Absent>,
    pub(super) max_groups: usize,
    /// The maps and lists made for a target that does not say what it holds, such as a `Value`.
    pub(super) groups: Cell<usize>,
}

impl Attempt {
    /// Each group takes some 700 bytes, and a field can open a new one with every pair of brackets.
    pub(super) fn count_group(&self) -> Result<(), Problem> {
        self.groups.set(self.groups.get() + 1);
        if self.groups.get() > self.max_groups {
            let most = self.max_groups;
            return Err(Problem::new(format!(
                "makes more than {most} nested groups in all (twice max_input_vars)"
            )));
        }
        Ok(())
    }
}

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
        match self.entries.iter().rfind(|entry| matches!(entry.rest, "" | "[]")) {
            Some(entry) => entry.value.ok_or_else(|| Problem::new("is not valid text; send UTF-8")),
            None if self.entries.is_empty() => Err(Problem::new("is missing")),
            None => Err(Problem::new("should be a single value, without brackets")),
        }
    }

    /// Whether nothing was filled in.
    pub(super) fn is_blank(self) -> bool {
        let blank = |entry: &Entry<'_>| {
            entry.rest.is_empty() && entry.value.is_some_and(|text| text.trim().is_empty())
        };
        self.entries.iter().all(blank)
    }

    /// Whether the names alone say that this is a list: repeated, with `[]`, or numbered from 0 on.
    pub(super) fn looks_like_list(self) -> bool {
        let groups = self.groups();
        let numbered = groups.iter().filter(|(key, _)| !key.is_empty());
        let count = numbered.clone().count();
        numbered.into_iter().all(|(key, _)| key.parse::<usize>().is_ok_and(|index| index < count))
    }

    /// The keys one level down, in order of first appearance.
    pub(super) fn groups(self) -> Vec<Group<'a>> {
        const SCAN: usize = 12;
        let mut groups: Vec<Group<'a>> = Vec::new();
        // The first few keys are quicker to scan than to hash.
        let mut later: HashMap<&str, usize> = HashMap::new();
        for (key, entry) in self.entries.iter().filter_map(|entry| entry.step(self.is_root)) {
            let early = groups.iter().take(SCAN).position(|(known, _)| *known == key);
            let next = groups.len();
            let index =
                early.unwrap_or_else(|| if next < SCAN { next } else { *later.entry(key).or_insert(next) });
            match groups.get_mut(index) {
                Some((_, entries)) => entries.push(entry),
                None => groups.push((key, vec![entry])),
            }
        }
        groups
    }

    /// The items of a list: those with an index in its order, then the others as they came.
    pub(super) fn items(self) -> Result<Vec<Group<'a>>, Problem> {
        let mut indexed = Vec::new();
        for (key, entries) in self.groups().into_iter().filter(|(key, _)| !key.is_empty()) {
            let index: u64 = key.parse().map_err(|_| Problem::expected("a list with numbered items", key))?;
            indexed.push((index, (key, entries)));
        }
        indexed.sort_by_key(|(index, _)| *index);
        let mut items: Vec<Group<'a>> = indexed.into_iter().map(|(_, item)| item).collect();

        // In `pets[][kind]=cat&pets[][age]=3&pets[][kind]=dog`, a name seen again starts the next item.
        let mut in_last_item = HashSet::new();
        for entry in self.entries {
            let Some(rest) = entry.rest.strip_prefix("[]").or(entry.rest.is_empty().then_some("")) else {
                continue;
            };
            let entry = Entry { rest, ..*entry };
            let continues = !rest.is_empty()
                && !in_last_item.is_empty()
                && (rest.ends_with("[]") || !in_last_item.contains(rest));
            match items.last_mut() {
                Some((_, entries)) if continues => entries.push(entry),
                _ => {
                    in_last_item = HashSet::new();
                    items.push(("", vec![entry]));
                }
            }
            if !rest.is_empty() {
                in_last_item.insert(rest);
            }
        }
        Ok(items)
    }
}
