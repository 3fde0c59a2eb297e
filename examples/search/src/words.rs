//! Cutting text into words, in any language.

use std::ops::Range;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Anything longer is a hash or encoded data.
const MAX_WORD_LEN: usize = 80;

/// A run of letters and digits, or one or two characters of a script that has no spaces.
pub struct Word {
    /// Its bytes in the text.
    pub range: Range<usize>,
    /// Neighbours differ by one. A pair of characters has the position of its first.
    pub position: usize,
    pub kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Spaced,
    /// A Chinese, Japanese or Korean character that has no such neighbour.
    Lone,
    /// One that has. Only a query of one character needs it.
    InPair,
    Pair,
}

/// Chinese and Japanese have no spaces, and Korean joins endings to its words, so these are indexed by n-grams.
fn is_cjk(c: char) -> bool {
    matches!(c as u32, 0x1100..=0x11FF | 0x3005 | 0x3040..=0x30FF | 0x3400..=0x9FFF | 0xAC00..=0xD7AF | 0xF900..=0xFAFF | 0xFF66..=0xFF9F | 0x20000..=0x323AF)
        && c.is_alphanumeric()
}

pub fn words(text: &str) -> Vec<Word> {
    let mut words: Vec<Word> = Vec::new();
    let mut rest = text.char_indices().peekable();
    let mut position = 0;
    while let Some((start, first)) = rest.next() {
        if !first.is_alphanumeric() {
            continue;
        }
        let is_unspaced = is_cjk(first);
        let belongs = |c: char| {
            (!c.is_ascii() && is_combining_mark(c)) || (!is_unspaced && c.is_alphanumeric() && !is_cjk(c))
        };
        while rest.next_if(|(_, c)| belongs(*c)).is_some() {}
        let end = rest.peek().map_or(text.len(), |(next, _)| *next);
        let mut kind = if is_unspaced { Kind::Lone } else { Kind::Spaced };
        if let Some(before) = words
            .last_mut()
            .filter(|last| is_unspaced && last.kind != Kind::Spaced && last.range.end == start)
        {
            (before.kind, kind) = (Kind::InPair, Kind::InPair);
            let pair = Word { range: before.range.start..end, position: before.position, kind: Kind::Pair };
            words.push(pair);
        }
        if end - start <= MAX_WORD_LEN {
            words.push(Word { range: start..end, position, kind });
        }
        position += 1;
    }
    words
}

/// In lower case, with full-width letters and ligatures made plain.
pub fn lowered(word: &str) -> String {
    if word.is_ascii() { word.to_ascii_lowercase() } else { word.nfkc().collect::<String>().to_lowercase() }
}

/// The same without accents. The marks of Indic scripts and of Japanese make other letters, and so they stay.
pub fn folded(word: &str) -> String {
    let lower = lowered(word);
    if lower.is_ascii() {
        return lower;
    }
    // Latin, Greek and Cyrillic accents, then the optional vowels of Hebrew and Arabic.
    let is_accent = |c: &char| matches!(*c as u32, 0x300..=0x36F | 0x591..=0x5C7 | 0x64B..=0x65F);
    let plain: String = lower.nfd().filter(|c| !is_accent(c)).nfc().collect();
    let spelled_out =
        [("ß", "ss"), ("æ", "ae"), ("œ", "oe"), ("ø", "o"), ("ł", "l"), ("đ", "d"), ("ı", "i"), ("ς", "σ")];
    spelled_out.iter().fold(plain, |word, (letter, plain)| word.replace(letter, plain))
}
