//! The middleware and the handler that the fallbacks choose for a request with no route.

use super::dispatch::Started;
use super::{Chain, ScopeId, StepId};
use crate::context::target::{Path, Routed};
use crate::context::{BoxedHandler, Context, Handler, Next, erase_handler};
use crate::response::Reply;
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
    /// Adds the middleware of a chain, less what is running already.
    pub(crate) fn add(&mut self, cx: &Context, chain: Chain, route: Option<&Routed>) {
        let steps = &cx.shared.steps;
        for step in (chain.first.0..chain.first.0 + chain.len).map(StepId) {
            let is_planned = self.middleware.iter().any(|known| steps[known.step].is_same_as(&steps[step]));
            if !is_planned && !cx.is_running(&steps[step]) {
                self.middleware.push_back(PlannedStep { step, route: route.cloned() });
            }
        }
    }

    /// Adds the middleware of a site and of those round it.
    pub(crate) fn add_site(&mut self, cx: &Context, scope: ScopeId) {
        self.add(cx, cx.shared.scopes[scope].middleware, None);
    }

    /// Adds whatever guards any of the paths of one file or view: the middleware of the GET route there, and of each
    /// subsite that holds the path and whose prefix has more than `depth` segments.
    #[cfg_attr(core_alone, expect(unused, reason = "for files and views"))]
    pub(crate) fn add_guards(&mut self, cx: &Context, own: &Path, others: &[String], depth: usize) {
        let table = cx.table();
        let others = others.iter().map(|path| Path::Owned(path.as_str().into()));
        // Routes come first, so that their sites' middleware sees them.
        for path in others.clone() {
            if let Some(found) = cx.shared.router.find(table, &Method::GET, path.as_str(cx.uri())) {
                self.add(
                    cx,
                    cx.shared.endpoints[found.route].middleware,
                    Some(&Routed { found: Some(found), path }),
                );
            }
        }
        for scope in
            cx.shared.scopes.iter().filter(|scope| scope.mount.table == table && scope.prefix_len > depth)
        {
            let mut paths = [own.clone()].into_iter().chain(others.clone());
            if let Some(path) = paths.find(|path| scope.prefix.find(path.as_str(cx.uri())).is_some()) {
                self.add(cx, scope.middleware, Some(&Routed { found: None, path }));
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
            None => (Some(self.answer.handler), self.answer.scope, self.answer.route, Next::unused()),
        };
        cx.scope = scope;
        cx.running = route.as_ref().and_then(|route| Some(route.found?.route));
        let outer_route = cx.target.replace_route(route);
        let work = async move {
            let response = call.expect("a plan holds only middleware")(cx, next).await;
            cx.target.replace_route(outer_route);
            response
        };
        (scope, Box::pin(work))
    }
}
