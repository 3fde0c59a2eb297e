//! The fields below one name as a list.

use super::field::Entry;
use super::guessing::{Hint, Style};
use super::node::{Group, Node};
use super::problem::{Cause, Problem};
use super::{FieldKind, written_list};
use crate::request::field_path::FieldPath;
use crate::request::name::{self, Dots};
use std::collections::HashSet;

impl<'a> Node<'_, 'a> {
    /// The items for a list of the type `list_type`. At the root, they are the pairs as they were sent.
    pub(super) fn list(self, list_type: &'static str) -> Result<Vec<Group<'a>>, Problem> {
        if self.is_root {
            let sent = self.entries.iter().filter(|entry| entry.kind != FieldKind::JsonFile);
            return Ok(sent
                .map(|entry| {
                    (entry.rest, smallvec::smallvec![Entry::text(entry.rest), Entry { rest: "", ..*entry }])
                })
                .collect());
        }
        let is_setting = self.attempt.style == Style::Settings;
        if is_setting
            && let [Entry { rest: "", value: Some(text), .. }] = self.entries
            && let Some(items) = written_list::items(text)
        {
            return Ok(items.into_iter().map(|item| ("", smallvec::smallvec![Entry::text(item)])).collect());
        }
        let mut items = self.items()?;
        if is_setting || self.attempt.has(Hint::SplitsCommas(list_type)) {
            items = self.split_at_commas(items)?;
        }
        if is_setting || self.attempt.has(Hint::DropsBlanks(list_type)) {
            items.retain(|(_, entries)| !entries.iter().all(Entry::is_blank));
        }
        Ok(items)
    }

    fn split_at_commas(self, items: Vec<Group<'a>>) -> Result<Vec<Group<'a>>, Problem> {
        let mut split = Vec::new();
        for (key, entries) in items {
            let [Entry { rest: "", value: Some(text), .. }] = entries[..] else {
                split.push((key, entries));
                continue;
            };
            if is_in_thousands(text) {
                return Err(Problem::expected(
                    "numbers without a thousands separator, since a comma parts them",
                    text,
                ));
            }
            self.attempt.count_groups(text.matches(',').count())?;
            split.extend(text.split(',').map(|part| (key, smallvec::smallvec![Entry::text(part.trim())])));
        }
        Ok(split)
    }

    /// The items of a list: those with an index in its order, then the others as they came.
    pub(super) fn items(self) -> Result<Vec<Group<'a>>, Problem> {
        let mut indexed = Vec::new();
        let (groups, is_dotted) = (self.groups(Dots::First), self.is_tentative());
        let has_items = groups.iter().any(|(key, _)| key.is_empty() || name::number(key).is_some());
        for (key, entries) in groups.into_iter().filter(|(key, _)| !key.is_empty()) {
            // Beside `rows[0].name`, `rows.count` is some other field.
            let is_other_field = || is_dotted && entries.iter().all(|entry| entry.rest.is_empty());
            if has_items && name::number(key).is_none() && is_other_field() {
                continue;
            }
            let index = name::number(key).ok_or_else(|| {
                let cause = if is_dotted && !has_items { Cause::NotNested } else { Cause::Other };
                Problem::expected("a list with numbered items", key).because(cause)
            })?;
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
            let entry = Entry { rest, is_tentative: entry.is_tentative && entry.rest != "[]", ..*entry };
            let continues = !rest.is_empty()
                && !in_last_item.is_empty()
                && (rest.ends_with("[]") || !in_last_item.contains(&FieldPath::of(rest)));
            match items.last_mut() {
                Some((_, entries)) if continues => entries.push(entry),
                _ => {
                    in_last_item = HashSet::new();
                    items.push(("", smallvec::smallvec![entry]));
                }
            }
            if !rest.is_empty() {
                in_last_item.insert(FieldPath::of(rest));
            }
        }
        Ok(items)
    }
}

/// `1,000` is more likely one number than the two numbers 1 and 0.
pub(crate) fn is_in_thousands(text: &str) -> bool {
    let groups: Vec<&str> = text.trim().splitn(8, ',').collect();
    groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()))
        && (1..3).contains(&groups[0].len())
        && groups[1..].iter().all(|group| group.len() == 3)
        && groups[1..].iter().any(|group| group.starts_with('0'))
}

/// Says how else the list could be read, when one of its items has not fitted.
pub(super) fn with_hint(problem: Problem, item: &[Entry<'_>], list_type: &'static str) -> Problem {
    let [Entry { rest: "", value: Some(text), .. }] = item else { return problem };
    // In `1,5` for a float or a decimal type, the comma may be the decimal point.
    let may_be_one_number = || {
        problem.cause != Cause::NotDiscrete && text.split(',').all(|part| part.trim().parse::<f64>().is_ok())
    };
    let hint = match text.trim().chars().next() {
        _ if matches!(problem.cause, Cause::Hint(_)) => return problem,
        None => Hint::DropsBlanks(list_type),
        Some('[') => Hint::IsJson(list_type),
        Some('{') => return problem,
        Some(_) if text.contains(',') && !may_be_one_number() => Hint::SplitsCommas(list_type),
        Some(_) => return problem,
    };
    problem.because(Cause::Hint(hint))
}
