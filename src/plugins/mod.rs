//! Reusable pieces of a site.

mod loading;

pub(crate) use loading::PluginsFeature;

use crate::config::Config;
use crate::error::StartError;
use crate::site::Site;
use serde::de::DeserializeOwned;

/// Something that adds routes, middleware, views, assets, listeners or timers to a site.
///
/// ```
/// use sitelet::{Plugin, PluginConfig, Site, StartError};
///
/// struct Health;
///
/// impl Plugin for Health {
///     fn name(&self) -> &str {
///         "health"
///     }
///
///     fn load(&self, site: &mut Site, config: PluginConfig<'_>) -> Result<(), StartError> {
///         let path: String = config.get("path")?.unwrap_or("/health".into());
///         site.get(path, async |_| "ok");
///         Ok(())
///     }
/// }
///
/// let mut site = Site::new();
/// site.plugin(Health);
/// ```
pub trait Plugin: Send + Sync + 'static {
    /// Identifies the plugin, which loads once per site, and names its section of the configuration.
    fn name(&self) -> &str;

    /// Plugins to load before this one. Where the site has one of the same name, that is used in its place.
    fn requires(&self) -> Vec<Box<dyn Plugin>> {
        Vec::new()
    }

    /// Sets the plugin up, during [`Site::build`].
    fn load(&self, site: &mut Site, config: PluginConfig<'_>) -> Result<(), StartError>;
}

/// A plugin's own section of the configuration.
#[derive(Clone, Copy, Debug)]
pub struct PluginConfig<'a> {
    config: &'a Config,
    section: &'a str,
}

impl PluginConfig<'_> {
    /// A key of the section, read like [`Config::var`]. The empty key is the whole section.
    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>, StartError> {
        self.config.var(format!("{}/{key}", self.section).trim_end_matches('/'))
    }
}
