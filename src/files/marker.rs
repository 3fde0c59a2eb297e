//! The randomized marker algorithm (Fiat et al. 1991), bounded by count and by bytes.
//!
//! A hit marks its entry. A miss on a full cache evicts random unmarked entries, first unmarking all when
//! none is left. A hit thus changes one flag, where LRU would reorder a list under an exclusive lock, and a
//! cycle just larger than the cache mostly hits, where LRU always misses.

use rustc_hash::FxHashMap;
use std::borrow::Borrow;
use std::hash::Hash;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

#[derive(Debug)]
pub(super) struct Marker<K, V> {
    slots: FxHashMap<K, Slot<V>>,
    /// Every unmarked key, among others that have since been marked or removed.
    candidates: Vec<K>,
    random: fastrand::Rng,
    bytes: usize,
    max_count: usize,
    max_bytes: usize,
}

#[derive(Debug)]
struct Slot<V> {
    value: V,
    size: usize,
    marked: AtomicBool,
}

impl<K: Hash + Eq + Clone, V> Marker<K, V> {
    pub(super) fn new(max_count: usize, max_bytes: usize, random: fastrand::Rng) -> Self {
        Self { slots: FxHashMap::default(), candidates: Vec::new(), random, bytes: 0, max_count, max_bytes }
    }

    pub(super) fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        let slot = self.slots.get(key)?;
        // Not writing when it is set keeps the cache line shared between threads.
        if !slot.marked.load(Relaxed) {
            slot.marked.store(true, Relaxed);
        }
        Some(&slot.value)
    }

    /// Adds or replaces an entry, marked. One that could never fit only removes the old.
    pub(super) fn insert(&mut self, key: K, value: V, size: usize) {
        self.remove(&key);
        if size > self.max_bytes || self.max_count == 0 {
            return;
        }
        while self.slots.len() >= self.max_count || size > self.max_bytes - self.bytes {
            self.evict();
        }
        self.bytes += size;
        self.slots.insert(key, Slot { value, size, marked: AtomicBool::new(true) });
    }

    fn evict(&mut self) {
        loop {
            if self.candidates.is_empty() {
                self.slots.values_mut().for_each(|slot| *slot.marked.get_mut() = false);
                self.candidates.extend(self.slots.keys().cloned());
            }
            let key = self.candidates.swap_remove(self.random.usize(..self.candidates.len()));
            if self.slots.get(&key).is_some_and(|slot| !slot.marked.load(Relaxed)) {
                return self.remove(&key);
            }
        }
    }

    pub(super) fn remove<Q: Hash + Eq + ?Sized>(&mut self, key: &Q)
    where
        K: Borrow<Q>,
    {
        self.bytes -= self.slots.remove(key).map_or(0, |slot| slot.size);
    }

    pub(super) fn clear(&mut self) {
        self.slots.clear();
        self.candidates.clear();
        self.bytes = 0;
    }

    pub(super) fn iter(&self) -> impl ExactSizeIterator<Item = (&K, &V)> {
        self.slots.iter().map(|(key, slot)| (key, &slot.value))
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashSet;

    fn cache(max_count: usize, max_bytes: usize, seed: u64) -> Marker<u32, ()> {
        Marker::new(max_count, max_bytes, fastrand::Rng::with_seed(seed))
    }

    fn hit(cache: &mut Marker<u32, ()>, key: u32) -> bool {
        cache.get(&key).is_some() || {
            cache.insert(key, (), 1);
            false
        }
    }

    #[test]
    fn whatever_was_used_in_a_phase_stays_until_it_ends() {
        for seed in 0..20 {
            let (mut cache, mut requests) = (cache(8, 99, seed), fastrand::Rng::with_seed(!seed));
            let mut phase = HashSet::new();
            for _ in 0..2000 {
                let key = requests.u32(..14);
                if !phase.contains(&key) && phase.len() == 8 {
                    phase.clear();
                }
                phase.insert(key);
                hit(&mut cache, key);
                let marked =
                    cache.slots.iter().filter(|(_, slot)| slot.marked.load(Relaxed)).map(|(key, _)| *key);
                assert_eq!(marked.collect::<HashSet<_>>(), phase, "seed {seed}");
            }
        }
    }

    #[test]
    fn a_cycle_one_larger_than_the_cache_mostly_hits_where_lru_never_does() {
        let (mut cache, mut lru) = (cache(64, 99, 1), Vec::new());
        let (mut hits, mut lru_hits) = (0, 0);
        for key in (0..65).cycle().take(6500) {
            hits += u32::from(hit(&mut cache, key));
            lru_hits += u32::from(lru.contains(&key));
            lru.retain(|other| *other != key);
            lru.insert(0, key);
            lru.truncate(64);
        }
        println!("marker {hits}, LRU {lru_hits} of 6500");
        assert!(hits > 5850 && lru_hits == 0);
    }

    #[test]
    fn the_bounds_always_hold() {
        let (mut cache, mut random) = (cache(10, 1000, 2), fastrand::Rng::with_seed(3));
        for _ in 0..20_000 {
            match (random.u32(..30), random.u8(..10)) {
                (key, 0) => cache.remove(&key),
                (key, 1..=4) => _ = cache.get(&key),
                (key, 5) => cache.insert(key, (), random.usize(..1200)),
                (key, _) => cache.insert(key, (), random.usize(..100)),
            }
            assert!(cache.slots.len() <= 10 && cache.bytes() <= 1000);
            assert_eq!(cache.bytes(), cache.slots.values().map(|slot| slot.size).sum::<usize>());
        }
    }
}
