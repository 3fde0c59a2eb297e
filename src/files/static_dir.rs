//! A folder served as it is.

use super::Files;
use super::context::REVALIDATE;
use super::fingerprint::{self, Fingerprinted};
use super::folders::{Folders, Lookup, is_servable, means_absent};
use super::source::OpenFile;
use crate::app::weak::{self, Otherwise};
use crate::app::{CompiledSite, unmatched};
use crate::config::Config;
use crate::context::{BoxedHandler, Context, Middleware, erase_handler, erase_middleware};
use crate::error::Result;
use crate::request::headers::media_quality;
use crate::response::{Reply, Response};
use crate::site::{Feature, Route, Site};
use crate::sys::CallSite;
use crate::sys::folder::Folder;
use http::header::VARY;
use http::{HeaderValue, Method};
use std::fmt;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The route's variable for the file's name; `*` would be miscounted below a prefix that has one.
pub(super) const NAME: &str = "static_file";

/// A static folder that has just been added to a [`Site`].
#[doc = needs!("server")]
///
/// ```no_run
/// let mut site = sitelet::Site::new();
/// site.static_dir("/", "theme").or_folder("dist").fallback("index.html");
/// ```
pub struct StaticDir {
    prefix: String,
    folders: Vec<Folder>,
    lookup: Lookup,
    fallback: Option<String>,
    cache_control: Option<String>,
    has_fingerprints: bool,
    middleware: Vec<BoxedHandler>,
    call_site: CallSite,
}

/// # Static files
impl Site {
    /// Serves the files of `folder` below `prefix`, from the file cache.
    #[doc = needs!("server")]
    ///
    /// Dot files other than `.well-known`, and links that lead out of the folder, are 404.
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// let mut site = Site::new();
    /// site.static_dir("/static", "public").fingerprints();
    /// ```
    #[track_caller]
    pub fn static_dir(&mut self, prefix: &str, folder: impl Into<Folder>) -> &mut StaticDir {
        self.slots.entry::<Vec<StaticDir>>().push_mut(StaticDir {
            prefix: prefix.trim_end_matches('/').to_owned(),
            folders: vec![folder.into()],
            lookup: Lookup { indexes: vec!["index.html".into()], ..Lookup::default() },
            fallback: None,
            cache_control: None,
            has_fingerprints: false,
            middleware: Vec::new(),
            call_site: CallSite::here(),
        })
    }
}

/// In a site's slots: its static folders that are not compiled in.
#[derive(Default)]
struct OnDisk(Vec<PathBuf>);

pub(crate) struct FilesFeature;

impl Feature for FilesFeature {
    fn add_routes(&self, site: &mut Site, _: &Config) {
        for dir in site.slots.take::<Vec<StaticDir>>() {
            site.slots.entry::<OnDisk>().0.extend(dir.folders.iter().filter_map(Folder::on_disk));
            match dir.served() {
                Ok(served) => {
                    let fingerprinted =
                        dir.has_fingerprints.then(|| Fingerprinted(Arc::clone(&served.folders)));
                    let handler = erase_handler(async move |cx: &mut Context| served.answer(cx).await);
                    let mut route = Route::new(Some(Method::GET), &format!("{}/", dir.prefix), handler);
                    route.call_site = dir.call_site;
                    route.middleware = dir.middleware;
                    route.options.is_weak = true;
                    if let Some(fingerprinted) = fingerprinted {
                        route.options.slots.insert(fingerprinted);
                    }
                    site.routes
                        .push(Route { pattern: format!("{}/<{NAME}:path>", dir.prefix), ..route.clone() });
                    site.routes.push(Route { yields: true, ..route });
                }
                Err(problem) => site.problems.push(format!("{}: {problem}", dir.call_site)),
            }
        }
    }

    fn build(&self, site: &mut CompiledSite, _: &mut Vec<String>) {
        site.slots.insert(Files::new(&site.config));
        site.hooks.folders.extend(site.scopes.iter_mut().flat_map(|scope| scope.slots.take::<OnDisk>().0));
        site.hooks.on_change.push(|site| {
            site.files().clear();
            Ok(())
        });
        if site.endpoints.iter().any(|route| route.options.slots.get::<Fingerprinted>().is_some()) {
            site.hooks.finish_asset = Some(fingerprint::add);
        }
    }
}

impl StaticDir {
    /// Looks in another folder for what the earlier ones lack.
    pub fn or_folder(&mut self, folder: impl Into<Folder>) -> &mut Self {
        self.folders.push(folder.into());
        self
    }

    /// Sets the files that stand for a folder, in place of `index.html`. Folders are never listed.
    pub fn index<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) -> &mut Self {
        self.lookup.indexes = names.into_iter().map(str::to_owned).collect();
        self
    }

    /// Also serves `about.html` at `/about`, as static site generators expect.
    pub fn clean_urls(&mut self) -> &mut Self {
        self.lookup.adds_html = true;
        self
    }

    /// Serves files that symbolic links lead to outside the folder. Only for a folder whose links you make yourself.
    pub fn follow_links(&mut self) -> &mut Self {
        self.lookup.follows_links = true;
        self
    }

    /// Has [`Context::asset`] put the content's hash in links to these files, and lets browsers keep those for a year.
    pub fn fingerprints(&mut self) -> &mut Self {
        self.has_fingerprints = true;
        self
    }

    /// Sends `app.js.br` or `app.js.gz` in place of `app.js`, to a client that accepts it.
    ///
    /// The copy must be in the same folder as its file, and is passed over if it is older.
    pub fn precompressed(&mut self) -> &mut Self {
        self.lookup.is_precompressed = true;
        self
    }

    /// Serves this file of the folder for pages that have none, as a single-page app needs.
    ///
    /// It answers a request that asks for HTML. It also answers a name without an extension, unless that is in a
    /// subsite, a script fetches it, or the request asks for JSON. A missing script or image stays a 404.
    pub fn fallback(&mut self, name: impl Into<String>) -> &mut Self {
        self.fallback = Some(name.into());
        self
    }

    /// Sets `Cache-Control`, in place of `no-cache`, which the fallback always keeps.
    pub fn cache_control(&mut self, value: impl Into<String>) -> &mut Self {
        self.cache_control = Some(value.into());
        self
    }

    /// Adds middleware for these files alone.
    pub fn middleware<R: Reply + 'static>(&mut self, middleware: impl Middleware<R>) -> &mut Self {
        self.middleware.push(erase_middleware(middleware));
        self
    }

    fn served(&self) -> Result<Arc<Served>, String> {
        if !self.folders.iter().any(Folder::exists) {
            let absolute = std::path::absolute(&self.folders[0].path).unwrap_or_default();
            return Err(format!(
                "static folder {:?} does not exist; create {}",
                self.folders[0],
                absolute.display()
            ));
        }
        let is_there =
            |name: &str| is_servable(name) && self.folders.iter().any(|folder| folder.has_file(name));
        if let Some(name) = self.fallback.as_deref().filter(|name| !is_there(name)) {
            return Err(format!(
                "the fallback {name:?} is not in the static folder; name it like \"index.html\""
            ));
        }
        let cache_control = self.cache_control.as_deref().map_or(Ok(REVALIDATE), HeaderValue::from_str);
        let folders = Folders::new(&self.folders, self.lookup.clone()).map_err(|error| error.to_string())?;
        Ok(Arc::new(Served {
            fallback_paths: self.fallback.iter().flat_map(|name| folders.paths_of(name)).collect(),
            folders,
            fallback: self.fallback.clone(),
            with_fingerprint: self
                .has_fingerprints
                .then(|| fingerprint::for_a_year(self.cache_control.as_deref().unwrap_or_default())),
            is_precompressed: self.lookup.is_precompressed,
            cache_control: cache_control
                .map_err(|_| "cache_control must be ASCII on one line, like \"max-age=3600\"")?,
        }))
    }
}

struct Served {
    folders: Arc<Folders>,
    fallback: Option<String>,
    fallback_paths: Vec<PathBuf>,
    cache_control: HeaderValue,
    /// In its place, for a request with the current fingerprint.
    with_fingerprint: Option<HeaderValue>,
    is_precompressed: bool,
}

impl Served {
    async fn answer(&self, cx: &mut Context) -> Result<Response> {
        if self.is_precompressed {
            cx.outgoing.append(VARY, HeaderValue::from_static("Accept-Encoding"));
        }
        let name = cx.param_text(NAME).unwrap_or_default();
        let is_respelled = cx.has_escaped_slash(&name);
        let found = match is_respelled {
            true => Err(ErrorKind::NotFound.into()),
            false => self.folders.find(cx.files(), &name).await,
        };
        if found.as_ref().is_err_and(means_absent) && !is_respelled {
            let name = name.into_owned();
            if let Some(response) = Box::pin(self.instead(cx, &name)).await {
                return response;
            }
            return cx.send_file(found, Path::new(&name), &self.cache_control);
        }
        if found.is_ok() && !is_reading(cx) {
            return Box::pin(unmatched::wrong_method(cx)).await;
        }
        let revalidate = REVALIDATE;
        let cache_control = found.as_ref().ok().and_then(|file| self.cache_control_for(cx, file));
        cx.send_file(found, Path::new(&*name), cache_control.unwrap_or(&revalidate))
    }

    /// `None` if no cache may reuse this reply without asking.
    fn cache_control_for(&self, cx: &Context, file: &OpenFile) -> Option<&HeaderValue> {
        // The fallback names the current scripts, so a stale copy would pin the whole app.
        if self.fallback_paths.contains(&file.located.path) {
            return None;
        }
        match &self.with_fingerprint {
            Some(for_a_year) if let Some(is_current) = fingerprint::is_current(cx, file) => {
                is_current.then_some(for_a_year)
            }
            _ => Some(&self.cache_control),
        }
    }

    /// What answers for a name that is no file: a redirect, the rest of the site, or the fallback.
    async fn instead(&self, cx: &mut Context, name: &str) -> Option<Result<Response>> {
        if !is_reading(cx) {
            return None;
        }
        let otherwise = weak::otherwise(cx);
        if otherwise == Otherwise::Found {
            return Some(Ok(weak::decline(cx).await));
        }
        let is_folder =
            !name.ends_with('/') && self.folders.find(cx.files(), &format!("{name}/")).await.is_ok();
        if (is_folder || otherwise == Otherwise::OtherSlash)
            && let Some(redirect) = unmatched::to_other_slash(cx)
        {
            return Some(Ok(redirect.into_response()));
        }
        let is_unclaimed = matches!(otherwise, Otherwise::Missing | Otherwise::OtherSlash);
        if let Some(fallback) = self.fallback.as_deref().filter(|_| is_servable(name)) {
            cx.outgoing.append(VARY, HeaderValue::from_static("Accept, Sec-Fetch-Dest"));
            if media_quality(cx.headers(), "text/html").is_named() || (is_unclaimed && may_be_page(cx, name))
            {
                let found = self.folders.find(cx.files(), fallback).await;
                return Some(cx.send_file(found, Path::new(fallback), &REVALIDATE));
            }
        }
        if is_unclaimed { None } else { Some(Ok(weak::decline(cx).await)) }
    }
}

fn is_reading(cx: &Context) -> bool {
    matches!(*cx.method(), Method::GET | Method::HEAD)
}

/// Crawlers and link previews ask for pages with `Accept: */*`, and so does `fetch` for data.
fn may_be_page(cx: &Context, name: &str) -> bool {
    Path::new(name).extension().is_none()
        && !media_quality(cx.headers(), "application/json").is_named()
        && cx
            .header("sec-fetch-dest")
            .is_none_or(|use_for| matches!(use_for, "document" | "iframe" | "frame"))
}

impl fmt::Debug for StaticDir {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("StaticDir")
            .field("prefix", &self.prefix)
            .field("folders", &self.folders)
            .finish_non_exhaustive()
    }
}
