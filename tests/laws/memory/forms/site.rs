//! A site that validates one form, and keeps each request waiting afterwards.

use super::rules::{Form, Kind, Level};
use crate::memory::table::Limits;
use serde::Deserialize;
use serde::de::IgnoredAny;
use sitelet::{App, Context, Invalid, Result, Rules, Site, Value};
use std::sync::Arc;
use tokio::sync::Barrier;

/// Prints each name, value and message once.
const VIEW: &str = "
    {%- for node in [values, errors] recursive -%}
        {%- if node is mapping %}{{ loop(node | items) }}
        {%- elif node is sequence and node is not string %}{{ loop(node) }}
        {%- else %}{{ node }}{% endif -%}
    {%- endfor -%}";

#[derive(Clone, Copy, Debug)]
pub(super) enum Call {
    Validate,
    /// Into a struct that takes any value.
    ValidateAs,
    /// Into a struct that takes only text, so that other values pass the rules and then fail.
    ValidateAsText,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum WaitsIn {
    /// After it has validated, with the error if there is one. It has dropped the clean values, which are its own.
    Handler,
    /// After the handler has returned.
    Middleware,
}

#[derive(Clone, Debug)]
pub(super) struct Route {
    pub(super) call: Call,
    /// Made whether or not the first passed, with another rule inside the same containers.
    pub(super) second_call: Option<(Call, Level)>,
    /// The handler refuses a form that has passed, with an `Invalid` of its own.
    pub(super) refuses: bool,
    pub(super) has_invalid_view: bool,
    pub(super) waits_in: WaitsIn,
}

#[derive(Deserialize)]
#[expect(dead_code, reason = "it is only decoded")]
struct Fields<T> {
    a: T,
}

/// Each request waits at `barrier` twice: until all have arrived, and until they have been measured.
pub(super) fn app(form: &Form, route: &Route, limits: Limits, barrier: &Arc<Barrier>) -> App {
    let mut calls = vec![route.call.with_rules(form)];
    if let Some((call, leaf)) = route.second_call.clone() {
        calls.push(call.with_rules(&Form { leaf, ..form.clone() }));
    }
    let (calls, refuses, waits_in) = (Arc::new(calls), route.refuses, route.waits_in);

    let mut site = Site::new();
    site.configure(limits.config()).view("form.html", VIEW);
    #[cfg(feature = "i18n")]
    site.locale("en", "label-a = The field\nvalidation-int = { $label } takes only digits");
    let in_middleware = Arc::clone(barrier);
    site.middleware(async move |cx, next| {
        let response = next.run(cx).await;
        if waits_in == WaitsIn::Middleware {
            wait(&in_middleware).await;
        }
        response
    });
    let in_handler = Arc::clone(barrier);
    let added = site.post("/", async move |cx| -> Result<()> {
        let mut outcome = Ok(());
        for (call, rules) in calls.iter() {
            outcome = outcome.and(validate(cx, *call, rules).await);
        }
        if waits_in == WaitsIn::Handler {
            wait(&in_handler).await;
        }
        outcome?;
        if refuses { Err(Invalid::new("a", "is taken", Value::Null).into()) } else { Ok(()) }
    });
    if route.has_invalid_view {
        added.invalid_view("form.html");
    }
    site.build().unwrap()
}

impl Call {
    fn with_rules(self, form: &Form) -> (Self, Rules) {
        match self {
            // A file is not among the clean values, so a struct that needs it is the program's mistake.
            Self::ValidateAsText if form.leaf.kind == Kind::File => (Self::ValidateAs, form.rules()),
            _ => (self, form.rules()),
        }
    }
}

async fn validate(cx: &mut Context, call: Call, rules: &Rules) -> Result<()> {
    match call {
        Call::Validate => cx.validate(rules).await.map(drop),
        Call::ValidateAs => cx.validate_as::<Fields<Option<IgnoredAny>>>(rules).await.map(drop),
        Call::ValidateAsText => cx.validate_as::<Fields<String>>(rules).await.map(drop),
    }
}

async fn wait(barrier: &Barrier) {
    barrier.wait().await;
    barrier.wait().await;
}
