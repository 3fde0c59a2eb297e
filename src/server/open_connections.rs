//! A server's open connections: how many there are, whose they are, and which to close for a new one.

use super::activity::Activity;
use crate::sys::Log;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::net::IpAddr;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;
use tokio::task::{Id, JoinSet};
use tokio::time::Instant;

/// Looking through every connection takes a while, so it is done at most this often.
const SEARCH_INTERVAL: Duration = Duration::from_millis(20);

/// So many dismissed connections may still be closing, beyond `limit`, while new ones take their places.
pub(super) fn max_leaving(limit: usize) -> usize {
    (limit / 8).clamp(1, 16)
}

#[derive(Default)]
pub(super) struct OpenConnections {
    tasks: JoinSet<Option<()>>,
    open: FxHashMap<Id, Open>,
    per_address: HashMap<IpAddr, usize>,
    /// What the last search found idle, the longest idle last.
    idle: Vec<(Instant, Id)>,
    searched: Option<Instant>,
    leaving: Vec<Id>,
}

struct Open {
    activity: Arc<Activity>,
    /// Set if it counts against `max_connections_per_address`.
    address: Option<IpAddr>,
}

impl OpenConnections {
    pub(super) fn len(&self) -> usize {
        self.open.len()
    }

    pub(super) fn count_from(&self, address: IpAddr) -> usize {
        self.per_address.get(&address).copied().unwrap_or(0)
    }

    pub(super) fn spawn(
        &mut self,
        serving: impl Future<Output = Option<()>> + Send + 'static,
        activity: Arc<Activity>,
        address: Option<IpAddr>,
    ) {
        if let Some(address) = address {
            *self.per_address.entry(address).or_default() += 1;
        }
        self.open.insert(self.tasks.spawn(serving).id(), Open { activity, address });
    }

    /// Forgets the connections that have ended. It is ready once there are none left.
    pub(super) fn poll_ended(&mut self, task: &mut Context<'_>, log: &Log) -> Poll<()> {
        while let Some(ended) = ready!(self.tasks.poll_join_next_with_id(task)) {
            let id = match ended {
                Ok((id, _)) => id,
                Err(panic) => {
                    log.error(format_args!("a connection ended early: {panic}"));
                    panic.id()
                }
            };
            if let Some(address) = self.open.remove(&id).and_then(|open| open.address)
                && let Entry::Occupied(mut count) = self.per_address.entry(address)
            {
                *count.get_mut() -= 1;
                if *count.get() == 0 {
                    count.remove();
                }
            }
        }
        Poll::Ready(())
    }

    /// Dismisses the longest-idle connections until fewer than `limit` stay, and says whether that was enough.
    pub(super) fn make_room(&mut self, limit: usize) -> bool {
        self.leaving.retain(|id| self.open.get(id).is_some_and(|open| open.activity.idle.is_dismissed()));
        while self.open.len() - self.leaving.len() >= limit {
            if self.leaving.len() >= max_leaving(limit) {
                return false;
            }
            let Some((time, id)) = self.longest_idle() else { return false };
            if self.open.get(&id).is_some_and(|open| open.activity.idle.dismiss(time)) {
                self.leaving.push(id);
            }
        }
        true
    }

    fn longest_idle(&mut self) -> Option<(Instant, Id)> {
        let now = Instant::now();
        if self.idle.is_empty() && self.searched.is_none_or(|at| now.duration_since(at) >= SEARCH_INTERVAL) {
            self.searched = Some(now);
            let idle =
                self.open.iter().filter_map(|(id, open)| Some((open.activity.idle.closable_from()?, *id)));
            self.idle.extend(idle.filter(|(time, _)| *time <= now));
            self.idle.sort_unstable_by_key(|(time, _)| Reverse(*time));
        }
        self.idle.pop()
    }

    pub(super) async fn close_all(&mut self) {
        self.tasks.shutdown().await;
        *self = Self::default();
    }
}
