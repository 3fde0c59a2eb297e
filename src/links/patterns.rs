//! The patterns that links have been built from, each parsed once.

use super::url::UrlPattern;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;
use std::sync::OnceLock;

const SLOTS: usize = 512;
/// How many slots a pattern may try.
const TRIES: usize = 4;
const LONGEST: usize = 200;

/// In the app's slots. An entry stays for good, so reading takes no lock. A pattern that finds no room is parsed each time.
pub(super) struct Patterns(Box<[OnceLock<Box<UrlPattern>>]>);

impl Patterns {
    pub(super) fn new() -> Self {
        Self((0..SLOTS).map(|_| OnceLock::new()).collect())
    }

    pub(super) fn with<T>(
        &self,
        text: &str,
        read: impl FnOnce(&UrlPattern) -> Result<T, String>,
    ) -> Result<T, String> {
        let first = FxBuildHasher.hash_one(text) as usize % SLOTS;
        let mut slots = (first..first + TRIES).map(|index| &self.0[index % SLOTS]);
        let slot = slots.find(|slot| slot.get().is_none_or(|known| known.text() == text));
        if let Some(known) = slot.and_then(OnceLock::get).filter(|known| known.text() == text) {
            return read(known);
        }
        let parsed = UrlPattern::parse(text)?;
        let result = read(&parsed);
        if let Some(free) = slot.filter(|_| text.len() <= LONGEST) {
            // Another thread may have been quicker.
            let _ = free.set(Box::new(parsed));
        }
        result
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_pattern_stays_itself_when_the_slots_are_full() {
        let patterns = super::Patterns::new();
        for text in (0..2000).chain(0..2000).map(|number| format!("/page/{number}")) {
            assert_eq!(patterns.with(&text, |pattern| Ok(pattern.text().to_owned())), Ok(text));
        }
    }
}
