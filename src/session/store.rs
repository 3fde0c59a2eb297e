//! What a session backend must do.

use crate::context::BoxFuture;
use crate::error::Result;
use bytes::Bytes;
use std::time::Duration;

/// Keeps session records somewhere: give one to [`Site::session_store`](crate::Site::session_store).
///
/// A record is opaque bytes under an id, which is always a hyphenated lower-case UUID. Every write is a
/// compare-and-swap that sitelet repeats until it holds, so updates are atomic in any backend that can do
/// that one step atomically. In SQL it is `UPDATE … WHERE id = ? AND record = ?`.
///
/// A record that has been neither loaded nor written for `timeout` counts as absent.
pub trait SessionStore: Send + Sync + 'static {
    /// The record of `id`, whose idle time starts again.
    fn load(&self, id: &str, timeout: Duration) -> impl Future<Output = Result<Option<Bytes>>> + Send;

    /// Atomically replaces the record by `new` if it equals `old`, and says whether it did.
    ///
    /// `None` means no record, so this also creates and deletes.
    fn swap(
        &self,
        id: &str,
        old: Option<Bytes>,
        new: Option<Bytes>,
        timeout: Duration,
    ) -> impl Future<Output = Result<bool>> + Send;

    /// Every id and record, without touching their idle times.
    fn list(&self, timeout: Duration) -> impl Future<Output = Result<Vec<(String, Bytes)>>> + Send;
}

/// A [`SessionStore`] with its type erased.
pub(crate) trait BoxedStore: Send + Sync {
    fn load<'a>(&'a self, id: &'a str, timeout: Duration) -> BoxFuture<'a, Result<Option<Bytes>>>;
    fn swap<'a>(
        &'a self,
        id: &'a str,
        old: Option<Bytes>,
        new: Option<Bytes>,
        timeout: Duration,
    ) -> BoxFuture<'a, Result<bool>>;
    fn list(&self, timeout: Duration) -> BoxFuture<'_, Result<Vec<(String, Bytes)>>>;
}

impl<S: SessionStore> BoxedStore for S {
    fn load<'a>(&'a self, id: &'a str, timeout: Duration) -> BoxFuture<'a, Result<Option<Bytes>>> {
        Box::pin(SessionStore::load(self, id, timeout))
    }

    fn swap<'a>(
        &'a self,
        id: &'a str,
        old: Option<Bytes>,
        new: Option<Bytes>,
        timeout: Duration,
    ) -> BoxFuture<'a, Result<bool>> {
        Box::pin(SessionStore::swap(self, id, old, new, timeout))
    }

    fn list(&self, timeout: Duration) -> BoxFuture<'_, Result<Vec<(String, Bytes)>>> {
        Box::pin(SessionStore::list(self, timeout))
    }
}
