//! Actions on a request's way: `Vars` replies, and `execute`.

use super::build::RouteView;
use super::context::{Format, Subject};
use super::invalid_view::InvalidView;
use crate::app::{Chain, RouteId, StepId};
use crate::context::{BoxFuture, Context, Next};
use crate::error::{Error, Result};
use crate::request::ContentType;
use crate::response::{Html, Json, Reply, Response, escape_html};
use crate::sys::Undo;
use crate::trigger::NestedRoute;
use http::{HeaderMap, HeaderName, StatusCode, header};
use serde_json::Value;

/// An action's output goes into the page, so it must not be compressed, cut or left out because of these.
const ABOUT_THE_PAGE: [HeaderName; 7] = [
    header::ACCEPT_ENCODING,
    header::IF_MATCH,
    header::IF_MODIFIED_SINCE,
    header::IF_NONE_MATCH,
    header::IF_RANGE,
    header::IF_UNMODIFIED_SINCE,
    header::RANGE,
];

/// In a request's slots: the action that `execute` is running.
type Executing = Option<(RouteId, Execution)>;

/// What the caller of `execute` wants in place of a whole page.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Execution {
    Output,
    Variables,
}

pub(super) fn finish_reply(cx: &mut Context, response: Response) -> BoxFuture<'_, Response> {
    Box::pin(async { render(cx, response).await.into_response() })
}

/// Turns a `Vars` reply into its route's view, keeping the status and headers that came with it.
async fn render(cx: &mut Context, mut response: Response) -> Result<Response> {
    let vars = response.body_mut().deferred_mut().map(std::mem::take::<minijinja::Value>).unwrap_or_default();
    let shared = cx.shared.clone();
    let invalid_view = response.extensions_mut().remove::<InvalidView>();
    let of_route = cx.running.and_then(|route| shared.endpoints[route].options.slots.get::<RouteView>());
    let view = invalid_view.as_ref().map(|view| &view.name).or(of_route.map(|view| &view.name));
    let view = view.ok_or("Vars needs a view: give the route .view(name)")?;
    let executing = cx.slots.get::<Executing>().copied().flatten();
    let wanted = executing.filter(|(route, _)| cx.running == Some(*route)).map(|(_, wanted)| wanted);
    let (head, body) = match wanted {
        None => Html(cx.draw(Subject::Page(view), Format::Html, vars).await?).into_response(),
        Some(Execution::Output) => {
            Html(cx.draw(Subject::Partial(view), Format::Html, vars).await?).into_response()
        }
        Some(Execution::Variables) => {
            Json(super::vars::public_vars(super::jinja_values::to_json(&vars)?)).into_response()
        }
    }
    .into_parts();
    response.headers_mut().extend(head.headers);
    response.body_mut().fill(body);
    Ok(response)
}

/// # Running actions
impl Context {
    /// Runs an action on this context and gives its view's output, without layouts.
    #[doc = needs!("views")]
    ///
    /// The usual way to share part of a page is `{% include %}` in the [`.view(..)`](crate::Route::view) of each route,
    /// with a function that their handlers call.
    ///
    /// The action's middleware runs too, less any that is already running for this request. A view without an action is rendered as it is. A reply that is not
    /// markup, such as text or JSON, is escaped.
    pub async fn execute(&mut self, action: &str) -> Result<Html> {
        let Some(reply) = self.run_action(action, Execution::Output).await? else {
            return self.render(action, ()).await;
        };
        let content_type = ContentType::of(reply.headers());
        let is_markup = ["text/html", "application/xhtml+xml", "image/svg+xml"]
            .iter()
            .any(|markup| content_type.is(markup));
        let output = String::from_utf8(reply.into_body().bytes().await?.into())?;
        Ok(Html(if is_markup { output } else { escape_html(&output) }))
    }

    /// Runs an action and gives the variables of its [`Vars`](crate::Vars), less the private ones.
    #[doc = needs!("views")]
    ///
    /// The usual way to share variables is a function that each handler calls to make its [`Vars`](crate::Vars).
    pub async fn execute_vars(&mut self, action: &str) -> Result<Value> {
        let reply = self
            .run_action(action, Execution::Variables)
            .await?
            .ok_or_else(|| format!("there is no action {action:?}"))?;
        Ok(serde_json::from_slice(&reply.into_body().bytes().await?)
            .map_err(|_| format!("the action {action:?} did not reply with Vars"))?)
    }

    /// A route's middleware and handler, less the middleware that is already running for this request.
    fn less_running_middleware(&self, Chain { first, len }: Chain) -> Next {
        let middleware = &self.shared.steps[first.0..first.0 + len];
        Next::from_step(StepId(first.0 + middleware.iter().take_while(|step| self.is_running(step)).count()))
    }

    async fn run_action(&mut self, action: &str, wanted: Execution) -> Result<Option<Response>> {
        let found = self
            .shared
            .outwards_from(self.scope)
            .find_map(|scope| self.shared.views_of(scope).actions.get(action));
        let Some(&route) = found else { return Ok(None) };
        let next = self.less_running_middleware(self.shared.endpoints[route].middleware);
        let (method, target) = (self.method().clone(), self.target.clone());
        let nested = NestedRoute::begin(self, method, target, route)?;
        nested.cx.error = None;
        let outer = nested.cx.slots.entry::<Executing>().replace((route, wanted));
        let mut hidden = take_headers_about_the_page(nested.cx.headers_mut());
        let undo = |cx: &mut Self| {
            cx.headers_mut().extend(std::mem::take(&mut hidden));
            *cx.slots.entry() = outer;
        };
        let inside = Undo { value: &mut *nested.cx, undo };
        let response = next.run(inside.value).await;
        drop(inside);
        let error = nested.cx.error.take();
        match (error, response.status()) {
            (Some(error), _) => Err(error),
            (None, status) if status.is_success() || status == StatusCode::UNPROCESSABLE_ENTITY => {
                Ok(Some(response))
            }
            (None, status) if status.is_redirection() => {
                Err(format!("the action {action:?} answered {status}").into())
            }
            (None, status) => Err(Error::from_status(status)),
        }
    }
}

fn take_headers_about_the_page(headers: &mut HeaderMap) -> HeaderMap {
    let mut taken = HeaderMap::new();
    for name in ABOUT_THE_PAGE {
        for value in headers.get_all(&name) {
            taken.append(&name, value.clone());
        }
        headers.remove(name);
    }
    taken
}
