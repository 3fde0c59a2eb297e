//! Actions and views on a request's way: `Vars` replies, views served by name, and `execute`.

use super::View;
use super::localizer::Localizer;
use crate::app::compiled::CompiledSite;
use crate::app::trigger::NestedRoute;
use crate::context::{Context, Next};
use crate::error::{Error, Result};
use crate::request::headers::ContentType;
use crate::response::{Html, Json, Reply, Response, escape_html};
use crate::routing::{Miss, path};
use http::{Method, StatusCode};
use serde_json::Value;

/// What the caller of `execute` wants in place of a whole page.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Execution {
    Output,
    Variables,
}

/// Turns a `Vars` reply into its route's view, keeping the status and headers that came with it.
pub(crate) async fn render(cx: &mut Context, mut response: Response) -> Result<Response> {
    let vars = response.body_mut().take_vars();
    let site = cx.site.clone();
    let view = cx.running.and_then(|route| site.endpoints[route].view.as_deref());
    let view = view.ok_or("Vars needs a view: add the route with site.action, or give it .view(name)")?;
    let wanted = cx.executing.filter(|(route, _)| cx.running == Some(*route)).map(|(_, wanted)| wanted);
    let (head, body) = match wanted {
        None => cx.render_page(view, vars).await?.into_response(),
        Some(Execution::Output) => cx.render(view, vars).await?.into_response(),
        Some(Execution::Variables) => Json(super::vars::public_vars(vars)).into_response(),
    }
    .into_parts();
    response.headers_mut().extend(head.headers);
    response.body_mut().fill(body);
    Ok(response)
}

/// The view that `path` names in a site, if it may be served with no action.
fn bare_view(cx: &Context, scope: usize, path: &str) -> Result<Option<String>> {
    if !serves_views(&cx.site, scope) || path.contains("%2F") {
        return Ok(None);
    }
    let below = path::decode(path::after_segments(path, cx.site.scopes[scope].prefix_len));
    let name =
        if below.is_empty() || below.ends_with('/') { format!("{below}index") } else { below.into_owned() };
    // `/docs/index` must not get round a route at `/docs/`.
    let is_alias = path.strip_suffix("/index").is_some_and(|folder| {
        !matches!(cx.site.router.explain_miss(cx.table(), &format!("{folder}/")), Miss::NotFound)
    });
    if is_alias || has_private_name(&cx.site, &name) {
        return Ok(None);
    }
    let is_free = cx.views(scope)?.1.views.get(&name).is_some_and(|view| is_unclaimed(&cx.site, &name, view));
    Ok(is_free.then_some(name))
}

fn serves_views(site: &CompiledSite, scope: usize) -> bool {
    site.config.serve_views_by_name && site.scopes[scope].pages.has_own_views
}

fn has_private_name(site: &CompiledSite, name: &str) -> bool {
    let is_locale =
        |tag| site.slots.get::<Localizer>().is_some_and(|localizer| (localizer.is_tag)(site, tag));
    name.split('/').any(|part| part.starts_with('_'))
        || name.rsplit_once('.').is_some_and(|(_, tag)| is_locale(tag))
}

fn is_unclaimed(site: &CompiledSite, name: &str, view: &View) -> bool {
    view.is_own && !site.view_claims.cover(name, view)
}

/// Logs the views that anyone can ask for by name, since one of them may be meant for a guarded handler.
pub(crate) fn list_public_views(site: &CompiledSite) {
    let mut urls = Vec::new();
    for (_, scope) in site.scopes.iter().enumerate().filter(|(index, _)| serves_views(site, *index)) {
        let (table, host, prefix) = &scope.mounted;
        for (name, view) in scope.pages.views.all() {
            let path = format!("{prefix}/{name}");
            let path = path.strip_suffix("/index").map_or(path.clone(), |folder| format!("{folder}/"));
            let route = site.router.find(*table, &Method::GET, &path::rooted(&path));
            let has_route = route.is_some_and(|found| !site.endpoints[found.route].is_static);
            if !has_route && !has_private_name(site, name) && is_unclaimed(site, name, view) {
                urls.push(format!("{host}{}{path}", site.base_path));
            }
        }
    }
    urls.sort();
    if !urls.is_empty() {
        site.log.warn(format_args!(
            "these views are public without a route: {}; to hide one, start its name with \"_\", or turn serve_views_by_name off",
            urls.join(", ")
        ));
    }
}

/// Whether [`serve`] has an answer to this request.
pub(crate) fn has_view(cx: &Context, scope: usize) -> bool {
    let exists = |path: &str| !matches!(bare_view(cx, scope, path), Ok(None));
    matches!(*cx.method(), Method::GET | Method::HEAD | Method::POST)
        && (exists(cx.path()) || exists(&format!("{}/", cx.path())))
}

/// A static folder at `/` matches every path, and must not hide the views of its own site.
#[cfg(feature = "server")]
pub(crate) fn has_view_beside_files(cx: &Context) -> bool {
    cx.site.router.site_of(cx.table(), cx.path()) == Some(cx.scope) && has_view(cx, cx.scope)
}

/// Answers with a view that has no action, or redirects to its folder's slash.
pub(crate) async fn serve(cx: &mut Context) -> Result<Response> {
    match bare_view(cx, cx.scope, cx.path())? {
        Some(view) => Ok(cx.render_page(&view, ()).await?.into_response()),
        None => Ok(crate::app::unmatched::to_other_slash(cx).into_response()),
    }
}

/// # Running actions
impl Context {
    /// Runs an action on this context and gives its view's output, without layouts.
    ///
    /// The action's middleware runs too. A view without an action is rendered as it is. A reply that is not
    /// markup, such as text or JSON, is escaped.
    pub async fn execute(&mut self, action: &str) -> Result<Html> {
        let Some(reply) = self.run_action(action, Execution::Output).await? else {
            return self.render(action, ()).await;
        };
        let is_markup = ContentType::of(reply.headers()).is_markup();
        let output = String::from_utf8(reply.into_body().bytes().await?.into())?;
        Ok(Html(if is_markup { output } else { escape_html(&output) }))
    }

    /// Runs an action and gives the variables of its [`Vars`](crate::Vars), less the private ones.
    pub async fn execute_vars(&mut self, action: &str) -> Result<Value> {
        let reply = self
            .run_action(action, Execution::Variables)
            .await?
            .ok_or_else(|| format!("there is no action {action:?}"))?;
        Ok(serde_json::from_slice(&reply.into_body().bytes().await?)
            .map_err(|_| format!("the action {action:?} did not reply with Vars"))?)
    }

    async fn run_action(&mut self, action: &str, wanted: Execution) -> Result<Option<Response>> {
        let mut scopes = std::iter::successors(Some(self.scope), |&scope| self.site.scopes[scope].parent);
        let Some(&route) = scopes.find_map(|scope| self.site.scopes[scope].pages.actions.get(action)) else {
            return Ok(None);
        };
        let next = Next { step: self.site.endpoints[route].first_step };
        let (method, target) = (self.method().clone(), self.target.clone());
        let visit = NestedRoute::begin(self, method, target, route)?;
        visit.cx.error = None;
        let outer = visit.cx.executing.replace((route, wanted));
        let response = next.run(visit.cx).await;
        visit.cx.executing = outer;
        let error = visit.cx.error.take();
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
