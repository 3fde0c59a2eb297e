//! The site's words as they are written, to correct a query or complete it.

use crate::words::{Kind, folded, lowered, words};
use std::collections::{BTreeMap, HashSet};

const SUGGESTIONS: usize = 8;
/// Each one is compared with the whole vocabulary.
const MAX_CORRECTIONS: usize = 4;

/// By its letters without accents: a word as it was first seen, and how many pages have it.
#[derive(Default)]
pub struct Vocabulary(BTreeMap<String, (String, usize)>);

impl Vocabulary {
    pub fn add_page(&mut self, text: &str) {
        let distinct: HashSet<String> = words(text)
            .into_iter()
            .filter(|word| word.kind == Kind::Spaced)
            .map(|word| lowered(&text[word.range]))
            .collect();
        for word in distinct {
            self.0.entry(folded(&word)).or_insert((word, 0)).1 += 1;
        }
    }

    /// The query with its unknown words replaced by the nearest known ones, if that changes it.
    pub fn corrected(&self, query: &str) -> Option<String> {
        let is_syntax = |start: usize, word: &str| {
            let part = query[..start].rsplit(char::is_whitespace).next().unwrap_or_default();
            part.contains(':') || query[start + word.len()..].starts_with(':') || matches!(word, "OR" | "AND")
        };
        let unknown = words(query).into_iter().filter(|word| {
            let text = &query[word.range.clone()];
            word.kind == Kind::Spaced
                && !is_syntax(word.range.start, text)
                && !self.0.contains_key(&folded(text))
        });
        let mut corrected = query.to_owned();
        // From the end, so that the earlier ranges stay right.
        for word in unknown.take(MAX_CORRECTIONS).collect::<Vec<_>>().into_iter().rev() {
            if let Some(meant) = self.nearest(&folded(&query[word.range.clone()])) {
                corrected.replace_range(word.range, meant);
            }
        }
        (corrected != query).then_some(corrected)
    }

    /// The commonest of the words with the fewest slips: one for a short word, and two for a longer.
    fn nearest(&self, typed: &str) -> Option<&str> {
        let len = typed.chars().count();
        let most = if len > 5 { 2 } else { usize::from(len > 2) };
        let similar = self.0.iter().filter(|(known, _)| known.chars().count().abs_diff(len) <= most);
        let measured = similar.map(|(known, (word, pages))| {
            (strsim::osa_distance(known, typed), std::cmp::Reverse(*pages), word)
        });
        measured.filter(|(slips, ..)| *slips <= most).min().map(|(.., word)| word.as_str())
    }

    /// The query with its last word completed, in the commonest ways.
    pub fn completions(&self, query: &str) -> Vec<String> {
        let Some(last) = words(query).pop().filter(|last| last.range.end == query.len()) else {
            return Vec::new();
        };
        let (before, start) = (&query[..last.range.start], folded(&query[last.range]));
        let mut found: Vec<_> = self
            .0
            .range(start.clone()..)
            .take_while(|(known, _)| known.starts_with(&start))
            .map(|(_, entry)| entry)
            .collect();
        found.sort_by_key(|(_, pages)| std::cmp::Reverse(*pages));
        found.into_iter().take(SUGGESTIONS).map(|(word, _)| format!("{before}{word}")).collect()
    }
}
