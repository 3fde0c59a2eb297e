//! How a feature takes part in `Site::build`.

use super::Site;
use crate::app::{App, Shared};
use crate::config::Config;
use crate::error::StartError;

/// A feature's steps of the build. Each step runs for all the features in `lib.rs` before the next begins.
///
/// Their order must not matter, so what one feature needs from another is put there in an earlier step.
pub(crate) trait Feature: Sync {
    /// Runs first, on the root site alone, where it can add middleware that sees every request.
    fn prepare(&self, _root: &mut Site, _config: &Config) {}

    /// Adds routes to a site or subsite, before its routes are compiled.
    fn add_routes(&self, _site: &mut Site, _config: &Config) {}

    /// Turns what the sites hold in their slots into the app's state, and sets the hooks that the feature needs.
    fn build(&self, _shared: &mut Shared, _problems: &mut Vec<String>) {}

    /// Runs last, if the build has found no problem.
    fn start(&self, _app: &App) -> Result<(), StartError> {
        Ok(())
    }
}
