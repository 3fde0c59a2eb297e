//! Generated sites of routes, subsites, hosts, views and static folders, with guards on some parts.
//!
//! All names come from a few words, so that the parts often meet at one path. Each handler, view and file answers
//! with a marker of its own.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use sitelet::middleware::security_headers;
use sitelet::{
    App, Config, Context, Error, Invalid, Method, Next, Response, Result, Site, StartError, StaticDir, Value,
    cover_unmatched,
};
use std::path::Path;
use tempfile::TempDir;

/// The header with which a request passes every guard.
pub(crate) const PASS: &str = "x-pass";
/// Each guard that lets a request pass adds this header to the response, with its own number.
pub(crate) const PASSED: &str = "x-passed";
pub(crate) const HOST: &str = "other.test";

const FILES: [&str; 7] =
    ["index.html", "a.html", "a/index.html", "a/b.html", "b", "b.html", "t/1/index.html"];
const VIEWS: [&str; 5] = ["index", "a", "a/index", "a/b", "b"];
const FOLDER_PREFIXES: [&str; 3] = ["/", "/a", "/b"];
const SUBSITE_PREFIXES: [&str; 6] = ["/", "/a", "/b", "/a/b", "/t/<id>", "/<id>/b"];
const ROUTE_STEMS: [&str; 8] = ["/a", "/b", "/index", "/a/b", "/a/index", "/<name>", "/a/<name>", "/*"];
const ROUTE_ENDINGS: [&str; 6] = ["", "/", ".html", ".html.gz", ".br", ".html.zst"];

#[derive(Clone, Debug)]
pub(crate) struct AppPlan {
    pub(crate) root: SitePlan,
    pub(crate) host: Option<SitePlan>,
    pub(crate) base_path: &'static str,
    pub(crate) has_no_rewriting: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct SitePlan {
    is_guarded: bool,
    /// Its guard, if it has one, is wrapped in `cover_unmatched`.
    guard_covers: bool,
    has_security_headers: bool,
    routes: Vec<RoutePlan>,
    views: Vec<&'static str>,
    folders: Vec<FolderPlan>,
    subsites: Vec<(&'static str, SitePlan)>,
}

#[derive(Clone, Debug)]
struct RoutePlan {
    method: Option<Method>,
    pattern: String,
    is_guarded: bool,
    /// Its handler fails a validation, and this view shows that.
    invalid_view: Option<&'static str>,
}

#[derive(Clone, Debug)]
struct FolderPlan {
    prefix: &'static str,
    files: Vec<&'static str>,
    options: Vec<FolderOption>,
    is_guarded: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum FolderOption {
    CleanUrls,
    Precompressed,
    Fallback,
    OtherIndex,
    SecondFolder,
    Fingerprints,
    FollowLinks,
    CacheControl,
}

pub(crate) fn apps() -> impl Strategy<Value = AppPlan> {
    let host = proptest::option::weighted(0.2, sites(1, 0.3));
    (sites(2, 0.02), host, select(&["", "/app"][..]), prop::bool::weighted(0.15)).prop_map(
        |(root, host, base_path, has_no_rewriting)| AppPlan { root, host, base_path, has_no_rewriting },
    )
}

fn sites(depth: u32, guard_chance: f64) -> BoxedStrategy<SitePlan> {
    let subsites = match depth {
        0 => Just(Vec::new()).boxed(),
        _ => vec((select(&SUBSITE_PREFIXES[..]), sites(depth - 1, 0.4)), 0..=depth as usize).boxed(),
    };
    let switches = (prop::bool::weighted(guard_chance), prop::bool::weighted(0.3), any::<bool>());
    (switches, vec(routes(), 0..4), subsequence(&VIEWS[..], 0..3), vec(folders(), 0..2), subsites)
        .prop_map(
            |((is_guarded, guard_covers, has_security_headers), mut routes, views, folders, subsites)| {
                // A view has one marker, so it is public or it belongs to one route.
                let mut taken = views.clone();
                for route in &mut routes {
                    route.invalid_view.take_if(|name| taken.contains(name));
                    taken.extend(route.invalid_view);
                }
                SitePlan { is_guarded, guard_covers, has_security_headers, routes, views, folders, subsites }
            },
        )
        .boxed()
}

fn routes() -> impl Strategy<Value = RoutePlan> {
    let method = select(vec![Some(Method::GET), Some(Method::GET), Some(Method::POST), None]);
    let joined =
        (select(&ROUTE_STEMS[..]), select(&ROUTE_ENDINGS[..])).prop_map(|(stem, end)| [stem, end].concat());
    let pattern = prop_oneof![1 => Just("/".to_owned()), 9 => joined];
    let invalid_view = proptest::option::weighted(0.25, select(&VIEWS[..]));
    (method, pattern, prop::bool::weighted(0.7), invalid_view).prop_map(
        |(method, pattern, is_guarded, invalid_view)| RoutePlan { method, pattern, is_guarded, invalid_view },
    )
}

fn folders() -> impl Strategy<Value = FolderPlan> {
    use FolderOption::*;
    let all = vec![
        CleanUrls,
        Precompressed,
        Fallback,
        OtherIndex,
        SecondFolder,
        Fingerprints,
        FollowLinks,
        CacheControl,
    ];
    let options = subsequence(all.clone(), 0..=all.len());
    (
        select(&FOLDER_PREFIXES[..]),
        subsequence(&FILES[..], 1..=FILES.len()),
        options,
        prop::bool::weighted(0.2),
    )
        .prop_map(|(prefix, files, options, is_guarded)| FolderPlan {
            prefix,
            files,
            options,
            is_guarded,
        })
}

/// How much of a plan to build.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Build {
    Whole,
    WithoutGuards,
    /// No routes, guards or fallback pages, which shows the paths that each file and view has by itself.
    FilesAndViews,
}

/// A handler, view or file.
#[derive(Clone, Debug)]
pub(crate) struct Content {
    /// It is a route's answer, as the view that `invalid_view` names also is.
    pub(crate) is_handler: bool,
    /// Its route, its folder or one of the sites that hold it has a guard.
    pub(crate) is_guarded: bool,
    /// Its folder's prefix, or else its site's.
    pub(crate) prefix: String,
    pub(crate) name: String,
}

/// Where a site stands.
#[derive(Clone, Debug, Default)]
pub(crate) struct Place {
    pub(crate) is_on_host: bool,
    pub(crate) prefix: String,
    pub(crate) is_guarded: bool,
}

pub(crate) struct Built {
    pub(crate) app: App,
    /// A content's marker is its place in this list, which is the same for every build of one plan.
    pub(crate) contents: Vec<Content>,
    pub(crate) sites: Vec<Place>,
}

/// The marker that a response's body holds.
pub(crate) fn marker_in(body: &str) -> Option<usize> {
    body.split_once("marker ")?.1.parse().ok()
}

/// `disk` holds the static folders, which all builds of one plan share.
pub(crate) fn build(plan: &AppPlan, kind: Build, disk: &TempDir) -> Result<Built, StartError> {
    let mut builder =
        Builder { kind, disk: disk.path(), contents: Vec::new(), sites: Vec::new(), guard_count: 0 };
    let mut root = builder.site(&plan.root, Place::default());
    if let Some(host) = &plan.host {
        let place = Place { is_on_host: true, is_guarded: plan.root.is_guarded, ..Place::default() };
        root.host(HOST, builder.site(host, place));
    }
    let mut config = Config::default();
    config.url_rewriting = !plan.has_no_rewriting;
    root.configure(config).base_path(plan.base_path);
    Ok(Built { app: root.build()?, contents: builder.contents, sites: builder.sites })
}

struct Builder<'a> {
    kind: Build,
    disk: &'a Path,
    contents: Vec<Content>,
    sites: Vec<Place>,
    guard_count: usize,
}

impl Builder<'_> {
    fn site(&mut self, plan: &SitePlan, mut place: Place) -> Site {
        let mut site = Site::new();
        place.is_guarded |= plan.is_guarded;
        self.sites.push(place.clone());
        if let Some(guard) = self.guard(plan.is_guarded) {
            if plan.guard_covers {
                site.middleware(cover_unmatched(guard));
            } else {
                site.middleware(guard);
            }
        }
        if plan.has_security_headers {
            site.middleware(security_headers());
        }
        for route in &plan.routes {
            self.route(&mut site, route, &place);
        }
        for name in &plan.views {
            site.view(name, self.marker(&place, name, false));
        }
        for folder in &plan.folders {
            self.folder(&mut site, folder, &place);
        }
        for (prefix, subsite) in &plan.subsites {
            site.subsite(*prefix, self.site(subsite, place.below(prefix)));
        }
        site
    }

    fn route(&mut self, site: &mut Site, plan: &RoutePlan, place: &Place) {
        let place = Place { is_guarded: place.is_guarded || plan.is_guarded, ..place.clone() };
        let marker = self.marker(&place, &plan.pattern[1..], true);
        let view = plan.invalid_view.map(|name| (name, self.marker(&place, name, true)));
        if self.kind == Build::FilesAndViews {
            return;
        }
        let fails = view.is_some();
        if let Some((name, marker)) = view {
            site.view(name, marker);
        }
        let handler = async move |_: &mut Context| {
            if fails { Err(Invalid::new("name", "is taken", Value::Null).into()) } else { Ok(marker) }
        };
        let route = match &plan.method {
            Some(method) => site.route(method.clone(), &plan.pattern, handler),
            None => site.any(&plan.pattern, handler),
        };
        if let Some(name) = plan.invalid_view {
            route.invalid_view(name);
        }
        if let Some(guard) = self.guard(plan.is_guarded) {
            route.middleware(guard);
        }
    }

    fn folder(&mut self, site: &mut Site, plan: &FolderPlan, place: &Place) {
        let place = Place { is_guarded: place.is_guarded || plan.is_guarded, ..place.below(plan.prefix) };
        let root = self.disk.join(self.contents.len().to_string());
        let (first, second) = (root.join("first"), root.join("second"));
        for (index, name) in plan.files.iter().enumerate() {
            let is_in_second = index % 2 == 1 && plan.options.contains(&FolderOption::SecondFolder);
            let folder = if is_in_second { &second } else { &first };
            let marker = self.marker(&place, name, false);
            write_once(&folder.join(name), &marker);
            // A compressed copy holds the same secret. Nothing here unpacks it, so it need not be packed.
            if plan.options.contains(&FolderOption::Precompressed) {
                write_once(&folder.join(format!("{name}.gz")), &marker);
                write_once(&folder.join(format!("{name}.br")), &marker);
                write_once(&folder.join(format!("{name}.zst")), &marker);
            }
        }
        let folder: &mut StaticDir = site.static_dir(plan.prefix, first);
        for option in &plan.options {
            match option {
                FolderOption::CleanUrls => folder.clean_urls(),
                FolderOption::Precompressed => folder.precompressed(),
                FolderOption::Fallback if self.kind == Build::FilesAndViews => folder,
                FolderOption::Fallback => folder.fallback(plan.files[0]),
                FolderOption::OtherIndex => folder.index(["b.html", "index.html"]),
                FolderOption::SecondFolder => folder.or_folder(&second),
                FolderOption::Fingerprints => folder.fingerprints(),
                FolderOption::FollowLinks => folder.follow_links(),
                FolderOption::CacheControl => folder.cache_control("max-age=60"),
            };
        }
        if let Some(guard) = self.guard(plan.is_guarded) {
            folder.middleware(guard);
        }
    }

    fn marker(&mut self, place: &Place, name: &str, is_handler: bool) -> String {
        let (prefix, name) = (place.prefix.clone(), name.to_owned());
        self.contents.push(Content { is_handler, is_guarded: place.is_guarded, prefix, name });
        format!("marker {}", self.contents.len() - 1)
    }

    fn guard(&mut self, is_planned: bool) -> Option<impl sitelet::Middleware<Result<Response>> + use<>> {
        if !is_planned || self.kind != Build::Whole {
            return None;
        }
        self.guard_count += 1;
        let number = self.guard_count;
        Some(async move |cx: &mut Context, next: Next| {
            if cx.header(PASS).is_none() {
                return Err(Error::new(401, "guarded"));
            }
            cx.append_header(PASSED, number)?;
            Ok(next.run(cx).await)
        })
    }
}

impl Place {
    fn below(&self, prefix: &str) -> Self {
        Self { prefix: format!("{}{}", self.prefix, prefix.trim_end_matches('/')), ..self.clone() }
    }
}

fn write_once(path: &Path, content: &str) {
    if !path.exists() {
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
}
