//! A lock per key, which exists only while someone holds or awaits it.

use super::lock;
use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex};
use tokio::sync::{Mutex as Queue, OwnedMutexGuard};

/// A lock, and how many hold or await it.
type KeyState = (Arc<Queue<()>>, usize);

#[derive(Debug)]
pub(crate) struct KeyedLock<K>(Mutex<HashMap<K, KeyState>>);

pub(crate) struct KeyGuard<'a, K: Hash + Eq> {
    locks: &'a KeyedLock<K>,
    key: K,
    held: Option<OwnedMutexGuard<()>>,
}

impl<K> Default for KeyedLock<K> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Hash + Eq + Clone> KeyedLock<K> {
    pub(crate) async fn take(&self, key: K) -> KeyGuard<'_, K> {
        let queue = {
            let mut queues = lock(&self.0);
            let (queue, users) = queues.entry(key.clone()).or_default();
            *users += 1;
            Arc::clone(queue)
        };
        // Made before waiting, so that a cancelled wait is counted out too.
        let mut turn = KeyGuard { locks: self, key, held: None };
        turn.held = Some(queue.lock_owned().await);
        turn
    }
}

impl<K: Hash + Eq> Drop for KeyGuard<'_, K> {
    fn drop(&mut self) {
        let mut queues = lock(&self.locks.0);
        if let Some((_, users)) = queues.get_mut(&self.key) {
            *users -= 1;
            if *users == 0 {
                queues.remove(&self.key);
            }
        }
    }
}
