//! Bounds on a number that is sent as text, as a `Decimal` is.
//!
//! In JSON Schema, `minimum` says nothing about a string. So each such bound is restated as a format of its own.

use super::exact::Exact;
use crate::api::schema::types;
use serde_json::Value;

type Test = fn(&Exact, &Exact) -> bool;

const KEYWORDS: [(&str, &str, Test); 5] = [
    ("minimum", "at least", |number, limit| number.compare(limit).is_ge()),
    ("maximum", "at most", |number, limit| number.compare(limit).is_le()),
    ("exclusiveMinimum", "more than", |number, limit| number.compare(limit).is_gt()),
    ("exclusiveMaximum", "less than", |number, limit| number.compare(limit).is_lt()),
    ("multipleOf", "a multiple of", Exact::is_multiple_of),
];

/// The format of a bound is its message, which starts with this.
pub(super) const SHOULD_BE: &str = "should be ";

pub(super) struct Bound {
    pub(super) format: String,
    limit: Exact,
    test: Test,
}

impl Bound {
    /// The bounds of a schema that allows text.
    pub(super) fn all_of(schema: &Value) -> Vec<Self> {
        if schema.get("type").is_some() && !types(schema).any(|kind| kind == "string") {
            return Vec::new();
        }
        let bound = |(keyword, words, test): (&str, &str, Test)| {
            let limit = schema[keyword].as_number()?.to_string();
            Some(Self { format: format!("{SHOULD_BE}{words} {limit}"), limit: Exact::parse(&limit)?, test })
        };
        KEYWORDS.into_iter().filter_map(bound).collect()
    }

    /// Text that is no number is left to the schema's pattern, and to the type.
    pub(super) fn allows(&self, text: &str) -> bool {
        Exact::parse(&text.trim().replace('_', "")).is_none_or(|number| (self.test)(&number, &self.limit))
    }
}
