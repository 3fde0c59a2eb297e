//! Options that can check nothing, and telling the programmer of such mistakes.

use super::filters::Filter;
use super::rule::Kind;
use super::{Rule, Rules};
use crate::context::Context;
use crate::sys::lock;
use std::collections::HashSet;
use std::fmt;
use std::sync::Mutex;

/// Rules can be made from data, and so have any number of names.
const MAX_WARNINGS: usize = 1000;

/// In an app's slots: what it has warned of.
#[derive(Default)]
struct Warned(Mutex<HashSet<String>>);

impl Context {
    /// Logs a mistake in the rules of this route, the first time that it shows.
    pub(super) fn warn_of_rules(&self, warning: &str) {
        let line = match self.route() {
            Some(route) => format!("{route}: {warning}"),
            None => warning.to_owned(),
        };
        let mut warned = lock(&self.shared.slots.get_or_init(Warned::default).0);
        if warned.len() < MAX_WARNINGS && warned.insert(line.clone()) {
            drop(warned);
            self.shared.log.warn(format_args!("{line}"));
        }
    }
}

/// A rule's name as in a form, such as `rows[][name]`. It is put together only for a warning.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub(super) outer: Option<&'a Place<'a>>,
    /// Empty for a list's item.
    pub(super) key: &'a str,
}

impl fmt::Display for Place<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.outer {
            Some(outer) => write!(out, "{outer}[{}]", self.key),
            None => out.write_str(self.key),
        }
    }
}

impl Rules {
    /// Calls `warn` for each option that has no effect, and each file type that no file can have.
    pub(super) fn find_idle_options(&self, outer: Option<&Place<'_>>, warn: &dyn Fn(&str)) {
        for (name, rule) in &self.fields {
            rule.find_idle_options(&Place { outer, key: name }, warn);
        }
    }
}

impl Rule {
    /// The fix for an option that is refused on this kind of rule.
    pub(super) fn misplaced_option(&self) -> Option<&'static str> {
        let has_option_for_files = self.max_len.is_some() || self.types.is_some();
        let has_option_for_values = self.length.is_set() || self.range.is_set() || self.choices.is_some();
        match &self.kind {
            Kind::List(item) => item.misplaced_option(),
            Kind::File if has_option_for_values => Some("a file is limited with max_len and types"),
            Kind::Scalar(_) | Kind::Nested(_) | Kind::RowNumber if has_option_for_files => {
                Some("max_len and types are for files; limit text with length")
            }
            _ => None,
        }
    }

    fn find_idle_options(&self, place: &Place<'_>, warn: &dyn Fn(&str)) {
        for (option, fix) in self.idle_options(place.key.is_empty()) {
            warn(&format!("{option} checks nothing in the rule for \"{place}\"; {fix}"));
        }
        if self.has_displaced_a_rule {
            warn(&format!(
                "two rules are for \"{place}\", so the earlier checks nothing; remove one, or rename its field"
            ));
        }
        #[cfg(feature = "server")]
        for wanted in self.types.iter().flatten() {
            if let Some(fix) = crate::files::Content::why_never(wanted) {
                warn(&format!(
                    "the rule for \"{place}\" has the type {wanted:?}, which no file can match; {fix}"
                ));
            }
        }
        match &self.kind {
            Kind::Nested(rules) => rules.find_idle_options(Some(place), warn),
            Kind::List(item) => item.find_idle_options(&Place { outer: Some(place), key: "" }, warn),
            Kind::Scalar(_) | Kind::File | Kind::RowNumber => {}
        }
    }

    /// Each with its fix.
    fn idle_options(&self, is_item: bool) -> impl Iterator<Item = (&'static str, &'static str)> {
        let filter = if let Kind::Scalar(filter) = &self.kind { Some(filter) } else { None };
        let is_number = filter.is_some_and(Filter::is_for_numbers);
        let can_be_number = is_number || matches!(filter, Some(Filter::Callback(_)));
        let has_no_value = matches!(self.kind, Kind::Nested(_) | Kind::RowNumber);
        let has_range = self.range.is_set() || !self.ranges_of_lists.is_empty();
        let cannot_compare = is_item || self.is_for_files() || matches!(self.kind, Kind::RowNumber);
        let options = [
            (
                has_range && !can_be_number,
                "range",
                "it is for int and float, and length limits a text or a list",
            ),
            (
                self.required && self.default.is_some(),
                "default",
                "a required field never gets it, so remove one",
            ),
            (self.has_decimal_comma && !is_number, "decimal_comma", "it is for int and float"),
            (self.length.is_set() && has_no_value, "length", "put it on a text or a list"),
            (self.choices.is_some() && has_no_value, "one_of", "put it on a single value"),
            (self.same_as.is_some() && cannot_compare, "same_as", "put it on a field that has text"),
        ];
        options.into_iter().filter(|(is_idle, ..)| *is_idle).map(|(_, option, fix)| (option, fix))
    }
}
