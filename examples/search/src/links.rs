//! What the site's pages call each other.

use std::collections::{BTreeMap, HashMap, HashSet};

/// A menu repeats its words on every page, which says no more than a few pages would.
const MAX_REPEATS: usize = 5;
const MAX_TEXT_LEN: usize = 200;

#[derive(Default)]
pub struct Links {
    /// For each path, how many pages link to it with each text.
    texts: HashMap<String, BTreeMap<String, usize>>,
    /// Redirects and duplicates, each with the page that stands for it.
    aliases: Vec<(String, String)>,
}

impl Links {
    pub fn add(&mut self, from: &str, targets: &[(String, String)]) {
        let distinct: HashSet<_> = targets
            .iter()
            .filter(|(path, text)| path != from && (1..=MAX_TEXT_LEN).contains(&text.len()))
            .collect();
        for (path, text) in distinct {
            *self.texts.entry(path.clone()).or_default().entry(text.clone()).or_default() += 1;
        }
    }

    pub fn add_alias(&mut self, alias: String, path: String) {
        self.aliases.push((alias, path));
    }

    /// The texts of the links to each page.
    pub fn incoming(mut self) -> HashMap<String, Vec<String>> {
        for (alias, path) in self.aliases {
            for (text, count) in self.texts.remove(&alias).unwrap_or_default() {
                *self.texts.entry(path.clone()).or_default().entry(text).or_default() += count;
            }
        }
        let repeated = |(text, count): (String, usize)| std::iter::repeat_n(text, count.min(MAX_REPEATS));
        self.texts
            .into_iter()
            .map(|(path, texts)| (path, texts.into_iter().flat_map(repeated).collect()))
            .collect()
    }
}
