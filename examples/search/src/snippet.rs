//! The passage of a page that best shows why it was found.

use crate::index::Record;
use crate::language::Language;
use crate::words::words;
use std::collections::HashSet;
use std::ops::Range;

/// In characters.
const LEN: usize = 220;
const LEAD: usize = 70;

/// A stem of the query, and how rare it is in the index.
pub type Rarity = (String, f32);

struct Match {
    range: Range<usize>,
    /// Its place among the query's stems.
    stem: usize,
}

/// The passage and the byte ranges that matched. The summary wins a tie, and stands in where nothing matches.
pub fn choose(record: &Record, stems: &[Rarity], language: &mut Language) -> (String, Vec<(usize, usize)>) {
    let mut best: Option<(f32, &str, Vec<Match>)> = None;
    let perfect: f32 = stems.iter().map(|(_, rarity)| rarity).sum();
    for text in [&record.description, &record.text] {
        if best.as_ref().map_or(0.0, |best| best.0) >= perfect {
            break;
        }
        let mut matches = matches(text, stems, language);
        if let Some((weight, first)) = weightiest(text, &matches, stems)
            .filter(|found| best.as_ref().is_none_or(|best| found.0 > best.0))
        {
            best = Some((weight, text, matches.split_off(first)));
        }
    }
    best.map_or((record.description.clone(), Vec::new()), |(_, text, matches)| passage(text, &matches))
}

fn matches(text: &str, stems: &[Rarity], language: &mut Language) -> Vec<Match> {
    // A stem starts as its word does, which spares stemming most of a long page.
    let initials: HashSet<char> = stems.iter().filter_map(|(stem, _)| stem.chars().next()).collect();
    let may_match = |word: &str| {
        !word.is_ascii()
            || word.chars().next().is_some_and(|first| initials.contains(&first.to_ascii_lowercase()))
    };
    let mut found = Vec::new();
    for word in words(text).into_iter().filter(|word| may_match(&text[word.range.clone()])) {
        let own = language.stems(&text[word.range.clone()]);
        found.extend(
            stems
                .iter()
                .position(|(stem, _)| own.contains(stem))
                .map(|stem| Match { range: word.range, stem }),
        );
    }
    found
}

/// The weight of the stretch with the rarest stems, and the match that it starts at.
fn weightiest(text: &str, matches: &[Match], stems: &[Rarity]) -> Option<(f32, usize)> {
    let mut best: Option<(f32, usize)> = None;
    for (first, start) in matches.iter().enumerate() {
        let end = after_chars(text, start.range.start, LEN - LEAD);
        let inside: HashSet<usize> = matches[first..]
            .iter()
            .take_while(|later| later.range.start < end)
            .map(|later| later.stem)
            .collect();
        let weight = stems
            .iter()
            .enumerate()
            .filter(|(index, _)| inside.contains(index))
            .map(|(_, (_, rarity))| rarity)
            .sum();
        if best.is_none_or(|best| weight > best.0) {
            best = Some((weight, first));
        }
    }
    best
}

fn after_chars(text: &str, start: usize, count: usize) -> usize {
    text[start..].char_indices().nth(count).map_or(text.len(), |(len, _)| start + len)
}

/// The text round the first match, from the start of its sentence if that is near.
fn passage(text: &str, matches: &[Match]) -> (String, Vec<(usize, usize)>) {
    let first = matches.first().map_or(0, |first| first.range.start);
    let earliest = text[..first].char_indices().nth_back(LEAD).map_or(0, |(index, _)| index);
    let lead = &text[earliest..first];
    let sentence =
        ["\n", ". ", "。"].iter().filter_map(|end| Some(earliest + lead.rfind(end)? + end.len())).max();
    let sentence = sentence.or((earliest == 0).then_some(0));
    let start = sentence.unwrap_or(earliest + lead.find(' ').map_or(0, |space| space + 1));
    let latest = after_chars(text, start, LEN);
    let last =
        matches.iter().map(|found| found.range.end).filter(|end| *end <= latest).max().unwrap_or(first);
    let end =
        text[last..latest].rfind(' ').filter(|_| latest < text.len()).map_or(latest, |space| last + space);

    let opening = if sentence.is_some() { "" } else { "…" };
    let mut highlights: Vec<(usize, usize)> = Vec::new();
    for Match { range, .. } in matches.iter().filter(|found| found.range.end <= end) {
        let (from, to) = (range.start - start + opening.len(), range.end - start + opening.len());
        match highlights.last_mut() {
            Some(before) if from <= before.1 => before.1 = before.1.max(to),
            _ => highlights.push((from, to)),
        }
    }
    (
        format!(
            "{opening}{}{}",
            text[start..end].replace('\n', " "),
            if end < text.len() { "…" } else { "" }
        ),
        highlights,
    )
}
