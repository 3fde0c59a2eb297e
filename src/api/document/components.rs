//! The document's shared schemas.
//!
//! serde can read a type and write it differently: an `Option` may be left out of the input, but is always in the
//! output. A type with two such views gets two components, `Note` and `NoteInput`.

use super::variants::name_variants;
use crate::api::schema::{
    Definitions, SchemaOf, add_integer_range, each_reference, each_subschema, reachable, referred_name,
};
use schemars::generate::SchemaSettings;
use schemars::{Schema, SchemaGenerator};
use serde_json::{Map, Value, json};
use std::collections::{BTreeMap, BTreeSet};

pub(super) const COMPONENTS: &str = "#/components/schemas/";

pub(super) struct Components {
    pub(super) input: View,
    pub(super) output: View,
    /// The definitions of both views, under their final names.
    pub(super) all: Definitions,
}

pub(super) struct View {
    generator: SchemaGenerator,
    /// The component for each of the generator's names.
    names: BTreeMap<String, String>,
}

impl Components {
    pub(super) fn new(inputs: Vec<SchemaOf>, outputs: Vec<SchemaOf>) -> Self {
        let mut input = View::new(SchemaSettings::draft2020_12().for_deserialize(), inputs);
        let mut output = View::new(SchemaSettings::draft2020_12().for_serialize(), outputs);
        let (read, written) = (input.generator.definitions(), output.generator.definitions());
        let mut taken = BTreeSet::new();
        for name in written.keys() {
            output.names.insert(name.clone(), free_name(name, &mut taken));
        }
        for (name, schema) in read {
            let is_alike = |name: &String| read.get(name) == written.get(name);
            let component = match output.names.get(name) {
                Some(shared) if is_alike(name) && reachable(schema, read).iter().all(is_alike) => {
                    shared.clone()
                }
                Some(_) => free_name(&format!("{name}Input"), &mut taken),
                None => free_name(name, &mut taken),
            };
            input.names.insert(name.clone(), component);
        }
        let mut all = input.definitions().chain(output.definitions()).collect();
        name_variants(&mut all);
        Self { input, output, all }
    }

    /// Adds a component, unless it is there already, and gives a reference to it.
    pub(super) fn add(&mut self, wanted: &str, schema: Value) -> Value {
        reference_to(&insert_once(&mut self.all, wanted, schema))
    }

    /// The components that `paths` refer to. A query's struct is not among them, since its fields stand alone.
    pub(super) fn used_by(mut self, paths: &Value) -> Definitions {
        let used = reachable(paths, &self.all);
        used.iter().filter_map(|name| self.all.remove_entry(name)).collect()
    }
}

impl View {
    fn new(mut settings: SchemaSettings, types: Vec<SchemaOf>) -> Self {
        settings.untagged_enum_variant_titles = true;
        let mut generator = settings.into_generator();
        for schema_of in types {
            schema_of(&mut generator);
        }
        Self { generator, names: BTreeMap::new() }
    }

    /// The schema of one of the types that this view was made from.
    pub(super) fn schema(&mut self, schema_of: SchemaOf) -> Value {
        let schema = schema_of(&mut self.generator).to_value();
        self.published(schema)
    }

    fn definitions(&self) -> impl Iterator<Item = (String, Value)> {
        let definitions = self.generator.definitions();
        self.names
            .iter()
            .map(|(name, component)| (component.clone(), self.published(definitions[name].clone())))
    }

    fn published(&self, mut value: Value) -> Value {
        each_reference(&mut value, &mut |reference| {
            if let Some(component) = self.names.get(&referred_name(reference)) {
                *reference = format!("{COMPONENTS}{component}");
            }
        });
        each_subschema(&mut value, &mut bound_unknown_integer);
        each_subschema(&mut value, &mut spell_out_any);
        value
    }
}

/// OpenAPI defines `int32` and `int64`, but no tool knows where a `uint32` ends.
fn bound_unknown_integer(schema: &mut Schema) {
    if schema.get("format").is_some_and(|format| format != "int32" && format != "int64") {
        add_integer_range(schema);
    }
}

/// Some generators cannot read `true`, the schema of a `Value`. They do read `{}`, which means the same.
fn spell_out_any(schema: &mut Schema) {
    if schema.as_bool() == Some(true) {
        schema.ensure_object();
    }
}

pub(super) fn reference_to(component: &str) -> Value {
    json!({"$ref": format!("{COMPONENTS}{component}")})
}

/// Adds a component, and gives its name. That is `wanted`, with a number if a different component has it already.
pub(super) fn insert_once(components: &mut Map<String, Value>, wanted: &str, component: Value) -> String {
    let others = components.iter().filter(|(_, other)| **other != component);
    let name = free_name(wanted, &mut others.map(|(name, _)| name.clone()).collect());
    components.insert(name.clone(), component);
    name
}

/// A name that OpenAPI allows and that is not yet taken.
pub(super) fn free_name(wanted: &str, taken: &mut BTreeSet<String>) -> String {
    let plain = wanted.replace(|c: char| !c.is_ascii_alphanumeric() && !"._-".contains(c), "_");
    let mut name = plain.clone();
    let mut number = 1;
    while !taken.insert(name.clone()) {
        number += 1;
        name = format!("{plain}{number}");
    }
    name
}
