//! A bounded memory of results that never change, which threads read without a lock.

use rustc_hash::FxBuildHasher;
use std::hash::{BuildHasher, Hash};
use std::sync::OnceLock;

/// How many places a key may try.
const TRIES: usize = 4;

/// An entry stays for good. What is asked for often tends to come first, and what finds no room is worked out each time.
pub(crate) struct OnceTable<T>(Box<[OnceLock<Box<T>>]>);

impl<T> OnceTable<T> {
    pub(crate) fn new(places: usize) -> Self {
        Self((0..places).map(|_| OnceLock::new()).collect())
    }

    fn places_for(&self, key: impl Hash) -> impl Iterator<Item = &OnceLock<Box<T>>> {
        let first = FxBuildHasher.hash_one(key) as usize % self.0.len();
        self.0[first..].iter().take(TRIES)
    }

    pub(crate) fn get(&self, key: impl Hash, is_for_key: impl Fn(&T) -> bool) -> Option<&T> {
        self.places_for(key).map_while(OnceLock::get).map(Box::as_ref).find(|entry| is_for_key(entry))
    }

    /// `make` is called only if there is room.
    pub(crate) fn offer(&self, key: impl Hash, make: impl FnOnce() -> T) {
        if let Some(free) = self.places_for(key).find(|place| place.get().is_none()) {
            free.get_or_init(|| Box::new(make()));
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_full_table_keeps_what_came_first_and_mixes_nothing_up() {
        let table = super::OnceTable::new(64);
        (0..2000).for_each(|key| table.offer(key, || (key, key * 2)));
        let found = |key: u32| table.get(key, |(own, _)| *own == key).map(|(_, value)| *value);
        assert_eq!((found(0), found(1), found(1999)), (Some(0), Some(2), None));
        assert_eq!((0..2000).filter_map(found).count(), 64);
    }
}
