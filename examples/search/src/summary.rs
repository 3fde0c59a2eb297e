//! A page's summary and word cloud.

use crate::html::Page;
use crate::language::Language;
use crate::words::{Kind, lowered, words};
use std::collections::BTreeMap;

const SUMMARY_LEN: usize = 300;
const CLOUD_LEN: usize = 5;

/// How a summary is made.
#[derive(Clone, Copy, Default)]
pub enum Summarizer {
    /// The page's description, its main heading, and its paragraphs from the top.
    #[default]
    Scrape,
    /// The sentences nearest to the page's average sentence.
    Centroid,
}

impl std::str::FromStr for Summarizer {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name.to_lowercase().as_str() {
            "scrape" => Ok(Self::Scrape),
            "centroid" => Ok(Self::Centroid),
            _ => Err("the summarizers are scrape and centroid"),
        }
    }
}

type Weights = BTreeMap<String, f64>;

impl Summarizer {
    /// The summary and the five weightiest words. `text` is the page's.
    pub(crate) fn summarize(self, page: &Page, text: &str, language: &mut Language) -> (String, Vec<String>) {
        let (parts, weights) = match self {
            Self::Scrape => (scrape(page), counts(text, language)),
            Self::Centroid => centroid(page, language),
        };
        let mut cloud = by_stem(weights, language);
        cloud.sort_by(|a, b| b.1.total_cmp(&a.1));
        (shortened(&parts.join(" ")), cloud.into_iter().take(CLOUD_LEN).map(|(word, _)| word).collect())
    }
}

/// How often each telling word occurs.
fn counts(text: &str, language: &Language) -> Weights {
    let mut counts = Weights::new();
    for word in words(text) {
        let written = &text[word.range];
        // Hiragana spells the endings and particles of Japanese.
        let is_telling = match word.kind {
            Kind::Spaced => written.chars().count() > 2 && !written.contains(char::is_numeric),
            kind => kind == Kind::Pair && !written.contains(|c| ('ぁ'..='ゟ').contains(&c)),
        };
        if is_telling {
            *counts.entry(lowered(written)).or_default() += 1.0;
        }
    }
    counts.retain(|word, _| !language.is_stop_word(word));
    counts
}

/// Adds up the forms of each word, under the weightiest of them.
fn by_stem(weights: Weights, language: &mut Language) -> Vec<(String, f64)> {
    let mut forms: Vec<(String, f64)> = weights.into_iter().collect();
    forms.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut stems = BTreeMap::<String, (String, f64)>::new();
    for (word, weight) in forms {
        let stem = language.stems(&word).last().cloned().unwrap_or_default();
        stems.entry(stem).or_insert((word, 0.0)).1 += weight;
    }
    stems.into_values().collect()
}

fn scrape(page: &Page) -> Vec<&str> {
    let mut blocks: Vec<_> = page.blocks.iter().filter(|(_, text)| *text != page.title).collect();
    blocks.sort_by_key(|(name, _)| ["h1", "p"].iter().position(|known| known == name).unwrap_or(2));
    [page.description.as_str()]
        .into_iter()
        .chain(blocks.into_iter().map(|(_, text)| text.as_str()))
        .take(SUMMARY_LEN)
        .collect()
}

/// Weighs words by TF-IDF with sentences as the documents, and ranks sentences by cosine to their sum.
fn centroid<'a>(page: &'a Page, language: &Language) -> (Vec<&'a str>, Weights) {
    let sentences: Vec<&str> = page
        .blocks
        .iter()
        .flat_map(|(_, text)| text.split_inclusive(". "))
        .flat_map(|text| text.split_inclusive('。'))
        .map(str::trim)
        .collect();
    let mut vectors: Vec<Weights> = sentences.iter().map(|sentence| counts(sentence, language)).collect();
    let (mut spread, mut centre) = (Weights::new(), Weights::new());
    vectors.iter().flat_map(Weights::keys).for_each(|word| *spread.entry(word.clone()).or_default() += 1.0);
    for (word, weight) in vectors.iter_mut().flatten() {
        *weight *= (1.0 + sentences.len() as f64 / spread[word]).ln();
        *centre.entry(word.clone()).or_default() += *weight;
    }

    let nearness = |vector: &Weights| {
        let length = vector.values().map(|weight| weight * weight).sum::<f64>().sqrt();
        vector.iter().map(|(word, weight)| weight * centre[word] / length).sum::<f64>()
    };
    let mut ranked: Vec<(usize, f64)> = vectors.iter().map(nearness).enumerate().collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    let (mut chosen, mut room) = (Vec::<usize>::new(), SUMMARY_LEN);
    for (index, _) in ranked {
        let len = sentences[index].chars().count() + 1;
        if len > room && !chosen.is_empty() {
            break;
        }
        if !chosen.iter().any(|&other| sentences[other] == sentences[index]) {
            chosen.push(index);
            room = room.saturating_sub(len);
        }
    }
    chosen.sort_unstable();
    (chosen.into_iter().map(|index| sentences[index]).collect(), centre)
}

fn shortened(text: &str) -> String {
    let text = text.trim();
    match text.char_indices().nth(SUMMARY_LEN) {
        Some((end, _)) => {
            format!("{}…", text[..end].rsplit_once(' ').map_or(&text[..end], |(whole_words, _)| whole_words))
        }
        None => text.to_owned(),
    }
}
