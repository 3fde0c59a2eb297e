//! Messages that have been formatted before. Fluent takes thousands of instructions to choose a plural, and pages show the
//! same few counts again and again.

use crate::sys::once_table::OnceTable;
use serde_json::Value;
use smallvec::SmallVec;
use std::collections::HashSet;
use std::sync::OnceLock;

const KEPT: usize = 4096;
/// A larger number is more likely an id or a time, which will not come again.
const LARGEST_COUNT: u64 = 9999;
const MOST_COUNTS: usize = 4;

/// A message's id with its arguments.
#[derive(Hash)]
pub(super) struct Call<'a> {
    id: &'a str,
    counts: SmallVec<[(&'a str, u64); 2]>,
}

impl<'a> Call<'a> {
    /// `None` unless the arguments are a few counts. Text is never kept, since it may be a visitor's.
    pub(super) fn new(id: &'a str, arguments: &'a [(impl AsRef<str>, Value)]) -> Option<Self> {
        if arguments.len() > MOST_COUNTS {
            return None;
        }
        let counts = arguments.iter().map(|(name, value)| {
            Some((name.as_ref(), value.as_u64().filter(|count| *count <= LARGEST_COUNT)?))
        });
        Some(Self { id, counts: counts.collect::<Option<_>>()? })
    }
}

struct Kept {
    id: String,
    counts: Vec<(String, u64)>,
    text: String,
}

/// Those of one locale. A reload makes the locales anew.
#[derive(Default)]
pub(super) struct Formatted {
    kept: OnceLock<OnceTable<Kept>>,
    /// The names that its messages use.
    variables: HashSet<String>,
}

impl Formatted {
    pub(super) fn get(&self, call: &Call<'_>) -> Option<&str> {
        let is_for_call = |kept: &Kept| {
            kept.id == call.id
                && kept
                    .counts
                    .iter()
                    .map(|(name, count)| (name.as_str(), *count))
                    .eq(call.counts.iter().copied())
        };
        self.kept.get()?.get(call, is_for_call).map(|kept| kept.text.as_str())
    }

    /// Notes the variables of a file of messages.
    pub(super) fn add_variables(&mut self, source: &str) {
        let is_in_name = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
        let names = source.split('$').skip(1).filter_map(|rest| rest.split(|c| !is_in_name(c)).next());
        self.variables.extend(names.map(str::to_owned));
    }

    pub(super) fn keep(&self, call: &Call<'_>, text: &str) {
        // Any other name may be a visitor's.
        if !call.counts.iter().all(|(name, _)| self.variables.contains(*name)) {
            return;
        }
        self.kept.get_or_init(|| OnceTable::new(KEPT)).offer(call, || Kept {
            id: call.id.to_owned(),
            counts: call.counts.iter().map(|(name, count)| ((*name).to_owned(), *count)).collect(),
            text: text.to_owned(),
        });
    }
}

#[cfg(test)]
mod tests {
    use super::{Call, Formatted};

    #[test]
    fn only_the_names_that_messages_use_are_kept() {
        let mut formatted = Formatted::default();
        formatted.add_variables("left = { $count } of { NUMBER($in-all) }");
        let is_kept = |names: &[&str]| {
            let arguments: Vec<_> = names.iter().map(|name| (*name, 1.into())).collect();
            Call::new("left", &arguments).is_some_and(|call| {
                formatted.keep(&call, "text");
                formatted.get(&call).is_some()
            })
        };
        assert!(is_kept(&[]) && is_kept(&["count", "in-all"]));
        assert!(!is_kept(&["count", "from a visitor"]) && !is_kept(&["count"; 100]));
    }
}
