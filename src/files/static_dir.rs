//! A folder served as it is.

use super::Files;
use super::context::REVALIDATE;
use super::fingerprint;
use super::folders::{Folders, Lookup, is_servable};
use super::source::OpenFile;
use crate::app::Shared;
use crate::config::Config;
use crate::context::{BoxedHandler, Context, Middleware, erase_middleware};
use crate::links::FinishAsset;
use crate::response::Reply;
use crate::site::{Feature, Route, Site};
use crate::sys::CallSite;
use crate::sys::folder::Folder;
use http::{HeaderValue, Method};
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

/// The reservation's variable for the file's name; `*` would be miscounted below a prefix that has one.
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
                    for pattern in [format!("{}/<{NAME}:path>", dir.prefix), format!("{}/", dir.prefix)] {
                        let reservation = site.add(Route::new(Some(Method::GET), &pattern, None));
                        reservation.call_site = dir.call_site;
                        reservation.middleware = dir.middleware.clone();
                        reservation.options.slots.insert(Arc::clone(&served));
                    }
                }
                Err(problem) => site.problems.push(format!("{}: {problem}", dir.call_site)),
            }
        }
    }

    fn build(&self, shared: &mut Shared, _: &mut Vec<String>) {
        shared.slots.insert(Files::new(&shared.config));
        shared
            .hooks
            .folders
            .extend(shared.scopes.iter_mut().flat_map(|scope| scope.slots.take::<OnDisk>().0));
        shared.hooks.on_change.push(|shared| {
            shared.files().clear();
            Ok(())
        });
        let mut folders =
            shared.endpoints.iter().filter_map(|route| route.options.slots.get::<Arc<Served>>());
        if folders.any(|folder| folder.has_fingerprints()) {
            shared.slots.insert(FinishAsset(fingerprint::add));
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

    /// Sends `app.js.br`, `app.js.zst` or `app.js.gz` in place of `app.js`, to a client that accepts it.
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
            prefix_len: self.prefix.split('/').filter(|segment| !segment.is_empty()).count(),
            fallback: self.fallback.clone(),
            with_fingerprint: self
                .has_fingerprints
                .then(|| fingerprint::for_a_year(self.cache_control.as_deref().unwrap_or_default())),
            cache_control: cache_control
                .map_err(|_| "cache_control must be ASCII on one line, like \"max-age=3600\"")?,
        }))
    }
}

/// In the options of a static folder's reservations.
pub(super) struct Served {
    pub(super) folders: Arc<Folders>,
    /// The segments of its prefix, within its site.
    pub(super) prefix_len: usize,
    pub(super) fallback: Option<String>,
    fallback_paths: Vec<PathBuf>,
    cache_control: HeaderValue,
    /// In its place, for a request with the current fingerprint.
    with_fingerprint: Option<HeaderValue>,
}

impl Served {
    pub(super) fn has_fingerprints(&self) -> bool {
        self.with_fingerprint.is_some()
    }

    /// `None` if no cache may reuse this reply without asking.
    pub(super) fn cache_control_for(&self, cx: &Context, file: &OpenFile) -> Option<&HeaderValue> {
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
}

impl fmt::Debug for StaticDir {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("StaticDir")
            .field("prefix", &self.prefix)
            .field("folders", &self.folders)
            .finish_non_exhaustive()
    }
}
