//! Loading a site's plugins, each after those it requires.

use super::{Plugin, PluginConfig, Site};
use crate::config::Config;
use crate::sys::CallSite;

pub(super) struct PendingPlugin {
    plugin: Box<dyn Plugin>,
    /// Where its middleware belongs, though it loads later.
    middleware_at: usize,
    call_site: CallSite,
}

/// # Plugins
impl Site {
    /// Adds a plugin, unless the site has one of that name. It loads during [`build`](Self::build).
    ///
    /// Its middleware runs where this call is written. Its views come after the site's own, which can
    /// therefore override them.
    #[track_caller]
    pub fn plugin(&mut self, plugin: impl Plugin) -> &mut Self {
        if !self.has_plugin(plugin.name()) {
            let (middleware_at, call_site) = (self.middleware.len(), CallSite::here());
            self.plugins.push(PendingPlugin { plugin: Box::new(plugin), middleware_at, call_site });
        }
        self
    }

    /// Whether a plugin of that name has been added or required.
    pub fn has_plugin(&self, name: &str) -> bool {
        self.loaded_plugins.iter().any(|loaded| loaded == name) || self.waiting(name).is_some()
    }

    pub(super) fn load_plugins(&mut self, config: &Config) {
        while !self.plugins.is_empty() {
            let PendingPlugin { plugin, middleware_at, call_site } = self.plugins.remove(0);
            let before = self.middleware.len();
            if let Err(problem) = self.load_plugin(plugin, config, &mut Vec::new()) {
                self.problems.push(format!("{call_site}: {problem}"));
            }
            let added = self.middleware.len() - before;
            self.middleware[middleware_at..].rotate_right(added);
            for later in &mut self.plugins {
                later.middleware_at = (later.middleware_at + added).min(self.middleware.len());
            }
        }
        self.children.iter_mut().for_each(|child| child.site.load_plugins(config));
    }

    /// `wanting` are the plugins that wait for this one.
    fn load_plugin(
        &mut self,
        plugin: Box<dyn Plugin>,
        config: &Config,
        wanting: &mut Vec<String>,
    ) -> Result<(), String> {
        let name = plugin.name().to_owned();
        if wanting.contains(&name) {
            return Err(format!(
                "plugins require each other ({} -> {name}); remove one requirement",
                wanting.join(" -> ")
            ));
        }
        if self.loaded_plugins.contains(&name) {
            return Ok(());
        }
        self.loaded_plugins.push(name.clone());
        wanting.push(name.clone());
        for required in plugin.requires() {
            let own = self.waiting(required.name()).map(|index| self.plugins.remove(index).plugin);
            self.load_plugin(own.unwrap_or(required), config, wanting)?;
        }
        wanting.pop();
        plugin
            .load(self, PluginConfig { config, section: &name })
            .map_err(|error| format!("plugin {name:?}: {error}"))
    }

    fn waiting(&self, name: &str) -> Option<usize> {
        self.plugins.iter().position(|waiting| waiting.plugin.name() == name)
    }
}
