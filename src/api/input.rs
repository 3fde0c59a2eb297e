//! Reading an operation's input, and refusing what its schema does not allow.

use super::body::{self, BodyReader};
use super::check::{Faults, Probe, probe};
use super::contract::Contract;
use super::schema::SchemaOf;
use crate::context::Context;
use crate::error::Result;
use crate::request::{RequestBody, json};
use http_body::Body;
use schemars::{JsonSchema, SchemaGenerator};
use serde::de::DeserializeOwned;
use serde_json::Value;
use std::any::{TypeId, type_name};
use std::sync::atomic::Ordering;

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
        Some(BodyReader::Json(reader)) => body::from_json(cx, reader, &mut faults).await?,
        Some(BodyReader::Form(reader)) => Box::pin(body::from_form(cx, reader, &mut faults)).await?,
        Some(BodyReader::Multipart(reader, files)) => {
            Box::pin(body::from_multipart(cx, reader.as_ref(), files, &mut faults)).await?
        }
        Some(BodyReader::Raw(media_types)) => body::check_media_type(cx, media_types).map(|()| nothing())?,
        None if is_unit::<I::Main>() => nothing(),
        None => from_query(cx, contract, &mut faults)?,
    };
    match (main, query) {
        (Some(main), Some(query)) if faults.is_empty() => Ok(I::join(main, query)),
        _ => Err(faults.into_error()),
    }
}

/// The value of `()`.
pub(super) fn nothing<T: Part>() -> Option<T> {
    T::deserialize(Value::Null).ok()
}

/// Gives `None` only after adding to `faults`.
fn from_query<T: Part>(cx: &Context, contract: &Contract, faults: &mut Faults) -> Result<Option<T>> {
    let reader = contract.query.as_ref().ok_or("an operation has no reader for its query")?;
    Ok(reader.read(&cx.query_fields()?, faults))
}

/// A caller may have put in a body what the operation looks for in the query.
#[inline]
pub(super) fn warn_of_unread_body<I: ApiInput>(cx: &Context) {
    if !is_unit::<I::Main>() && matches!(&cx.body, RequestBody::Unread(body) if !body.is_end_stream()) {
        warn_once(cx);
    }
}

#[cold]
fn warn_once(cx: &Context) {
    if let Some(contract) = Contract::of(&cx.shared, cx.running)
        && (cx.body.is_declared() || !cx.content_type().0.is_empty())
        && !contract.has_warned_of_body.swap(true, Ordering::Relaxed)
    {
        let (method, path) = (cx.method(), &contract.template.path);
        cx.shared.log.warn(format_args!(
            "{method} {path} was sent a body that nothing read, since its input is the query; add .refuse_body() to answer 400"
        ));
    }
}
