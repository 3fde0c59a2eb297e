//! Reading an operation's input, and refusing what its schema does not allow.

use super::check::{Faults, FieldReader, JsonReader, Probe, probe};
use super::contract::Contract;
use super::operation::FileField;
use super::schema::SchemaOf;
use crate::context::Context;
use crate::error::Result;
use crate::request::{ContentType, json, text};
use schemars::{JsonSchema, SchemaGenerator};
use serde::de::DeserializeOwned;
use serde_json::Value;
use std::any::{TypeId, type_name};

/// An operation's input: any type that derives `Deserialize` and `JsonSchema`, a [`WithQuery`], or `()` for none.
#[doc = needs!("openapi")]
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an operation's input",
    label = "this takes `{Self}`",
    note = "add `#[derive(serde::Deserialize, schemars::JsonSchema)]` to it"
)]
pub trait ApiInput: Sized + Send + 'static {
    #[doc(hidden)]
    type Main: Part;
    #[doc(hidden)]
    type Query: Part;
    #[doc(hidden)]
    fn join(main: Self::Main, query: Self::Query) -> Self;
}

/// A body or a query.
#[expect(unnameable_types, reason = "sealed: every fitting type has it, and users name `ApiInput`")]
pub trait Part: DeserializeOwned + JsonSchema + Send + 'static {}

impl<T: DeserializeOwned + JsonSchema + Send + 'static> Part for T {}

#[diagnostic::do_not_recommend]
impl<T: DeserializeOwned + JsonSchema + Send + 'static> ApiInput for T {
    type Main = T;
    type Query = ();

    fn join(main: T, (): ()) -> T {
        main
    }
}

/// The input of a POST, PUT or PATCH that takes a query too: first the body, or `()`, and then the query.
#[doc = needs!("openapi")]
///
/// ```
/// use sitelet::{Api, Json, WithQuery};
///
/// #[derive(serde::Deserialize, schemars::JsonSchema)]
/// struct Options {
///     dry_run: bool,
/// }
///
/// let mut api = Api::new("Notes", "1.0");
/// api.post("/import", async |_, WithQuery(titles, options): WithQuery<Vec<String>, Options>| {
///     Json(if options.dry_run { 0 } else { titles.len() })
/// });
/// ```
#[derive(Clone, Copy, Debug)]
pub struct WithQuery<B, Q>(pub B, pub Q);

impl<B: Part, Q: Part> ApiInput for WithQuery<B, Q> {
    type Main = B;
    type Query = Q;

    fn join(body: B, query: Q) -> Self {
        Self(body, query)
    }
}

/// What can be known of an input's type without naming it.
#[derive(Clone, Copy)]
pub(super) struct InputType {
    pub(super) name: &'static str,
    pub(super) schema: SchemaOf,
    pub(super) probe: Probe,
    /// As a body, it can be left out.
    pub(super) is_optional: bool,
}

impl InputType {
    /// `None` for `()`.
    pub(super) fn of<T: Part>() -> Option<Self> {
        (!is_unit::<T>()).then(|| Self {
            name: type_name::<T>(),
            schema: SchemaGenerator::subschema_for::<T>,
            probe: probe::<T>,
            is_optional: json::absent::<T>().is_some(),
        })
    }
}

fn is_unit<T: 'static>() -> bool {
    TypeId::of::<T>() == TypeId::of::<()>()
}

/// Where an operation's body comes from.
pub(super) enum BodyReader {
    Json(JsonReader),
    Multipart(Option<FieldReader>, Vec<FileField>),
}

pub(super) async fn read<I: ApiInput>(cx: &mut Context) -> Result<I> {
    let shared = cx.shared.clone();
    let contract = Contract::of(&shared, cx.running).ok_or("an operation ran without its contract")?;
    let mut faults = Faults::default();
    for reader in &contract.parameters {
        reader.read(cx, &mut faults)?;
    }
    // A query is the main input unless the operation has a second one.
    let has_two_parts = !is_unit::<I::Query>();
    let query = if has_two_parts { from_query(cx, contract, &mut faults)? } else { nothing() };
    let main = match &contract.body {
        Some(BodyReader::Json(reader)) => from_json(cx, reader, &mut faults).await?,
        Some(BodyReader::Multipart(reader, files)) => {
            Box::pin(from_multipart(cx, reader.as_ref(), files, &mut faults)).await?
        }
        None if is_unit::<I::Main>() => nothing(),
        None => from_query(cx, contract, &mut faults)?,
    };
    match (main, query) {
        (Some(main), Some(query)) if faults.is_empty() => Ok(I::join(main, query)),
        _ => Err(faults.into_error()),
    }
}

/// The value of `()`.
fn nothing<T: Part>() -> Option<T> {
    T::deserialize(Value::Null).ok()
}

// Each of these gives `None` only after adding to `faults`.

fn from_query<T: Part>(cx: &Context, contract: &Contract, faults: &mut Faults) -> Result<Option<T>> {
    let reader = contract.query.as_ref().ok_or("an operation has no reader for its query")?;
    Ok(reader.read(&cx.query_fields()?, faults))
}

async fn from_json<T: Part>(cx: &mut Context, reader: &JsonReader, faults: &mut Faults) -> Result<Option<T>> {
    if !cx.content_type().is_json() {
        // A 415, unless the body is optional and has been left out.
        return cx.json().await.map(Some);
    }
    let bytes = cx.plain_bytes().await?;
    let text = if bytes.is_empty() { "null".into() } else { text::decode(&bytes, cx.content_type())? };
    reader.read(&text, cx.config().max_input_vars, faults)
}

async fn from_multipart<T: Part>(
    cx: &mut Context,
    reader: Option<&FieldReader>,
    files: &[FileField],
    faults: &mut Faults,
) -> Result<Option<T>> {
    if !cx.content_type().is(ContentType::MULTIPART) {
        return Err(cx.wrong_type(ContentType::MULTIPART));
    }
    for FileField { name, .. } in files.iter().filter(|file| !file.is_list) {
        match cx.uploads(name).await?.len() {
            0 => faults.add(vec![name.clone()], "is missing; send a file".into()),
            1 => {}
            _ => faults.add(vec![name.clone()], "should be one file".into()),
        }
    }
    cx.with_form(|fields| Ok(reader.map_or_else(nothing, |reader| reader.read(fields, faults)))).await
}
