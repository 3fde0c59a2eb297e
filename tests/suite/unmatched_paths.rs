//! Who answers a path that has no route, when subsites, views and static folders stand side by side.

use crate::fixtures::{client, folder, get, site, text};
use sitelet::middleware::{Cors, basic_auth};
use sitelet::{Client, Method, Page, Site};

const BROWSER: &str = "text/html,application/xhtml+xml,*/*;q=0.8";

fn api() -> Site {
    site(|api| {
        api.middleware(Cors::new(["https://app.example"]).build().unwrap());
        api.get("/notes", async |_| "notes");
        api.post("/import", async |_| "imported");
        api.any_error(async |_| "from the api");
    })
}

async fn ask(client: &Client, method: Method, path: &str, accept: &str) -> Page {
    let request =
        client.request(method, path).header("accept", accept).header("origin", "https://app.example");
    request.send().await.unwrap()
}

fn summary(page: &Page) -> String {
    let detail = page.header("location").or(page.header("allow")).map_or_else(|| page.text(), str::to_owned);
    format!("{} {detail}", page.status().as_u16())
}

#[tokio::test]
async fn a_subsite_answers_the_same_with_a_single_page_app_beside_it() {
    let dist = folder(&[("index.html", "shell"), ("api/schema.json", "{}")]);
    let alone = client(|site| _ = site.subsite("/api", api()));
    let beside = client(|site| {
        site.subsite("/api", api());
        site.static_dir("/", dist.path()).fallback("index.html");
    });
    for (method, path, expected) in [
        (Method::GET, "/api/nope", "404 from the api"),
        (Method::GET, "/api/nope.json", "404 from the api"),
        (Method::POST, "/api/nope", "404 from the api"),
        (Method::GET, "/api/import", "405 OPTIONS, POST"),
        (Method::DELETE, "/api/notes", "405 GET, HEAD, OPTIONS"),
        (Method::GET, "/api/notes/?a=1", "308 /api/notes?a=1"),
        (Method::GET, "/api/import/", "308 /api/import"),
        (Method::POST, "/api/import/", "308 /api/import"),
        (Method::GET, "/api//notes?a=1", "308 /api/notes?a=1"),
    ] {
        for client in [&alone, &beside] {
            let page = ask(client, method.clone(), path, "*/*").await;
            assert_eq!(summary(&page), expected, "{method} {path}");
            assert_eq!(
                page.header("access-control-allow-origin"),
                Some("https://app.example"),
                "{method} {path}"
            );
        }
    }
    assert_eq!(text(&beside, "/api/schema.json").await, "{}");
    assert_eq!(ask(&beside, Method::GET, "/api/nope", BROWSER).await.text(), "shell");
}

#[tokio::test]
async fn the_shell_goes_to_pages_and_not_to_scripts() {
    let dist = folder(&[("index.html", "shell")]);
    let client = client(|site| {
        site.post("/sign-in", async |_| "signed in");
        site.static_dir("/", dist.path()).fallback("index.html");
    });
    let page = ask(&client, Method::GET, "/notes/1", "*/*").await;
    assert_eq!((page.text().as_str(), page.header("vary")), ("shell", Some("Accept, Sec-Fetch-Dest")));
    assert_eq!(ask(&client, Method::GET, "/sign-in", BROWSER).await.text(), "shell");
    assert_eq!(ask(&client, Method::GET, "/sign-in", "*/*").await.status(), 405);
    assert_eq!(ask(&client, Method::GET, "/notes/1", "application/json, */*").await.status(), 404);
    assert_eq!(client.get("/notes/1").header("sec-fetch-dest", "empty").send().await.unwrap().status(), 404);
}

#[tokio::test]
async fn a_folders_bare_prefix_leads_to_its_slash() {
    let (outer, inner) = (folder(&[("index.html", "outer")]), folder(&[("index.html", "inner")]));
    for has_fallback in [false, true] {
        let client = client(|site| {
            site.base_path("/app").static_dir("/admin", &inner);
            let outer = site.static_dir("/", &outer);
            if has_fallback {
                outer.fallback("index.html");
            }
        });
        for (path, page) in [("/app", "outer"), ("/app/admin", "inner")] {
            let redirect = ask(&client, Method::GET, &format!("{path}?a=1"), BROWSER).await;
            assert_eq!(summary(&redirect), format!("308 {path}/?a=1"));
            assert_eq!(text(&client, &format!("{path}/")).await, page);
        }
    }
}

#[tokio::test]
async fn a_folder_is_listed_ranked_and_triggered_like_a_route() {
    let public = folder(&[("a.css", "css")]);
    let app = site(|site| {
        site.middleware(async |cx, next| {
            let response = next.run(cx).await;
            cx.set_header("x-route", cx.route().map_or("none".into(), ToString::to_string))?;
            Ok(response)
        });
        site.static_dir("/static", &public);
        site.get("/*", async |cx| cx.trigger(Method::GET, "/static/a.css").await);
    });
    let app = app.build().unwrap();
    let (client, pattern) = (app.client(), "GET /static/<static_file:path>");
    assert!(app.routes().iter().any(|route| route.to_string() == pattern));
    assert_eq!(get(&client, "/static/a.css").await.header("x-route"), Some(pattern));
    assert_eq!([text(&client, "/other").await, text(&client, "/static/b.css").await], ["css", "404"]);
}

#[tokio::test]
async fn only_a_real_file_refuses_a_post_with_405() {
    let dist = folder(&[("index.html", "shell"), ("a.css", "")]);
    let client = client(|site| {
        site.static_dir("/", dist.path()).fallback("index.html");
        site.static_dir("/private", dist.path()).middleware(basic_auth([("al", "secret")]));
    });
    assert_eq!(summary(&ask(&client, Method::POST, "/a.css", BROWSER).await), "405 GET, HEAD, OPTIONS");
    assert_eq!(ask(&client, Method::POST, "/nope", BROWSER).await.status(), 404);
    // A guarded folder does not tell which names it has.
    for path in ["/private/a.css", "/private/nope"] {
        assert_eq!(ask(&client, Method::POST, path, "*/*").await.status(), 401);
    }
}

#[cfg(feature = "views")]
#[tokio::test]
async fn a_subsites_view_is_served_behind_its_middleware_once() {
    let dist = folder(&[("index.html", "shell")]);
    let inner = site(|inner| {
        inner.view("about", "about");
        inner.middleware(async |cx, next| {
            cx.append_header("x-passed", "inner")?;
            Ok(next.run(cx).await)
        });
    });
    let outer = site(|outer| {
        outer.middleware(async |cx, next| {
            cx.append_header("x-passed", "outer")?;
            Ok(next.run(cx).await)
        });
        outer.subsite("/docs", inner);
        outer.static_dir("/", dist.path()).fallback("index.html");
    });
    let client = client(|site| _ = site.subsite("/app", outer));
    for method in [Method::GET, Method::POST] {
        let page = ask(&client, method, "/app/docs/about", BROWSER).await;
        assert_eq!(page.text(), "about");
        assert_eq!(page.headers().get_all("x-passed").iter().collect::<Vec<_>>(), ["outer", "inner"]);
    }
}

#[tokio::test]
async fn a_subsites_guard_sees_its_405_and_not_its_404() {
    let tenant = site(|tenant| {
        tenant.middleware(async |cx, _| Ok((401, cx.param::<String>("tenant")?)));
        tenant.middleware(sitelet::middleware::security_headers()).post("/form", async |_| ());
    });
    let client = client(|site| _ = site.subsite("/t/<tenant>", tenant));
    assert_eq!(summary(&get(&client, "/t/tea/form").await), "401 tea");
    let page = get(&client, "/t/tea/no/such").await;
    assert_eq!((page.status().as_u16(), page.header("x-frame-options")), (404, Some("SAMEORIGIN")));
}

#[tokio::test]
async fn any_middleware_can_ask_to_cover_a_subsites_404s_and_redirects() {
    let marking = |name: &'static str| {
        async move |cx: &mut sitelet::Context, next: sitelet::Next| -> sitelet::Result<_> {
            cx.append_header("x-passed", name)?;
            Ok(next.run(cx).await)
        }
    };
    let inner = site(|inner| {
        inner.middleware(marking("plain")).middleware(sitelet::cover_unmatched(marking("inner")));
        inner.get("/page", async |_| ());
    });
    let outer =
        site(|outer| _ = outer.middleware(sitelet::cover_unmatched(marking("outer"))).subsite("/b", inner));
    let client = client(|site| _ = site.subsite("/a", outer));
    for (path, expected) in [
        ("/a/b/page", &["outer", "plain", "inner"][..]),
        ("/a/b/page/", &["outer", "inner"]),
        ("/a/b/nope", &["outer", "inner"]),
        ("/a/nope", &["outer"]),
        ("/nope", &[]),
    ] {
        let page = get(&client, path).await;
        assert_eq!(page.headers().get_all("x-passed").iter().collect::<Vec<_>>(), expected, "{path}");
    }
}

#[tokio::test]
async fn doubled_slashes_never_redirect_to_another_host() {
    let client = client(|site| {
        site.get("/<name>", async |_| "page");
        site.get("/keep//this", async |_| "kept");
    });
    assert_eq!(summary(&get(&client, "http://localhost///evil.example").await), "308 /evil.example");
    assert_eq!(summary(&get(&client, "http://localhost//%5Cevil.example").await), "308 /%5Cevil.example");
    assert_eq!(text(&client, "/keep//this").await, "kept");
    assert_eq!(text(&client, "/no//such").await, "404");
}
