use crate::fixtures::*;
use sitelet::middleware::*;
use sitelet::{Client, Error, Method, Middleware, Page, Reply};
use std::time::Duration;

fn with<R: Reply + 'static>(middleware: impl Middleware<R>) -> Client {
    client(|site| {
        site.middleware(middleware).any("/", async |cx| Ok(cx.locals().get_or("user", "ok".to_owned())?));
        site.get("/fail/<text>", async |_| Error::new(500, "no"));
    })
}

async fn send(client: &Client, method: Method, headers: &[(&str, &str)]) -> Page {
    headers
        .iter()
        .fold(client.request(method, "/"), |request, (name, value)| request.header(*name, *value))
        .send()
        .await
        .unwrap()
}

#[tokio::test]
async fn cors_grants_only_the_listed_origins() {
    let client = with(
        Cors::new(["https://A.test:443/"])
            .credentials()
            .expose(&["x-total"])
            .methods(&[Method::PUT])
            .build()
            .unwrap(),
    );
    let granted =
        |page: &Page, name: &str| page.header(format!("access-control-{name}")).unwrap_or("-").to_owned();
    let preflight = |origin| {
        [
            ("origin", origin),
            ("access-control-request-method", "DELETE"),
            ("access-control-request-headers", "x-own"),
        ]
    };

    let page = send(&client, Method::OPTIONS, &preflight("https://a.test")).await;
    let names = ["allow-origin", "allow-credentials", "allow-methods", "allow-headers", "max-age"];
    assert_eq!(
        (page.status().as_u16(), names.map(|name| granted(&page, name)).join(" ")),
        (204, "https://a.test true PUT x-own 7200".into())
    );
    for origin in ["https://a.test.evil.test", "http://a.test", "null"] {
        assert_eq!(granted(&send(&client, Method::OPTIONS, &preflight(origin)).await, "allow-origin"), "-");
    }
    let failed = client.get("/fail/x").header("origin", "https://a.test").send().await.unwrap();
    assert_eq!(
        [granted(&failed, "allow-origin"), granted(&failed, "expose-headers")],
        ["https://a.test", "x-total"]
    );
    assert_eq!(get(&client, "/").await.header("vary"), Some("Origin"));
    assert_eq!(granted(&get(&with(Cors::new(["*"]).build().unwrap()), "/").await, "allow-origin"), "*");
}

#[test]
fn a_dangerous_or_useless_cors_is_a_start_error() {
    for (cors, advice) in [
        (Cors::new(["*"]).credentials(), "list the origins"),
        (Cors::new(["a.test"]), "never match"),
        (Cors::new(["https://a.*.test"]), "never match"),
    ] {
        assert_has(&cors.build().err().unwrap().to_string(), &[file!(), advice]);
    }
}

#[tokio::test]
async fn csrf_refuses_changes_from_other_sites() {
    let (client, relation) = (with(csrf(&["https://friend.test"])), "sec-fetch-site");
    for (headers, expected) in [
        (&[][..], "ok"),
        (&[(relation, "same-origin")], "ok"),
        (&[(relation, "none")], "ok"),
        (&[(relation, "same-site"), ("origin", "http://localhost")], "403"),
        (&[(relation, "cross-site"), ("origin", "https://friend.test")], "ok"),
        (&[("origin", "http://localhost")], "ok"),
        (&[("origin", "http://localhost:81")], "403"),
        (&[("origin", "null")], "403"),
    ] {
        assert_eq!(outcome(&send(&client, Method::POST, headers).await), expected, "{headers:?}");
        assert_eq!(outcome(&send(&client, Method::GET, headers).await), "ok");
    }
    assert_eq!(
        client.post("https://localhost/").header("origin", "http://localhost").send().await.unwrap().status(),
        403
    );
}

#[tokio::test]
async fn authentication_takes_only_the_exact_credentials() {
    let basic = with(basic_auth([("Aladdin", "open sesame"), ("zoë", "pw"), ("abc", "de")]));
    let bearer = with(bearer_auth([("robot", "s3cret"), ("unset", "")]));
    for (client, header, expected) in [
        (&basic, "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==", "Aladdin"),
        (&basic, "basic  em/Dqzpwdw==", "zoë"),
        (&basic, "Basic YWJjOmRl", "abc"),
        (&basic, "Basic QWxhZGRpbjo=", "401"),
        (&bearer, "Bearer s3cret", "robot"),
        (&bearer, "Bearer s3cre", "401"),
        (&bearer, "Bearer s3crets3cret", "401"),
        (&bearer, "Bearer ", "401"),
        (&bearer, "Basic s3cret", "401"),
    ] {
        assert_eq!(
            outcome(&send(client, Method::GET, &[("authorization", header)]).await),
            expected,
            "{header}"
        );
    }
    assert_has(get(&basic, "/").await.header("www-authenticate").unwrap(), &["Basic realm="]);
}

#[tokio::test]
async fn a_rate_limit_counts_each_key_and_remembers_an_abuser_through_a_flood() {
    let client = with(
        RateLimit::new(2, Duration::from_secs(600)).key(|cx| cx.header("key").map(str::to_owned)).build(),
    );
    let status = async |key: &str| send(&client, Method::GET, &[("key", key)]).await.status().as_u16();
    assert_eq!(
        [status("a").await, status("a").await, status("a").await, status("b").await],
        [200, 200, 429, 200]
    );
    for key in 0..130_000 {
        assert_eq!(status(&key.to_string()).await, 200);
        assert!(key % 10_000 != 0 || status("a").await == 429);
    }
    assert_eq!([status("b").await, status("b").await], [200, 200]);
    assert_eq!(text(&client, "/").await, "ok");
}

#[cfg(feature = "server")]
#[tokio::test(start_paused = true)]
async fn a_rate_limit_says_when_to_come_back() {
    let client = with(RateLimit::new(1, Duration::from_secs(60)).build());
    get(&client, "/").await;
    tokio::time::sleep(Duration::from_millis(20_500)).await;
    assert_eq!(get(&client, "/").await.header("retry-after"), Some("40"));
    tokio::time::sleep(Duration::from_secs(40)).await;
    assert_eq!(text(&client, "/").await, "ok");
}

#[cfg(feature = "server")]
#[tokio::test(start_paused = true)]
async fn a_slow_handler_times_out() {
    let client = client(|site| {
        site.middleware(timeout(Duration::from_secs(5)));
        site.get("/<seconds>", async |cx| {
            tokio::time::sleep(Duration::from_secs(cx.param("seconds")?)).await;
            Ok("done")
        });
    });
    assert_eq!([text(&client, "/4").await, text(&client, "/6").await], ["done", "503"]);
}

#[tokio::test]
async fn security_headers_give_way_to_the_sites_own() {
    let client = client(|site| {
        _ = site.middleware(security_headers()).get("/", async |cx| cx.set_header("x-frame-options", "DENY"))
    });
    let (plain, secure) = (get(&client, "/").await, get(&client, "https://a.test/nope").await);
    assert_eq!(
        [plain.header("x-frame-options"), plain.header("strict-transport-security")],
        [Some("DENY"), None]
    );
    assert_eq!(
        [secure.header("x-frame-options"), secure.header("strict-transport-security")],
        [Some("SAMEORIGIN"), Some("max-age=31536000")]
    );
}

#[tokio::test]
async fn logs_describe_a_request_whose_text_cannot_forge_a_line() {
    crate::logs::record();
    let client = client(|site| {
        _ = site
            .middleware(access_log())
            .get("/logged/<text>", async |cx| Error::from(cx.param::<String>("text").unwrap()))
    });
    let page = get(&client, "/logged/a%0D%0Afake%1B line?secret=1").await;
    let lines = crate::logs::take();
    assert_has(&lines[0], &["500 Internal Server Error: a\\r\\nfake\\u{1b} line"]);
    assert_has(
        &lines[1],
        &[
            "sitelet::access",
            page.header("x-request-id").unwrap(),
            "route=\"/logged/<text>\"",
            "status=500",
            "client=127.0.0.1",
            "ms=",
        ],
    );
    assert!(!lines.concat().contains(['\r', '\n', '\u{1b}']) && !lines.concat().contains("secret"));
}

#[tokio::test]
async fn a_handlers_vary_adds_to_that_of_cors() {
    let client = client(|site| {
        site.middleware(Cors::new(["https://a.test"]).build().unwrap());
        site.get("/", async |cx| cx.set_header("vary", "Accept"));
    });
    let page = get(&client, "/").await;
    assert_eq!(page.headers().get_all("vary").iter().collect::<Vec<_>>(), ["Origin, Accept"]);
}

#[tokio::test]
async fn an_empty_password_lets_nobody_in_and_is_logged() {
    crate::logs::record();
    let client = client(|site| {
        site.get("/", async |_| "in").middleware(basic_auth([("admin", ""), ("", ""), ("al", "pw")]));
    });
    assert_has(&crate::logs::take()[0], &["\"admin\" has an empty password"]);
    // `admin:`, `:`, nothing, and `al:pw`.
    for (credentials, expected) in [("YWRtaW46", "401"), ("Og==", "401"), ("", "401"), ("YWw6cHc=", "in")] {
        let request = client.get("/").header("authorization", format!("Basic {credentials}"));
        assert_eq!(outcome(&request.send().await.unwrap()), expected);
    }
}

#[tokio::test]
async fn the_access_log_keeps_an_id_that_the_site_has_chosen() {
    let client = client(|site| {
        site.middleware(async |cx, next| {
            match cx.uri().query().unwrap() {
                "own" => cx.set_request_id("order-7")?,
                "number" => cx.locals().set("request_id", 7)?,
                _ => cx.locals().set("request_id", ())?,
            }
            Ok(next.run(cx).await)
        });
        site.middleware(access_log()).get("/", async |cx| cx.request_id());
    });
    for (path, id) in [("/?own", "order-7"), ("/?number", "7")] {
        let page = get(&client, path).await;
        assert_eq!((page.text().as_str(), page.header("x-request-id")), (id, Some(id)));
    }
    assert_eq!(get(&client, "/?null").await.header("x-request-id").unwrap().len(), 32);
}
