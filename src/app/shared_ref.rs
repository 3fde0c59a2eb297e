//! A cheap reference to a built site.

use super::Shared;
use crate::context::BoxFuture;
use std::any::Any;
use std::ops::Deref;
use std::sync::Arc;

/// A server, as far as the core must know it: it waits for requests that run on after their client has left.
pub(crate) trait Supervisor: Any + Send + Sync {
    /// Wraps `work` so that a stop waits for it.
    fn wait_for(&self, work: BoxFuture<'static, ()>) -> BoxFuture<'static, ()>;

    fn work_count(&self) -> usize;
}

/// Each connection has a reference count of its own, so that no counter is shared by all requests.
///
/// `clone` adds to that count, and `fork` starts another.
#[derive(Clone)]
pub(crate) struct SharedRef(Arc<LocalCount>);

struct LocalCount {
    shared: Arc<Shared>,
    supervisor: Option<Arc<dyn Supervisor>>,
    /// Keeps two counts off one cache line.
    _padding: [usize; 6],
}

impl SharedRef {
    pub(crate) fn new(shared: Arc<Shared>, supervisor: Option<Arc<dyn Supervisor>>) -> Self {
        Self(Arc::new(LocalCount { shared, supervisor, _padding: [0; 6] }))
    }

    pub(crate) fn fork(&self) -> Self {
        Self::new(Arc::clone(self.as_arc()), self.0.supervisor.clone())
    }

    pub(crate) fn as_arc(&self) -> &Arc<Shared> {
        &self.0.shared
    }

    pub(crate) fn supervisor(&self) -> Option<&Arc<dyn Supervisor>> {
        self.0.supervisor.as_ref()
    }
}

impl Deref for SharedRef {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0.shared
    }
}
