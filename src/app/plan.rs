//! The middleware and the handler that the fallbacks choose for a request with no route.

use super::dispatch::Started;
use super::{Chain, ScopeId, StepId};
use crate::context::target::{Path, Routed};
use crate::context::{BoxedHandler, Context, Handler, Next, erase_handler};
use crate::response::Reply;
use crate::routing::path;
use http::{HeaderValue, Method};
use std::collections::VecDeque;

/// What the fallbacks have asked for, whichever of them answers.
#[derive(Default)]
pub(crate) struct Plan {
    /// It must let the request pass. Each is here once, however often it is added.
    middleware: VecDeque<PlannedStep>,
    /// The request's headers by which a fallback chose whether to answer.
    pub(crate) vary: Option<HeaderValue>,
}

struct PlannedStep {
    step: StepId,
    /// What it gets from `cx.route` and `cx.param`.
    route: Option<Routed>,
}

impl Plan {
    pub(crate) fn add(&mut self, cx: &Context, chain: Chain, route: Option<&Routed>) {
        let steps = &cx.shared.steps;
        for step in (chain.first.0..chain.first.0 + chain.len).map(StepId) {
            if !self.middleware.iter().any(|known| steps[known.step].is_same_as(&steps[step])) {
                self.middleware.push_back(PlannedStep { step, route: route.cloned() });
            }
        }
    }

    /// Adds the middleware of a site and of those round it.
    pub(crate) fn add_site(&mut self, cx: &Context, scope: ScopeId) {
        self.add(cx, cx.shared.scopes[scope].middleware, None);
    }

    /// Adds the middleware of a route and of its sites.
    pub(crate) fn add_route(&mut self, cx: &Context, route: &Routed) {
        self.add(cx, cx.shared.endpoints[route.found.route].middleware, Some(route));
    }
}

/// # Guards on other paths
///
/// A file or view can have several paths. Whatever guards one of them must guard it under all.
#[cfg_attr(core_alone, expect(unused, reason = "for files and views"))]
impl Plan {
    /// Adds the middleware of the GET route at `path`, if there is one.
    pub(crate) fn add_route_at(&mut self, cx: &Context, path: &str) {
        if let Some(found) = cx.shared.router.find(cx.table(), &Method::GET, path) {
            self.add_route(cx, &Routed { found, path: Path::Owned(path.into()) });
        }
    }

    /// Adds the middleware of the subsites that `path` falls in and whose prefix has more than `depth` segments.
    pub(crate) fn add_subsites_at(&mut self, cx: &Context, path: &str, depth: usize) {
        let (scopes, table) = (&cx.shared.scopes, cx.table());
        let innermost = &scopes[cx.shared.router.site_of(table, path)];
        if innermost.prefix_len <= depth {
            return;
        }
        // A subsite at `/a` need not hold the one at `/a/b`, and several can share a prefix.
        self.add_subsites_at(cx, path::first_segments(path, innermost.prefix_len - 1), depth);
        for scope in scopes {
            if scope.mount.table == table && scope.prefix_shape == innermost.prefix_shape {
                self.add(cx, scope.middleware, None);
            }
        }
    }
}

/// What replies once the middleware has let the request pass.
pub(crate) struct Answer {
    handler: BoxedHandler,
    /// The site that it runs in.
    scope: ScopeId,
    pub(crate) route: Option<Routed>,
    /// It is one of the core's refusals or redirects, which are no handlers to an observer.
    pub(super) is_automatic: bool,
}

impl Answer {
    pub(crate) fn new<R: Reply + 'static>(scope: ScopeId, handler: impl Handler<R>) -> Self {
        Self { handler: erase_handler(handler), scope, route: None, is_automatic: false }
    }
}

/// What is still to run.
pub(crate) struct Planned {
    pub(super) plan: Plan,
    pub(super) answer: Answer,
}

impl Planned {
    pub(super) fn runs_site_code(&self) -> bool {
        !self.answer.is_automatic || !self.plan.middleware.is_empty()
    }

    /// Starts the next middleware, or the answer after the last.
    pub(super) fn start(mut self: Box<Self>, cx: &mut Context) -> Started<'_> {
        let (call, scope, route, next) = match self.plan.middleware.pop_front() {
            Some(PlannedStep { step, route }) => {
                cx.step = Some(step);
                (cx.shared.steps[step].call.clone(), cx.shared.steps[step].scope, route, Next::planned(self))
            }
            None => (self.answer.handler, self.answer.scope, self.answer.route, Next::unused()),
        };
        cx.scope = scope;
        cx.running = route.as_ref().map(|route| route.found.route);
        let outer_route = cx.target.replace_route(route);
        let work = async move {
            let response = call(cx, next).await;
            cx.target.replace_route(outer_route);
            response
        };
        (scope, Box::pin(work))
    }
}
