//! Writing the OpenAPI document.

mod body;
mod components;
mod parameters;
mod problem;
mod responses;
mod review;
mod security;
mod variants;

use super::contract::{Compiled, Contract};
use super::input::InputType;
use super::schema::{SchemaOf, resolved};
use super::{Api, Operation};
use components::{Components, free_name};
use problem::Problem;
use schemars::SchemaGenerator;
use serde_json::{Map, Value, json};
use std::collections::BTreeSet;

const PROBLEM: SchemaOf = SchemaGenerator::subschema_for::<Problem>;

/// The document, and warnings about it.
pub(super) fn write(api: &Api, compiled: &[Compiled<'_>]) -> (Value, Vec<String>) {
    // Types of one name are numbered as they are met, so the order must not depend on that of the source.
    let mut compiled = compiled.to_vec();
    compiled
        .sort_by_key(|(operation, contract)| (contract.template.path.clone(), operation.method.to_string()));
    let inputs = compiled.iter().flat_map(|(operation, _)| {
        let parameters = operation.parameters.iter().map(|parameters| parameters.input);
        [operation.input, operation.query].into_iter().flatten().chain(parameters)
    });
    let outputs = compiled.iter().flat_map(|(_, contract)| contract.responses.schemas());
    let mut writer = Writer {
        components: Components::new(
            inputs.map(|input| input.schema).collect(),
            outputs.chain([PROBLEM]).collect(),
        ),
        ids: compiled.iter().filter_map(|(operation, _)| operation.id.clone()).collect(),
        schemes: Map::new(),
    };

    let mut paths = json!({});
    for (operation, contract) in &compiled {
        paths[&contract.template.path][operation.method.as_str().to_lowercase()] =
            writer.operation(operation, contract);
    }
    let mut schemas = writer.components.used_by(&paths);
    let warnings = review::review(&mut paths, &mut schemas);
    let document = json!({
        "openapi": "3.1.0",
        "info": without_blanks(json!({"title": api.title, "version": api.version, "description": api.description})),
        "paths": paths,
        "components": without_blanks(json!({"schemas": schemas, "securitySchemes": writer.schemes})),
    });
    (document, warnings)
}

/// An object less its members that are null, false or empty, which say no more than their absence.
fn without_blanks(mut object: Value) -> Value {
    if let Some(members) = object.as_object_mut() {
        members.retain(|_, value| ![Value::Null, json!(false), json!([]), json!({})].contains(value));
    }
    object
}

/// The schema of a body that has no Rust type.
fn schema_of_media_type(media_type: &str) -> Value {
    if media_type.starts_with("text/") {
        json!({"type": "string"})
    } else if media_type.ends_with("json") {
        json!({})
    } else {
        json!({"type": "string", "format": "binary"})
    }
}

struct Writer {
    components: Components,
    ids: BTreeSet<String>,
    schemes: Map<String, Value>,
}

impl Writer {
    fn operation(&mut self, operation: &Operation, contract: &Contract) -> Value {
        let parameters = self.parameters(operation, contract);
        let default_id = || free_name(&contract.template.default_id(&operation.method), &mut self.ids);
        let id = operation.id.clone().unwrap_or_else(default_id);
        let mut described = without_blanks(json!({
            "operationId": id,
            "summary": operation.summary,
            "description": operation.description,
            "tags": operation.tags,
            "deprecated": operation.is_deprecated,
            "parameters": parameters,
            "requestBody": contract.body.as_ref().map(|body| self.body(operation.input, body)),
            "responses": self.responses(&contract.responses),
        }));
        described["security"] = self.security(contract);
        described
    }

    /// A struct's own schema, in place of a reference to it.
    fn object(&mut self, input: InputType) -> Value {
        let schema = self.components.input.schema(input.schema);
        resolved(&schema, &self.components.all).clone()
    }
}
