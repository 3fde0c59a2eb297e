//! Running one route from inside another.

use crate::app::{RouteId, ScopeId, StepId};
use crate::context::target::Target;
use crate::context::{Context, Next};
use crate::error::{Error, Result};
use crate::response::Response;
use crate::response::outgoing::{Outgoing, describes_body};
use http::Method;
use std::mem::{replace, swap};

/// # Running other routes
impl Context {
    /// Runs the route for `method` and `path` on this context, or gives `None` if there is none.
    ///
    /// The usual way is a function that both handlers call, or a [`Redirect`](crate::Redirect) to the other route. This
    /// method is right when the middleware of that route must run too.
    ///
    /// The middleware of that route and of its subsites runs; the root site's does not run again. While it
    /// lasts, the method, path and variables are the triggered route's, as is the query if `path` has one.
    /// Entering a route that is still running is a 508.
    ///
    /// ```
    /// use sitelet::{Method, Site};
    ///
    /// let mut site = Site::new();
    /// site.get("/notes/<id>", async |cx| Ok(format!("note {}", cx.param::<u32>("id")?)));
    /// site.get("/first", async |cx| cx.trigger(Method::GET, "/notes/1").await);
    /// ```
    pub async fn trigger(&mut self, method: Method, path: impl AsRef<str>) -> Result<Option<Response>> {
        let mut target = self.target.moved_to(path.as_ref());
        let path = target.path.as_str(&self.head.uri);
        let found = self.shared.router.find(self.table(), &method, path);
        let Some(found) = found.filter(|_| target.unroutable.is_none()) else { return Ok(None) };
        target.matched(found);
        let nested = NestedRoute::begin(self, method, target, found.route)?;
        let next = Next::from_step(nested.cx.shared.endpoints[found.route].middleware.first);
        let mut response = next.run(nested.cx).await;
        Outgoing::reopen(&mut response);
        Ok(Some(response))
    }
}

/// In a request's slots: the routes that wait for the one that is running.
#[derive(Default)]
struct Callers(Vec<RouteId>);

/// Puts the caller's place back, even if the triggered route is dropped half way.
pub(crate) struct NestedRoute<'a> {
    pub(crate) cx: &'a mut Context,
    method: Method,
    target: Target,
    scope: ScopeId,
    step: Option<StepId>,
    running: Option<RouteId>,
    /// The status and content type that the caller has set are for the caller's reply.
    aside: Outgoing,
    error: Option<Error>,
}

impl<'a> NestedRoute<'a> {
    pub(crate) fn begin(cx: &'a mut Context, method: Method, target: Target, route: RouteId) -> Result<Self> {
        if cx.running == Some(route) || cx.slots.entry::<Callers>().0.contains(&route) {
            let cause =
                format!("{} was entered again while it was still running", cx.shared.endpoints[route].info);
            return Err(Error::from_status(http::StatusCode::LOOP_DETECTED).with_cause(cause));
        }
        let running = cx.running.replace(route);
        cx.slots.entry::<Callers>().0.extend(running);
        cx.waiting_steps.extend(cx.step);
        let method = replace(&mut cx.head.method, method);
        let target = replace(&mut cx.target, target);
        Ok(Self {
            aside: cx.outgoing.set_aside(),
            error: cx.error.clone(),
            scope: cx.scope,
            step: cx.step,
            cx,
            method,
            target,
            running,
        })
    }
}

impl Drop for NestedRoute<'_> {
    fn drop(&mut self) {
        swap(&mut self.cx.head.method, &mut self.method);
        swap(&mut self.cx.target, &mut self.target);
        self.cx.outgoing.restore(std::mem::take(&mut self.aside));
        self.cx.error = self.error.take();
        if self.step.is_some() {
            self.cx.waiting_steps.pop();
        }
        if self.running.is_some() {
            self.cx.slots.entry::<Callers>().0.pop();
        }
        self.cx.return_to(self.scope, self.running);
    }
}

impl Outgoing {
    /// Takes out what is meant for one particular reply, while another is made on the same context.
    fn set_aside(&mut self) -> Self {
        let headers = self.headers.extract_if(.., |pending| describes_body(&pending.name)).collect();
        Self {
            status: self.status.take(),
            headers,
            type_if_none: self.type_if_none.take(),
            error_is_cacheable: false,
        }
    }

    /// Makes a triggered route's response like any other reply, whose own status outranks the caller's.
    fn reopen(response: &mut Response) {
        response.body_mut().has_context_headers = false;
    }

    fn restore(&mut self, aside: Self) {
        self.status = aside.status;
        self.type_if_none = aside.type_if_none;
        self.headers.extend(aside.headers);
    }
}
