//! Sessions in memory, bounded by count and by bytes.
//!
//! A full store drops its expired sessions first. Newcomers, whose cookie has not come back yet, have a tenth of it.
//! Within that share they push out the least recently used visitors, so that a sign-in lasts until its next request.
//! Beyond it they push out each other, so that a flood of requests without cookies signs out no active visitor.

use crate::config::Config;
use crate::sys::clock::Instant;
use crate::sys::{FOR_EVER, lock};
use bytes::Bytes;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use uuid::Uuid;

const SHARDS: usize = 16;
/// What a session takes besides its record: its places in the map and two queues, and their slack.
const OVERHEAD: usize = 256;

/// Since the store was made. It has half the size of an `Instant`, and each session has four.
type Nanoseconds = i64;

fn nanoseconds(duration: Duration) -> Nanoseconds {
    duration.as_nanos().try_into().unwrap_or(Nanoseconds::MAX)
}

#[derive(Debug)]
pub(super) struct RamStore {
    shards: [Aligned; SHARDS],
    newcomers: Usage,
    returned: Usage,
    max_count: usize,
    max_bytes: usize,
    timeout: Duration,
    started: Instant,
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
    /// By [`Order`].
    queues: [BTreeSet<(Nanoseconds, Uuid)>; 3],
}

/// Each session is in one of the first two queues, and in the last.
#[derive(Clone, Copy)]
enum Order {
    NewcomersByUse,
    ReturnedByUse,
    /// This is another order, since a remembered session has a lifetime of its own.
    AllByExpiry,
}

#[derive(Debug)]
struct Entry {
    record: Bytes,
    used: Nanoseconds,
    /// Catches up with `used` only at the front of a queue, which keeps a hit's cost constant.
    queued: Nanoseconds,
    returned: bool,
}

/// A copy of one session.
pub(super) struct SavedSession {
    pub(super) id: Uuid,
    pub(super) record: Bytes,
    pub(super) idle: Duration,
    pub(super) returned: bool,
}

impl RamStore {
    pub(super) fn new(config: &Config) -> Self {
        Self {
            shards: Default::default(),
            newcomers: Usage::default(),
            returned: Usage::default(),
            max_count: config.max_sessions,
            max_bytes: config.max_session_memory,
            timeout: config.session_timeout.min(FOR_EVER),
            started: Instant::now(),
        }
    }

    /// `returned` says that the id came in a request's cookie.
    pub(super) fn load(&self, id: Uuid, returned: bool) -> Option<Bytes> {
        let now = self.now();
        let shard = &mut *lock(self.shard(id));
        let entry = shard.entries.get_mut(&id)?;
        if now >= self.expiry(id, entry.used) {
            self.remove(shard, id);
            return None;
        }
        entry.used = now;
        let record = entry.record.clone();
        if returned && !entry.returned {
            self.remove(shard, id);
            self.insert(shard, id, record.clone(), now, true);
        }
        Some(record)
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
                self.insert(&mut shard, id, record, self.now(), returned);
            }
        }
        drop(shard);
        self.make_room(id);
        true
    }

    pub(super) fn all(&self) -> Vec<SavedSession> {
        let (mut all, now) = (Vec::new(), self.now());
        for shard in &self.shards {
            let shard = lock(&shard.0);
            let live = shard.entries.iter().filter(|(id, entry)| now < self.expiry(**id, entry.used));
            all.extend(live.map(|(&id, entry)| SavedSession {
                id,
                record: entry.record.clone(),
                idle: Duration::from_nanos((now - entry.used).try_into().unwrap_or(0)),
                returned: entry.returned,
            }));
        }
        all
    }

    pub(super) fn restore(&self, SavedSession { id, record, idle, returned }: SavedSession) {
        let mut shard = lock(self.shard(id));
        self.remove(&mut shard, id);
        self.insert(&mut shard, id, record, self.now() - nanoseconds(idle), returned);
        drop(shard);
        self.make_room(id);
    }

    #[inline]
    fn now(&self) -> Nanoseconds {
        nanoseconds(self.started.elapsed())
    }

    #[inline]
    fn expiry(&self, id: Uuid, used: Nanoseconds) -> Nanoseconds {
        used.saturating_add(nanoseconds(super::lifetime::of(id).unwrap_or(self.timeout)))
    }

    fn shard(&self, id: Uuid) -> &Mutex<Shard> {
        &self.shards[usize::from(id.as_bytes()[0]) % SHARDS].0
    }

    fn insert(&self, shard: &mut Shard, id: Uuid, record: Bytes, used: Nanoseconds, returned: bool) {
        let entry = Entry { record, used, queued: used, returned };
        self.usage(returned).add(&entry.record);
        for (order, time) in self.places(id, &entry) {
            shard.queues[order as usize].insert((time, id));
        }
        shard.entries.insert(id, entry);
    }

    fn remove(&self, shard: &mut Shard, id: Uuid) {
        let Some(entry) = shard.entries.remove(&id) else { return };
        for (order, time) in self.places(id, &entry) {
            shard.queues[order as usize].remove(&(time, id));
        }
        self.usage(entry.returned).subtract(&entry.record);
    }

    /// The queues that hold a session, each with its time there.
    fn places(&self, id: Uuid, entry: &Entry) -> [(Order, Nanoseconds); 2] {
        let by_use = if entry.returned { Order::ReturnedByUse } else { Order::NewcomersByUse };
        [(by_use, entry.queued), (Order::AllByExpiry, self.expiry(id, entry.queued))]
    }

    /// The first session in that order, after those that have been used since have moved back.
    fn first(&self, shard: &mut Shard, order: Order) -> Option<(Nanoseconds, Uuid)> {
        loop {
            let &(time, id) = shard.queues[order as usize].first()?;
            let entry = shard.entries.get_mut(&id)?;
            if entry.used == entry.queued {
                return Some((time, id));
            }
            let before = self.places(id, entry);
            entry.queued = entry.used;
            for ((order, old), (_, new)) in before.into_iter().zip(self.places(id, entry)) {
                shard.queues[order as usize].remove(&(old, id));
                shard.queues[order as usize].insert((new, id));
            }
        }
    }

    fn usage(&self, returned: bool) -> &Usage {
        if returned { &self.returned } else { &self.newcomers }
    }

    /// Drops a few expired sessions. Done for each new one, that outpaces their arrival.
    fn sweep(&self, shard: &mut Shard) {
        for _ in 0..4 {
            let Some((_, id)) =
                self.first(shard, Order::AllByExpiry).filter(|(expiry, _)| *expiry <= self.now())
            else {
                return;
            };
            self.remove(shard, id);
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
            let first = |order| {
                let fronts = self.shards.iter().filter_map(|shard| self.first(&mut lock(&shard.0), order));
                fronts.min().filter(|(_, id)| *id != keep)
            };
            let expired = first(Order::AllByExpiry).filter(|(expiry, _)| *expiry <= self.now());
            let by_use = if self.has_flood() {
                [Order::NewcomersByUse, Order::ReturnedByUse]
            } else {
                [Order::ReturnedByUse, Order::NewcomersByUse]
            };
            let Some((_, id)) = expired.or_else(|| by_use.into_iter().find_map(first)) else { return };
            let mut shard = lock(self.shard(id));
            if self.is_over() {
                self.remove(&mut shard, id);
            }
        }
    }
}
