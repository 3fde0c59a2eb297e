//! Sessions: the handle that a request uses, and the stores behind it.

pub(crate) mod accessors;
mod caching;
mod context;
mod cookie;
mod ended;
#[cfg(feature = "server")]
mod file;
#[cfg(feature = "server")]
pub(crate) mod handover;
mod lifetime;
mod ram;
mod record;
mod refresh;
pub(crate) mod site;
#[cfg(all(feature = "server", unix))]
mod snapshot;
mod store;

pub use accessors::Session;
pub(crate) use context::CallersSession;
#[cfg(feature = "server")]
pub use file::FileSessionStore;
pub use store::SessionStore;

use crate::config::Config;
use crate::error::Result;
use crate::sys::{FOR_EVER, Log};
use bytes::Bytes;
use ram::RamStore;
use record::Content;
use refresh::Refresh;
use serde_json::Value;
use std::fmt;
use std::time::Duration;
use store::BoxedStore;
use uuid::Uuid;

/// A read-only view of all an app's sessions.
///
/// ```
/// use sitelet::Site;
///
/// let mut site = Site::new();
/// site.get("/visitors", async |cx| Ok(cx.app().sessions().count().await?.to_string()));
/// ```
pub struct Sessions {
    backend: Backend,
    timeout: Duration,
    max_len: usize,
    refresh: Refresh,
    ended: ended::EndedIds,
    log: Log,
    #[cfg(feature = "server")]
    successor: handover::Successor,
    /// Lines up this process's writers to one session, who would otherwise keep spoiling each other's swaps.
    #[cfg(feature = "server")]
    writers: crate::sys::keyed_lock::KeyedLock<Uuid>,
}

enum Backend {
    /// Apart from the rest so that the default needs no boxed futures.
    Ram(Box<RamStore>),
    Other(Box<dyn BoxedStore>),
}

/// A session as [`Sessions::list`] found it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SessionInfo {
    /// The id. Whoever learns it can act as that visitor.
    pub id: String,
    /// A copy of the data.
    pub data: Value,
}

impl Sessions {
    fn new(store: Option<Box<dyn BoxedStore>>, config: &Config, log: Log) -> Self {
        Self {
            max_len: config.max_session_len.min(config.max_session_memory),
            backend: store.map_or_else(|| Backend::Ram(Box::new(RamStore::new(config))), Backend::Other),
            timeout: config.session_timeout.min(FOR_EVER),
            refresh: Refresh::new(config.session_cookie_lifetime),
            ended: Default::default(),
            log,
            #[cfg(feature = "server")]
            successor: Default::default(),
            #[cfg(feature = "server")]
            writers: crate::sys::keyed_lock::KeyedLock::default(),
        }
    }

    /// Every live session, in no order. Listing keeps none of them alive.
    pub async fn list(&self) -> Result<Vec<SessionInfo>> {
        let records = self.records().await?.into_iter();
        Ok(records
            .filter_map(|(id, record)| Some(SessionInfo { id, data: record::decode(&record)?.data }))
            .collect())
    }

    /// How many sessions are live.
    pub async fn count(&self) -> Result<usize> {
        Ok(self.records().await?.len())
    }

    pub(crate) fn count_in_ram(&self) -> Option<usize> {
        if let Backend::Ram(ram) = &self.backend { Some(ram.count()) } else { None }
    }

    async fn records(&self) -> Result<Vec<(String, Bytes)>> {
        match &self.backend {
            Backend::Ram(ram) => {
                Ok(ram.all().into_iter().map(|kept| (kept.id.to_string(), kept.record)).collect())
            }
            Backend::Other(store) => store.list(self.timeout).await,
        }
    }

    /// The record and its data. One that cannot be read is left alone, and its visitor starts afresh.
    async fn load(&self, id: Uuid, returned: bool) -> Result<Option<(Bytes, Content)>> {
        let record = match &self.backend {
            #[cfg(feature = "server")]
            Backend::Ram(ram) if self.successor.exists() => {
                Box::pin(self.successor.load(id)).await.unwrap_or_else(|| Ok(ram.load(id, returned)))?
            }
            Backend::Ram(ram) => ram.load(id, returned),
            Backend::Other(store) => {
                store.load(&id.to_string(), lifetime::of(id).unwrap_or(self.timeout)).await?
            }
        };
        Ok(record.and_then(|record| {
            let content = record::decode(&record);
            if content.is_none() {
                let start = &id.to_string()[..8];
                self.log
                    .warn(format_args!("session {start}… is damaged or from a later version; ignoring it"));
            }
            Some((record, content?))
        }))
    }

    async fn swap(&self, id: Uuid, old: Option<Bytes>, mut new: Option<Bytes>) -> Result<bool> {
        match &self.backend {
            #[cfg(feature = "server")]
            Backend::Ram(ram) => loop {
                if let Some(swapped) = self.in_ram(|| ram.swap(id, old.as_ref(), new.take(), false)) {
                    return Ok(swapped);
                }
                if let Some(swapped) = Box::pin(self.successor.swap(id, old.clone(), new.clone())).await {
                    return swapped;
                }
            },
            #[cfg(not(feature = "server"))]
            Backend::Ram(ram) => Ok(ram.swap(id, old.as_ref(), new.take(), false)),
            Backend::Other(store) => {
                store.swap(&id.to_string(), old, new, lifetime::of(id).unwrap_or(self.timeout)).await
            }
        }
    }

    /// Makes a change in RAM, unless a new program has the sessions.
    #[inline]
    fn in_ram(&self, change: impl FnOnce() -> bool) -> Option<bool> {
        #[cfg(feature = "server")]
        return self.successor.unless_moved(change);
        #[cfg(not(feature = "server"))]
        Some(change())
    }

    /// Moves a record to a new id, unless it has changed.
    async fn rename(&self, old: Uuid, new: Uuid, record: Bytes, returned: bool) -> Result<bool> {
        if let Backend::Ram(ram) = &self.backend {
            // Having both for a moment could make a full store evict one.
            let rename = || {
                ram.swap(old, Some(&record), None, returned)
                    && ram.swap(new, None, Some(record.clone()), returned)
            };
            if let Some(renamed) = self.in_ram(rename) {
                return Ok(renamed);
            }
        }
        // The copy comes first, so that a failure in between loses nothing.
        self.swap(new, None, Some(record.clone())).await?;
        let moved = self.swap(old, Some(record.clone()), None).await?;
        if !moved {
            self.swap(new, Some(record), None).await?;
        }
        Ok(moved)
    }

    #[cfg(feature = "server")]
    async fn take_turn(&self, id: Option<Uuid>) -> Option<crate::sys::keyed_lock::KeyGuard<'_, Uuid>> {
        match (&self.backend, id) {
            (Backend::Ram(_), _) if !self.successor.exists() => None,
            (_, Some(id)) => Some(Box::pin(self.writers.take(id)).await),
            (_, None) => None,
        }
    }
}

impl fmt::Debug for Sessions {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Sessions").finish_non_exhaustive()
    }
}
