//! Messages that have been formatted before. Fluent takes thousands of instructions to choose a plural, and pages show the
//! same few counts again and again.

use crate::sys::once_table::OnceTable;
use serde_json::Value;
use smallvec::SmallVec;
use std::sync::OnceLock;

const KEPT: usize = 4096;
/// A larger number is more likely an id or a time, which will not come again.
const LARGEST_COUNT: u64 = 9999;

/// A message's id with its arguments.
#[derive(Hash)]
pub(super) struct Call<'a> {
    id: &'a str,
    counts: SmallVec<[(&'a str, u64); 2]>,
}

impl<'a> Call<'a> {
    /// `None` unless every argument is a count. Text is never kept, since it may be a visitor's.
    pub(super) fn new(id: &'a str, arguments: &'a [(impl AsRef<str>, Value)]) -> Option<Self> {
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
pub(super) struct Formatted(OnceLock<OnceTable<Kept>>);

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
        self.0.get()?.get(call, is_for_call).map(|kept| kept.text.as_str())
    }

    pub(super) fn keep(&self, call: &Call<'_>, text: &str) {
        self.0.get_or_init(|| OnceTable::new(KEPT)).offer(call, || Kept {
            id: call.id.to_owned(),
            counts: call.counts.iter().map(|(name, count)| ((*name).to_owned(), *count)).collect(),
            text: text.to_owned(),
        });
    }
}
