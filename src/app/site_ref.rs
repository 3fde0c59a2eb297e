//! A cheap reference to a built site.

use super::CompiledSite;
use std::ops::Deref;
use std::sync::{Arc, Weak};

#[cfg(feature = "server")]
type Server = Option<super::handle::Handle>;
#[cfg(not(feature = "server"))]
type Server = Option<()>;

/// Each connection has a reference count of its own, so that no counter is shared by all requests.
///
/// `clone` adds to that count, and `fork` starts another.
#[derive(Clone)]
pub(crate) struct SiteRef(Arc<LocalSite>);

struct LocalSite {
    site: Arc<CompiledSite>,
    server: Server,
    /// Keeps two counts off one cache line.
    _padding: [usize; 6],
}

impl SiteRef {
    pub(crate) fn new(site: Arc<CompiledSite>, server: Server) -> Self {
        Self(Arc::new(LocalSite { site, server, _padding: [0; 6] }))
    }

    pub(crate) fn fork(&self) -> Self {
        self.served_by(self.server().to_owned())
    }

    pub(crate) fn served_by(&self, server: Server) -> Self {
        Self::new(Arc::clone(&self.0.site), server)
    }

    pub(crate) fn downgrade(&self) -> Weak<CompiledSite> {
        Arc::downgrade(&self.0.site)
    }

    pub(crate) fn server(&self) -> &Server {
        &self.0.server
    }
}

impl Deref for SiteRef {
    type Target = CompiledSite;

    fn deref(&self) -> &CompiledSite {
        &self.0.site
    }
}
