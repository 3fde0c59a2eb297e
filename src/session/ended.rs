//! The ids that this process has lately renewed or destroyed.
//!
//! A slow request may first look for its session after a parallel one has ended it. If it took the id for unknown and
//! wrote, it would start a session whose cookie replaces the renewed one.

use crate::sys::unwind::lock;
use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use uuid::Uuid;

const KEPT: usize = 4096;

#[derive(Debug, Default)]
pub(crate) struct EndedIds {
    count: AtomicU64,
    /// Newest first, each with the count before it.
    latest: Mutex<VecDeque<(u64, Uuid)>>,
}

impl EndedIds {
    /// A request reads this when it begins.
    #[inline]
    pub(crate) fn count(&self) -> u64 {
        self.count.load(Relaxed)
    }

    pub(super) fn add(&self, id: Uuid) {
        let mut latest = lock(&self.latest);
        latest.truncate(KEPT - 1);
        latest.push_front((self.count.fetch_add(1, Relaxed), id));
    }

    pub(super) fn has_since(&self, id: Uuid, count: u64) -> bool {
        self.count() != count
            && lock(&self.latest).iter().take_while(|(at, _)| *at >= count).any(|(_, ended)| *ended == id)
    }
}
