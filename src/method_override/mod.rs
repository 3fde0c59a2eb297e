//! Forms that ask for another method than POST.
//!
//! The method is in the body, but a body should be read only once the guards of its route have let it pass. So for a
//! large form the method is guessed, and the form is read just before the handler. `guessing.rs` does that.

mod guessing;

use crate::context::{Context, Middleware, Next, Rest};
use crate::error::{Error, Result};
use crate::request::RequestBody;
use crate::response::Response;
use crate::routing::Match;
use crate::sys::Undo;
use http::Method;
use http_body::Body as _;

const FIELD: &str = "_method";
/// In the order in which they are guessed.
const METHODS: [Method; 4] = [Method::POST, Method::PUT, Method::PATCH, Method::DELETE];
/// A form whose declared length is up to this is read at once.
const SMALL: u64 = 128 << 10;

/// Lets a form reach a PUT, PATCH or DELETE route, by a field `_method` in a POST's query or form.
///
/// Add it to the root site, before any guard that looks at the method.
///
/// A form above 128 KiB is read only when the middleware of some route at its path has let it pass. Later middleware can
/// therefore run more than once for it, each time with another method. Its files are also written to disk twice. A form
/// with large files avoids both if it has the field in its URL, as `?_method=PUT` or `?_method=POST`.
pub fn method_override() -> impl Middleware<Result<Response>> {
    async |cx: &mut Context, next: Next| {
        if cx.method() != Method::POST || cx.before_handler.is_some() {
            return Ok(next.run(cx).await);
        }
        let query = cx.query::<Vec<(String, String)>>().unwrap_or_default();
        if let Some((_, name)) = query.iter().find(|(key, _)| key == FIELD) {
            cx.set_method(method_named(name)?);
        } else if cx.has_form() {
            let is_before_routing = cx.target.routed.is_none();
            if is_before_routing
                && is_large_and_unread(cx)
                && let Rest::From(step) = next.0
            {
                return Ok(Box::pin(guessing::run(cx, step)).await);
            }
            let routes = if is_before_routing { routes_at_path(cx) } else { Vec::new() };
            let method = Box::pin(method_in_form(cx, &routes)).await?;
            cx.set_method(method);
        }
        Ok(next.run(cx).await)
    }
}

fn method_named(name: &str) -> Result<Method> {
    let method = METHODS.into_iter().find(|method| method.as_str().eq_ignore_ascii_case(name.trim()));
    method.ok_or_else(|| Error::new(400, "field \"_method\" should be PUT, PATCH or DELETE"))
}

fn is_large_and_unread(cx: &Context) -> bool {
    matches!(&cx.body, RequestBody::Unread(body) if body.size_hint().upper().is_none_or(|len| len > SMALL))
}

/// The routes that the form could be for.
fn routes_at_path(cx: &Context) -> Vec<(Method, Match)> {
    let route_for =
        |method| cx.shared.router.find(cx.table(), &method, cx.path()).map(|found| (method, found));
    METHODS.into_iter().filter_map(route_for).collect()
}

/// Reads the form within the highest limit of these routes. The handler that reads it again is held to its own.
async fn method_in_form(cx: &mut Context, routes: &[(Method, Match)]) -> Result<Method> {
    let own_route = cx.target.routed.clone();
    let lent = Undo { value: cx, undo: |cx: &mut Context| drop(cx.target.replace_route(own_route.clone())) };
    let cx = &mut *lent.value;
    let limit_of = |(_, found): &&(Method, Match)| {
        cx.target.matched(*found);
        limit(cx)
    };
    if let Some((_, found)) = routes.iter().max_by_key(limit_of) {
        cx.target.matched(*found);
    }
    match field(cx).await? {
        Some(name) if !name.trim().is_empty() => method_named(&name),
        _ => Ok(Method::POST),
    }
}

/// The most that the request's route could read of this body.
fn limit(cx: &Context) -> u64 {
    #[cfg(feature = "server")]
    if cx.has_raw_multipart() {
        return cx.raw_multipart_limit().bytes;
    }
    cx.memory_limit().bytes
}

async fn field(cx: &mut Context) -> Result<Option<String>> {
    #[cfg(feature = "server")]
    if cx.has_raw_multipart() {
        return cx.peek_at_field(FIELD, !is_large_and_unread(cx)).await;
    }
    // A body that only claims to be a form is the handler's business.
    match cx.with_form(|fields| fields.decode_one(FIELD)).await {
        Err(error) if error.status() == 415 => Ok(None),
        other => Ok(other?.flatten()),
    }
}
