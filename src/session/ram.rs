//! Sessions in memory, bounded by count and by bytes.
//!
//! Newcomers, whose cookie has not come back yet, have a tenth of a full store. Within that share they push out the
//! least recently used visitors, so that a sign-in lasts until its next request. Beyond it they push out each other,
//! so that a flood of requests without cookies signs out no active visitor.

use crate::config::Config;
use crate::sys::clock::Instant;
use crate::sys::lock;
use bytes::Bytes;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use uuid::Uuid;

const SHARDS: usize = 16;
/// What a session takes besides its record: its places in the map and the queue, and their slack.
const OVERHEAD: usize = 256;

#[derive(Debug)]
pub(super) struct RamStore {
    shards: [Aligned; SHARDS],
    newcomers: Usage,
    returned: Usage,
    max_count: usize,
    max_bytes: usize,
    timeout: Duration,
}

#[derive(Debug, Default)]
struct Usage {
    count: AtomicUsize,
    bytes: AtomicUsize,
}

impl Usage {
    fn add(&self, record: &Bytes) {
        self.count.fetch_add(1, Relaxed);
        self.bytes.fetch_add(record.len() + OVERHEAD, Relaxed);
    }

    fn subtract(&self, record: &Bytes) {
        self.count.fetch_sub(1, Relaxed);
        self.bytes.fetch_sub(record.len() + OVERHEAD, Relaxed);
    }
}

#[derive(Debug, Default)]
#[repr(align(128))]
struct Aligned(Mutex<Shard>);

#[derive(Debug, Default)]
struct Shard {
    entries: FxHashMap<Uuid, Entry>,
    /// The sessions seen once, and those that returned, each by `queued`.
    queues: [BTreeSet<(Instant, Uuid)>; 2],
}

#[derive(Debug)]
struct Entry {
    record: Bytes,
    used: Instant,
    /// Catches up with `used` only at the front of the queue, which keeps a hit's cost constant.
    queued: Instant,
    returned: bool,
}

/// A copy of one session.
pub(super) struct SavedSession {
    pub(super) id: Uuid,
    pub(super) record: Bytes,
    pub(super) idle: Duration,
    pub(super) returned: bool,
}

impl Shard {
    fn least_recently_used(&mut self, returned: bool) -> Option<(Instant, Uuid)> {
        let queue = &mut self.queues[usize::from(returned)];
        loop {
            let &(queued, id) = queue.first()?;
            let entry = self.entries.get_mut(&id)?;
            if entry.used == queued {
                return Some((queued, id));
            }
            queue.pop_first();
            entry.queued = entry.used;
            queue.insert((entry.used, id));
        }
    }
}

impl RamStore {
    pub(super) fn new(config: &Config) -> Self {
        Self {
            shards: Default::default(),
            newcomers: Usage::default(),
            returned: Usage::default(),
            max_count: config.max_sessions,
            max_bytes: config.max_session_memory,
            timeout: config.session_timeout,
        }
    }

    /// `returned` says that the id came in a request's cookie.
    pub(super) fn load(&self, id: Uuid, returned: bool) -> Option<Bytes> {
        let now = Instant::now();
        let shard = &mut *lock(self.shard(id));
        let entry = shard.entries.get_mut(&id)?;
        if now.duration_since(entry.used) >= self.timeout_of(id) {
            self.remove(shard, id);
            return None;
        }
        entry.used = now;
        if returned && !entry.returned {
            entry.returned = true;
            self.newcomers.subtract(&entry.record);
            self.returned.add(&entry.record);
            shard.queues[0].remove(&(entry.queued, id));
            shard.queues[1].insert((entry.queued, id));
        }
        Some(entry.record.clone())
    }

    pub(super) fn swap(&self, id: Uuid, old: Option<&Bytes>, new: Option<Bytes>, returned: bool) -> bool {
        let mut shard = lock(self.shard(id));
        let entry = shard.entries.get_mut(&id);
        if entry.as_ref().map(|entry| &entry.record) != old {
            return false;
        }
        match (entry, new) {
            (_, None) => self.remove(&mut shard, id),
            (Some(entry), Some(record)) if record.len() == entry.record.len() => entry.record = record,
            (Some(entry), Some(record)) => {
                self.usage(entry.returned)
                    .bytes
                    .fetch_add(record.len().wrapping_sub(entry.record.len()), Relaxed);
                entry.record = record;
            }
            (None, Some(record)) => {
                self.sweep(&mut shard);
                self.insert(&mut shard, id, record, Instant::now(), returned);
            }
        }
        drop(shard);
        self.make_room(id);
        true
    }

    pub(super) fn all(&self) -> Vec<SavedSession> {
        let mut all = Vec::new();
        for shard in &self.shards {
            let kept = |(&id, entry): (&Uuid, &Entry)| SavedSession {
                id,
                record: entry.record.clone(),
                idle: entry.used.elapsed(),
                returned: entry.returned,
            };
            all.extend(
                lock(&shard.0).entries.iter().map(kept).filter(|kept| kept.idle < self.timeout_of(kept.id)),
            );
        }
        all
    }

    pub(super) fn restore(&self, SavedSession { id, record, idle, returned }: SavedSession) {
        let mut shard = lock(self.shard(id));
        self.remove(&mut shard, id);
        self.insert(
            &mut shard,
            id,
            record,
            Instant::now().checked_sub(idle).unwrap_or_else(Instant::now),
            returned,
        );
        drop(shard);
        self.make_room(id);
    }

    #[inline]
    fn timeout_of(&self, id: Uuid) -> Duration {
        super::lifetime::of(id).unwrap_or(self.timeout)
    }

    fn shard(&self, id: Uuid) -> &Mutex<Shard> {
        &self.shards[usize::from(id.as_bytes()[0]) % SHARDS].0
    }

    fn insert(&self, shard: &mut Shard, id: Uuid, record: Bytes, used: Instant, returned: bool) {
        self.usage(returned).add(&record);
        shard.queues[usize::from(returned)].insert((used, id));
        shard.entries.insert(id, Entry { record, used, queued: used, returned });
    }

    fn remove(&self, shard: &mut Shard, id: Uuid) {
        let Some(entry) = shard.entries.remove(&id) else { return };
        shard.queues[usize::from(entry.returned)].remove(&(entry.queued, id));
        self.usage(entry.returned).subtract(&entry.record);
    }

    fn usage(&self, returned: bool) -> &Usage {
        if returned { &self.returned } else { &self.newcomers }
    }

    /// Drops a few expired sessions. Done for each new one, that outpaces their arrival.
    fn sweep(&self, shard: &mut Shard) {
        for returned in [false, false, true, true] {
            let oldest = shard.least_recently_used(returned);
            if let Some((_, id)) = oldest.filter(|(used, id)| used.elapsed() >= self.timeout_of(*id)) {
                self.remove(shard, id);
            }
        }
    }

    /// With the expired ones that have not been swept yet.
    pub(super) fn count(&self) -> usize {
        self.newcomers.count.load(Relaxed) + self.returned.count.load(Relaxed)
    }

    fn has_too_many(&self) -> bool {
        self.count() > self.max_count
    }

    fn is_over(&self) -> bool {
        self.has_too_many()
            || self.newcomers.bytes.load(Relaxed) + self.returned.bytes.load(Relaxed) > self.max_bytes
    }

    /// Whether newcomers have more than their share of whichever bound has been passed.
    fn has_flood(&self) -> bool {
        if self.has_too_many() {
            // In a tiny store a tenth would be a single session, which the next newcomer would push out.
            let share = (self.max_count / 10).max(self.max_count.min(12) / 3);
            self.newcomers.count.load(Relaxed) > share
        } else {
            self.newcomers.bytes.load(Relaxed) > self.max_bytes / 10
        }
    }

    fn make_room(&self, keep: Uuid) {
        while self.is_over() {
            let oldest = |returned| {
                let fronts =
                    self.shards.iter().filter_map(|shard| lock(&shard.0).least_recently_used(returned));
                fronts.min().filter(|(_, id)| *id != keep)
            };
            let (newcomer, returned) = (oldest(false), oldest(true));
            let expired = newcomer
                .into_iter()
                .chain(returned)
                .find(|(used, id)| used.elapsed() >= self.timeout_of(*id));
            let unexpired = if self.has_flood() { newcomer.or(returned) } else { returned.or(newcomer) };
            let Some((_, id)) = expired.or(unexpired) else { return };
            let mut shard = lock(self.shard(id));
            if self.is_over() {
                self.remove(&mut shard, id);
            }
        }
    }
}
