//! A request that has no route is shown to each of the `FALLBACKS` in turn, and is a 404 if none answers.
//!
//! A fallback only looks. It may give an [`Answer`], and adds to the [`Plan`] the middleware that guards that.

use super::{Answer, Plan, Planned, ScopeId};
use crate::context::target::Unroutable;
use crate::context::{BoxFuture, Context};
use crate::error::{Error, Result};
use crate::request::headers::is_reading;
use crate::response::{Redirect, Reply, Response};
use crate::routing::url::with_path_in_query;
use crate::routing::{Miss, path};
use http::header::{ALLOW, VARY};
use http::{Method, StatusCode};

pub(crate) type Fallback = for<'a> fn(&'a Context, &'a mut Plan) -> BoxFuture<'a, Option<Answer>>;

pub(super) async fn plan(cx: &mut Context) -> Planned {
    let mut plan = Plan::default();
    let mut answer = cx.target.unroutable.map(|reason| unroutable(cx, reason));
    for fallback in crate::FALLBACKS {
        if answer.is_some() {
            break;
        }
        answer = fallback(cx, &mut plan).await;
    }
    let answer = answer.unwrap_or_else(|| covered(cx, &mut plan, None));
    for names in plan.vary.drain(..) {
        cx.outgoing.append(VARY, names);
    }
    cx.target.replace_route(answer.route.clone());
    Planned { plan, answer }
}

fn unroutable(cx: &Context, reason: Unroutable) -> Answer {
    let (scope, error) = match reason {
        Unroutable::Asterisk if cx.method() == Method::OPTIONS => {
            return Answer::new(ScopeId::ROOT, list_methods(cx));
        }
        Unroutable::Asterisk => (cx.scope_of_path(), Error::new(400, "only OPTIONS can ask for \"*\"")),
        Unroutable::NotUtf8 => (cx.scope_of_path(), Error::new(400, "the path's escapes are not UTF-8")),
        Unroutable::OutsideBase => (ScopeId::ROOT, Error::from_status(StatusCode::NOT_FOUND)),
    };
    automatic(scope, error)
}

/// A fallback: redirects to a route whose path differs only in its slashes.
pub(crate) async fn respelled_route(cx: &Context, plan: &mut Plan) -> Option<Answer> {
    match miss(cx) {
        Miss::OtherSlash => Some(covered(cx, plan, to_other_slash(cx))),
        Miss::DoubledSlash => Some(covered(cx, plan, to_single_slashes(cx))),
        Miss::NotFound | Miss::WrongMethod { .. } => None,
    }
}

/// A fallback: answers OPTIONS, or with a 405, for a path that has routes under other methods.
pub(crate) async fn other_method(cx: &Context, plan: &mut Plan) -> Option<Answer> {
    let Miss::WrongMethod { route } = miss(cx) else { return None };
    let scope = cx.shared.endpoints[route].scope;
    // So its site's CORS middleware sees a preflight.
    plan.add_site(cx, scope);
    Some(Answer::new(scope, list_methods(cx)))
}

/// For GET and HEAD, a reservation keeps less specific routes out of this too.
pub(crate) fn miss(cx: &Context) -> Miss {
    let (router, table) = (&cx.shared.router, cx.table());
    let reservation = if is_reading(cx.method()) { router.reservation(table, cx.path()) } else { None };
    router.explain_miss(table, cx.path(), reservation)
}

/// The redirect, or else a 404, behind the middleware that covers the path.
fn covered(cx: &Context, plan: &mut Plan, redirect: Option<Redirect>) -> Answer {
    let scope = cx.scope_of_path();
    plan.add(cx, cx.shared.scopes[scope].covering_middleware, None);
    automatic(scope, redirect)
}

fn automatic(scope: ScopeId, reply: impl Reply) -> Answer {
    let mut answer = Answer::new(scope, reply);
    answer.is_automatic = true;
    answer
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
