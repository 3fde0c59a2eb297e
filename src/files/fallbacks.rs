//! What a static folder answers, as two of the fallbacks for a request with no route.

use super::context::{REVALIDATE, failure};
use super::folders::{is_servable, means_absent};
use super::source::{OpenFile, SharedFile};
use super::static_dir::{NAME, Served};
use crate::app::unmatched::{list_methods, miss, to_other_slash, with_query};
use crate::app::{Endpoint, Plan};
use crate::context::Context;
use crate::context::target::{self, Routed};
use crate::request::headers::{is_reading, media_quality};
use crate::response::{Redirect, Reply};
use crate::routing::{Match, Miss, path};
use http::{HeaderValue, Method};
use std::borrow::Cow;
use std::io;
use std::path::Path;
use std::sync::Arc;

/// A fallback: answers with the file that the path names.
pub(crate) async fn file(cx: &Context, plan: &mut Plan) {
    if !is_reading(cx.method()) {
        return;
    }
    let Some(request) = FolderRequest::of(cx) else { return };
    if cx.has_escaped_slash(&request.name) {
        return request.send(plan, Err(io::ErrorKind::NotFound.into()), &request.name);
    }
    let found = request.folder.folders.find(cx.files(), &request.name).await;
    if !found.as_ref().is_err_and(means_absent) {
        request.send(plan, found, &request.name);
    }
}

/// A fallback: answers below a folder's prefix where there is no file to send, nor a view or a route to redirect to.
pub(crate) async fn rest_of_folder(cx: &Context, plan: &mut Plan) {
    let Some(request) = FolderRequest::of(cx) else { return };
    let scopes = &cx.shared.scopes;
    let is_in_subsite = scopes[cx.scope_of_path()].prefix_len > scopes[request.reservation.scope].prefix_len;
    let is_folders_alone = !is_in_subsite && miss(cx) == Miss::NotFound;
    if is_reading(cx.method()) {
        request.instead_of_file(plan, is_folders_alone).await;
    } else if is_folders_alone {
        request.other_method(plan).await;
    }
}

/// A request for a path that a static folder has reserved.
struct FolderRequest<'a> {
    cx: &'a Context,
    folder: &'a Served,
    reservation: &'a Endpoint,
    found: Match,
    /// The path that matched, which the folder's middleware may have changed since.
    path: &'a target::Path,
    /// The path below the folder's prefix, decoded.
    name: Cow<'a, str>,
}

impl<'a> FolderRequest<'a> {
    #[inline]
    fn of(cx: &'a Context) -> Option<Self> {
        let (found, path) = match &cx.target.routed {
            Some(Routed { found, path }) => ((*found)?, path),
            None => (cx.shared.router.reservation(cx.table(), cx.path())?, &cx.target.path),
        };
        let reservation = &cx.shared.endpoints[found.route];
        let name = cx.shared.router.matcher(found).variable(NAME, path.as_str(cx.uri())).unwrap_or_default();
        Some(Self {
            cx,
            folder: reservation.options.slots.get::<Arc<Served>>()?,
            reservation,
            found,
            path,
            name,
        })
    }

    /// Adds the middleware that guards any of the paths of `file`.
    fn add_guards(&self, plan: &mut Plan, file: &OpenFile) {
        let depth = self.cx.shared.scopes[self.reservation.scope].prefix_len + self.folder.prefix_len;
        let path_of = |name: &str| {
            let asked = self.path.as_str(self.cx.uri());
            let prefix =
                path::first_segments(asked, asked.matches('/').count() - self.name.matches('/').count() - 1);
            format!("{prefix}/{}", path::canonical(&name.replace('%', "%25")))
        };
        let others: Vec<String> = file
            .located
            .names
            .iter()
            .filter(|other| **other != self.name)
            .map(|other| path_of(other))
            .collect();
        // The fallback page is sent under paths that are not its own, and those do not guard it.
        let is_own_path = others.len() < file.located.names.len();
        plan.add_guards(self.cx, is_own_path.then_some(self.path), &others, depth);
    }

    /// The redirect to a subfolder's slash, the fallback page, or the folder's own 404.
    async fn instead_of_file(&self, plan: &mut Plan, is_folders_alone: bool) {
        let (cx, folders, name) = (self.cx, &self.folder.folders, &*self.name);
        let is_subfolder =
            !name.ends_with('/') && folders.find(cx.files(), &format!("{name}/")).await.is_ok();
        if is_subfolder && let Some(redirect) = to_other_slash(cx) {
            return self.answer(plan, redirect);
        }
        if let Some(fallback) = &self.folder.fallback
            && is_servable(name)
        {
            plan.vary.push(HeaderValue::from_static("Accept, Sec-Fetch-Dest"));
            let asks_for_html = media_quality(cx.headers(), "text/html").is_named();
            if asks_for_html || (is_folders_alone && may_be_page(cx, name)) {
                return self.send(plan, folders.find(cx.files(), fallback).await, fallback);
            }
        }
        if is_folders_alone {
            self.send(plan, Err(io::ErrorKind::NotFound.into()), name);
        }
    }

    /// Only a file that is there makes another method a 405.
    async fn other_method(&self, plan: &mut Plan) {
        // A preflight has no credentials for the folder's own guards.
        if self.cx.method() == Method::OPTIONS {
            plan.add_site(self.cx, self.reservation.scope);
            return plan.answer(self.reservation.scope, list_methods(self.cx));
        }
        // Its middleware runs for a missing file too, so a guarded folder does not tell which names it has.
        plan.add_route(self.cx, self.found, self.path.clone());
        match self.folder.folders.find(self.cx.files(), &self.name).await {
            Ok(_) if !self.cx.has_escaped_slash(&self.name) => self.answer(plan, list_methods(self.cx)),
            Ok(_) => self.send(plan, Err(io::ErrorKind::NotFound.into()), &self.name),
            failed => self.send(plan, failed, &self.name),
        }
    }

    /// The file behind its guards, or the error for `name`.
    fn send(&self, plan: &mut Plan, found: io::Result<SharedFile>, name: &str) {
        if self.folder.folders.lookup.is_precompressed {
            plan.vary.push(HeaderValue::from_static("Accept-Encoding"));
        }
        let file = match found {
            Ok(file) => file,
            Err(error) => return self.answer(plan, failure(error, Path::new(name))),
        };
        self.add_guards(plan, &file);
        // From `/app`, the relative links of the page at `/app/` would miss.
        if let Some(redirect) = to_slash_of_base(self.cx) {
            return self.answer(plan, redirect);
        }
        let revalidate = REVALIDATE;
        let cache_control = self.folder.cache_control_for(self.cx, &file).unwrap_or(&revalidate);
        self.answer(plan, self.cx.send_file(file, cache_control))
    }

    #[inline]
    fn answer(&self, plan: &mut Plan, reply: impl Reply) {
        plan.route = Some(Routed { found: Some(self.found), path: self.path.clone() });
        plan.answer(self.reservation.scope, reply);
    }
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
