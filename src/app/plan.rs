//! The middleware and the handler that the fallbacks choose for a request with no route.

use super::dispatch::Started;
use super::{Chain, ScopeId, StepId};
use crate::context::target::{Path, Routed};
use crate::context::{BoxFuture, Context, Next};
use crate::error::Error;
use crate::response::{Reply, Response};
use crate::routing::Match;
use http::{HeaderValue, Method, StatusCode};
use std::collections::VecDeque;

/// What the fallbacks have chosen, and later what is still to run of that.
#[derive(Default)]
pub(crate) struct Plan {
    /// It must let the request pass. Each is here once, however often it is added.
    middleware: VecDeque<PlannedStep>,
    pub(super) answer: Option<Answer>,
    /// The site that gives the answer.
    scope: ScopeId,
    /// What `cx.route` gives once there is an answer.
    pub(crate) route: Option<Routed>,
    /// The answer is one of the core's refusals or redirects, which are no handlers to an observer.
    pub(super) is_automatic: bool,
    /// The request's headers by which a fallback chose its answer, or whether to give one.
    pub(crate) vary: Vec<HeaderValue>,
}

/// What replies once the middleware has let the request pass.
pub(super) enum Answer {
    Ready(Response),
    Later(Handler),
}

type Handler = fn(&mut Context) -> BoxFuture<'_, Response>;

struct PlannedStep {
    step: StepId,
    /// What it gets from `cx.route` and `cx.param`.
    route: Option<Routed>,
}

impl Plan {
    #[inline]
    pub(crate) fn answer(&mut self, scope: ScopeId, reply: impl Reply) {
        self.scope = scope;
        self.answer = Some(Answer::Ready(reply.into_response()));
    }

    /// For a reply that depends on what the middleware does.
    #[cfg_attr(core_alone, expect(unused, reason = "for views"))]
    pub(crate) fn answer_later(&mut self, scope: ScopeId, handler: Handler) {
        self.scope = scope;
        self.answer = Some(Answer::Later(handler));
    }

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

    /// Adds the middleware of a route, with its sites', as if `path` had been asked for.
    pub(crate) fn add_route(&mut self, cx: &Context, found: Match, path: Path) {
        self.add(cx, cx.shared.endpoints[found.route].middleware, Some(&Routed { found: Some(found), path }));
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
                self.add_route(cx, found, path);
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

    pub(super) fn runs_site_code(&self) -> bool {
        !self.is_automatic || !self.middleware.is_empty()
    }

    /// The response, if nothing has to run for it, as for most static files.
    #[inline]
    pub(super) fn take_if_finished(&mut self) -> Option<Response> {
        let is_ready = matches!(&self.answer, Some(Answer::Ready(response)) if response.body().is_ready());
        match self.answer.take_if(|_| is_ready && self.middleware.is_empty()) {
            Some(Answer::Ready(response)) => Some(response),
            _ => None,
        }
    }

    /// Starts the next middleware, or the answer after the last.
    pub(super) fn start(mut self: Box<Self>, cx: &mut Context) -> Started<'_> {
        let next = self.middleware.pop_front();
        let (scope, route) = match &next {
            Some(next) => (cx.shared.steps[next.step].scope, next.route.clone()),
            None => (self.scope, self.route.take()),
        };
        cx.scope = scope;
        cx.running = route.as_ref().and_then(|route| Some(route.found?.route));
        let outer_route = cx.target.replace_route(route);
        let work = async move {
            let response =
                match next.and_then(|next| Some((next.step, cx.shared.steps[next.step].call.clone()?))) {
                    Some((step, middleware)) => {
                        cx.step = Some(step);
                        middleware(cx, Next::planned(*self)).await
                    }
                    None => match self.answer {
                        Some(Answer::Ready(response)) => response,
                        Some(Answer::Later(handler)) => handler(cx).await,
                        None => Error::from_status(StatusCode::NOT_FOUND).into_response(),
                    },
                };
            cx.target.replace_route(outer_route);
            response
        };
        (scope, Box::pin(work))
    }
}
