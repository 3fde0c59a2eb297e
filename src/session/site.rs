//! Choosing where a site's sessions are kept.

use super::store::BoxedStore;
use super::{SessionStore, Sessions};
use crate::app::{App, ScopeId, Shared};
use crate::site::settings::on_subsite;
use crate::site::{Feature, Site};
use crate::sys::CallSite;
use std::path::{Path, PathBuf};

/// In a site's slots. The first that is there holds, with the setting `session_dir` coming second.
#[derive(Default)]
pub(crate) struct StoreChoices {
    own: Option<(Box<dyn BoxedStore>, CallSite)>,
    /// One that several machines share.
    pub(crate) between_nodes: Option<Box<dyn BoxedStore>>,
    /// For a process that ends with its request.
    pub(crate) last_resort: Option<PathBuf>,
}

pub(crate) struct SessionFeature;

impl Feature for SessionFeature {
    fn build(&self, shared: &mut Shared, problems: &mut Vec<String>) {
        for scope in &mut shared.scopes[1..] {
            if let Some((_, call_site)) = scope.slots.take::<StoreChoices>().own {
                problems.push(on_subsite("session_store", call_site));
            }
        }
        let StoreChoices { own, between_nodes, last_resort } = shared.scopes[ScopeId::ROOT].slots.take();
        let folder = shared.config.session_dir.clone().or(last_resort.filter(|_| between_nodes.is_none()));
        let store = match (own, folder) {
            (Some((store, _)), _) => Some(store),
            (None, Some(folder)) => file_store(&folder).map_err(|problem| problems.push(problem)).ok(),
            (None, None) => between_nodes,
        };
        shared.slots.insert(Sessions::new(store, &shared.config, shared.log.clone()));
        shared.hooks.at_end.push(super::context::send_cookie);
    }
}

fn file_store(folder: &Path) -> Result<Box<dyn BoxedStore>, String> {
    #[cfg(feature = "server")]
    return Ok(Box::new(super::FileSessionStore::new(folder).map_err(|error| error.to_string())?));
    #[cfg(not(feature = "server"))]
    Err(format!("session_dir {} needs sitelet's \"server\" feature", folder.display()))
}

impl Shared {
    #[inline]
    pub(super) fn sessions(&self) -> &Sessions {
        self.slots.get().expect("the build gives every site its sessions")
    }
}

/// # Sessions
impl Site {
    /// Keeps sessions in `store`, not in RAM. Only the outermost site can.
    #[track_caller]
    pub fn session_store(&mut self, store: impl SessionStore) -> &mut Self {
        self.slots.entry::<StoreChoices>().own = Some((Box::new(store), CallSite::here()));
        self
    }
}

/// # Sessions
impl App {
    /// A read-only view of all sessions.
    pub fn sessions(&self) -> &Sessions {
        self.shared.sessions()
    }
}
