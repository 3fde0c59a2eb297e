//! No spelling of any path gives a guarded file, view or handler to a request that has not passed its guard.

use crate::sites::{AppPlan, Build, Built, HOST, PASS, PASSED, apps, build, marker_in};
use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;
use sitelet::{Method, Page};
use std::collections::{BTreeMap, BTreeSet, HashSet};

#[test]
fn nothing_gets_round_a_guard() {
    crate::check(40, apps(), law);
}

async fn law(plan: AppPlan) -> TestCaseResult {
    let disk = tempfile::tempdir().unwrap();
    let whole = match build(&plan, Build::Whole, &disk) {
        Ok(whole) => whole,
        Err(error) if error.problems().iter().all(|problem| is_clash(problem)) => {
            return Err(TestCaseError::reject("clash"));
        }
        Err(error) => panic!("{error}"),
    };
    let unguarded = build(&plan, Build::WithoutGuards, &disk).unwrap();
    let bare = build(&plan, Build::FilesAndViews, &disk).unwrap();
    let requests = requests(&plan, &whole);
    let secrets = secrets(&requests, &bare, &unguarded).await;

    for request in &requests {
        let page = request.send(&whole, false).await;
        if let Some(marker) = marker_in(&page.text()) {
            let content = &whole.contents[marker];
            prop_assert!(!content.is_guarded, "{request:?} gives {content:?}");
            if let Some(reason) = secrets.get(&(marker, request.prefix(&content.prefix))) {
                return Err(TestCaseError::fail(format!("{request:?} gives {reason}")));
            }
        }
        prop_assert!(!page.status().is_server_error(), "{request:?}");
        if page.status() == 401 {
            // The guards must be the only thing in the way, and each must run once.
            let (passed, expected) =
                (request.send(&whole, true).await, request.send(&unguarded, false).await);
            prop_assert_eq!(
                (passed.status(), passed.text()),
                (expected.status(), expected.text()),
                "{:?}",
                request
            );
            let guards: Vec<_> = passed.headers().get_all(PASSED).iter().collect();
            prop_assert_eq!(guards.len(), guards.iter().collect::<HashSet<_>>().len(), "{:?}", request);
        }
    }
    Ok(())
}

/// Two parts were given one pattern, or one variable's name.
fn is_clash(problem: &str) -> bool {
    problem.contains("duplicates") || problem.contains("two variables")
}

/// A marker, and the prefix below which it is served. Each value of a variable there makes another page.
type Secret = (usize, String);

/// The files and views that are protected by what guards a path at which they would be served, each with the reason.
async fn secrets(requests: &[Request], bare: &Built, unguarded: &Built) -> BTreeMap<Secret, String> {
    let mut secrets = BTreeMap::new();
    for request in requests.iter().filter(|request| request.is_plain) {
        let Some(marker) = marker_in(&request.send(bare, false).await.text()) else { continue };
        let content = &bare.contents[marker];
        let secret = (marker, request.prefix(&content.prefix));
        let instead =
            marker_in(&request.send(unguarded, false).await.text()).map(|marker| &bare.contents[marker]);
        if let Some(route) = instead.filter(|other| other.is_handler && other.is_guarded) {
            secrets.insert(secret.clone(), format!("{content:?}, which the route {route:?} guards"));
        }
        for site in bare.sites.iter().filter(|site| site.is_guarded && site.is_on_host == request.is_on_host)
        {
            let is_deeper = site.prefix.matches('/').count() > content.prefix.matches('/').count();
            if is_deeper && is_below(&request.path, &site.prefix) {
                secrets.insert(secret.clone(), format!("{content:?}, which the subsite {site:?} guards"));
            }
        }
    }
    secrets
}

fn is_below(path: &str, prefix: &str) -> bool {
    let mut segments = path.split('/');
    let fits = |wanted: &str, segment: &str| segment == wanted || (wanted == "<id>" && !segment.is_empty());
    prefix.split('/').all(|wanted| segments.next().is_some_and(|segment| fits(wanted, segment)))
}

#[derive(Debug)]
struct Request {
    method: Method,
    url: String,
    is_from_browser: bool,
    is_on_host: bool,
    /// Below the base path.
    path: String,
    /// It is a GET of `path` as that is usually written.
    is_plain: bool,
}

impl Request {
    /// The start of the path, with as many segments as `pattern` has.
    fn prefix(&self, pattern: &str) -> String {
        self.path.split('/').take(pattern.split('/').count()).collect::<Vec<_>>().join("/")
    }

    async fn send(&self, built: &Built, has_pass: bool) -> Page {
        let mut request = built.app.client().request(self.method.clone(), &self.url);
        if self.is_from_browser {
            request = request.header("accept", "text/html").header("accept-encoding", "gzip, br");
        }
        if has_pass {
            request = request.header(PASS, "yes");
        }
        request.send().await.unwrap()
    }
}

/// Every spelling of every path that the site's parts suggest.
fn requests(plan: &AppPlan, built: &Built) -> Vec<Request> {
    let own_paths = built.contents.iter().map(|content| {
        format!("{}/{}", content.prefix, content.name)
            .replace("<id>", "1")
            .replace("<name>", "b")
            .replace('*', "a")
    });
    let paths: BTreeSet<String> = own_paths.flat_map(|path| related_paths(&path)).collect();
    let mut requests = Vec::new();
    for is_on_host in [false, true].into_iter().filter(|is_on_host| !is_on_host || plan.host.is_some()) {
        let host = if is_on_host { HOST } else { "localhost" };
        let base = plan.base_path;
        for path in &paths {
            let mut add = |method: Method, url: String, is_from_browser: bool, is_plain: bool| {
                requests.push(Request {
                    method,
                    url,
                    is_from_browser,
                    is_on_host,
                    path: path.clone(),
                    is_plain,
                });
            };
            let url = format!("http://{host}{base}{path}");
            add(Method::GET, url.clone(), false, true);
            add(Method::GET, url.clone(), true, false);
            add(Method::POST, url, false, false);
            add(Method::GET, format!("http://{}.:80{base}{path}", host.to_uppercase()), false, false);
            add(Method::GET, format!("http://{host}{base}?action={path}"), false, false);
            for spelling in spellings(path) {
                add(Method::GET, format!("http://{host}{base}{spelling}"), false, false);
            }
        }
    }
    requests
}

/// The path with and without each ending that means something to a web server.
fn related_paths(path: &str) -> Vec<String> {
    let stem = path
        .trim_end_matches(".gz")
        .trim_end_matches(".br")
        .trim_end_matches(".zst")
        .trim_end_matches(".html")
        .trim_end_matches('/');
    let folder = &stem[..stem.rfind('/').map_or(0, |slash| slash + 1)];
    let endings = ["", "/", ".html", ".html.gz", ".br", ".html.zst", "/index", "/index.html"];
    let mut paths: Vec<String> = endings.iter().map(|ending| format!("{stem}{ending}")).collect();
    paths.extend([path.to_owned(), folder.to_owned()]);
    paths.retain(|path| path.starts_with('/'));
    paths
}

/// Other ways to write a path, which a router or a file system may take for the same.
fn spellings(path: &str) -> Vec<String> {
    let (folder, name) = path.rsplit_once('/').unwrap();
    vec![
        path.replace('a', "%61").replace('.', "%2e"),
        path.to_uppercase(),
        format!("{folder}//{name}"),
        format!("{folder}/./{name}"),
        format!("{folder}/a/../{name}"),
        format!("/{}", path[1..].replace('/', "%2f")),
        format!("/{}", path[1..].replace('/', "%5C")),
        format!("{path}."),
        format!("{path}%20"),
        format!("{path}%00"),
    ]
}
