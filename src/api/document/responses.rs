//! An operation's responses.

use super::variants::capitalized;
use super::{PROBLEM, Writer, schema_of_media_type, without_blanks};
use crate::api::responses::{Answer, Content, Header, ProblemType, Responses};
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
        let mut content = Map::new();
        for Content { media_type, schema } in &answer.contents {
            let schema = match schema {
                Some(schema_of) => self.components.output.schema(*schema_of),
                None => schema_of_media_type(media_type),
            };
            content.insert(media_type.clone(), json!({"schema": schema}));
        }
        if status >= 400 {
            content.insert(
                "application/problem+json".into(),
                json!({"schema": self.problem(&answer.problem_types)}),
            );
        }
        let of_types = answer.problem_types.iter().map(|kind| kind.description.as_str());
        let mut paragraphs: Vec<&str> = answer.description.as_deref().into_iter().chain(of_types).collect();
        if paragraphs.is_empty() {
            paragraphs.extend(StatusCode::from_u16(status).ok().and_then(|status| status.canonical_reason()));
        }
        without_blanks(json!({"description": paragraphs.join("\n\n"), "content": content}))
    }

    /// The plain error comes last, since middleware can give it with any status.
    fn problem(&mut self, types: &[ProblemType]) -> Value {
        let plain = self.components.output.schema(PROBLEM);
        let mut choices = Vec::new();
        for ProblemType { uri, members, .. } in types {
            let members = members.map(|schema_of| self.components.output.schema(schema_of));
            let own_type =
                json!({"type": "object", "properties": {"type": {"type": "string", "enum": [uri]}}});
            let parts: Vec<Value> = [plain.clone(), own_type].into_iter().chain(members).collect();
            let name =
                capitalized(uri.trim_end_matches('/').rsplit(['/', ':', '#']).next().unwrap_or_default());
            choices.push(self.components.add(&format!("{name}Problem"), json!({"allOf": parts})));
        }
        if choices.is_empty() {
            plain
        } else {
            json!({"anyOf": choices.into_iter().chain([plain]).collect::<Value>()})
        }
    }
}
