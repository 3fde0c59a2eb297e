//! What an operation says that it can answer.

use super::Operation;
use super::schema::SchemaOf;
use crate::sys::CallSite;
use http::HeaderName;
use schemars::{JsonSchema, SchemaGenerator};
use std::any::TypeId;
use std::collections::BTreeMap;

impl Operation {
    /// Documents a further status, or rewords one that the reply's type gives.
    ///
    /// From 400 on, its body is the API's error. A further status below that has no body.
    #[track_caller]
    pub fn status(&mut self, status: u16, description: impl Into<String>) -> &mut Self {
        self.responses.declare(status, description.into(), None);
        self
    }

    /// Documents a status whose body is a `T` as JSON, for a [`Declared`](crate::Declared) reply.
    #[track_caller]
    pub fn status_with_json<T: JsonSchema>(
        &mut self,
        status: u16,
        description: impl Into<String>,
    ) -> &mut Self {
        self.responses.declare(status, description.into(), Some(Content::json::<T>()));
        self
    }

    /// Documents a status whose body has another media type, such as `text/csv`, for a [`Declared`](crate::Declared) reply.
    #[track_caller]
    pub fn status_with_type(
        &mut self,
        status: u16,
        media_type: &str,
        description: impl Into<String>,
    ) -> &mut Self {
        self.responses.declare(status, description.into(), Some(Content::other(media_type)));
        self
    }

    /// Documents a [`Declared`](crate::Declared) reply from [`cx.file`](crate::Context::file) or
    /// [`cx.download`](crate::Context::download), with the
    /// statuses of ranges and conditions. Use `*/*` if the file can be of any type.
    #[track_caller]
    pub fn download(&mut self, media_type: &str) -> &mut Self {
        self.status_with_type(200, media_type, "The file")
            .status_with_type(206, media_type, "The range that was asked for")
            .status(304, "The file has not changed")
            .status(404, "There is no such file")
            .status(412, "The file has changed")
            .status(416, "The range is outside the file")
    }

    /// Documents an error with a [`type`](crate::Error::with_type) of its own, whose further
    /// [members](crate::Error::with_members) are the fields of `T`. For none, `T` is `()`.
    ///
    /// ```
    /// use sitelet::{Api, Error, NoContent, Result};
    ///
    /// #[derive(serde::Serialize, schemars::JsonSchema)]
    /// struct Stock {
    ///     left: u32,
    /// }
    ///
    /// const SOLD_OUT: &str = "https://example.com/problems/sold-out";
    /// let mut api = Api::new("Shop", "1.0");
    /// api.post("/orders", async |_, ()| -> Result<NoContent> {
    ///     Err(Error::new(409, "too few are left").with_type(SOLD_OUT).with_members(Stock { left: 2 }))
    /// })
    /// .problem::<Stock>(409, SOLD_OUT, "Too few are left");
    /// ```
    #[track_caller]
    pub fn problem<T: JsonSchema + 'static>(
        &mut self,
        status: u16,
        type_uri: &str,
        description: impl Into<String>,
    ) -> &mut Self {
        if !(400..600).contains(&status) {
            let here = CallSite::here();
            self.responses
                .problems
                .push(format!("{here}: {status} is not the status of an error; use one like 409"));
        }
        let members = (TypeId::of::<T>() != TypeId::of::<()>())
            .then_some(SchemaGenerator::subschema_for::<T> as SchemaOf);
        let kind = ProblemType { uri: type_uri.into(), description: description.into(), members };
        self.responses.add(status, None).problem_types.push(kind);
        self
    }

    /// Documents a header, whose value is a `T`, for one of the operation's statuses. The handler sets it.
    ///
    /// `Location` on a 201 or a redirect, and `WWW-Authenticate` from a guard, are documented without this.
    ///
    /// ```
    /// use sitelet::{Api, Json};
    ///
    /// let mut api = Api::new("Notes", "1.0");
    /// api.get("/notes", async |cx, ()| {
    ///     cx.set_header("x-total-count", 2)?;
    ///     Ok(Json(["one", "two"]))
    /// })
    /// .response_header::<u64>(200, "X-Total-Count", "How many notes there are in all");
    /// ```
    #[track_caller]
    pub fn response_header<T: JsonSchema>(
        &mut self,
        status: u16,
        name: &str,
        description: impl Into<String>,
    ) -> &mut Self {
        self.responses.declare_header::<T>(status, name, description.into());
        self
    }
}

/// What an operation can answer.
#[derive(Clone, Default)]
#[expect(unnameable_types, reason = "it seals `ApiReply`")]
pub struct Responses {
    pub(super) by_status: BTreeMap<u16, Answer>,
    pub(super) headers: Vec<Header>,
    pub(super) problems: Vec<String>,
}

#[derive(Clone)]
pub(super) struct Header {
    pub(super) status: u16,
    pub(super) name: String,
    pub(super) description: String,
    pub(super) schema: SchemaOf,
}

#[derive(Clone, Default)]
pub(super) struct Answer {
    /// `None` leaves it to the status's name.
    pub(super) description: Option<String>,
    /// From 400 on, the API's error comes in addition.
    pub(super) contents: Vec<Content>,
    pub(super) problem_types: Vec<ProblemType>,
}

#[derive(Clone)]
pub(super) struct ProblemType {
    pub(super) uri: String,
    pub(super) description: String,
    pub(super) members: Option<SchemaOf>,
}

#[derive(Clone)]
pub(super) struct Content {
    pub(super) media_type: String,
    pub(super) schema: Option<SchemaOf>,
}

impl Content {
    pub(super) fn json<T: JsonSchema>() -> Self {
        Self { media_type: "application/json".into(), schema: Some(SchemaGenerator::subschema_for::<T>) }
    }

    pub(super) fn other(media_type: &str) -> Self {
        Self { media_type: media_type.into(), schema: None }
    }
}

impl Responses {
    /// Those of all the types that it names.
    pub(super) fn schemas(&self) -> impl Iterator<Item = SchemaOf> {
        let bodies =
            self.by_status.values().flat_map(|answer| &answer.contents).filter_map(|content| content.schema);
        let members =
            self.by_status.values().flat_map(|answer| &answer.problem_types).filter_map(|kind| kind.members);
        bodies.chain(members).chain(self.headers.iter().map(|header| header.schema))
    }

    pub(super) fn add(&mut self, status: u16, content: Option<Content>) -> &mut Answer {
        let answer = self.by_status.entry(status).or_default();
        answer.contents.extend(content);
        answer
    }

    #[track_caller]
    pub(super) fn declare(&mut self, status: u16, description: String, content: Option<Content>) {
        let here = CallSite::here();
        let known = self.by_status.get(&status).into_iter().flat_map(|answer| &answer.contents);
        let repeated = content.iter().find(|new| known.clone().any(|old| old.media_type == new.media_type));
        if !(100..600).contains(&status) {
            self.problems.push(format!("{here}: {status} is not a status; use one like 409"));
        } else if let Some(Content { media_type, .. }) = repeated {
            self.problems
                .push(format!("{here}: status {status} already has a body of type {media_type}; remove one"));
        } else {
            self.add(status, content).description = Some(description);
        }
    }

    #[track_caller]
    pub(super) fn declare_header<T: JsonSchema>(&mut self, status: u16, name: &str, description: String) {
        if HeaderName::try_from(name).is_err() {
            let here = CallSite::here();
            self.problems
                .push(format!("{here}: {name:?} is no header's name; use one like \"X-Total-Count\""));
        }
        self.headers.push(Header {
            status,
            name: name.into(),
            description,
            schema: SchemaGenerator::subschema_for::<T>,
        });
    }

    /// Adds a header to a status that the operation has, unless the operation has worded it itself.
    pub(super) fn imply_header(&mut self, header: Header) {
        let is_same =
            |known: &Header| known.status == header.status && known.name.eq_ignore_ascii_case(&header.name);
        if self.by_status.contains_key(&header.status) && !self.headers.iter().any(is_same) {
            self.headers.push(header);
        }
    }

    /// Adds an error that the operation has not worded itself.
    pub(super) fn imply(&mut self, status: u16, description: &str) {
        self.add(status, None).description.get_or_insert_with(|| description.to_owned());
    }
}
