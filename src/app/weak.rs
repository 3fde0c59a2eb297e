//! Routes that match paths which they may have nothing for, such as a static folder at `/`.

use super::unmatched::{chain_for, fallback, is_in_deeper_site, scope_of_path};
use crate::context::Context;
use crate::response::Response;
use crate::routing::{Miss, path};

/// What would answer if the weak route that is running did not match.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Otherwise {
    /// A page or a redirect.
    Found,
    /// A catch-all would, but the path's other slash form has a better route.
    OtherSlash,
    WrongMethod,
    /// The 404 of a subsite.
    MissingInSubsite,
    Missing,
}

pub(crate) fn otherwise(cx: &Context) -> Otherwise {
    // A catch-all that the weak route outranks was not meant for these paths.
    if cx.site.router.has_firm(cx.table(), cx.method(), cx.path()) {
        return if other_slash_outranks(cx) { Otherwise::OtherSlash } else { Otherwise::Missing };
    }
    match cx.site.router.explain_miss(cx.table(), cx.path()) {
        Miss::OtherSlash if other_slash_outranks(cx) => Otherwise::Found,
        Miss::DoubledSlash => Otherwise::Found,
        miss if fallback(cx, &miss).is_some() => Otherwise::Found,
        Miss::WrongMethod { .. } if outranks(cx, cx.path()) => Otherwise::WrongMethod,
        _ if is_in_deeper_site(cx, cx.scope) => Otherwise::MissingInSubsite,
        _ => Otherwise::Missing,
    }
}

/// Whether the path's other slash form has a route that is more specific than the one that matched.
fn other_slash_outranks(cx: &Context) -> bool {
    outranks(cx, &path::toggle_slash(cx.path()))
}

fn outranks(cx: &Context, path: &str) -> bool {
    let other = cx.site.router.find_firm(cx.table(), path);
    other.zip(cx.target.routed.as_ref()).is_some_and(|(other, (own, _))| other.outranks(*own))
}

/// Has the request answered as if the weak route that is running did not match.
pub(crate) async fn decline(cx: &mut Context) -> Response {
    let miss = cx.site.router.explain_miss(cx.table(), cx.path());
    let step = chain_for(cx, &miss).unwrap_or(cx.site.scopes[scope_of_path(cx)].no_route_step);
    cx.target.routed = None;
    cx.rest_of_chain(step).run(cx).await
}
