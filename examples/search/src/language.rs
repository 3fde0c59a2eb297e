//! A language's stems and stop words.

use crate::words::{folded, lowered, words};
use std::collections::{HashMap, HashSet};
use tantivy::tokenizer::{self, PreTokenizedString, RawTokenizer, Stemmer, TextAnalyzer, Token};

/// The languages that have a stemmer, by their codes in HTML and in whatlang.
const STEMMED: [(&str, &str, tokenizer::Language); 18] = {
    use tokenizer::Language::*;
    [
        ("ar", "ara", Arabic),
        ("da", "dan", Danish),
        ("de", "deu", German),
        ("el", "ell", Greek),
        ("en", "eng", English),
        ("es", "spa", Spanish),
        ("fi", "fin", Finnish),
        ("fr", "fra", French),
        ("hu", "hun", Hungarian),
        ("it", "ita", Italian),
        ("nl", "nld", Dutch),
        ("no", "nob", Norwegian),
        ("pt", "por", Portuguese),
        ("ro", "ron", Romanian),
        ("ru", "rus", Russian),
        ("sv", "swe", Swedish),
        ("ta", "tam", Tamil),
        ("tr", "tur", Turkish),
    ]
};
/// Stands for every language without one.
const OTHER: &str = "other";

/// The language that a page declares, else the one that its text is clearly in, else English.
pub fn of_page(declared: Option<&str>, text: &str) -> &'static str {
    let declared =
        declared.and_then(|tag| tag.trim().split(['-', '_']).next()).filter(|code| !code.is_empty());
    let detected =
        || whatlang::detect(&text[..text.floor_char_boundary(2000)]).filter(whatlang::Info::is_reliable);
    let code = declared.map(str::to_lowercase).or_else(|| Some(detected()?.lang().code().into()));
    match code.as_deref() {
        None => "en",
        Some("nb" | "nn") => "no",
        Some(code) => STEMMED
            .iter()
            .find(|(short, long, _)| code == *short || code == *long)
            .map_or(OTHER, |known| known.0),
    }
}

pub struct Language {
    stemmer: Option<TextAnalyzer>,
    stop_words: HashSet<String>,
    /// Stemming is slow, and most words come again.
    known: HashMap<String, Vec<String>>,
}

impl Language {
    pub fn new(code: &str) -> Self {
        let stemmed = STEMMED.iter().find(|(short, ..)| *short == code);
        Self {
            stemmer: stemmed.map(|known| {
                TextAnalyzer::builder(RawTokenizer::default()).filter(Stemmer::new(known.2)).build()
            }),
            stop_words: stop_words::lookup(code)
                .unwrap_or_default()
                .iter()
                .map(|word| folded(word))
                .collect(),
            known: HashMap::new(),
        }
    }

    pub fn is_stop_word(&self, word: &str) -> bool {
        self.stop_words.contains(&folded(word))
    }

    /// The forms that a word is indexed under. The first is the same with and without accents. A stemmer needs the
    /// accents to know some endings, and that can give a second.
    pub fn stems(&mut self, word: &str) -> &[String] {
        if !self.known.contains_key(word) {
            let mut stems = vec![self.stem(&folded(word))];
            if !word.is_ascii() {
                stems.push(folded(&self.stem(&lowered(word))));
                stems.dedup();
            }
            self.known.insert(word.to_owned(), stems);
        }
        &self.known[word]
    }

    fn stem(&mut self, word: &str) -> String {
        let mut stem = word.to_owned();
        if let Some(stemmer) = &mut self.stemmer {
            stemmer.token_stream(word).process(&mut |token| stem.clone_from(&token.text));
        }
        stem
    }

    /// Text as the index takes it. Stop words stay, for phrases.
    pub fn tokens(&mut self, text: &str) -> PreTokenizedString {
        let mut tokens = Vec::new();
        for word in words(text) {
            let token = |stem: &String| Token {
                text: stem.clone(),
                position: word.position,
                position_length: 1,
                ..Token::default()
            };
            tokens.extend(self.stems(&text[word.range.clone()]).iter().map(token));
        }
        PreTokenizedString { text: String::new(), tokens }
    }
}
