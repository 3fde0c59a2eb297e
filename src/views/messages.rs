//! Finding the message ids that views name and no locale has.

use super::localizer::Localizer;
use crate::app::{ScopeId, Shared};
use std::collections::BTreeSet;

/// Each id in a call like `tl("hello")`, with its line. One that an expression makes cannot be known.
pub(super) fn named_in(text: &str) -> impl Iterator<Item = (String, usize)> {
    text.match_indices("tl(").filter_map(|(start, call)| {
        let before = &text[..start];
        let is_in_comment = before.rfind("{#") > before.rfind("#}");
        let is_other_name = before.ends_with(|c: char| c.is_alphanumeric() || "_.".contains(c));
        let argument = text[start + call.len()..].trim_start();
        let quote =
            argument.chars().next().filter(|c| "\"'".contains(*c) && !is_in_comment && !is_other_name)?;
        let (id, after) = argument[1..].split_once(quote)?;
        after.trim_start().starts_with([',', ')']).then(|| (id.to_owned(), before.matches('\n').count() + 1))
    })
}

pub(super) fn warn_of_unknown(shared: &Shared) {
    let Some(localizer) = shared.slots.get::<Localizer>() else { return };
    let named = (0..shared.scopes.len())
        .map(ScopeId)
        .flat_map(|scope| &shared.views_of(scope).views.at_start.messages);
    for (place, id) in named.filter(|(_, id)| !(localizer.has_message)(shared, id)).collect::<BTreeSet<_>>() {
        shared.log.warn(format_args!("{place}: no locale has the message {id:?}; add it, or correct the id"));
    }
}
