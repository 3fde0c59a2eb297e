use crate::fixtures::*;
use sitelet::{Context, Result, Value, json};

/// What `build` gives in a site below `base`, or the error's cause.
async fn link(
    base: &str,
    build: impl Fn(&Context) -> Result<String> + Clone + Send + Sync + 'static,
) -> String {
    let client = client(|root| {
        root.base_path(base)
            .get("/link", async move |cx| build(cx).unwrap_or_else(|error| format!("{error:?}")));
        root.get("/archives/<year:int>/:month", async |_| ()).name("archive").default("month", "all");
        root.get("/<lang>/about", async |_| ()).name("about").default("lang", "en");
        root.subsite("/blog", site(|blog| _ = blog.get("/<slug>", async |_| ()).name("post")));
    });
    text(&client, &format!("{base}/link")).await
}

async fn url(base: &str, pattern: &'static str, params: Value) -> String {
    link(base, move |cx| cx.url(pattern, &params)).await
}

#[tokio::test]
async fn urls_are_built_from_patterns() {
    for (pattern, params, expected) in [
        ("home", json!(null), "/home"),
        ("/user/dashboard", json!({}), "/user/dashboard"),
        ("", json!(null), "/"),
        ("archives", json!({"year": 2008}), "/archives?year=2008"),
        ("archives?year=2008", json!({"month": "02"}), "/archives?year=2008&month=02"),
        ("archives/:year", json!({"year": 2008}), "/archives/2008"),
        ("archives/:year", json!({"year": 2008, "month": "02"}), "/archives/2008?month=02"),
        ("/a?page=1&q=x%20y#top", json!({"page": 2}), "/a?q=x%20y&page=2#top"),
        ("/a#top?x", json!({"t": ["a", "b"], "none": null}), "/a?t=a&t=b#top?x"),
        (
            "/<a>/{b}",
            json!({"a": "x/y z?", "b": "é\"'<", "q": "a&b=c"}),
            "/x%2Fy%20z%3F/%C3%A9%22%27%3C?q=a%26b%3Dc",
        ),
        ("/f/<rest:path>", json!({"rest": "a b/c"}), "/f/a%20b/c"),
        ("/f/*.txt", json!({"*": "a/b"}), "/f/a/b.txt"),
        ("/<rest:path>", json!({"rest": "/evil.example"}), "/%2Fevil.example"),
        ("/my file/%41%2F", json!(null), "/my%20file/A%2F"),
    ] {
        assert_eq!(url("", pattern, params).await, expected);
    }
}

#[tokio::test]
async fn the_base_path_is_added_except_to_a_full_url() {
    assert_eq!(url("/app", "home", json!(null)).await, "/app/home");
    assert_eq!(link("/app", |cx| cx.asset("css/site.css", [("v", 2)])).await, "/app/css/site.css?v=2");
    assert_eq!(url("/app", "http://example.com", json!(null)).await, "http://example.com");
    assert_eq!(
        url("/app", "https://example.com:8443/:id", json!({"id": 1, "a": true})).await,
        "https://example.com:8443/1?a=true"
    );
}

#[tokio::test]
async fn a_struct_keeps_its_fields_in_order() {
    #[derive(serde::Serialize)]
    struct When {
        year: u16,
        month: &'static str,
    }
    assert_eq!(
        link("", |cx| cx.url("archives", When { year: 2008, month: "02" })).await,
        "/archives?year=2008&month=02"
    );
}

#[tokio::test]
async fn a_link_that_would_not_lead_to_its_route_is_an_error() {
    assert_has(&url("", "/a/:id", json!({})).await, &["needs a value for \"id\""]);
    assert_has(&url("", "/a/:id", json!({"id": ""})).await, &["one or more characters"]);
    assert_has(&url("", "/a/<id:int>", json!({"id": "x"})).await, &["must match int"]);
    assert_has(&url("", "/a/:id", json!({"id": ".."})).await, &["as a segment"]);
    assert_has(&link("", |cx| cx.url_for("nope", ())).await, &["no route is named \"nope\""]);
}

#[tokio::test]
async fn named_routes_use_their_prefix_and_defaults() {
    for (name, params, expected) in [
        ("archive", json!({"year": 2008}), "/app/archives/2008"),
        ("archive", json!({"year": 2008, "month": "02", "page": 3}), "/app/archives/2008/02?page=3"),
        ("about", json!({}), "/app/en/about"),
        ("post", json!({"slug": "hi"}), "/app/blog/hi"),
    ] {
        assert_eq!(link("/app", move |cx| cx.url_for(name, &params)).await, expected);
    }
}

fn without_rewriting(script: Option<&str>, param: &str) -> sitelet::Client {
    client(|site| {
        site.configure(config(|config| {
            (config.url_rewriting, config.script_name, config.action_param) =
                (false, script.map(Into::into), param.into());
        }));
        site.get("/", async |_| "start");
        site.get("/dir/", async |_| "dir");
        site.get("/echo/<text>", async |cx| Ok(json!([cx.param::<String>("text")?, cx.query::<Value>()?])));
        site.get("/link", async |cx| {
            Ok(json!([
                cx.url("home", ())?,
                cx.url("", ())?,
                cx.url("archives", [("year", 2008)])?,
                cx.url("archives/:year#top", json!({"year": 2008, "month": "02"}))?,
                cx.asset("site.css", ())?,
                cx.url("echo/:text", [("text", "a/b%2F +&?é"), ("x", "1")])?,
            ]))
        });
    })
}

#[tokio::test]
async fn without_rewriting_the_path_travels_in_the_query() {
    let client = without_rewriting(Some("index.php"), "action");
    let links: Vec<String> = get(&client, "/index.php?action=link").await.json().unwrap();
    let expected = ["?action=home", "", "?action=archives&year=2008", "?action=archives/2008&month=02#top"];
    assert_eq!(links[..4], expected.map(|query| format!("/index.php{query}")));
    assert_eq!(links[4], "/site.css");
    assert_eq!(text(&client, &links[5]).await, json!(["a/b%2F +&?é", {"x": "1"}]).to_string());
    assert_eq!(text(&client, "/index.php").await, "start");
    assert_eq!(get(&client, "/?a=1&action=dir").await.header("location"), Some("/index.php?action=dir/&a=1"));
}

#[tokio::test]
async fn the_parameter_has_a_configurable_name_and_is_ignored_while_rewriting() {
    assert_has(&text(&without_rewriting(None, "page"), "/?page=link").await, &["\"/?page=home\""]);
    let client = client(|site| _ = site.get("/", async |_| "start"));
    assert_eq!(text(&client, "/?action=other").await, "start");
}

#[tokio::test]
async fn the_current_url_changes_only_the_fields_that_are_named() {
    let client = client(|site| {
        site.configure(config(|config| config.link_prefix = Some("/proxy".into()))).base_path("/base");
        site.middleware(async |cx, next| {
            cx.set_path("/elsewhere?other=1");
            next.run(cx).await
        });
        site.get("/*", async |cx| cx.current_url(json!({"page": 2, "gone": null, "tag": ["a b", "c"]})));
    });
    for (asked, expected) in [
        ("/tag/c*", "/tag/c*?"),
        ("/tag/:wq?page=1&gone=1", "/tag/:wq?"),
        ("/a%2Fb/%C3%A9?q=a%20b+c&flag&tag%5B%5D=x&pages=9&q=2", "/a%2Fb/%C3%A9?q=a%20b+c&flag&pages=9&q=2&"),
    ] {
        assert_eq!(
            text(&client, &format!("/base{asked}")).await,
            format!("/proxy/base{expected}page=2&tag=a+b&tag=c")
        );
    }
}

#[tokio::test]
async fn the_current_url_never_names_another_host() {
    let client = client(|site| _ = site.middleware(async |cx, _| cx.current_url(())));
    assert_eq!(text(&client, "//other.test/a").await, "/.//other.test/a");
    assert_eq!(text(&client, "/\\other.test").await, "/%5Cother.test");
}

#[tokio::test]
async fn an_absolute_link_never_has_a_forged_host() {
    let with = |public_url: Option<&str>| {
        site(|site| {
            site.configure(config(|config| config.public_url = public_url.map(str::to_owned)))
                .base_path("/app");
            site.get("/", async |cx| cx.absolute_url(cx.url("/reset/:token", [("token", "a b")])?));
        })
        .build()
        .unwrap()
    };
    let link =
        async |app: &sitelet::App, host: &str| text(&app.client().with_header("host", host), "/app/").await;
    for setting in ["https://example.com", "https://example.com/", "https://example.com/app"] {
        for host in ["other.test", "localhost"] {
            assert_eq!(link(&with(Some(setting)), host).await, "https://example.com/app/reset/a%20b");
        }
    }
    for host in ["localhost", "localhost:8080", "127.0.0.1:80", "[::1]:8080"] {
        assert_eq!(link(&with(None), host).await, format!("http://{host}/app/reset/a%20b"));
    }
    for host in ["other.test", "localhost.other.test", "127.0.0.1.other.test", "192.0.2.1"] {
        assert_eq!(link(&with(None), host).await, "500");
    }
    let app = with(Some("https://example.com"));
    assert_eq!(app.absolute_url("/a").unwrap(), "https://example.com/a");
    assert!(app.absolute_url(".other.test/").is_err() && with(None).absolute_url("/a").is_err());
    assert_has(&format!("{:?}", with(Some("example.com")).absolute_url("/a")), &["public_url", "https://"]);
}

#[cfg(feature = "views")]
#[tokio::test]
async fn a_view_links_to_its_own_page_and_makes_absolute_links() {
    let client = client(|site| {
        site.view(
            "pager",
            "{{ request.url(page=2) }} {{ request.url({'q': none}, page=none) }} {{ request.url() }}",
        );
        site.subsite(
            "/mail",
            crate::fixtures::site(|mail| _ = mail.view("index", "{{ url('/a') | absolute_url }}")),
        );
    });
    assert_eq!(
        text(&client, "/pager?page=1&q=a").await,
        "/pager?q=a&amp;page=2 /pager /pager?page=1&amp;q=a"
    );
    assert_eq!(text(&client, "/mail/").await, "http://localhost/a");
}
