//! The page follows its files and its program.

use crate::chromium::Browser;
use crate::daemons::free_address;
use crate::fixtures::{config, folder};
use sitelet::http::Request;
use sitelet::middleware::{bearer_auth, compression, conditional, security_headers};
use sitelet::{App, Body, Server, Site};
use std::net::SocketAddr;
use std::path::Path;
use tempfile::TempDir;

fn project() -> TempDir {
    folder(&[
        (
            "views/index.html",
            "<link rel=stylesheet href=\"{{ asset('static/a.css') }}\"><body><h1>{{ tl('hello') }}</h1>{{ version }}</body>",
        ),
        ("locales/en.ftl", "hello = First message"),
        ("public/a.css", "h1 { order: 1 }"),
    ])
}

fn app(project: &Path, live_reload: bool, version: &'static str) -> App {
    let mut site = Site::new();
    site.configure(config(|config| (config.live_reload, config.debug) = (live_reload, live_reload)))
        .base_path("/base");
    site.middleware(security_headers()).middleware(compression()).middleware(conditional());
    site.views(project.join("views")).locales(project.join("locales"));
    site.static_dir("/static", project.join("public")).fingerprints();
    site.action("index", async move |_| sitelet::Vars([("version", version)]));
    site.get("/guarded", async |_| "secret").middleware(bearer_auth([("al", "token")]));
    site.build().unwrap()
}

async fn body(app: &App, peer: &str, request: sitelet::http::request::Builder) -> String {
    let request = request.extension(SocketAddr::new(peer.parse().unwrap(), 1)).body(Body::empty()).unwrap();
    String::from_utf8_lossy(&app.process(request).await.into_body().bytes().await.unwrap()).into()
}

#[tokio::test]
async fn a_reload_misses_no_move_or_stylesheet_and_spares_downloads() {
    let project = project();
    let public = project.path().join("public");
    std::fs::create_dir(public.join("old")).unwrap();
    std::fs::write(public.join("old/report.html"), "<body></body>").unwrap();
    let mut site = Site::new();
    site.configure(config(|config| config.live_reload = true));
    site.static_dir("/", &public).cache_control("max-age=3600");
    site.get("/report", async |_| ([("content-disposition", "attachment")], sitelet::Html("<body></body>")));
    let app = site.build().unwrap();
    assert_eq!(body(&app, "::1", Request::get("/report")).await, "<body></body>");

    let request = Request::get("/a.css").extension(SocketAddr::from(([127, 0, 0, 1], 1)));
    let stylesheet = app.process(request.body(Body::empty()).unwrap()).await;
    assert_eq!(stylesheet.headers()["cache-control"], "private, no-cache");

    let before = body(&app, "::1", Request::get("/_sitelet/version")).await;
    std::fs::rename(public.join("old"), public.join("renamed")).unwrap();
    assert_ne!(body(&app, "::1", Request::get("/_sitelet/version")).await, before);
}

#[tokio::test]
async fn only_a_local_browsers_page_gets_the_script() {
    let project = project();
    std::fs::write(
        project.path().join("locales/en.ftl"),
        format!("hello = {}", "long enough to compress ".repeat(99)),
    )
    .unwrap();
    let (on, off) = (app(project.path(), true, ""), app(project.path(), false, ""));
    let page = || Request::get("/base/").header("accept", "text/html");
    let browsers = page().header("accept-encoding", "gzip, br").header("if-none-match", "*");
    let version = body(&on, "::1", Request::get("/base/_sitelet/version")).await;
    let end = format!(r#"<script src="/base/_sitelet/reload.js" data-version="{version}"></script></body>"#);
    assert!(body(&on, "127.0.0.1", browsers).await.ends_with(&end));
    assert!(
        body(&on, "127.0.0.1", Request::get("/base/guarded").header("accept", "text/html"))
            .await
            .contains("401")
    );
    for (app, peer, request) in [
        (&off, "127.0.0.1", page()),
        (&on, "192.0.2.1", page()),
        (&on, "127.0.0.1", page().header("x-forwarded-for", "192.0.2.1")),
        (&on, "127.0.0.1", page().header("host", "www.example.com")),
        (&on, "127.0.0.1", page().header("hx-request", "true")),
        (&on, "127.0.0.1", page().header("sec-fetch-dest", "empty")),
        (&on, "127.0.0.1", page().method("POST")),
    ] {
        assert!(body(app, peer, request).await.ends_with("</h1></body>"));
    }
    assert!(body(&on, "192.0.2.1", Request::get("/base/_sitelet/version")).await.contains("404"));
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs chromium and chromedriver"]
async fn the_browser_follows_edits_and_a_rebuild_by_itself() {
    let (project, address) = (project(), free_address());
    let edit = |name: &str, text: &str| std::fs::write(project.path().join(name), text).unwrap();
    let first = Server::bind(app(project.path(), true, "first build"), address).await.unwrap();
    let (handle, running) = (first.handle(), tokio::spawn(first.run()));
    let browser = Browser::start().await;
    browser.go(&format!("http://{address}/base/")).await;
    browser.sees("First message").await;

    edit("locales/en.ftl", "hello = Second message");
    browser.sees("Second message").await;
    edit("locales/en.ftl", "hello = {");
    browser.sees("en.ftl:1").await;
    edit("locales/en.ftl", "hello = Third message");
    browser.sees("Third message").await;

    edit("public/a.css", "h1 { order: 22 }");
    let order = "return getComputedStyle(document.querySelector('h1')).order";
    crate::wire::soon(async {
        while browser.client.execute(order, vec![]).await.ok() != Some("22".into()) {}
    })
    .await;

    edit("views/index.html", "<body>\n<h1>Edited view</h1>\n<p>{{ version | shout }}</p>\n</body>");
    browser.find("mark").await;
    browser.screenshot("view-error").await;
    edit("views/index.html", "<body>Mended view, {{ version }}</body>");
    browser.sees("Mended view, first build").await;

    handle.stop();
    running.await.unwrap().unwrap();
    tokio::spawn(Server::bind(app(project.path(), true, "second build"), address).await.unwrap().run());
    browser.sees("Mended view, second build").await;
}
