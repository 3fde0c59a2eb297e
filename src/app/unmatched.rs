//! A request that has no route is shown to each of the `FALLBACKS` in turn, and is a 404 if none answers.
//!
//! A fallback only looks. It may put an answer into the [`Plan`], with the middleware that guards it.

use super::{Plan, ScopeId};
use crate::context::target::Unroutable;
use crate::context::{BoxFuture, Context};
use crate::error::{Error, Result};
use crate::request::headers::is_reading;
use crate::response::{Redirect, Reply, Response};
use crate::routing::url::with_path_in_query;
use crate::routing::{Miss, path};
use http::header::{ALLOW, VARY};
use http::{Method, StatusCode};

pub(crate) type Fallback = for<'a> fn(&'a Context, &'a mut Plan) -> BoxFuture<'a, ()>;

#[inline]
pub(super) async fn ask_fallbacks(cx: &mut Context, plan: &mut Plan) {
    if let Some(reason) = cx.target.unroutable {
        refuse(cx, plan, reason);
    }
    let mut fallbacks = crate::FALLBACKS.iter();
    while plan.answer.is_none() {
        match fallbacks.next() {
            Some(fallback) => fallback(cx, plan).await,
            None => redirect_or_404(cx, plan, None),
        }
    }
    for names in &plan.vary {
        cx.outgoing.append(VARY, names.clone());
    }
    cx.target.replace_route(plan.route.clone());
}

fn refuse(cx: &Context, plan: &mut Plan, reason: Unroutable) {
    let (scope, error) = match reason {
        Unroutable::Asterisk if cx.method() == Method::OPTIONS => {
            return plan.answer(ScopeId::ROOT, list_methods(cx));
        }
        Unroutable::Asterisk => (cx.scope_of_path(), Error::new(400, "only OPTIONS can ask for \"*\"")),
        Unroutable::NotUtf8 => (cx.scope_of_path(), Error::new(400, "the path's escapes are not UTF-8")),
        Unroutable::OutsideBase => (ScopeId::ROOT, Error::from_status(StatusCode::NOT_FOUND)),
    };
    plan.is_automatic = true;
    plan.answer(scope, error);
}

/// A fallback: redirects to a route whose path differs only in its slashes.
pub(crate) async fn respelled_route(cx: &Context, plan: &mut Plan) {
    match miss(cx) {
        Miss::OtherSlash => redirect_or_404(cx, plan, to_other_slash(cx)),
        Miss::DoubledSlash => redirect_or_404(cx, plan, to_single_slashes(cx)),
        Miss::NotFound | Miss::WrongMethod { .. } => {}
    }
}

/// A fallback: answers OPTIONS, or with a 405, for a path that has routes under other methods.
pub(crate) async fn other_method(cx: &Context, plan: &mut Plan) {
    let Miss::WrongMethod { route } = miss(cx) else { return };
    let scope = cx.shared.endpoints[route].scope;
    // So its site's CORS middleware sees a preflight.
    plan.add_site(cx, scope);
    plan.answer(scope, list_methods(cx));
}

/// For GET and HEAD, a reservation keeps less specific routes out of this too.
pub(crate) fn miss(cx: &Context) -> Miss {
    let (router, table) = (&cx.shared.router, cx.table());
    let reservation = if is_reading(cx.method()) { router.reservation(table, cx.path()) } else { None };
    router.explain_miss(table, cx.path(), reservation)
}

/// Both come behind the middleware that covers the path.
fn redirect_or_404(cx: &Context, plan: &mut Plan, redirect: Option<Redirect>) {
    let scope = cx.scope_of_path();
    plan.add(cx, cx.shared.scopes[scope].covering_middleware, None);
    plan.is_automatic = true;
    plan.answer(scope, redirect);
}

/// A 204 for OPTIONS and otherwise a 405, with the methods that the path has.
pub(crate) fn list_methods(cx: &Context) -> Result<Response> {
    let mut response = match *cx.method() {
        Method::OPTIONS => StatusCode::NO_CONTENT.into_response(),
        _ => Error::from_status(StatusCode::METHOD_NOT_ALLOWED).into_response(),
    };
    response.headers_mut().insert(ALLOW, cx.shared.router.allow(cx.table(), cx.path()).try_into()?);
    Ok(response)
}

/// A redirect to the URL that the client asked for, with its trailing slash added or removed.
pub(crate) fn to_other_slash(cx: &Context) -> Option<Redirect> {
    if cx.target.in_query {
        let other = Some(path::toggle_slash(cx.path())).filter(|other| !other.is_empty())?;
        let base = format!("{}{}", cx.shared.link_prefix, cx.base_path());
        return with_path_in_query(&base, &other, cx.query_string(), cx.config())
            .ok()
            .map(Redirect::permanent);
    }
    let asked = path::rooted(cx.uri().path());
    let other = path::toggle_slash(&asked);
    // Middleware that rewrites the slash would undo the redirect for ever, and `//x` names another host.
    if asked.ends_with('/') != cx.path().ends_with('/') || other.is_empty() || other.starts_with("//") {
        return None;
    }
    Some(with_query(cx, other))
}

fn to_single_slashes(cx: &Context) -> Option<Redirect> {
    let asked = path::rooted(cx.uri().path());
    // Slashes that middleware or `?action=` put into the path are not in the URL.
    asked.contains("//").then(|| with_query(cx, path::with_single_slashes(&asked)))
}

pub(crate) fn with_query(cx: &Context, path: String) -> Redirect {
    let path = format!("{}{path}", cx.shared.link_prefix);
    Redirect::permanent(cx.uri().query().map(|query| format!("{path}?{query}")).unwrap_or(path))
}
