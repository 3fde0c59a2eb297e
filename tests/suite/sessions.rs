use crate::fixtures::*;
use crate::session_suite::{Backend, COOKIE, routes, visitor};
use sitelet::cookie::SameSite;
use sitelet::{App, Client, Config};
use std::time::Duration;

struct Ram(App);

impl Backend for Ram {
    async fn start(config: Config) -> Self {
        Self(site(|site| routes(site.configure(config))).build().unwrap())
    }

    fn app(&self) -> &App {
        &self.0
    }

    async fn idle(&self, seconds: u64) {
        crate::wire::skip(seconds).await;
    }
}

mod in_ram {
    use super::{Backend, Ram};
    crate::session_suite::behaviours!(Ram);
}

#[tokio::test(flavor = "multi_thread")]
async fn twenty_thousand_increments_over_64_connections_end_at_twenty_thousand() {
    let _turn = crate::wire::CROWD.lock().await;
    let server = crate::wire::serve(routes).await;
    let (client, id) = visitor(&server.app).await;
    let request = crate::wire::request("GET", "/count", &format!("Cookie: {COOKIE}={id}\r\n"));
    let mut tasks = tokio::task::JoinSet::new();
    for connection in 0..64 {
        let (mut wire, request) = (server.connect().await, request.clone());
        tasks.spawn(async move {
            for _ in (1..20_000).filter(|n| n % 64 == connection) {
                wire.send(&request).await;
                assert_eq!(wire.answer().await.status, 200);
            }
        });
    }
    tasks.join_all().await;
    assert_eq!(text(&client, "/all").await, r#"{"n":20000}"#);
}

#[tokio::test]
async fn newcomers_are_evicted_first_and_then_the_least_recently_used() {
    let Ram(app) = Ram::start(config(|config| config.max_sessions = 3)).await;
    let (a, b) = (visitor(&app).await.0, visitor(&app).await.0);
    for returning in [&a, &b, &a] {
        get(returning, "/count").await;
    }
    for _ in 0..500 {
        visitor(&app).await;
    }
    let c = visitor(&app).await.0;
    get(&c, "/count").await;
    assert_eq!(app.sessions().count().await.unwrap(), 3);
    visitor(&app).await;
    assert_eq!(
        [text(&a, "/all").await, text(&b, "/all").await, text(&c, "/all").await],
        [r#"{"n":3}"#, "{}", r#"{"n":2}"#]
    );
}

#[tokio::test]
async fn sessions_are_bounded_by_bytes() {
    let Ram(app) = Ram::start(config(|config| config.max_session_memory = 100_000)).await;
    for _ in 0..50 {
        get(&app.client(), "/fill/10000").await;
    }
    assert_eq!(app.sessions().count().await.unwrap(), 9);
}

#[tokio::test]
async fn the_cookie_is_strict_by_default_and_configurable() {
    let attributes = async |client: &Client, url: &str| {
        let page = get(client, url).await;
        page.header("set-cookie").unwrap().split_once("; ").unwrap().1.to_owned()
    };
    assert_eq!(attributes(&client(routes), "/count").await, "HttpOnly; SameSite=Lax; Path=/");
    let based = client(|site| routes(site.base_path("/app")));
    assert_eq!(
        attributes(&based, "https://a.test/app/count").await,
        "HttpOnly; SameSite=Lax; Secure; Path=/app"
    );

    let Ram(app) = Ram::start(config(|config| {
        (config.session_cookie_name, config.session_cookie_domain) = ("sid".into(), Some("a.test".into()));
        (config.session_cookie_path, config.session_cookie_lifetime) =
            (Some("/count".into()), Duration::from_secs(60));
        (config.session_cookie_http_only, config.session_cookie_secure) = (false, Some(true));
        config.session_cookie_same_site = SameSite::Strict;
    }))
    .await;
    let client = app.client();
    for _ in 0..2 {
        let expected = "SameSite=Strict; Secure; Path=/count; Domain=a.test; Max-Age=60";
        assert_eq!(attributes(&client, "http://www.a.test/count").await, expected);
        crate::wire::skip(7).await;
    }
    assert!(client.cookie("sid").is_some() && text(&client, "http://a.test/count").await == "3");
}

#[tokio::test]
async fn a_session_just_started_reaches_internal_requests_and_error_replies() {
    let client = client(|site| {
        routes(site);
        site.get("/outer", async |cx| {
            cx.session().set("n", 10).await?;
            Err::<(), _>(sitelet::Error::new(409, cx.client().get("/count").send().await?.text()))
        });
    });
    assert_page(&get(&client, "/outer").await, 409, &["11"]);
    assert_eq!(text(&client, "/count").await, "12");
}

#[tokio::test]
async fn renewing_in_a_full_store_loses_nothing() {
    let app = site(|site| {
        routes(site.configure(config(|config| config.max_sessions = 2)));
        site.get("/sign-in", async |cx| cx.session().set("n", 7).await.and(cx.session().renew().await));
    });
    let app = app.build().unwrap();
    let (old, new) = (visitor(&app).await.0, app.client());
    get(&old, "/count").await;
    get(&new, "/sign-in").await;
    assert_eq!([text(&new, "/count").await, text(&old, "/count").await], ["8", "3"]);
}

#[tokio::test]
async fn a_write_cannot_undo_a_parallel_renew_or_destroy() {
    for other in ["/renew", "/destroy"] {
        let client = client(|site| {
            routes(site);
            site.get("/slow", async move |cx| {
                let n: u64 = cx.session().get_or("n", 0).await?;
                cx.client().get(other).send().await?;
                cx.session().set("n", n).await
            });
        });
        get(&client, "/count").await;
        let page = get(&client, "/slow").await;
        assert_eq!((page.status().as_u16(), page.header("set-cookie")), (409, None));
    }
}

#[tokio::test]
async fn a_dead_cookie_of_the_same_name_does_not_hide_the_live_one() {
    let app = site(routes).build().unwrap();
    let (live, dead) = (visitor(&app).await.1, "sitelet_session=67e55044-10b1-426f-9247-bb680e5fe0c8");
    let cookies = format!("{dead}; sitelet_session=x; {dead}; sitelet_session={live}");
    let page = app.client().get("/count").header("cookie", cookies).send().await.unwrap();
    assert_eq!((page.text().as_str(), page.header("set-cookie")), ("2", None));
}

#[tokio::test]
async fn a_full_store_keeps_a_share_for_newcomers_and_its_active_visitors_through_a_flood() {
    let by_count = config(|config| config.max_sessions = 100);
    let by_bytes =
        config(|config| config.max_session_memory = 100 * (256 + r#"sitelet-session/1 {"n":1}"#.len()));
    for config in [by_count, by_bytes] {
        let Ram(app) = Ram::start(config).await;
        let mut members = Vec::new();
        for _ in 0..150 {
            let (member, _) = visitor(&app).await;
            visitor(&app).await;
            visitor(&app).await;
            assert_eq!(text(&member, "/count").await, "2");
            members.push(member);
        }
        for _ in 0..1000 {
            visitor(&app).await;
        }
        for member in &members[60..] {
            assert_eq!(text(member, "/count").await, "3");
        }
        assert_eq!(app.sessions().count().await.unwrap(), 100);
    }
}

#[tokio::test]
async fn a_slow_request_that_first_writes_after_a_renew_does_not_replace_the_new_cookie() {
    let client = client(|site| {
        routes(site);
        site.get("/slow", async |cx| {
            cx.client().get("/renew").send().await?;
            cx.flash("notice", "late").await
        });
    });
    get(&client, "/count").await;
    let page = get(&client, "/slow").await;
    assert_eq!((page.status().as_u16(), page.header("set-cookie")), (409, None));
    // A later request with the dead id is like any newcomer's.
    assert_eq!(text(&client, "/count").await, "1");
}

#[tokio::test(start_paused = true)]
async fn a_cookie_is_refreshed_when_only_an_internal_request_uses_the_session() {
    let client = client(|site| {
        site.get("/remember", async |cx| cx.session().remember(Duration::from_secs(1000)).await);
        site.get("/part", async |cx| cx.session().has("name").await.map(drop));
        site.get("/page", async |cx| cx.client().get("/part").send().await.map(drop));
    });
    get(&client, "/remember").await;
    assert_eq!(get(&client, "/page").await.header("set-cookie"), None);
    tokio::time::advance(Duration::from_secs(200)).await;
    assert_has(get(&client, "/page").await.header("set-cookie").unwrap(), &["Max-Age=1000"]);
}

#[tokio::test(start_paused = true)]
async fn a_full_store_drops_expired_sessions_before_remembered_ones() {
    let app = site(|site| {
        site.configure(config(|config| config.max_sessions = 200));
        site.get("/remember", async |cx| cx.session().remember(Duration::from_secs(30 * 86_400)).await);
        site.get("/write", async |cx| cx.session().set("name", "Al").await);
        site.get("/name", async |cx| cx.session().get::<String>("name").await);
    });
    let app = app.build().unwrap();
    let visitors = async |count: usize, paths: &[&str]| {
        let clients: Vec<Client> = (0..count).map(|_| app.client()).collect();
        for client in &clients {
            for path in paths {
                get(client, path).await;
            }
        }
        tokio::time::advance(Duration::from_secs(1)).await;
        clients
    };
    let remembered = visitors(60, &["/remember", "/write"]).await;
    visitors(140, &["/write", "/name"]).await;
    tokio::time::advance(Duration::from_secs(2 * 86_400)).await;
    for visitor in [remembered, visitors(60, &["/write", "/name"]).await].concat() {
        assert_eq!(text(&visitor, "/name").await, "Al");
    }
}
