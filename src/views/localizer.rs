//! What views ask of a feature that translates them.

use crate::app::Shared;
use crate::context::Context;
use serde_json::Value;
use smallvec::SmallVec;
use std::borrow::Cow;

/// In the app's slots, if there is such a feature.
pub(crate) struct Localizer {
    /// The values of its [`VARIABLES`](Self::VARIABLES) in a locale.
    pub(crate) values: fn(&Shared, usize) -> [Value; 2],
    /// The number of the request's locale, and its tags in the order in which `view.tag` is tried.
    pub(crate) choose: fn(&Context) -> (usize, Vec<&str>),
    /// Whether a view whose name ends in `.tag` is another's translation.
    pub(crate) is_tag: fn(&Shared, &str) -> bool,
    /// Whether any locale has the message.
    pub(crate) has_message: fn(&Shared, &str) -> bool,
    pub(crate) translate: fn(&Shared, usize, &str, Parameters<'_>) -> String,
}

/// The arguments of a template's call to `tl` or `url`, by name.
pub(crate) type Parameters<'a> = SmallVec<[(Cow<'a, str>, Value); 2]>;

impl Localizer {
    /// Every view has these.
    pub(super) const VARIABLES: [&str; 2] = ["locale", "locales"];
}
