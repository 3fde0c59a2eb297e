//! What a static folder answers, as two of the fallbacks for a request with no route.

use super::context::{REVALIDATE, failure};
use super::folders::{is_servable, means_absent};
use super::source::{OpenFile, SharedFile};
use super::static_dir::{NAME, Served};
use crate::app::unmatched::{list_methods, miss, to_other_slash, with_query};
use crate::app::{Answer, Endpoint, Plan};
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
    folder: &'a Served,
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
        Some(Self {
            cx,
            folder: reservation.options.slots.get::<Arc<Served>>()?,
            reservation,
            found,
            path,
            name,
        })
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
    async fn instead_of_file(&self, plan: &mut Plan, is_folders_alone: bool) -> Option<Answer> {
        let (cx, folders, name) = (self.cx, &self.folder.folders, &*self.name);
        let is_subfolder =
            !name.ends_with('/') && folders.find(cx.files(), &format!("{name}/")).await.is_ok();
        if is_subfolder && let Some(redirect) = to_other_slash(cx) {
            return Some(self.answer(redirect));
        }
        if let Some(fallback) = &self.folder.fallback
            && is_servable(name)
        {
            plan.vary.push(HeaderValue::from_static("Accept, Sec-Fetch-Dest"));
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
            return Answer::new(self.reservation.scope, list_methods(self.cx));
        }
        // Its middleware runs for a missing file too, so a guarded folder does not tell which names it has.
        plan.add(self.cx, self.reservation.middleware, Some(&self.route()));
        match self.find().await {
            Ok(_) => self.answer(list_methods(self.cx)),
            failed => self.send(plan, failed, &self.name),
        }
    }

    /// The file behind its guards, or the error for `name`.
    fn send(&self, plan: &mut Plan, found: io::Result<SharedFile>, name: &str) -> Answer {
        if self.folder.folders.lookup.is_precompressed {
            plan.vary.push(HeaderValue::from_static("Accept-Encoding"));
        }
        let file = match found {
            Ok(file) => file,
            Err(error) => return self.answer(failure(error, Path::new(name))),
        };
        self.add_guards(plan, &file);
        // From `/app`, the relative links of the page at `/app/` would miss.
        if let Some(redirect) = to_slash_of_base(self.cx) {
            return self.answer(redirect);
        }
        let revalidate = REVALIDATE;
        let cache_control = self.folder.cache_control_for(self.cx, &file).unwrap_or(&revalidate);
        self.answer(self.cx.send_file(file, cache_control))
    }

    fn answer(&self, reply: impl Reply) -> Answer {
        let mut answer = Answer::new(self.reservation.scope, reply);
        answer.route = Some(self.route());
        answer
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
