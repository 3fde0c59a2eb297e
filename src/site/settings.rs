//! What only the outermost site decides: its configuration and base path.

use super::Site;
use crate::config::Config;
use crate::routing::path;
use crate::sys::CallSite;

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

    /// Takes the settings out of the root site, with the environment's overrides.
    pub(super) fn take_config(&mut self) -> Config {
        let (mut config, call_site) = self
            .config
            .take()
            .map(|(config, call_site)| (config, format!("{call_site}: ")))
            .unwrap_or_default();
        self.problems.extend(config.apply_environment());
        self.problems.extend(config.problems().map(|problem| format!("{call_site}{problem}")));
        config.warnings().iter().for_each(|warning| self.log.warn(format_args!("{warning}")));
        if config.live_reload && cfg!(not(feature = "live-reload")) {
            // A program may have a variable of this name, so this is no error.
            self.log.warn(format_args!("live_reload needs sitelet's \"live-reload\" feature"));
            config.live_reload = false;
        }
        config
    }

    pub(super) fn take_base_path(&mut self) -> String {
        let Some((base, call_site)) = self.base_path.take() else { return String::new() };
        if base.contains(['<', '{', '*', '?', '#']) || base.contains("://") {
            self.problems.push(format!(
                "{call_site}: base path {base:?} is not a plain path; write one like \"/app\""
            ));
        }
        path::prefix(&base)
    }

    /// Reports settings on a subsite, where they would have no effect.
    pub(super) fn refuse_settings(&mut self) {
        if let Some((_, call_site)) = self.config.take() {
            self.problems.push(on_subsite("configure", call_site));
        }
    }
}

/// The mistake of making a call on a subsite that only the outermost site takes.
pub(crate) fn on_subsite(call: &str, call_site: CallSite) -> String {
    format!("{call_site}: a subsite cannot have settings; call {call} on the outermost site")
}
