//! An operation's request body.

use super::{Writer, schema_of_media_type, without_blanks};
use crate::api::body::{BodyReader, Files};
use crate::api::check::FieldReader;
use crate::api::input::InputType;
use crate::api::schema::without_null;
use crate::request::ContentType;
use serde_json::{Map, Value, json};

impl Writer {
    pub(super) fn body(&mut self, input: Option<InputType>, reader: &BodyReader) -> Value {
        let is_optional = input.is_some_and(|input| input.is_optional);
        let one = |is_required: bool, media_type: &str, schema: Value| json!({"required": is_required, "content": {media_type: {"schema": schema}}});
        match reader {
            BodyReader::Json(_) => {
                let schema = input.map(|input| self.components.input.schema(input.schema));
                one(!is_optional, "application/json", schema.into())
            }
            BodyReader::Form(reader) => {
                one(!is_optional, ContentType::FORM, self.form(input.zip(Some(reader)), &[]))
            }
            BodyReader::Multipart(reader, files) => {
                one(true, ContentType::MULTIPART, self.form(input.zip(reader.as_ref()), files))
            }
            BodyReader::Raw(media_types) => {
                let described = |name: &String| (name.clone(), json!({"schema": schema_of_media_type(name)}));
                json!({"required": true, "content": media_types.iter().map(described).collect::<Map<_, _>>()})
            }
        }
    }

    fn form(&mut self, fields: Option<(InputType, &FieldReader)>, files: &[(String, Files)]) -> Value {
        let mut properties = Map::new();
        let mut required = Vec::new();
        let mut others = None;
        if let Some((input, reader)) = fields {
            let object = self.object(input);
            for member in &reader.members {
                properties.insert(member.name.clone(), without_null(&object["properties"][&member.name]));
                required.extend(member.is_required.then_some(&member.name));
            }
            others = object.get("additionalProperties").cloned();
        }
        for (name, count) in files {
            // OpenAPI 3.1 says it with the media type, and most tools still look for the format.
            let file =
                json!({"type": "string", "format": "binary", "contentMediaType": "application/octet-stream"});
            properties.insert(
                name.clone(),
                if *count == Files::Any { json!({"type": "array", "items": file}) } else { file },
            );
            required.extend((*count == Files::One).then_some(name));
        }
        let mut form =
            without_blanks(json!({"type": "object", "properties": properties, "required": required}));
        if let Some(others) = others {
            form["additionalProperties"] = others;
        }
        form
    }
}
