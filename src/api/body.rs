//! The kinds of body that an operation can take.

use super::Operation;
use super::check::{Faults, FieldReader, JsonReader};
use super::input::{Part, nothing};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::request::{ContentType, text};

impl Operation {
    /// Reads the input from a URL-encoded form in place of JSON, as an OAuth2 token endpoint does.
    ///
    /// ```
    /// #[derive(serde::Deserialize, schemars::JsonSchema)]
    /// struct Grant {
    ///     username: String,
    /// }
    ///
    /// sitelet::Api::new("Accounts", "1.0").post("/token", async |_, grant: Grant| grant.username).form();
    /// ```
    pub fn form(&mut self) -> &mut Self {
        self.body.is_form = true;
        self
    }

    /// Takes a body of this media type, such as `text/csv` or `image/*`, and no other. Call it again for a further type.
    ///
    /// The handler's input is `()`, and it reads the body itself, with [`Context::bytes`] or [`Context::body_stream`].
    ///
    /// ```
    /// use sitelet::{Api, Json};
    ///
    /// let mut api = Api::new("Photos", "1.0");
    /// api.put("/photo", async |cx, ()| Ok(Json(cx.bytes().await?.len()))).raw_body("image/png").raw_body("image/jpeg");
    /// ```
    pub fn raw_body(&mut self, media_type: &str) -> &mut Self {
        self.body.media_types.push(media_type.to_ascii_lowercase());
        self
    }

    /// Requires one file under this name, which the handler gets from [`Context::upload`].
    ///
    /// The body becomes `multipart/form-data`, and the handler's input is read from its text fields.
    pub fn upload(&mut self, name: impl Into<String>) -> &mut Self {
        self.body.files.push((name.into(), Files::One));
        self
    }

    /// Like [`upload`](Self::upload), for one file or none.
    ///
    /// ```
    /// use sitelet::{Api, Json};
    ///
    /// let mut api = Api::new("Profiles", "1.0");
    /// api.put("/me", async |cx, ()| Ok(Json(cx.upload("photo").await?.is_some()))).optional_upload("photo");
    /// ```
    pub fn optional_upload(&mut self, name: impl Into<String>) -> &mut Self {
        self.body.files.push((name.into(), Files::OneOrNone));
        self
    }

    /// Like [`upload`](Self::upload), for any number of files or none. The handler calls [`Context::uploads`].
    pub fn uploads(&mut self, name: impl Into<String>) -> &mut Self {
        self.body.files.push((name.into(), Files::Any));
        self
    }

    /// Answers 400 to a request that has a body.
    ///
    /// Use it on a DELETE whose filters are optional. A caller who sends them as JSON would otherwise delete everything.
    ///
    /// ```
    /// use sitelet::{Api, NoContent};
    ///
    /// #[derive(serde::Deserialize, schemars::JsonSchema)]
    /// struct Filter {
    ///     tag: Option<String>,
    /// }
    ///
    /// Api::new("Notes", "1.0").delete("/notes", async |_, _filter: Filter| NoContent).refuse_body();
    /// ```
    pub fn refuse_body(&mut self) -> &mut Self {
        self.body.is_refused = true;
        self.middleware(async |cx, next| {
            if cx.body.is_declared() || !cx.bytes().await?.is_empty() {
                return Err(Error::new(400, "this operation takes no body; send its input in the query"));
            }
            Ok(next.run(cx).await)
        })
    }
}

/// What an operation has said of its body. With none of it, the body is JSON.
#[derive(Default)]
pub(super) struct BodyOptions {
    is_form: bool,
    files: Vec<(String, Files)>,
    media_types: Vec<String>,
    pub(super) is_refused: bool,
}

/// How many files a field takes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Files {
    One,
    OneOrNone,
    Any,
}

pub(super) enum BodyReader {
    Json(JsonReader),
    Form(FieldReader),
    Multipart(Option<FieldReader>, Vec<(String, Files)>),
    /// Of one of these media types.
    Raw(Vec<String>),
}

impl BodyReader {
    /// `None` if the operation takes no body. An error completes the sentence `operation "…" `.
    pub(super) fn new(operation: &Operation) -> Result<Option<Self>, String> {
        let (BodyOptions { is_form, files, media_types, is_refused }, input) =
            (&operation.body, operation.input);
        let kinds =
            [*is_form, !files.is_empty(), !media_types.is_empty()].into_iter().filter(|is| *is).count();
        if !operation.takes_body() {
            let fix =
                "has no body, so it can take neither WithQuery nor an upload, a form or a raw body; use POST";
            return if kinds > 0 || operation.query.is_some() { Err(fix.into()) } else { Ok(None) };
        }
        if kinds > 1 || (*is_refused && (kinds > 0 || input.is_some())) {
            return Err("asks for more than one kind of body; keep one of JSON, form, the uploads, raw_body and refuse_body".into());
        }
        if let Some(bad) = media_types.iter().find(|media_type| !is_media_type(media_type)) {
            return Err(format!("has the bad media type {bad:?}; use one like \"text/csv\" or \"image/*\""));
        }
        Ok(match input {
            _ if !files.is_empty() => {
                Some(Self::Multipart(input.map(FieldReader::for_form).transpose()?, files.clone()))
            }
            Some(input) if *is_form => Some(Self::Form(FieldReader::for_form(input)?)),
            None if *is_form => return Err("takes a form, but its input is (); use a struct".into()),
            Some(input) if media_types.is_empty() => Some(Self::Json(JsonReader::new(input)?)),
            Some(input) => {
                return Err(format!("takes a raw body, so its input cannot be {}; use ()", input.name));
            }
            None => (!media_types.is_empty()).then(|| Self::Raw(media_types.clone())),
        })
    }
}

fn is_media_type(text: &str) -> bool {
    let is_word = |word: &str| {
        !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "+-._".contains(c))
    };
    text == "*/*"
        || text
            .split_once('/')
            .is_some_and(|(kind, subtype)| is_word(kind) && (subtype == "*" || is_word(subtype)))
}

// Each of these gives `None` only after adding to `faults`.

pub(super) async fn from_json<T: Part>(
    cx: &mut Context,
    reader: &JsonReader,
    faults: &mut Faults,
) -> Result<Option<T>> {
    if !cx.content_type().is_json() {
        // A 415, unless the body is optional and has been left out.
        return cx.json().await.map(Some);
    }
    let bytes = cx.plain_bytes().await?;
    let text = if bytes.is_empty() { "null".into() } else { text::decode(&bytes, cx.content_type())? };
    reader.read(&text, cx.config().max_input_vars, faults)
}

pub(super) async fn from_form<T: Part>(
    cx: &mut Context,
    reader: &FieldReader,
    faults: &mut Faults,
) -> Result<Option<T>> {
    // Files would go to disk unasked.
    if cx.content_type().is(ContentType::MULTIPART) {
        return Err(cx.wrong_type(ContentType::FORM));
    }
    cx.with_form(|fields| Ok(reader.read(fields, faults))).await
}

pub(super) async fn from_multipart<T: Part>(
    cx: &mut Context,
    reader: Option<&FieldReader>,
    files: &[(String, Files)],
    faults: &mut Faults,
) -> Result<Option<T>> {
    if !cx.content_type().is(ContentType::MULTIPART) {
        return Err(cx.wrong_type(ContentType::MULTIPART));
    }
    for (name, wanted) in files.iter().filter(|(_, wanted)| *wanted != Files::Any) {
        match cx.uploads(name).await?.len() {
            0 if *wanted == Files::One => faults.add(vec![name.clone()], "is missing; send a file".into()),
            0 | 1 => {}
            _ => faults.add(vec![name.clone()], "should be one file".into()),
        }
    }
    cx.with_form(|fields| Ok(reader.map_or_else(nothing, |reader| reader.read(fields, faults)))).await
}

pub(super) fn check_media_type(cx: &Context, allowed: &[String]) -> Result<()> {
    let sent = cx.content_type().essence().to_ascii_lowercase();
    let fits = |range: &String| {
        range == "*/*" || range.strip_suffix('*').map_or(sent == *range, |kind| sent.starts_with(kind))
    };
    if allowed.iter().any(fits) { Ok(()) } else { Err(cx.wrong_type(&allowed.join(" or "))) }
}
