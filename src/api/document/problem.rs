//! The schema of an API's errors.

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use std::borrow::Cow;

/// The body of [`Error::to_problem`](crate::Error::to_problem).
pub(super) struct Problem;

impl JsonSchema for Problem {
    fn schema_name() -> Cow<'static, str> {
        "Problem".into()
    }

    fn schema_id() -> Cow<'static, str> {
        "sitelet::Problem".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "description": "An error, as RFC 9457 describes it.",
            "type": "object",
            "required": ["type", "title", "status", "detail"],
            "properties": {
                "type": {"type": "string", "examples": ["about:blank"]},
                "title": {"type": "string", "description": "The name of the status."},
                "status": {"type": "integer"},
                "detail": {"type": "string", "description": "What went wrong."},
                "errors": {
                    "type": "object",
                    "description": "A message for each failing field, under a name like `title` or `tags[0]`.",
                    "additionalProperties": {"type": "string"},
                },
            },
        })
    }
}
