//! What only the outermost site decides: its configuration, base path and session store.

use super::{CallSite, Site};
use crate::config::Config;
use crate::request::forwarded::Proxies;
use crate::routing::path;
use crate::session::{BoxedStore, SessionStore};

pub(super) struct Settings {
    pub(super) config: Config,
    pub(super) base_path: String,
    pub(super) session_store: Option<Box<dyn BoxedStore>>,
    pub(super) proxies: Proxies,
    #[cfg(feature = "redis")]
    pub(super) redis: Option<crate::redis::Redis>,
}

/// # Settings
impl Site {
    /// Serves the site below a path, which is taken off requests and put on links.
    #[track_caller]
    pub fn base_path(&mut self, path: impl Into<String>) -> &mut Self {
        self.base_path = Some((path.into(), CallSite::here()));
        self
    }

    /// Replaces the settings. Only the outermost site has any.
    #[track_caller]
    pub fn configure(&mut self, config: Config) -> &mut Self {
        self.config = Some((config, CallSite::here()));
        self
    }

    /// Keeps sessions in `store`, not in RAM. Only the outermost site can.
    #[track_caller]
    pub fn session_store(&mut self, store: impl SessionStore) -> &mut Self {
        self.session_store = Some((Box::new(store), CallSite::here()));
        self
    }

    /// Takes the settings out of the root site, with the environment's overrides, and loads the plugins.
    pub(super) fn take_settings(&mut self) -> Settings {
        let (mut config, call_site) = self
            .config
            .take()
            .map(|(config, call_site)| (config, format!("{call_site}: ")))
            .unwrap_or_default();
        self.problems.extend(config.apply_environment());
        self.problems.extend(config.problems().map(|problem| format!("{call_site}{problem}")));
        config.warnings().iter().for_each(|warning| self.log.warn(format_args!("{warning}")));

        self.load_plugins(&config);

        let base_path = self.base_path.take().map(|(base, call_site)| {
            if base.contains(['<', '{', '*', '?', '#']) || base.contains("://") {
                self.problems.push(format!(
                    "{call_site}: base path {base:?} is not a plain path; write one like \"/app\""
                ));
            }
            path::prefix(&base)
        });
        let proxies = self.noting(Proxies::new(&config)).unwrap_or_default();
        #[cfg(feature = "redis")]
        let redis =
            config.redis_url.as_ref().and_then(|url| self.noting(crate::redis::Redis::new(url, &config)));

        let mut session_store = self.session_store.take().map(|(store, _)| store);
        let fallback = self.fallback_session_dir.take().filter(|_| config.redis_url.is_none());
        if let Some(folder) = config.session_dir.clone().or(fallback).filter(|_| session_store.is_none()) {
            session_store = self.noting(file_store(&folder));
        }
        #[cfg(feature = "redis")]
        let session_store = session_store.or(redis.clone().map(|redis| Box::new(redis) as _));
        Settings {
            config,
            base_path: base_path.unwrap_or_default(),
            session_store,
            proxies,
            #[cfg(feature = "redis")]
            redis,
        }
    }

    fn noting<T>(&mut self, result: Result<T, String>) -> Option<T> {
        result.map_err(|problem| self.problems.push(problem)).ok()
    }

    /// Reports settings on a subsite, where they would have no effect.
    pub(super) fn refuse_settings(&mut self) {
        let calls = [
            ("configure", self.config.take().map(|call| call.1)),
            ("session_store", self.session_store.take().map(|call| call.1)),
        ];
        for (call, call_site) in calls.into_iter().filter_map(|(call, call_site)| Some((call, call_site?))) {
            self.problems.push(format!(
                "{call_site}: a subsite cannot have settings; call {call} on the outermost site"
            ));
        }
    }
}

fn file_store(folder: &std::path::Path) -> Result<Box<dyn BoxedStore>, String> {
    #[cfg(feature = "server")]
    return crate::session::FileSessionStore::new(folder)
        .map(|store| Box::new(store) as _)
        .map_err(|error| error.to_string());
    #[cfg(not(feature = "server"))]
    Err(format!("session_dir {} needs sitelet's \"server\" feature", folder.display()))
}
