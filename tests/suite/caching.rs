//! What a shared cache in front of the site is told.

use crate::fixtures::*;
use sitelet::{Error, Redirect, Site};

const FUTURE: &str = "Thu, 01 Jan 2060 00:00:00 GMT";

fn failing_routes(site: &mut Site) {
    site.get("/ok", async |_| "ok");
    site.get("/broken", async |_| Error::from("oops"));
    site.get("/bare", async |_| (503, "later"));
    site.get("/locked", async |_| Error::new(401, "who?"));
}

#[tokio::test]
async fn an_error_loses_the_permission_to_cache_it_whenever_that_was_given() {
    let headers =
        [("cache-control", "public, max-age=3600"), ("expires", FUTURE), ("cdn-cache-control", "max-age=9")];
    for is_before in [true, false] {
        let client = client(|site| {
            failing_routes(site);
            site.middleware(async move |cx, next| {
                for (name, value) in headers.into_iter().filter(|_| is_before) {
                    cx.set_header(name, value)?;
                }
                let mut response = next.run(cx).await;
                for (name, value) in headers.into_iter().filter(|_| !is_before) {
                    response.headers_mut().insert(name, value.parse()?);
                }
                Ok(response)
            });
        });
        for path in ["/ok", "/broken", "/bare", "/locked", "/nope"] {
            let page = get(&client, path).await;
            for (name, value) in headers {
                assert_eq!(page.header(name), (path == "/ok").then_some(value), "{path} {name}");
            }
        }
    }
}

#[tokio::test]
async fn an_error_keeps_restrictions_and_what_its_own_handler_allows() {
    let client = client(|site| {
        failing_routes(site);
        site.middleware(async |cx, next| {
            let planned = cx.header("x-planned").unwrap_or_default().to_owned();
            cx.set_header("cache-control", planned)?;
            cx.set_header("expires", "0")?;
            Ok(next.run(cx).await)
        });
        site.error(401, async |_| Redirect::to("/sign-in"));
        site.error(404, async |cx| cx.set_header("cache-control", "max-age=60"));
    });
    for (path, planned, expected) in [
        ("/broken", "no-store", Some("no-store")),
        ("/broken", "max-age=0, must-revalidate", Some("max-age=0, must-revalidate")),
        ("/broken", "private, max-age=600", Some("private")),
        ("/locked", "max-age=600", None),
        ("/nope", "max-age=600", Some("max-age=60")),
    ] {
        let page = client.get(path).header("x-planned", planned).send().await.unwrap();
        assert_eq!(
            (page.header("cache-control"), page.header("expires")),
            (expected, Some("0")),
            "{planned}"
        );
    }
}

fn vary(page: &sitelet::Page) -> Vec<&str> {
    page.headers().get_all("vary").iter().map(|line| line.to_str().unwrap()).collect()
}

#[tokio::test]
async fn whatever_depends_on_the_visitor_says_so_on_one_line() {
    let client = client(|site| {
        site.get("/plain", async |_| "the same for all");
        site.get("/session", async |cx| cx.session().get_or("name", String::new()).await);
        site.get("/flash", async |cx| Ok(cx.take_flash("notice").await?.concat()));
        site.get("/cookie", async |cx| cx.cookie("theme").unwrap_or_default());
        site.get("/embedded", async |cx| Ok(cx.client().get("/session").send().await?.text()));
        site.get("/both", async |cx| {
            cx.set_header("vary", "Origin, cookie")?;
            cx.session().has("name").await.map(drop)
        });
        site.get("/missing", async |cx| cx.session().get::<String>("name").await);
        site.get("/token", async |cx| cx.set_header("vary", "Origin"))
            .middleware(sitelet::middleware::bearer_auth([("al", "t")]));
    });
    for (path, expected) in [
        ("/plain", &[][..]),
        ("/session", &["Cookie"]),
        ("/flash", &["Cookie"]),
        ("/cookie", &["Cookie"]),
        ("/embedded", &["Cookie"]),
        ("/both", &["Origin, cookie"]),
        ("/missing", &["Accept, Cookie"]),
        ("/token", &["Authorization, Origin"]),
    ] {
        let page = client.get(path).header("authorization", "Bearer t").send().await.unwrap();
        assert_eq!(vary(&page), expected, "{path}");
    }
}

#[cfg(feature = "views")]
#[tokio::test]
async fn only_a_view_that_uses_the_session_varies() {
    let client = client(|site| {
        site.view("mine", "{{ session('name') }}")
            .view("notices", "{{ flash() }}")
            .view("about", "a session");
    });
    for (path, expected) in [("/mine", &["Cookie"][..]), ("/notices", &["Cookie"]), ("/about", &[])] {
        assert_eq!(vary(&get(&client, path).await), expected, "{path}");
    }
}

#[tokio::test]
async fn a_reply_with_the_session_cookie_is_private() {
    let app = site(|site| {
        site.middleware(async |cx, next| {
            if let Some(planned) = cx.header("x-planned").map(str::to_owned) {
                cx.set_header("cache-control", planned)?;
                cx.set_header("x-accel-expires", "60")?;
            }
            Ok(next.run(cx).await)
        });
        site.get("/start", async |cx| cx.session().set("name", "Al").await);
        site.get("/relayed", async |cx| cx.client().get("/start").send().await);
        site.get("/end", async |cx| cx.session().destroy().await);
    });
    let app = app.build().unwrap();
    for path in ["/start", "/relayed"] {
        let client = app.client();
        let planned = "Public, max-age=60, s-maxage=600, immutable";
        let ask = async |path: &str| client.get(path).header("x-planned", planned).send().await.unwrap();
        let page = ask(path).await;
        assert_eq!(page.header("cache-control"), Some("private, max-age=60, immutable"));
        assert_eq!(page.header("x-accel-expires"), None);
        assert_eq!(ask(path).await.header("cache-control"), Some(planned));
        assert_eq!(get(&client, "/end").await.header("cache-control"), Some("private"));
    }
}

#[cfg(feature = "server")]
#[tokio::test]
async fn a_static_file_that_starts_a_session_is_private() {
    let folder = folder(&[("a.css", "css")]);
    let client = client(|site| {
        site.middleware(async |cx, next| {
            cx.session().set("seen", true).await?;
            Ok(next.run(cx).await)
        });
        site.static_dir("/", &folder).cache_control("public, max-age=3600");
    });
    assert_eq!(get(&client, "/a.css").await.header("cache-control"), Some("private, max-age=3600"));
}

#[tokio::test]
async fn vary_is_one_line_that_names_each_header_once() {
    for (own, expected) in [
        ("Accept-Encoding", "Accept-Encoding, Origin"),
        ("origin", "origin"),
        ("*", "*"),
        ("A, B", "A, B, Origin"),
    ] {
        let client = client(|site| {
            site.middleware(sitelet::middleware::Cors::new(["https://a.test"]).build().unwrap());
            site.get("/", async move |_| ([("vary", own)], "page"));
        });
        let page = get(&client, "/").await;
        assert_eq!(Vec::from_iter(page.headers().get_all("vary")), [expected]);
    }
}

#[cfg(feature = "compression")]
#[tokio::test]
async fn cors_and_compression_share_a_vary_line() {
    let client = client(|site| {
        site.middleware(sitelet::middleware::compression());
        site.middleware(sitelet::middleware::Cors::new(["https://a.test"]).build().unwrap());
        site.get("/", async |_| "page ".repeat(1000));
    });
    let page = get(&client, "/").await;
    assert_eq!(Vec::from_iter(page.headers().get_all("vary")), ["Origin, Accept-Encoding"]);
}
