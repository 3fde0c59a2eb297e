//! An operation's parameters: those of its path, its query and its headers.

use super::{Writer, without_blanks};
use crate::api::Operation;
use crate::api::check::{FieldReader, Member};
use crate::api::contract::Contract;
use crate::api::input::InputType;
use crate::api::parameters::{ParameterReader, Place, header_name};
use crate::api::schema::without_null;
use serde_json::{Value, json};

impl Writer {
    pub(super) fn parameters(&mut self, operation: &Operation, contract: &Contract) -> Vec<Value> {
        let in_place =
            |place: Place| contract.parameters.iter().filter(move |reader| reader.parameters.place == place);
        let mut parameters = self.path(&contract.template.variables, in_place(Place::Path).next());
        if let (Some(input), Some(reader)) = (operation.query.or(operation.input), &contract.query) {
            parameters.extend(self.query(input, reader));
        }
        for reader in in_place(Place::Header) {
            let object = self.object(reader.parameters.input);
            for member in &reader.fields.members {
                let mut header = parameter(&object, member, "header");
                header["name"] = header_name(&member.name).into();
                parameters.push(header);
            }
        }
        parameters
    }

    /// A struct's field says more than the pattern, whose constraint still holds.
    fn path(&mut self, variables: &[(String, Value)], reader: Option<&ParameterReader>) -> Vec<Value> {
        let object = reader.map(|reader| self.object(reader.parameters.input)).unwrap_or_default();
        let members = reader.map_or(&[][..], |reader| &reader.fields.members);
        let described = |(name, of_pattern): &(String, Value)| {
            let mut variable = match members.iter().find(|member| member.name == *name) {
                Some(member) => parameter(&object, member, "path"),
                None => json!({"name": name, "in": "path", "schema": of_pattern}),
            };
            variable["required"] = true.into();
            let schema = variable["schema"]
                .as_object_mut()
                .filter(|schema| schema.get("type") == of_pattern.get("type"));
            if let Some((schema, more)) = schema.zip(of_pattern.as_object()) {
                more.iter().for_each(|(keyword, value)| _ = schema.entry(keyword).or_insert(value.clone()));
            }
            variable
        };
        variables.iter().map(described).collect()
    }

    fn query(&mut self, input: InputType, reader: &FieldReader) -> Vec<Value> {
        let object = self.object(input);
        let mut parameters: Vec<Value> =
            reader.members.iter().map(|member| parameter(&object, member, "query")).collect();
        if let Some(rest) = object.get("additionalProperties").filter(|rest| **rest != false) {
            let schema = json!({"type": "object", "additionalProperties": rest});
            parameters.push(
                json!({"name": "others", "in": "query", "style": "form", "explode": true, "schema": schema}),
            );
        }
        parameters
    }
}

fn parameter(object: &Value, member: &Member, place: &str) -> Value {
    let mut schema = without_null(&object["properties"][&member.name]);
    let mut lift = |keyword: &str| schema.as_object_mut().and_then(|schema| schema.remove(keyword));
    let (description, deprecated) = (lift("description"), lift("deprecated"));
    let mut parameter = without_blanks(json!({
        "name": member.name,
        "in": place,
        "description": description,
        "deprecated": deprecated,
        "required": member.is_required,
        "style": member.is_group().then_some("deepObject"),
        "explode": member.is_group(),
    }));
    parameter["schema"] = schema;
    parameter
}
