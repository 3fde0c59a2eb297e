//! A schema less all that serde checks by itself.
//!
//! serde may be laxer than a schema on purpose, with an alias or `deserialize_with`. So input that serde has read is held
//! only to the fields that have constraints, and a constraint on one field changes nothing for another.

use super::keywords::has_own_constraint;
use crate::api::schema::{Definitions, inside_option, properties, referred_name};
use serde_json::Value;
use std::collections::BTreeSet;

/// Ends the name of a definition's relaxed copy. The variants of an enum still refer to the whole one.
const RELAXED: &str = "!";

pub(super) struct Relaxer<'a> {
    pub(super) definitions: &'a Definitions,
    /// Fields with no constraint, which serde would still let break their schemas by accident.
    held: Vec<&'a Value>,
    /// The definitions that have a constraint somewhere in them.
    constrained: BTreeSet<&'a str>,
}

impl<'a> Relaxer<'a> {
    pub(super) fn new(definitions: &'a Definitions, held: Vec<&'a Value>) -> Self {
        let mut relaxer = Self { definitions, held, constrained: BTreeSet::new() };
        // Definitions refer to each other, also in circles.
        loop {
            let found = definitions.iter().filter(|(_, schema)| relaxer.is_constrained(schema));
            let found: BTreeSet<&str> = found.map(|(name, _)| name.as_str()).collect();
            if found == relaxer.constrained {
                return relaxer;
            }
            relaxer.constrained = found;
        }
    }

    /// Whether all of a schema is checked, because of what it says itself.
    pub(super) fn is_strict(&self, schema: &Value) -> bool {
        has_own_constraint(schema) || self.is_held(schema)
    }

    fn is_held(&self, schema: &Value) -> bool {
        self.held.iter().any(|held| std::ptr::eq(*held, schema))
    }

    /// Whether a schema, or anything inside it, asks for more than serde checks.
    pub(super) fn is_constrained(&self, schema: &Value) -> bool {
        let lists =
            ["prefixItems", "allOf", "anyOf"].into_iter().filter_map(|keyword| schema[keyword].as_array());
        let single = ["items", "additionalProperties"].into_iter().filter_map(|keyword| schema.get(keyword));
        let mut inside =
            properties(schema).map(|(_, property)| property).chain(lists.flatten()).chain(single);
        let referred = schema["$ref"].as_str().map(referred_name);
        self.is_strict(schema)
            || referred.is_some_and(|name| self.constrained.contains(name.as_str()))
            || inside.any(|inner| self.is_constrained(inner))
    }

    /// All the definitions, each beside its relaxed copy.
    pub(super) fn with_copies(&self) -> Definitions {
        let copies =
            self.definitions.iter().map(|(name, schema)| (format!("{name}{RELAXED}"), self.relax(schema)));
        self.definitions.clone().into_iter().chain(copies).collect()
    }

    pub(super) fn relax(&self, schema: &Value) -> Value {
        if !self.is_constrained(schema) {
            return true.into();
        }
        let mut relaxed = schema.clone();
        if self.is_held(schema) {
            return relaxed;
        }
        // A constraint applies to one type of value, and the type may be named only further in.
        if !has_own_constraint(schema) {
            if let Some(reference) = schema["$ref"].as_str() {
                relaxed["$ref"] = format!("{reference}{RELAXED}").into();
            }
            if let Some(inner) = inside_option(schema) {
                relaxed["anyOf"][0] = self.relax(inner);
            }
        }
        for keyword in ["items", "additionalProperties"] {
            if let Some(inner) = schema.get(keyword).filter(|inner| inner.is_object()) {
                relaxed[keyword] = self.relax(inner);
            }
        }
        for (index, item) in schema["prefixItems"].as_array().into_iter().flatten().enumerate() {
            relaxed["prefixItems"][index] = self.relax(item);
        }
        for (name, property) in properties(schema) {
            relaxed["properties"][name] = self.relax(property);
            if !self.is_constrained(property)
                && let Some(Value::Array(required)) = relaxed.get_mut("required")
            {
                required.retain(|other| other != name);
            }
        }
        relaxed
    }
}
