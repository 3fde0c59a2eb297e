//! What a template engine must do.

use super::Rendering;
use crate::error::Result;

/// A template engine, for [`Site::view_engine`](crate::Site::view_engine). The default is minijinja.
#[doc = needs!("views")]
///
/// Views are named with their extension, such as `user/add.html`. The engine must escape what it inserts,
/// unless [`Rendering::is_text`].
pub trait ViewEngine: Send + Sync + 'static {
    /// Compiles one view. An error stops the start; say the line in it.
    fn add(&mut self, name: &str, source: &str) -> Result<(), String>;

    /// Renders a view that was added.
    fn render(&self, name: &str, page: &Rendering) -> Result<String>;

    /// Renders text that is no view, for [`Context::render_file`](crate::Context::render_file).
    fn render_source(&self, name: &str, source: &str, page: &Rendering) -> Result<String>;
}
