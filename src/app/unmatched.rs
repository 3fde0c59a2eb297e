//! Answers for a request without a route: OPTIONS, 405, the slash redirects and 404.

use crate::context::Context;
use crate::context::target::Unroutable;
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
    /// The site's middleware, then its handler.
    pub(crate) first_step: usize,
}

/// The chain that will answer, or else the answer and the site that gives it.
#[cold]
pub(super) fn answer(cx: &mut Context) -> Result<usize, Box<(Response, usize)>> {
    let scope = scope_of_path(cx);
    let error = match cx.target.unroutable {
        Some(Unroutable::OutsideBase) => return Err(Box::new((not_found(), 0))),
        Some(Unroutable::Asterisk) if cx.method() == Method::OPTIONS => {
            return Ok(cx.site.scopes[0].wrong_method_step);
        }
        Some(Unroutable::Asterisk) => Error::new(400, "only OPTIONS can ask for \"*\""),
        Some(Unroutable::NotUtf8) => Error::new(400, "the path's escapes are not UTF-8"),
        None => {
            let miss = cx.site.router.explain_miss(cx.table(), cx.path());
            return match chain_for(cx, &miss).or_else(|| weak_route(cx, &miss)) {
                Some(step) => Ok(step),
                None if !cx.site.scopes[scope].mount.header_middleware.is_empty() => {
                    Ok(cx.site.scopes[scope].no_route_step)
                }
                None => Err(Box::new((redirect_or_not_found(cx, &miss), scope))),
            };
        }
    };
    Err(Box::new((error.into_response(), scope)))
}

pub(crate) fn scope_of_path(cx: &Context) -> usize {
    cx.site.router.site_of(cx.table(), cx.path()).unwrap_or(0)
}

/// The chain of a fallback that takes the request, or else of the site that knows the path under other methods.
pub(super) fn chain_for(cx: &Context, miss: &Miss) -> Option<usize> {
    let wrong_method = || match miss {
        Miss::WrongMethod { route } => {
            Some(cx.site.scopes[cx.site.endpoints[*route].scope].wrong_method_step)
        }
        _ => None,
    };
    fallback(cx, miss).map(|fallback| fallback.first_step).or_else(wrong_method)
}

pub(super) fn fallback<'a>(cx: &'a Context, miss: &Miss) -> Option<&'a Fallback> {
    // A fallback can supply the GET of a path that only takes posts, but never stand in for a route.
    let is_free = match miss {
        Miss::NotFound => true,
        Miss::WrongMethod { .. } => cx.method() != Method::POST,
        Miss::OtherSlash | Miss::DoubledSlash => false,
    };
    let scope = scope_of_path(cx);
    cx.site.scopes[scope].fallback.as_ref().filter(|fallback| is_free && (fallback.accepts)(cx, scope))
}

/// Only a weak route can say whether it has the path, and so whether another method is a 405 or a 404.
fn weak_route(cx: &mut Context, miss: &Miss) -> Option<usize> {
    let found = cx
        .site
        .router
        .find(cx.table(), &Method::GET, cx.path())
        .filter(|_| matches!(miss, Miss::NotFound))?;
    let endpoint = &cx.site.endpoints[found.route];
    if is_in_deeper_site(cx, endpoint.scope) {
        return None;
    }
    // A preflight has no credentials for the route's own guards.
    if cx.method() == Method::OPTIONS {
        return Some(cx.site.scopes[endpoint.scope].wrong_method_step);
    }
    cx.target.matched(found);
    cx.running = Some(found.route);
    Some(endpoint.first_step)
}

/// Whether the path belongs to a subsite with a longer prefix than that site's.
pub(super) fn is_in_deeper_site(cx: &Context, scope: usize) -> bool {
    cx.site.scopes[scope_of_path(cx)].prefix_len > cx.site.scopes[scope].prefix_len
}

/// Ends the header middleware of the site that a path without a route falls in.
pub(crate) async fn no_route(cx: &mut Context) -> Response {
    redirect_or_not_found(cx, &cx.site.router.explain_miss(cx.table(), cx.path()))
}

fn redirect_or_not_found(cx: &Context, miss: &Miss) -> Response {
    let redirect = match miss {
        Miss::OtherSlash => to_other_slash(cx),
        Miss::DoubledSlash => to_single_slashes(cx),
        Miss::NotFound | Miss::WrongMethod { .. } => None,
    };
    redirect.map_or_else(not_found, Reply::into_response)
}

fn not_found() -> Response {
    Error::from_status(StatusCode::NOT_FOUND).into_response()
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
    Some(with_query(cx, other))
}

fn to_single_slashes(cx: &Context) -> Option<Redirect> {
    let asked = path::rooted(cx.uri().path());
    // Slashes that middleware or `?action=` put into the path are not in the URL.
    asked.contains("//").then(|| with_query(cx, path::with_single_slashes(&asked)))
}

fn with_query(cx: &Context, path: String) -> Redirect {
    let path = format!("{}{path}", cx.site.link_prefix);
    Redirect::permanent(cx.uri().query().map(|query| format!("{path}?{query}")).unwrap_or(path))
}
