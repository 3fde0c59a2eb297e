//! What views ask of a feature that translates them.

use super::Rendering;
use crate::app::CompiledSite;
use crate::context::Context;
use serde_json::Value;

/// In the app's slots, if there is such a feature.
pub(crate) struct Localizer {
    /// The variables that every view has.
    pub(crate) vars: fn(&Context) -> Vec<(String, Value)>,
    /// The number of the request's locale, and its tags in the order in which `view.tag` is tried.
    pub(crate) choose: fn(&Context) -> (usize, Vec<&str>),
    /// Whether a view whose name ends in `.tag` is another's translation.
    pub(crate) is_tag: fn(&CompiledSite, &str) -> bool,
    pub(crate) translate: fn(&Rendering, &str, Value) -> String,
}
