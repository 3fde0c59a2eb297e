//! An operation's responses.

use super::{PROBLEM, Writer, schema_of_media_type, without_blanks};
use crate::api::responses::{Answer, Content, Header, Responses};
use crate::api::schema::without_null;
use http::StatusCode;
use serde_json::{Map, Value, json};

impl Writer {
    pub(super) fn responses(&mut self, responses: &Responses) -> Value {
        let failure =
            Answer { description: Some("The server failed, or is too busy".into()), ..Answer::default() };
        let mut described = json!({"5XX": self.response(500, &failure)});
        for (status, answer) in &responses.by_status {
            described[status.to_string()] = self.response(*status, answer);
        }
        for Header { status, name, description, schema } in &responses.headers {
            let schema = without_null(&self.components.output.schema(*schema));
            described[status.to_string()]["headers"][name] =
                json!({"description": description, "schema": schema});
        }
        described
    }

    fn response(&mut self, status: u16, answer: &Answer) -> Value {
        let problem = Content { media_type: "application/problem+json".into(), schema: Some(PROBLEM) };
        let mut content = Map::new();
        for Content { media_type, schema } in
            answer.contents.iter().chain((status >= 400).then_some(&problem))
        {
            let schema = match schema {
                Some(schema_of) => self.components.output.schema(*schema_of),
                None => schema_of_media_type(media_type),
            };
            content.insert(media_type.clone(), json!({"schema": schema}));
        }
        let name = StatusCode::from_u16(status).ok().and_then(|status| status.canonical_reason());
        let description = answer.description.as_deref().or(name).unwrap_or_default();
        without_blanks(json!({"description": description, "content": content}))
    }
}
