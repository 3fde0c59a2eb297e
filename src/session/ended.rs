//! The ids that this process has lately renewed or destroyed.
//!
//! A slow request may first look for its session after a parallel one has ended it. If it took the id for unknown and
//! wrote, it would start a session whose cookie replaces the renewed one.

use crate::sys::lock;
use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use uuid::Uuid;

const KEPT: usize = 8192;

/// Newest first, each with the site's epoch just before it ended.
#[derive(Debug, Default)]
pub(super) struct EndedIds(Mutex<VecDeque<(u64, Uuid)>>);

impl EndedIds {
    pub(super) fn add(&self, id: Uuid, epoch: &AtomicU64) {
        let mut latest = lock(&self.0);
        latest.truncate(KEPT - 1);
        latest.push_front((epoch.fetch_add(1, Relaxed), id));
    }

    pub(super) fn has_since(&self, id: Uuid, epoch: u64) -> bool {
        lock(&self.0).iter().take_while(|(at, _)| *at >= epoch).any(|(_, ended)| *ended == id)
    }
}
