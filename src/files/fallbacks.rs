//! What a static folder answers, as two of the fallbacks for a request with no route.

use super::aliases;
use super::context::REVALIDATE;
use super::folders::{is_servable, means_absent};
use super::source::{OpenFile, SharedFile};
use super::static_dir::{NAME, Served};
use crate::app::unmatched::{list_methods, miss, to_other_slash, with_query};
use crate::app::{Answer, Endpoint, Plan};
use crate::context::target::{self, Routed};
use crate::context::{Context, Handler};
use crate::error::Result;
use crate::request::headers::media_quality;
use crate::response::{Redirect, Reply, Response};
use crate::routing::{Match, Miss, is_reading, path};
use http::header::VARY;
use http::{HeaderValue, Method};
use std::borrow::Cow;
use std::io;
use std::path::Path;
use std::sync::Arc;

/// A fallback: answers with the file that the path names.
pub(crate) async fn file(cx: &Context, plan: &mut Plan) -> Option<Answer> {
    if !is_reading(cx.method()) {
        return None;
    }
    let request = FolderRequest::of(cx)?;
    let found = request.find().await;
    let is_missing = found.as_ref().is_err_and(means_absent) && !cx.has_escaped_slash(&request.name);
    (!is_missing).then(|| request.send(plan, found, &request.name))
}

/// A fallback: answers below a folder's prefix where there is no file to send, nor a view or a route to redirect to.
pub(crate) async fn rest_of_folder(cx: &Context, plan: &mut Plan) -> Option<Answer> {
    let request = FolderRequest::of(cx)?;
    let scopes = &cx.shared.scopes;
    let is_in_subsite = scopes[cx.scope_of_path()].prefix_len > scopes[request.reservation.scope].prefix_len;
    let is_folders_alone = !is_in_subsite && miss(cx) == Miss::NotFound;
    if is_reading(cx.method()) {
        request.instead_of_file(plan, is_folders_alone).await
    } else if is_folders_alone {
        Some(request.other_method(plan).await)
    } else {
        None
    }
}

/// A request for a path that a static folder has reserved.
struct FolderRequest<'a> {
    cx: &'a Context,
    folder: &'a Arc<Served>,
    reservation: &'a Endpoint,
    found: Match,
    /// The path that matched, which the folder's middleware may have changed since.
    path: &'a target::Path,
    /// The path below the folder's prefix, decoded.
    name: Cow<'a, str>,
}

impl<'a> FolderRequest<'a> {
    fn of(cx: &'a Context) -> Option<Self> {
        let (found, path) = match &cx.target.routed {
            Some(Routed { found, path }) => ((*found)?, path),
            None => (cx.shared.router.reservation(cx.table(), cx.path())?, &cx.target.path),
        };
        let reservation = &cx.shared.endpoints[found.route];
        let name = cx.shared.router.matcher(found).variable(NAME, path.as_str(cx.uri())).unwrap_or_default();
        Some(Self { cx, folder: reservation.options.slots.get()?, reservation, found, path, name })
    }

    fn route(&self) -> Routed {
        Routed { found: Some(self.found), path: self.path.clone() }
    }

    async fn find(&self) -> io::Result<SharedFile> {
        if self.cx.has_escaped_slash(&self.name) {
            return Err(io::ErrorKind::NotFound.into());
        }
        self.folder.folders.find(self.cx.files(), &self.name).await
    }

    /// Adds the middleware that guards any of the paths of `file`, which was found under `name`.
    fn add_guards(&self, plan: &mut Plan, name: &str, file: &OpenFile) {
        let asked = self.path.as_str(self.cx.uri());
        let depth = asked.matches('/').count() - self.name.matches('/').count() - 1;
        let path_of = |name: &str| {
            format!("{}/{}", path::first_segments(asked, depth), path::canonical(&name.replace('%', "%25")))
        };
        let others = aliases::other_names(name, file, &self.folder.folders.lookup);
        let mut others: Vec<String> = others.iter().map(|name| path_of(name)).collect();
        if name == self.name {
            return plan.add_guards(self.cx, self.path, &others, depth);
        }
        // The fallback page is public under the asked path, even in a guarded subsite, unless its own paths are guarded.
        let own = target::Path::Owned(others.push_mut(path_of(name)).as_str().into());
        plan.add_guards(self.cx, &own, &others, depth);
    }

    /// The redirect to a subfolder's slash, the fallback page, or the folder's own 404.
    async fn instead_of_file(&self, plan: &mut Plan, is_folders_alone: bool) -> Option<Answer> {
        let (cx, folders, name) = (self.cx, &self.folder.folders, &*self.name);
        let is_subfolder =
            !name.ends_with('/') && folders.find(cx.files(), &format!("{name}/")).await.is_ok();
        if is_subfolder && let Some(redirect) = to_other_slash(cx) {
            return Some(self.answer(async move |_: &mut Context| redirect));
        }
        if let Some(fallback) = &self.folder.fallback
            && is_servable(name)
        {
            plan.vary = Some(HeaderValue::from_static("Accept, Sec-Fetch-Dest"));
            let asks_for_html = media_quality(cx.headers(), "text/html").is_named();
            if asks_for_html || (is_folders_alone && may_be_page(cx, name)) {
                return Some(self.send(plan, folders.find(cx.files(), fallback).await, fallback));
            }
        }
        is_folders_alone.then(|| self.send(plan, Err(io::ErrorKind::NotFound.into()), name))
    }

    /// Only a file that is there makes another method a 405.
    async fn other_method(&self, plan: &mut Plan) -> Answer {
        // A preflight has no credentials for the folder's own guards.
        if self.cx.method() == Method::OPTIONS {
            plan.add_site(self.cx, self.reservation.scope);
            return Answer::new(self.reservation.scope, list_methods);
        }
        // Its middleware runs for a missing file too, so a guarded folder does not tell which names it has.
        plan.add(self.cx, self.reservation.middleware, Some(&self.route()));
        match self.find().await {
            Ok(_) => self.answer(list_methods),
            failed => self.send(plan, failed, &self.name),
        }
    }

    /// The file behind its guards, or the error for `name`.
    fn send(&self, plan: &mut Plan, found: io::Result<SharedFile>, name: &str) -> Answer {
        if let Ok(file) = &found {
            self.add_guards(plan, name, file);
        }
        let found = found.map_err(|error| super::context::failure(error, Path::new(name)));
        let folder = Arc::clone(self.folder);
        self.answer(async move |cx: &mut Context| respond(cx, &folder, found))
    }

    fn answer<R: Reply + 'static>(&self, handler: impl Handler<R>) -> Answer {
        let mut answer = Answer::new(self.reservation.scope, handler);
        answer.route = Some(self.route());
        answer
    }
}

fn respond(cx: &mut Context, folder: &Served, found: Result<SharedFile>) -> Result<Response> {
    if folder.folders.lookup.is_precompressed {
        cx.outgoing.append(VARY, HeaderValue::from_static("Accept-Encoding"));
    }
    let (file, revalidate) = (found?, REVALIDATE);
    // From `/app`, the relative links of the page at `/app/` would miss.
    if let Some(redirect) = to_slash_of_base(cx) {
        return Ok(redirect.into_response());
    }
    let cache_control = folder.cache_control_for(cx, &file).unwrap_or(&revalidate);
    cx.send_file(file, cache_control)
}

/// Crawlers and link previews ask for pages with `Accept: */*`, and so does `fetch` for data.
fn may_be_page(cx: &Context, name: &str) -> bool {
    Path::new(name).extension().is_none()
        && !media_quality(cx.headers(), "application/json").is_named()
        && cx
            .header("sec-fetch-dest")
            .is_none_or(|use_for| matches!(use_for, "document" | "iframe" | "frame"))
}

/// If the client asked for the bare base path, which is routed as `/`, a redirect to that path with its slash.
fn to_slash_of_base(cx: &Context) -> Option<Redirect> {
    let is_bare = cx.path() == "/" && !cx.target.in_query && path::rooted(cx.uri().path()) == cx.base_path();
    is_bare.then(|| with_query(cx, format!("{}/", cx.base_path())))
}
