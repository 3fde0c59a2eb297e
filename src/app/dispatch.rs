//! A request's way through middleware, routing, its handler and the error handlers.

use super::hooks::observe;
use super::{CompiledSite, Stage, Step, unmatched};
use crate::context::{BoxFuture, Context, Next};
use crate::error::Error;
use crate::request::headers::media_quality;
use crate::response::{Reply, Response, error_page};
use crate::sys::caught;
use http::StatusCode;
use std::sync::Arc;

impl Next {
    /// Runs the rest of the chain. A failure there has already become its error handler's reply; see
    /// [`Context::error`].
    pub async fn run(self, cx: &mut Context) -> Response {
        let site = cx.site.clone();
        let (outer_scope, outer_route) = (cx.scope, cx.running);
        let mut index = self.step;
        let unsettled = loop {
            match &site.steps[index] {
                Step::Route => match route(&site, cx) {
                    Ok(first_step) => index = first_step,
                    Err(answer) => break answer,
                },
                Step::Call { call, scope, .. } => {
                    cx.scope = *scope;
                    let outer_step = std::mem::replace(&mut cx.step, index);
                    let mut response = answered(call(cx, Self { step: index + 1 })).await;
                    cx.step = outer_step;
                    let has_routed = index != self.step;
                    if !response.body().is_ready() || (has_routed && site.hooks.is_observed()) {
                        break Box::new((response, *scope));
                    }
                    cx.outgoing.apply(&mut response);
                    cx.return_to(outer_scope, outer_route);
                    return response;
                }
            }
        };
        // Boxed, so that every request's future does not carry the state of this rarer path.
        let mut response = Box::pin(settle(cx, unsettled, index != self.step)).await;
        cx.outgoing.apply(&mut response);
        cx.return_to(outer_scope, outer_route);
        response
    }
}

impl Context {
    /// The chain that starts at `first`, less the middleware that is already running for this request.
    pub(crate) fn rest_of_chain(&self, first: usize) -> Next {
        let steps = &self.site.steps;
        let Some(Step::Call { depth, .. }) = steps.get(self.step) else { return Next { step: first } };
        let is_same = |pair: &(&Step, &Step)| match pair {
            (Step::Call { call: running, .. }, Step::Call { call, .. }) => Arc::ptr_eq(running, call),
            _ => false,
        };
        let running = &steps[self.step - depth..=self.step];
        Next { step: first + running.iter().zip(&steps[first..]).take_while(is_same).count() }
    }

    /// Goes back to the site and route whose code was running before a call.
    #[inline]
    pub(super) fn return_to(&mut self, scope: usize, route: Option<usize>) {
        self.scope = scope;
        self.running = route;
    }
}

/// A handler's response, or the failure that its panic is.
#[inline]
fn answered(call: BoxFuture<'_, Response>) -> impl Future<Output = Response> {
    caught(call, Reply::into_response)
}

/// Finishes a deferred reply, answers any failure so far, and tells the observer that the handler is done.
async fn settle(cx: &mut Context, unsettled: Box<(Response, usize)>, dispatched: bool) -> Response {
    let (mut response, scope) = *unsettled;
    if let Some(finish_reply) = cx.site.hooks.finish_reply.filter(|_| response.body().is_deferred()) {
        cx.scope = scope;
        response = answered(finish_reply(cx, response)).await;
    }
    response = recover(cx, scope, response).await;
    if dispatched {
        cx.outgoing.apply(&mut response);
        if let Err(error) = observe(cx, Stage::AfterHandler(response.status())) {
            response = recover(cx, scope, error.into_response()).await;
        }
    }
    response
}

/// The first step of the request's route, or else the answer and the site that gives it.
#[inline]
fn route(site: &CompiledSite, cx: &mut Context) -> Result<usize, Box<(Response, usize)>> {
    if !site.hooks.is_observed() {
        return find_route(site, cx);
    }
    let refusal = |error: Error| Box::new((error.into_response(), 0));
    observe(cx, Stage::BeforeRouting).map_err(refusal)?;
    let found = find_route(site, cx);
    observe(cx, Stage::AfterRouting).map_err(refusal)?;
    if found.is_ok() {
        observe(cx, Stage::BeforeHandler).map_err(refusal)?;
    }
    found
}

fn find_route(site: &CompiledSite, cx: &mut Context) -> Result<usize, Box<(Response, usize)>> {
    let table = cx.table();
    let routable = cx.target.unroutable.is_none();
    let Some(found) = routable.then(|| site.router.find(table, cx.method(), cx.path())).flatten() else {
        return unmatched::answer(cx);
    };
    cx.target.matched(found);
    cx.running = Some(found.route);
    Ok(site.endpoints[found.route].first_step)
}

/// Answers a failure with the error handler nearest to `scope`, else with the default page.
pub(crate) async fn recover(cx: &mut Context, scope: usize, failed: Response) -> Response {
    let Some(error) = failed.body().failure().cloned() else { return failed };
    let site = cx.site.clone();
    let mut error = site.mapped(scope, error);
    record(cx, &error);

    let mut handled = None;
    // The site's own page would hide the failing line.
    let is_for_developer = error.excerpt().is_some() && media_quality(cx.headers(), "text/html").is_named();
    // A failure inside an error handler, by way of `trigger`, must not start another.
    let owner = site.hooks.error_scope.and_then(|choose| choose(cx));
    let nearest = site.error_handler(owner.unwrap_or(scope), error.status());
    if let Some((handler, scope)) = nearest.filter(|_| !cx.in_error_handler && !is_for_developer) {
        cx.scope = scope;
        cx.in_error_handler = true;
        let mut response = answered(handler(cx, Next { step: 0 })).await;
        cx.in_error_handler = false;
        if response.body().is_deferred() {
            response =
                Error::from("an error handler has no view for Vars; use cx.render_page").into_response();
        }
        match response.body().failure() {
            Some(second) => {
                error = site.mapped(scope, second.clone());
                record(cx, &error);
            }
            None => {
                cx.outgoing.note_error_reply(&response);
                handled = Some(response);
            }
        }
    }
    let mut response = handled.unwrap_or_else(|| error_page::render(&error, cx.headers(), site.config.debug));

    // Headers such as `Allow` and `Retry-After` belong to the failure, whoever words the reply.
    for name in failed.headers().keys() {
        if !response.headers().contains_key(name) {
            for value in failed.headers().get_all(name) {
                response.headers_mut().append(name, value.clone());
            }
        }
    }
    response
}

fn record(cx: &mut Context, error: &Error) {
    let is_new = !cx.error.as_ref().is_some_and(|known| known.is(error));
    // A bare 501 says only that the client asked for something odd.
    let is_refusal = error.status() == StatusCode::NOT_IMPLEMENTED && error.cause().is_none();
    if is_new && error.status().is_server_error() && !is_refusal {
        let id = cx.request_id().map(|id| format!(" (request {id})")).unwrap_or_default();
        cx.site.log.error(format_args!("{} {}: {error:?}{id}", cx.method(), cx.path()));
    }
    cx.outgoing.fail(error.status());
    cx.error = Some(error.clone());
    // The request has failed already, so an observer's own failure is only logged.
    if is_new && let Err(second) = observe(cx, Stage::Failed(error)) {
        cx.site.log.error(format_args!("a listener of \"error\": {second:?}"));
    }
}
