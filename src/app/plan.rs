//! The middleware and the handler that the fallbacks choose for a request with no route.

use super::dispatch::Started;
use super::{Chain, ScopeId, StepId};
use crate::context::target::{Path, Routed};
use crate::context::{BoxFuture, Context, Next};
use crate::response::{Reply, Response};
use http::{HeaderValue, Method};
use std::collections::VecDeque;

/// What the fallbacks have asked for, whichever of them answers.
#[derive(Default)]
pub(crate) struct Plan {
    /// It must let the request pass. Each is here once, however often it is added.
    middleware: VecDeque<PlannedStep>,
    /// The request's headers by which a fallback chose its answer, or whether to give one.
    pub(crate) vary: Vec<HeaderValue>,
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
    pub(crate) fn add_guards(&mut self, cx: &Context, asked: Option<&Path>, others: &[String], depth: usize) {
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
            let mut paths = asked.cloned().into_iter().chain(others.clone());
            if let Some(path) = paths.find(|path| scope.prefix.find(path.as_str(cx.uri())).is_some()) {
                self.add(cx, scope.middleware, Some(&Routed { found: None, path }));
            }
        }
    }
}

/// What replies once the middleware has let the request pass.
pub(crate) struct Answer {
    content: Content,
    /// The site that gives it.
    scope: ScopeId,
    pub(crate) route: Option<Routed>,
    /// It is one of the core's refusals or redirects, which are no handlers to an observer.
    pub(super) is_automatic: bool,
}

enum Content {
    Ready(Response),
    Later(Handler),
}

type Handler = fn(&mut Context) -> BoxFuture<'_, Response>;

impl Answer {
    pub(crate) fn new(scope: ScopeId, reply: impl Reply) -> Self {
        Self { content: Content::Ready(reply.into_response()), scope, route: None, is_automatic: false }
    }

    /// For a reply that depends on what the middleware does.
    #[cfg_attr(core_alone, expect(unused, reason = "for views"))]
    pub(crate) fn later(scope: ScopeId, handler: Handler) -> Self {
        Self { content: Content::Later(handler), scope, route: None, is_automatic: false }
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

    pub(super) async fn run(self, cx: &mut Context) -> Response {
        match self.answer.content {
            // As for most static files, there is nothing to run.
            Content::Ready(response) if self.plan.middleware.is_empty() && response.body().is_ready() => {
                response
            }
            _ => Next::planned(Box::new(self)).run(cx).await,
        }
    }

    /// Starts the next middleware, or the answer after the last.
    pub(super) fn start(mut self: Box<Self>, cx: &mut Context) -> Started<'_> {
        let next = self.plan.middleware.pop_front();
        let (scope, route) = match &next {
            Some(next) => (cx.shared.steps[next.step].scope, next.route.clone()),
            None => (self.answer.scope, self.answer.route.take()),
        };
        cx.scope = scope;
        cx.running = route.as_ref().and_then(|route| Some(route.found?.route));
        let outer_route = cx.target.replace_route(route);
        let work = async move {
            let response =
                match next.and_then(|next| Some((next.step, cx.shared.steps[next.step].call.clone()?))) {
                    Some((step, middleware)) => {
                        cx.step = Some(step);
                        middleware(cx, Next::planned(self)).await
                    }
                    None => match self.answer.content {
                        Content::Ready(response) => response,
                        Content::Later(handler) => handler(cx).await,
                    },
                };
            cx.target.replace_route(outer_route);
            response
        };
        (scope, Box::pin(work))
    }
}
