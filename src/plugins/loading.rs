//! Loading a site's plugins, each after those it requires.

use super::{Plugin, PluginConfig};
use crate::config::Config;
use crate::site::{Feature, Site};
use crate::sys::CallSite;

pub(crate) struct PluginsFeature;

impl Feature for PluginsFeature {
    fn prepare(&self, root: &mut Site, config: &Config) {
        root.load_plugins(config);
    }
}

/// In a site's slots.
#[derive(Default)]
struct Plugins {
    waiting: Vec<PendingPlugin>,
    loaded: Vec<String>,
}

struct PendingPlugin {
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
            self.plugins().waiting.push(PendingPlugin { plugin: Box::new(plugin), middleware_at, call_site });
        }
        self
    }

    /// Whether a plugin of that name has been added or required.
    pub fn has_plugin(&self, name: &str) -> bool {
        self.slots.get::<Plugins>().is_some_and(|plugins| {
            plugins.loaded.iter().any(|loaded| loaded == name) || plugins.position(name).is_some()
        })
    }

    fn plugins(&mut self) -> &mut Plugins {
        self.slots.entry()
    }

    fn load_plugins(&mut self, config: &Config) {
        while !self.plugins().waiting.is_empty() {
            let PendingPlugin { plugin, middleware_at, call_site } = self.plugins().waiting.remove(0);
            let before = self.middleware.len();
            if let Err(problem) = self.load_plugin(plugin, config, &mut Vec::new()) {
                self.problems.push(format!("{call_site}: {problem}"));
            }
            let count = self.middleware.len();
            self.middleware[middleware_at..].rotate_right(count - before);
            for later in &mut self.plugins().waiting {
                later.middleware_at = (later.middleware_at + count - before).min(count);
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
        if self.plugins().loaded.contains(&name) {
            return Ok(());
        }
        self.plugins().loaded.push(name.clone());
        wanting.push(name.clone());
        for required in plugin.requires() {
            let plugins = self.plugins();
            let own = plugins.position(required.name()).map(|index| plugins.waiting.remove(index).plugin);
            self.load_plugin(own.unwrap_or(required), config, wanting)?;
        }
        wanting.pop();
        plugin
            .load(self, PluginConfig { config, section: &name })
            .map_err(|error| format!("plugin {name:?}: {error}"))
    }
}

impl Plugins {
    fn position(&self, name: &str) -> Option<usize> {
        self.waiting.iter().position(|waiting| waiting.plugin.name() == name)
    }
}
