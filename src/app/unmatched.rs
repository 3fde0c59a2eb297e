//! Answers for a request without a route: OPTIONS, 405, the slash redirect and 404.

use crate::context::target::Unroutable;
use crate::context::{BoxedHandler, Context};
use crate::error::{Error, Result};
use crate::response::{Redirect, Reply, Response};
use crate::routing::url::Url;
use crate::routing::{Miss, path};
use http::header::ALLOW;
use http::{Method, StatusCode};

/// Answers some of a site's paths that have no route.
pub(crate) struct Fallback {
    /// Whether it has an answer to this request, which falls in that scope.
    pub(crate) accepts: fn(&Context, usize) -> bool,
    pub(crate) handler: BoxedHandler,
    /// The site's middleware, then the handler.
    pub(crate) first_step: usize,
}

fn fallback_of(cx: &Context, scope: usize) -> Option<&Fallback> {
    cx.site.scopes[scope].fallback.as_ref().filter(|fallback| (fallback.accepts)(cx, scope))
}

/// For a route that matches every path and has found nothing, the fallback of its own site, which it must not hide.
pub(crate) fn own_fallback(cx: &Context) -> Option<BoxedHandler> {
    let is_own = cx.site.router.site_of(cx.table(), cx.path()) == Some(cx.scope);
    Some(is_own.then(|| fallback_of(cx, cx.scope))??.handler.clone())
}

/// The chain that will answer, or else the answer and the site that gives it.
#[cold]
pub(super) fn answer(cx: &Context, table: usize) -> Result<usize, Box<(Response, usize)>> {
    let site = &cx.site;
    let scope = site.router.site_of(table, cx.path()).unwrap_or(0);
    let not_found = || Error::from_status(StatusCode::NOT_FOUND).into_response();
    let response = match cx.target.unroutable {
        Some(Unroutable::OutsideBase) => return Err(Box::new((not_found(), 0))),
        Some(Unroutable::Asterisk) if cx.method() == Method::OPTIONS => {
            return Ok(site.scopes[0].wrong_method_step);
        }
        Some(Unroutable::Asterisk) => Error::new(400, "only OPTIONS can ask for \"*\"").into_response(),
        Some(Unroutable::NotUtf8) => Error::new(400, "the path's escapes are not UTF-8").into_response(),
        None => match site.router.explain_miss(table, cx.path()) {
            // A fallback can supply the GET of a path that only takes posts, but never stand in for a route.
            miss @ (Miss::NotFound | Miss::WrongMethod { .. })
                if (matches!(miss, Miss::NotFound) || cx.method() != Method::POST)
                    && let Some(fallback) = fallback_of(cx, scope) =>
            {
                return Ok(fallback.first_step);
            }
            Miss::WrongMethod { route } => {
                return Ok(site.scopes[site.endpoints[route].scope].wrong_method_step);
            }
            Miss::OtherSlash => to_other_slash(cx).map_or_else(not_found, Reply::into_response),
            Miss::NotFound => not_found(),
        },
    };
    Err(Box::new((response, scope)))
}

/// Ends the middleware of the site that knows the path, so that its CORS layer sees a preflight.
pub(crate) async fn wrong_method(cx: &mut Context) -> Result<Response> {
    let mut response = match *cx.method() {
        Method::OPTIONS => StatusCode::NO_CONTENT.into_response(),
        _ => Error::from_status(StatusCode::METHOD_NOT_ALLOWED).into_response(),
    };
    response.headers_mut().insert(ALLOW, cx.site.router.allow(cx.table(), cx.path()).try_into()?);
    Ok(response)
}

/// A redirect to the URL that the client asked for, with its trailing slash added or removed.
pub(crate) fn to_other_slash(cx: &Context) -> Option<Redirect> {
    if cx.target.in_query {
        let other = Some(path::toggle_slash(cx.path())).filter(|other| !other.is_empty())?;
        return cx.links().page(Url::of(other, cx.query_string())).ok().map(Redirect::permanent);
    }
    let asked = path::rooted(cx.uri().path());
    let other = path::toggle_slash(&asked);
    // Middleware that rewrites the slash would undo the redirect for ever, and `//x` names another host.
    if asked.ends_with('/') != cx.path().ends_with('/') || other.is_empty() || other.starts_with("//") {
        return None;
    }
    Some(Redirect::permanent(
        cx.uri().query().map_or_else(|| other.clone(), |query| format!("{other}?{query}")),
    ))
}

/// Whether the path's other slash form has a route that is more specific than the one that matched.
///
/// A folder served at `/` matches every path, and must not hide the redirects to the site's pages.
pub(crate) fn other_slash_outranks(cx: &Context) -> bool {
    let other = cx.site.router.find(cx.table(), &Method::GET, &path::toggle_slash(cx.path()));
    other.zip(cx.target.routed.as_ref()).is_some_and(|(other, (own, _))| other.outranks(*own))
}
