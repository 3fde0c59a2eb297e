//! Serving a view at its name, where it has no action.

use super::View;
use super::build::SiteViews;
use super::localizer::Localizer;
use crate::app::unmatched::{miss, to_other_slash};
use crate::app::{Mount, Plan, ScopeId, Shared};
use crate::context::Context;
use crate::context::target::Path;
use crate::error::Result;
use crate::response::{Reply, Response};
use crate::routing::{Miss, path};
use crate::sys::folder::Folder;
use http::Method;
use std::collections::HashSet;
use std::path::PathBuf;

/// The views that are layouts, or belong to a route or to another site's folder, and so are not served by name.
#[derive(Default)]
pub(super) struct Claims {
    files: HashSet<PathBuf>,
    folders: Vec<PathBuf>,
}

impl Claims {
    pub(super) fn add(&mut self, view: &View) {
        self.files.insert(view.identity.clone());
    }

    pub(super) fn add_site(&mut self, site: &SiteViews) {
        self.folders.extend(site.views.folders().filter_map(Folder::identity));
        for layout in site.layouts.iter().filter_map(|layout| site.views.get(layout)) {
            self.add(layout);
        }
    }

    fn cover(&self, name: &str, view: &View) -> bool {
        // `admin/users` in `views` is `users` to the site that has `views/admin`, and behind its middleware.
        let depth = name.split('/').count();
        let has_nearer = |folder: &PathBuf| {
            view.identity.strip_prefix(folder).is_ok_and(|rest| rest.components().count() < depth)
        };
        self.files.contains(&view.identity) || self.folders.iter().any(has_nearer)
    }
}

/// The view that `path` names in a site, if it may be served with no action.
fn bare_view(cx: &Context, scope: ScopeId, path: &str) -> Result<Option<String>> {
    if path.contains("%2F") {
        return Ok(None);
    }
    let below = path::decode(path::after_segments(path, cx.shared.scopes[scope].prefix_len));
    let name =
        if below.is_empty() || below.ends_with('/') { format!("{below}index") } else { below.into_owned() };
    // `/docs/index` must not get round a route at `/docs/`.
    let is_alias = path.strip_suffix("/index").is_some_and(|folder| {
        cx.shared.router.explain_miss(cx.table(), &format!("{folder}/"), None) != Miss::NotFound
    });
    if is_alias || has_private_name(&cx.shared, &name) {
        return Ok(None);
    }
    let is_free =
        cx.views(scope)?.1.views.get(&name).is_some_and(|view| is_unclaimed(&cx.shared, &name, view));
    Ok(is_free.then_some(name))
}

fn serves_views(shared: &Shared, scope: ScopeId) -> bool {
    shared.config.serve_views_by_name && shared.views_of(scope).has_own_views
}

fn has_private_name(shared: &Shared, name: &str) -> bool {
    let is_locale =
        |tag| shared.slots.get::<Localizer>().is_some_and(|localizer| (localizer.is_tag)(shared, tag));
    name.split('/').any(|part| part.starts_with('_'))
        || name.rsplit_once('.').is_some_and(|(_, tag)| is_locale(tag))
}

fn is_unclaimed(shared: &Shared, name: &str, view: &View) -> bool {
    view.is_own && !shared.slots.get::<Claims>().is_some_and(|claims| claims.cover(name, view))
}

/// For `listen`. Under `debug`, the build has listed them already.
pub(crate) fn warn_of_public_views(shared: &Shared) {
    // A setting that was given in a file or the environment is also a variable.
    let is_given = |section: &str| {
        let variable = shared.config.var::<serde_json::Value>(&format!("{section}serve_views_by_name"));
        variable.is_ok_and(|value| value.is_some())
    };
    if !shared.config.debug && !["", "sitelet/", "server/"].into_iter().any(is_given) {
        list_public_views(shared);
    }
}

/// Logs the views that anyone can ask for by name, since one of them may be meant for a guarded handler.
pub(super) fn list_public_views(shared: &Shared) {
    let mut urls = Vec::new();
    for scope in (0..shared.scopes.len()).map(ScopeId).filter(|scope| serves_views(shared, *scope)) {
        let Mount { table, host, prefix_text: prefix, .. } = &shared.scopes[scope].mount;
        let host = host.as_deref().unwrap_or_default();
        for (name, view) in shared.views_of(scope).views.all() {
            let path = format!("{prefix}/{name}");
            let path = path.strip_suffix("/index").map_or(path.clone(), |folder| format!("{folder}/"));
            let has_route = shared.router.get_route(*table, &path::rooted(&path)).is_some();
            let owner = shared.router.site_of(*table, &path::rooted(&path));
            let is_in_subsite = shared.scopes[owner].prefix_len > shared.scopes[scope].prefix_len;
            if !has_route
                && !is_in_subsite
                && !has_private_name(shared, name)
                && is_unclaimed(shared, name, view)
            {
                urls.push(format!("{host}{}{path}", shared.base_path));
            }
        }
    }
    urls.sort();
    if !urls.is_empty() {
        shared.log.warn(format_args!(
            "these views are public without a route: {}; to hide one, start its name with \"_\", or turn serve_views_by_name off. \
             If they are meant to be public, set it to on in the configuration file or the environment",
            urls.join(", ")
        ));
    }
}

/// A fallback: answers with a view that has no action, or redirects to its folder's slash.
pub(crate) async fn view(cx: &Context, plan: &mut Plan) {
    let scope = cx.scope_of_path();
    if !serves_views(&cx.shared, scope) || !is_free_of_routes(cx) {
        return;
    }
    // Views that fail to reload are an error page, and not a 404.
    let view = bare_view(cx, scope, cx.path());
    if matches!(view, Ok(None)) && matches!(bare_view(cx, scope, &format!("{}/", cx.path())), Ok(None)) {
        return;
    }
    plan.add_site(cx, scope);
    if let Ok(Some(name)) = view {
        add_guards(cx, plan, scope, &name);
    }
    plan.answer_later(scope, |cx| Box::pin(async { serve(cx).await.into_response() }));
}

/// It looks again, since middleware can choose another view by changing the path.
async fn serve(cx: &mut Context) -> Result<Response> {
    match bare_view(cx, cx.scope, cx.path())? {
        Some(view) => Ok(cx.render_page(&view, ()).await?.into_response()),
        None => Ok(to_other_slash(cx).into_response()),
    }
}

/// Adds what guards any path of the view. An index has `/docs/index` and `/docs/`, and a subsite's own has its bare prefix too.
fn add_guards(cx: &Context, plan: &mut Plan, scope: ScopeId, name: &str) {
    let depth = cx.shared.scopes[scope].prefix_len;
    if name != "index" && !name.ends_with("/index") {
        return plan.add_guards(cx, Some(&cx.target.path), &[], depth);
    }
    let folder = path::first_segments(cx.path(), depth + name.matches('/').count());
    let mut paths = vec![format!("{folder}/index"), format!("{folder}/")];
    if name == "index" {
        paths.push(folder.to_owned());
    }
    // A route hides a view, and so guards it, even where a static folder outranks the route.
    for path in &paths {
        if let Some(found) = cx.shared.router.get_route(cx.table(), path) {
            plan.add_route(cx, found, Path::Owned(path.as_str().into()));
        }
    }
    plan.add_guards(cx, None, &paths, depth);
}

/// A view can supply the GET of a path that only takes posts, but never stands in for a route.
fn is_free_of_routes(cx: &Context) -> bool {
    match *cx.method() {
        Method::GET | Method::HEAD => cx.shared.router.get_route(cx.table(), cx.path()).is_none(),
        Method::POST => miss(cx) == Miss::NotFound,
        _ => false,
    }
}
