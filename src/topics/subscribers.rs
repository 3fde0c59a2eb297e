//! The subscribers in this process, and the bound on what waits for them.

use super::inbox::{Entry, Inbox, Message};
use crate::sys::lock;
use rustc_hash::FxHashMap;
use std::collections::HashMap;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

/// For the messages of all topics together. Beyond it, only those within the newest half of it stay.
const MAX_HELD: usize = 32 << 20;

pub(super) type SharedInbox = Arc<Mutex<Inbox>>;

#[derive(Default)]
pub(crate) struct Subscribers {
    /// Its lock also gives all subscribers the messages in one order.
    table: Mutex<Table>,
    held: Arc<AtomicUsize>,
}

#[derive(Default)]
struct Table {
    /// The topics that have a subscriber. Each inbox is under its own address.
    topics: HashMap<String, FxHashMap<usize, SharedInbox>>,
    /// The size of all messages so far.
    position: u64,
}

impl Table {
    fn inboxes(&self) -> impl Iterator<Item = &SharedInbox> {
        self.topics.values().flat_map(HashMap::values)
    }
}

impl Subscribers {
    pub(crate) fn deliver(&self, topic: &str, json: &str) {
        let table = &mut *lock(&self.table);
        let Some(inboxes) = table.topics.get(topic) else { return };
        let message = Arc::new(Message::new(json, table.position, &self.held));
        table.position += message.size() as u64;
        if self.held.load(Relaxed) > MAX_HELD {
            let oldest_kept = table.position.saturating_sub(MAX_HELD as u64 / 2);
            for inbox in table.inboxes() {
                lock(inbox).drop_before(oldest_kept);
            }
        }
        for inbox in inboxes.values() {
            lock(inbox).push(Entry::Message(Arc::clone(&message)));
        }
    }

    pub(crate) fn report_gap(&self) {
        for inbox in lock(&self.table).inboxes() {
            lock(inbox).push(Entry::Gap);
        }
    }

    pub(super) fn add(&self, topic: &str) -> SharedInbox {
        let inbox = SharedInbox::default();
        let mut table = lock(&self.table);
        table
            .topics
            .entry(topic.to_owned())
            .or_default()
            .insert(Arc::as_ptr(&inbox).addr(), Arc::clone(&inbox));
        inbox
    }

    /// The inbox stays in the table, so that what waits in it can still be dropped to make room.
    pub(super) fn close(&self, inbox: &SharedInbox) {
        // A message that has reached other subscribers of the topic must reach this one first.
        let _table = lock(&self.table);
        lock(inbox).close();
    }

    pub(super) fn remove(&self, topic: &str, inbox: &SharedInbox) {
        let mut table = lock(&self.table);
        let Some(inboxes) = table.topics.get_mut(topic) else { return };
        inboxes.remove(&Arc::as_ptr(inbox).addr());
        if inboxes.is_empty() {
            table.topics.remove(topic);
        }
    }

    pub(super) fn has_topic(&self, topic: &str) -> bool {
        lock(&self.table).topics.contains_key(topic)
    }

    pub(super) fn topic_count(&self) -> usize {
        lock(&self.table).topics.len()
    }
}
