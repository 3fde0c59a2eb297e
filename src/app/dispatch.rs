//! A request's way through middleware, routing, its handler and the error handlers.

use super::hooks::observe;
use super::{Plan, RouteId, ScopeId, Shared, Stage, Step, StepId, unmatched};
use crate::context::{BoxFuture, Context, Next, Rest};
use crate::error::{Error, Result};
use crate::request::headers::media_quality;
use crate::response::{Reply, Response, error_page};
use crate::sys::{Undo, caught};
use http::header::VARY;
use http::{HeaderValue, StatusCode};

impl Next {
    /// Runs the rest of the chain. A failure there has already become its error handler's reply; see
    /// [`Context::error`].
    pub async fn run(self, cx: &mut Context) -> Response {
        let (outer_scope, outer_step, outer_route) = (cx.scope, cx.step, cx.running);
        let shared = cx.shared.clone();
        let (scope, mut work) = match self.0 {
            Rest::From(step) if step.0 == shared.steps.len() => route(&shared, cx),
            Rest::From(step) => start_step(&shared, cx, step),
            Rest::Planned(plan) => plan.0.start(cx),
        };
        let mut response = loop {
            let response = answered(work).await;
            cx.step = outer_step;
            if response.body().is_ready() {
                break response;
            }
            work = Box::pin(complete(cx, scope, response));
        };
        cx.outgoing.apply(&mut response);
        cx.return_to(outer_scope, outer_route);
        response
    }
}

impl Context {
    /// Whether this middleware has begun for this request, and has not yet returned.
    pub(crate) fn is_running(&self, middleware: &Step) -> bool {
        let steps = &self.shared.steps;
        let chains =
            self.step.iter().chain(&self.waiting_steps).map(|id| &steps[id.0 - steps[*id].depth..=id.0]);
        chains.flatten().any(|step| step.is_same_as(middleware))
    }

    /// Whether this step is the handler of the request's route, and not of one that middleware has triggered.
    #[cold]
    fn is_own_handler(&self, step: StepId) -> bool {
        let chain = self.running.map(|route| self.shared.endpoints[route].middleware);
        self.waiting_steps.is_empty() && chain.is_some_and(|chain| chain.first.0 + chain.len == step.0)
    }

    /// Goes back to the site and route whose code was running before a call.
    #[inline]
    pub(crate) fn return_to(&mut self, scope: ScopeId, route: Option<RouteId>) {
        self.scope = scope;
        self.running = route;
    }
}

/// A middleware or handler under way, and the site whose error handlers answer if it fails.
pub(super) type Started<'a> = (ScopeId, BoxFuture<'a, Response>);

#[inline(always)]
fn start_step<'a>(shared: &Shared, cx: &'a mut Context, id: StepId) -> Started<'a> {
    let step = &shared.steps[id];
    cx.scope = step.scope;
    if let Some(call) = cx.before_handler
        && cx.is_own_handler(id)
    {
        cx.before_handler = None;
        return (step.scope, call(cx, Next::from_step(id)));
    }
    cx.step = Some(id);
    match &step.call {
        Some(call) => (step.scope, call(cx, Next::from_step(StepId(id.0 + 1)))),
        None => (step.scope, Box::pin(run_fallbacks(cx))),
    }
}

async fn run_fallbacks(cx: &mut Context) -> Response {
    let mut plan = Plan::default();
    unmatched::ask_fallbacks(cx, &mut plan).await;
    if let Some(response) = plan.take_if_finished() {
        return response;
    }
    Next::planned(plan).run(cx).await
}

/// Starts the chain of the request's route at once, unless there is none or an observer must be told.
#[inline]
fn route<'a>(shared: &Shared, cx: &'a mut Context) -> Started<'a> {
    if !shared.hooks.is_observed()
        && let Some(first) = find_route(cx)
    {
        return start_step(shared, cx, first);
    }
    (ScopeId::ROOT, Box::pin(async { route_in_stages(cx).await.into_response() }))
}

async fn route_in_stages(cx: &mut Context) -> Result<Response> {
    observe(cx, Stage::BeforeRouting)?;
    let (runs_site_code, next) = match find_route(cx) {
        Some(first) => (true, Next::from_step(first)),
        None => {
            let mut plan = Plan::default();
            unmatched::ask_fallbacks(cx, &mut plan).await;
            (plan.runs_site_code(), Next::planned(plan))
        }
    };
    observe(cx, Stage::AfterRouting)?;
    if !runs_site_code {
        return Ok(next.run(cx).await);
    }
    observe(cx, Stage::BeforeHandler)?;
    let response = next.run(cx).await;
    let scope = cx.endpoint().map_or_else(|| cx.scope_of_path(), |route| route.scope);
    cx.scope = scope;
    let Err(error) = observe(cx, Stage::AfterHandler(response.status())) else { return Ok(response) };
    Ok(Box::pin(recover(cx, scope, error.into_response())).await)
}

/// Notes the request's route in the context, and gives its first step.
#[inline]
fn find_route(cx: &mut Context) -> Option<StepId> {
    if cx.target.unroutable.is_some() {
        return None;
    }
    let found = cx.shared.router.find(cx.table(), cx.method(), cx.path())?;
    cx.target.matched(found);
    cx.running = Some(found.route);
    Some(cx.shared.endpoints[found.route].middleware.first)
}

/// A handler's response, or the failure that its panic is.
#[inline]
fn answered(call: BoxFuture<'_, Response>) -> impl Future<Output = Response> {
    caught(call, Reply::into_response)
}

/// Turns a deferred reply or a failure into a response.
async fn complete(cx: &mut Context, scope: ScopeId, mut response: Response) -> Response {
    cx.outgoing.overrule_conditions(&mut response);
    if response.body().is_deferred()
        && let Some(finish_reply) = cx.shared.hooks.finish_reply
    {
        cx.scope = scope;
        response = answered(finish_reply(cx, response)).await;
    }
    recover(cx, scope, response).await
}

/// Answers a failure with the error handler nearest to `scope`, else with the default page.
pub(crate) async fn recover(cx: &mut Context, scope: ScopeId, failed: Response) -> Response {
    let Some(error) = failed.body().failure().cloned() else { return failed };
    let shared = cx.shared.clone();
    let mut error = shared.mapped(scope, error);
    record(cx, &error);

    let mut handled = None;
    // The site's own page would hide the failing line.
    let is_for_developer = error.excerpt().is_some() && media_quality(cx.headers(), "text/html").is_named();
    if error.excerpt().is_some() {
        cx.outgoing.append(VARY, HeaderValue::from_static("Accept"));
    }
    let owner = shared.hooks.error_scope.and_then(|choose| choose(cx));
    let nearest = shared.error_handler(owner.unwrap_or(scope), error.status());
    // A failure inside an error handler, by way of `trigger`, must not start another.
    if let Some((handler, scope)) = nearest.filter(|_| !cx.in_error_handler && !is_for_developer) {
        cx.scope = scope;
        cx.in_error_handler = true;
        let inside = Undo { value: &mut *cx, undo: |cx: &mut Context| cx.in_error_handler = false };
        let mut response = answered(handler(inside.value, Next::unused())).await;
        drop(inside);
        if response.body().is_deferred() {
            response =
                Error::from("an error handler has no view for Vars; use cx.render_page").into_response();
        }
        match response.body().failure() {
            Some(second) => {
                error = shared.mapped(scope, second.clone());
                record(cx, &error);
            }
            None => {
                cx.outgoing.note_error_reply(&response);
                handled = Some(response);
            }
        }
    }
    let mut response =
        handled.unwrap_or_else(|| error_page::render(&error, cx.headers(), shared.config.debug));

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
        cx.shared.log.error(format_args!("{} {}: {error:?}{id}", cx.method(), cx.path()));
    }
    cx.outgoing.fail(error.status());
    cx.error = Some(error.clone());
    // The request has failed already, so an observer's own failure is only logged.
    if is_new && let Err(second) = observe(cx, Stage::Failed(error)) {
        cx.shared.log.error(format_args!("a listener of \"error\": {second:?}"));
    }
}
