//! What a type's author has written into the document, and a reader of it would stumble on.

use super::components::COMPONENTS;
use crate::api::check::Rules;
use crate::api::schema::{Definitions, each_reference, each_subschema, is_nullable};
use serde_json::Value;

/// Rust's expressions have these, and JavaScript throws on them or reads them otherwise.
const ONLY_IN_RUST: [&str; 5] = ["(?", r"\A", r"\z", r"\x{", "[[:"];

/// Gives the warnings, and takes out the defaults that break their own schemas.
pub(super) fn review(paths: &mut Value, components: &mut Definitions) -> Vec<String> {
    let definitions = components.iter().map(|(name, schema)| (name.clone(), for_validator(schema))).collect();
    let mut reviewer = Reviewer { definitions, warnings: Vec::new() };
    for (name, schema) in components {
        reviewer.schema(name, schema);
    }
    for (path, operations) in paths.as_object_mut().into_iter().flatten() {
        reviewer.part(path, operations);
    }
    reviewer.warnings
}

fn for_validator(schema: &Value) -> Value {
    let mut schema = schema.clone();
    each_reference(&mut schema, &mut |reference| *reference = reference.replace(COMPONENTS, "#/$defs/"));
    schema
}

struct Reviewer {
    definitions: Definitions,
    warnings: Vec<String>,
}

impl Reviewer {
    /// Finds the schemas of parameters and bodies.
    fn part(&mut self, place: &str, part: &mut Value) {
        let parameter = part["name"].as_str().map(|name| format!("parameter {name:?} of {place}"));
        if let Some(schema) = part.get_mut("schema") {
            let place = parameter.as_deref().unwrap_or(place);
            self.default(place, schema);
            return self.schema(place, schema);
        }
        match part {
            Value::Object(members) => members.values_mut().for_each(|member| self.part(place, member)),
            Value::Array(items) => items.iter_mut().for_each(|item| self.part(place, item)),
            _ => {}
        }
    }

    fn schema(&mut self, place: &str, whole: &mut Value) {
        each_subschema(whole, &mut |schema| {
            if let Some(pattern) = schema.get("pattern").and_then(Value::as_str) {
                self.pattern(place, pattern);
            }
            for (name, field) in
                schema.get_mut("properties").and_then(Value::as_object_mut).into_iter().flatten()
            {
                self.default(&format!("field {name:?} of {place}"), field);
            }
        });
    }

    fn pattern(&mut self, place: &str, pattern: &str) {
        let groups = [r"\\", r"\(", "(?:", "(?<", "(?=", "(?!"];
        let rest = groups.iter().fold(pattern.to_owned(), |rest, common| rest.replace(common, "_"));
        if let Some(syntax) = ONLY_IN_RUST.into_iter().find(|syntax| rest.contains(syntax)) {
            self.warnings.push(format!(
                "{place} has the pattern {pattern}, and JavaScript does not read {syntax} as Rust does; \
                 write ^, $ and ranges like [A-Za-z], with no flags"
            ));
        }
    }

    fn default(&mut self, place: &str, schema: &mut Value) {
        let Some(default) =
            schema.get("default").filter(|default| !(default.is_null() && is_nullable(schema)))
        else {
            return;
        };
        if Rules::new(&for_validator(schema), &self.definitions).is_ok_and(|rules| !rules.allow(default)) {
            self.warnings.push(format!(
                "{place} has the default {default}, which breaks its own constraints and is not checked; \
                 give it a default that fits, or make it an Option"
            ));
            schema.as_object_mut().and_then(|keywords| keywords.remove("default"));
        }
    }
}
