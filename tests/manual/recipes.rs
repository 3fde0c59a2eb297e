//! Each recipe of `docs/recipes.md` does what it says. One without a test here is dead code, which fails the lints.

use sitelet::{Client, Page, Server, Site, Value, json};

include!(concat!(env!("OUT_DIR"), "/recipes.rs"));

fn client(add_routes: impl FnOnce(&mut Site)) -> Client {
    let mut site = Site::new();
    add_routes(&mut site);
    site.build().unwrap().client()
}

async fn get(client: &Client, path: &str) -> Page {
    client.get(path).send().await.unwrap()
}

async fn post(client: &Client, path: &str, body: Value) -> Page {
    client.post(path).json(&body).send().await.unwrap()
}

#[tokio::test]
async fn a_json_body_is_read_or_refused() {
    let client = client(a_json_body::add_routes);
    let created = post(&client, "/tasks", json!({"title": "Tea"})).await;
    assert_eq!(
        (created.status().as_u16(), created.text().as_str()),
        (201, r#"{"title":"Tea","done":false}"#)
    );
    assert_eq!(post(&client, "/tasks", json!({"title": ""})).await.status(), 422);
    assert_eq!(post(&client, "/tasks", json!({"title": 1})).await.status(), 400);
}

#[tokio::test]
async fn half_a_transfer_is_rolled_back() {
    let pool =
        sqlx::sqlite::SqlitePoolOptions::new().max_connections(1).connect("sqlite::memory:").await.unwrap();
    let tables = "CREATE TABLE accounts (id, cents); INSERT INTO accounts VALUES (1, 100), (2, 0)";
    sqlx::raw_sql(tables).execute(&pool).await.unwrap();
    let client = client(|site| a_connection_pool_and_a_transaction::add_routes(site, pool.clone()));
    for (to, cents, status) in [(2, 30, 200), (3, 30, 409), (2, 71, 409)] {
        assert_eq!(
            post(&client, "/transfers", json!({"from": 1, "to": to, "cents": cents})).await.status(),
            status
        );
    }
    let left: Vec<i64> = sqlx::query_scalar("SELECT cents FROM accounts").fetch_all(&pool).await.unwrap();
    assert_eq!(left, [70, 30]);
}

#[tokio::test]
async fn an_own_error_has_its_status() {
    let client = client(your_own_error_type::add_routes);
    assert_eq!(get(&client, "/prices/1").await.text(), "250");
    let (hidden, shown) = (get(&client, "/prices/2").await, get(&client, "/prices/3").await);
    assert!(hidden.status() == 500 && !hidden.text().contains("warehouse"));
    assert!(shown.status() == 404 && shown.text().contains("no product 3"));
}

#[tokio::test]
async fn a_role_opens_its_route() {
    let client = client(|site| {
        middleware_with_parameters::add_routes(site);
        site.get("/promote", async |cx| cx.session().add("roles", "editor").await);
    });
    assert_eq!(get(&client, "/drafts").await.status(), 403);
    get(&client, "/promote").await;
    assert_eq!(get(&client, "/drafts").await.text(), "Drafts");
}

#[tokio::test]
async fn a_groups_guard_covers_only_the_group() {
    let client = client(|site| route_groups::add_routes(site, "pw"));
    assert_eq!(get(&client, "/").await.text(), "Public");
    assert_eq!(get(&client, "/admin/users/7").await.status(), 401);
    let admin = client.with_header("authorization", "Basic YWRtaW46cHc=");
    assert_eq!(get(&admin, "/admin/users/7").await.text(), "User 7");
}

/// The subscriber belongs to the whole process, so the test starts itself again to read the output.
#[tokio::test]
async fn a_handlers_line_has_the_request_id() {
    if std::env::var_os("IS_LOGGING").is_some() {
        logging::start_logging();
        post(&client(logging::add_routes), "/orders", Value::Null).await;
        return;
    }
    let mut again = std::process::Command::new(std::env::current_exe().unwrap());
    again.args(["--nocapture", "a_handlers_line"]).env("IS_LOGGING", "1");
    let log = String::from_utf8(again.output().unwrap().stdout).unwrap();
    assert!(log.lines().any(|line| line.contains("request_id") && line.contains("order placed")), "{log}");
}

#[tokio::test]
async fn htmx_gets_the_part_and_a_browser_the_page() {
    let client = client(htmx::add_routes);
    let part = get(&client.with_header("hx-request", "true"), "/fruit?q=p").await;
    assert_eq!((part.text().as_str(), part.header("vary")), ("<li>pear</li>", Some("HX-Request")));
    assert!(get(&client, "/fruit").await.text().ends_with("<li>apple</li><li>pear</li></ul>"));
}

#[tokio::test]
async fn only_a_navigation_gets_the_app() {
    let dist = tempfile::tempdir().unwrap();
    std::fs::write(dist.path().join("index.html"), "the app").unwrap();
    let client = client(|site| a_single_page_app_beside_an_api::add_routes(site, dist.path()));
    assert_eq!(get(&client.with_header("accept", "text/html"), "/settings").await.text(), "the app");
    assert_eq!(get(&client, "/old.js").await.status(), 404);
    let missing = get(&client, "/api/nope").await;
    assert_eq!(
        (missing.status().as_u16(), missing.header("content-type")),
        (404, Some("application/problem+json"))
    );
}

#[tokio::test]
async fn a_webhook_needs_its_signature() {
    let client = client(|site| a_webhook_with_a_signature::add_routes(site, "secret".into()));
    // printf '{"n":1}' | openssl dgst -sha256 -hmac secret
    let signature = "sha256=6fa5be2f70320000ff34068147f41771bb3988b55befa85ad18278ed662c9096";
    let signed = client.with_header("x-hub-signature-256", signature);
    assert_eq!(post(&signed, "/hooks/github", json!({"n": 1})).await.status(), 204);
    assert_eq!(post(&signed, "/hooks/github", json!({"n": 2})).await.status(), 401);
    assert_eq!(post(&client, "/hooks/github", json!({"n": 1})).await.status(), 401);
}

#[tokio::test]
async fn a_callback_works_once_in_the_browser_that_started_it() {
    let mut mock = Site::new();
    mock.middleware(sitelet::middleware::basic_auth([("id", "secret")]));
    mock.post("/token", async |cx| Ok(json!({"access_token": cx.input::<String>("code").await?})));
    let mock = Server::bind(mock.build().unwrap(), "127.0.0.1:0").await.unwrap();
    let provider = an_oauth_callback::Provider {
        authorize_url: "https://provider.test/authorize?scope=email".into(),
        token_url: format!("http://{}/token", mock.local_addr()),
        callback_url: "https://site.test/oauth/callback".into(),
        client_id: "id".into(),
        client_secret: "secret".into(),
    };
    tokio::spawn(mock.run());
    let mut site = Site::new();
    an_oauth_callback::add_routes(&mut site, provider);
    site.get("/", async |cx| cx.session().get::<String>("access_token").await);
    let app = site.build().unwrap();

    let browser = app.client();
    let started = get(&browser, "/oauth/start").await;
    let (asked, state) = started.header("location").unwrap().split_once("&state=").unwrap();
    assert!(asked.starts_with("https://provider.test/authorize?scope=email&client_id=id"), "{asked}");
    let callback = format!("/oauth/callback?code=abc&state={state}");
    assert_eq!(get(&app.client(), &callback).await.status(), 400);
    assert_eq!(get(&browser.follow_redirects(), &callback).await.text(), "abc");
    assert_eq!(get(&browser, &callback).await.status(), 400);
}

#[tokio::test]
async fn json_cannot_leave_its_script_or_attribute() {
    let page =
        get(&client(json_inside_a_page_or_an_attribute::add_routes), "/profile/%3C%2Fscript%3E'%26").await;
    assert_eq!(page.text().matches(r#""\u003c/script\u003e\u0027\u0026""#).count(), 2, "{}", page.text());
}

#[tokio::test]
async fn a_report_is_made_after_the_reply() {
    let client = client(background_work::add_routes);
    assert_eq!(get(&client, "/report").await.status(), 404);
    assert_eq!(post(&client, "/report", Value::Null).await.status(), 202);
    for _ in 0..1000 {
        if get(&client, "/report").await.text() == "500500" {
            return;
        }
        tokio::time::sleep(std::time::Duration::from_millis(10)).await;
    }
    panic!("no report came");
}

#[tokio::test]
async fn a_live_count_starts_with_the_current_number() {
    let client = client(a_live_count::add_routes);
    let mut counts = client.get("/stock").events().await.unwrap();
    assert_eq!(counts.recv().await.unwrap().unwrap().data, "5");
    post(&client, "/restock", Value::Null).await;
    assert_eq!(counts.recv().await.unwrap().unwrap().data, "6");
}

/// With Redis, the stream and the change are on two nodes.
async fn a_private_topic_ends(redis_url: Option<String>) {
    let pool =
        sqlx::sqlite::SqlitePoolOptions::new().max_connections(1).connect("sqlite::memory:").await.unwrap();
    sqlx::raw_sql("CREATE TABLE staff (user); INSERT INTO staff VALUES (7)").execute(&pool).await.unwrap();
    let node = || {
        let (mut site, mut config) = (Site::new(), sitelet::Config::default());
        config.redis_url = redis_url.clone();
        config.redis_timeout = std::time::Duration::from_secs(5);
        a_private_topic::add_routes(site.configure(config), pool.clone());
        site.post("/sign-in", async |cx| cx.session().set("user", 7).await);
        site.post("/dismiss", async |cx| {
            sqlx::query("DELETE FROM staff").execute(&*cx.state::<sqlx::SqlitePool>()?).await?;
            a_private_topic::end_streams(cx, 7).await
        });
        site.build().unwrap()
    };
    let here = node();
    let there = if redis_url.is_some() { node() } else { here.clone() };
    for (change, refusal) in [("/sign-out", 401), ("/dismiss", 403)] {
        let signed_in = post(&here.client(), "/sign-in", Value::Null).await;
        let cookie = signed_in.header("set-cookie").unwrap().split(';').next().unwrap();
        let [reader, writer] = [&here, &there].map(|app| app.client().with_header("cookie", cookie));
        let mut news = reader.get("/staff/news").events().await.unwrap();
        there.topics().publish("staff/news", 1).await.unwrap();
        assert_eq!(post(&writer, change, Value::Null).await.status(), 200);
        there.topics().publish("staff/news", 2).await.unwrap();
        assert_eq!(news.recv().await.unwrap().unwrap().data, "1");
        assert_eq!(news.recv().await.unwrap(), None);
        assert_eq!(reader.get("/staff/news").events().await.unwrap_err().status(), refusal);
    }
}

#[tokio::test]
async fn a_private_topic_ends_with_the_session_or_the_role() {
    a_private_topic_ends(None).await;
}

#[cfg(unix)]
#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_private_topic_ends_on_every_node() {
    struct Redis(std::process::Child);
    impl Drop for Redis {
        fn drop(&mut self) {
            let _ = self.0.kill().and_then(|()| self.0.wait());
        }
    }
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let mut command = std::process::Command::new("redis-server");
    command.args(["--bind", "127.0.0.1", "--save", "", "--port", &port.to_string()]);
    let mut redis = Redis(command.stdout(std::process::Stdio::null()).spawn().unwrap());
    while std::net::TcpStream::connect(("127.0.0.1", port)).is_err() {
        assert_eq!(redis.0.try_wait().unwrap(), None, "Redis did not start");
        tokio::time::sleep(std::time::Duration::from_millis(5)).await;
    }
    a_private_topic_ends(Some(format!("redis://127.0.0.1:{port}"))).await;
}

#[tokio::test]
async fn a_compiled_template_escapes() {
    let page = get(&client(compiled_templates::add_routes), "/hello/%3Cb").await;
    assert_eq!(page.text(), r#"<a href="/">Hello, &#60;b</a>"#);
}

#[tokio::test]
async fn an_order_comes_back_as_it_was_left_or_is_saved() {
    let pictures = tempfile::tempdir().unwrap();
    let client = client(|site| {
        a_form_with_a_select_and_checkboxes_and_a_file::add_routes(site, pictures.path().into())
    });
    let blank = get(&client, "/order").await.text();
    assert!(!blank.contains(" checked") && !blank.contains("selected"));
    let order = |picture: &[u8]| {
        client
            .post("/order")
            .form(&[("size", "m"), ("colours", "2"), ("gift", "on")])
            .file("picture", "a.png", picture)
            .send()
    };
    let again = order(b"no picture").await.unwrap().text();
    for part in [
        "<option selected>m",
        r#"value="1" >"#,
        r#"value="2" checked"#,
        r#""gift" checked"#,
        "image/png, image/jpeg",
    ] {
        assert!(again.contains(part), "{part} is not in {again}");
    }
    assert_eq!(order(b"\x89PNG\r\n\x1a\n\0").await.unwrap().status(), 303);
    assert!(pictures.path().join("1").exists());
}

#[tokio::test]
async fn an_edit_form_starts_from_its_row_and_then_keeps_what_was_typed() {
    let pool =
        sqlx::sqlite::SqlitePoolOptions::new().max_connections(1).connect("sqlite::memory:").await.unwrap();
    let table =
        "CREATE TABLE products (id INTEGER PRIMARY KEY, name TEXT UNIQUE, stock INTEGER, for_sale BOOLEAN);
        INSERT INTO products VALUES (1, 'Tea <b>', 0, 1), (2, 'Cocoa', NULL, 0)";
    sqlx::raw_sql(table).execute(&pool).await.unwrap();
    let client = client(|site| an_edit_form_filled_from_a_database_row::add_routes(site, pool));
    let assert_shows = |page: Page, status: u16, parts: &[&str]| {
        assert_eq!(page.status(), status);
        parts.iter().for_each(|part| assert!(page.text().contains(part), "{part} is not in {}", page.text()));
    };
    let save =
        async |form: &[(&str, &str)]| client.post("/products/1/edit").form(&form).send().await.unwrap();

    let first = [r#"value="Tea &lt;b&gt;""#, r#"value="0""#, r#""checkbox" checked>"#];
    assert_shows(get(&client, "/products/1/edit").await, 200, &first);
    assert_shows(get(&client, "/products/2/edit").await, 200, &[r#""number" value="""#, r#""checkbox" >"#]);
    assert_eq!(get(&client, "/products/3/edit").await.status(), 404);

    let cleared = ["Edit Tea &lt;b&gt;", r#""name" value="""#, "The name is required", r#""checkbox" >"#];
    assert_shows(save(&[("name", ""), ("stock", "5")]).await, 422, &cleared);
    let taken = [r#"value="Cocoa""#, r#"value="5""#, "Another product has that name"];
    assert_shows(save(&[("name", "Cocoa"), ("stock", "5")]).await, 422, &taken);
    assert_eq!(save(&[("name", "Mate"), ("stock", "")]).await.status(), 303);
    let saved = ["Edit Mate", r#""number" value="""#, r#""checkbox" >"#];
    assert_shows(get(&client, "/products/1/edit").await, 200, &saved);
}

#[tokio::test]
async fn each_row_keeps_its_number_its_message_and_its_file() {
    let receipts = tempfile::tempdir().unwrap();
    let client = client(|site| {
        use a_form_with_rows_that_can_be_added_and_removed::{Expenses, add_routes};
        add_routes(site, receipts.path().into());
        site.get("/saved", async |cx| Ok(json!(*cx.state::<Expenses>()?.lock().await)));
    });
    assert!(get(&client, "/claim").await.text().contains("rows[0][title]"));
    let claim = async |last_receipt: &'static str| {
        let titles = [("rows[0][title]", ""), ("rows[2][title]", "Taxi"), ("rows[10][title]", "Hotel")];
        let request = client.post("/claim").form(&titles).file("rows[10][receipt]", "b.pdf", last_receipt);
        request.file("rows[2][receipt]", "a.pdf", "%PDF-1.7 taxi").send().await.unwrap()
    };

    let again = claim("<html>").await.text();
    let places = [
        r#"[0][title]" value="""#,
        r#"[2][title]" value="Taxi""#,
        r#"[10][title]" value="Hotel""#,
        "The receipt must",
    ];
    assert!(places.map(|part| again.find(part).expect(part)).is_sorted(), "{again}");
    let empty = client.post("/claim").form(&[("rows[4][title]", " ")]).send().await.unwrap().text();
    assert!(empty.contains("Enter from 1 to 20 expenses") && empty.contains("rows[4][title]"), "{empty}");

    assert_eq!(claim("%PDF-1.7 hotel").await.status(), 303);
    let saved: [(String, String); 2] = get(&client, "/saved").await.json().unwrap();
    let read =
        |(title, file)| format!("{title}: {}", std::fs::read_to_string(receipts.path().join(file)).unwrap());
    assert_eq!(saved.map(read), ["Taxi: %PDF-1.7 taxi", "Hotel: %PDF-1.7 hotel"]);
}

#[tokio::test]
async fn pages_link_to_their_neighbours() {
    let client = client(paging::add_routes);
    let middle = get(&client, "/numbers?q=a&page=2").await.text();
    assert!(middle.contains("<p>21</p>") && !middle.contains("<p>41</p>"));
    assert!(middle.contains("/numbers?q=a&amp;page=1") && middle.contains("/numbers?q=a&amp;page=3"));
    assert!(!get(&client, "/numbers?page=3").await.text().contains("Next"));
    assert!(!get(&client, "/numbers?page=0").await.text().contains("Back"));
}

#[tokio::test]
async fn the_layout_shows_the_user() {
    let client = client(|site| {
        the_current_user_in_a_layout::add_routes(site);
        site.view("about", "About");
        site.get("/sign-in", async |cx| cx.session().set("user/name", "Al").await).name("sign-in");
        site.view("_thanks", "Thanks").post("/vote", async |_| sitelet::Vars(())).view("_thanks");
    });
    assert!(post(&client, "/vote", Value::Null).await.text().contains(r#"href="/sign-in""#));
    assert!(get(&client, "/about?a=1").await.text().contains("/sign-in?next=%2Fabout%3Fa%3D1"));
    get(&client, "/sign-in").await;
    assert!(get(&client, "/about").await.text().contains("Signed in as Al"));
}

#[tokio::test]
async fn only_that_users_other_sessions_end() {
    use signing_out_other_sessions::*;
    let mut site = Site::new();
    add_routes(&mut site);
    site.get("/as/<id>", async |cx| sign_in(cx, cx.param("id")?).await);
    site.get("/private", async |_| "Private").middleware(require_user);
    let app = site.build().unwrap();
    let browsers = [(app.client(), 1, 200), (app.client(), 1, 401), (app.client(), 2, 200)];
    for (browser, id, _) in &browsers {
        get(browser, &format!("/as/{id}")).await;
    }
    post(&browsers[0].0, "/sign-out-elsewhere", json!({})).await;
    for (browser, _, status) in &browsers {
        assert_eq!(get(browser, "/private").await.status(), *status);
    }
}

#[tokio::test]
async fn a_reset_link_works_once_and_has_the_public_host() {
    let pool =
        sqlx::sqlite::SqlitePoolOptions::new().max_connections(1).connect("sqlite::memory:").await.unwrap();
    let table = "CREATE TABLE users (email, password_hash, generation); INSERT INTO users VALUES ('al@a.test', '', 0)";
    sqlx::raw_sql(table).execute(&pool).await.unwrap();
    let (outbox, mut mails) = tokio::sync::mpsc::unbounded_channel();
    let client = client(|site| {
        let mut config = sitelet::Config::default();
        (config.cookie_key, config.public_url) = (vec!["k".repeat(32)], Some("https://a.test".into()));
        a_password_reset::add_routes(site.configure(config), pool.clone(), a_password_reset::Outbox(outbox));
        site.get("/sign-in", async |_| "Sign in").name("sign-in");
    });
    for email in ["nobody@a.test", "al@a.test"] {
        let page = post(&client.with_header("host", "forged.test"), "/forgot", json!({"email": email})).await;
        assert!(page.text().contains("on its way"));
    }
    let (to, text) = mails.try_recv().unwrap();
    let link = text.rsplit(' ').next().unwrap();
    assert!(to == "al@a.test" && link.starts_with("https://a.test/reset/"));
    assert_eq!(get(&client, link).await.status(), 200);
    for (again, status) in [("a slip", 422), ("new secret", 303), ("new secret", 404)] {
        assert_eq!(
            post(&client, link, json!({"password": "new secret", "again": again})).await.status(),
            status
        );
    }
    let hash: String = sqlx::query_scalar("SELECT password_hash FROM users").fetch_one(&pool).await.unwrap();
    assert!(password_auth::verify_password("new secret", &hash).is_ok());
}

#[tokio::test]
async fn a_reset_without_its_settings_stops_the_start() {
    let pool = sqlx::SqlitePool::connect("sqlite::memory:").await.unwrap();
    let mut site = Site::new();
    a_password_reset::add_routes(
        &mut site,
        pool,
        a_password_reset::Outbox(tokio::sync::mpsc::unbounded_channel().0),
    );
    let started = async { Server::bind(site.build()?, "127.0.0.1:0").await?.run().await };
    assert!(started.await.unwrap_err().to_string().contains("cookie_key"));
}

#[tokio::test]
async fn a_time_is_shown_in_its_zone_and_as_an_age() {
    let client = client(|site| {
        dates_and_how_long_ago::add_filters(site, jiff::tz::TimeZone::fixed(jiff::tz::offset(2)));
        site.view("_times", r#"{{ old | date("%-d %B %Y, %H:%M") }}; {{ recent | ago }}"#);
        site.get("/", async |cx| {
            let recent = jiff::Timestamp::now() - std::time::Duration::from_secs(185);
            cx.render("_times", json!({"old": jiff::Timestamp::UNIX_EPOCH, "recent": recent})).await
        });
    });
    assert_eq!(get(&client, "/").await.text(), "1 January 1970, 02:00; 3 minutes ago");
}

#[tokio::test]
async fn only_the_readiness_probe_needs_the_database() {
    let pool = sqlx::SqlitePool::connect("sqlite::memory:").await.unwrap();
    let client = client(|site| probes_in_kubernetes::add_routes(site.state(pool.clone())));
    assert_eq!(get(&client, "/readyz").await.status(), 200);
    pool.close().await;
    assert_eq!(get(&client, "/readyz").await.status(), 503);
    assert_eq!(get(&client, "/livez").await.status(), 200);
}

/// The command that runs a test in a process of its own, or `None` inside that process.
///
/// A subscriber for `tracing`, and Lambda's variables, belong to a whole process.
fn own_process_for(test: &str) -> Option<std::process::Command> {
    let mut command = std::process::Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", test]).env("IN_OWN_PROCESS", "yes");
    std::env::var_os("IN_OWN_PROCESS").is_none().then_some(command)
}

#[tokio::test]
async fn a_span_is_named_by_its_route_and_joins_the_proxys_trace() {
    if let Some(mut command) = own_process_for("a_span_is_named_by_its_route_and_joins_the_proxys_trace") {
        let done = command.output().unwrap();
        let report = String::from_utf8_lossy(&done.stdout);
        return assert!(done.status.success() && report.contains("1 passed"), "{report}");
    }
    let exporter = opentelemetry_sdk::trace::InMemorySpanExporter::default();
    let provider =
        opentelemetry_sdk::trace::SdkTracerProvider::builder().with_simple_exporter(exporter.clone()).build();
    tracing::subscriber::set_global_default(opentelemetry::subscriber(&provider)).unwrap();
    for hops in [Some(1), None] {
        let mut config = sitelet::Config::default();
        config.trusted_proxy_hops = hops;
        let client = client(|site| opentelemetry::add_routes(site.configure(config)));
        get(
            &client.with_header("traceparent", "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01"),
            "/notes/7",
        )
        .await;
    }
    let spans = exporter.get_finished_spans().unwrap();
    let seen: Vec<String> =
        spans.iter().map(|span| format!("{} {}", span.name, span.parent_span_id)).collect();
    assert_eq!(seen, ["GET /notes/<id> 00f067aa0ba902b7", "GET /notes/<id> 0000000000000000"]);
    assert_eq!(spans[0].span_context.trace_id().to_string(), "4bf92f3577b34da6a3ce929d0e0e4736");
}

#[tokio::test(flavor = "multi_thread")]
async fn under_lambda_the_site_knows_of_https_and_the_client() {
    let Some(mut command) = own_process_for("under_lambda_the_site_knows_of_https_and_the_client") else {
        return aws_lambda::run().await.unwrap();
    };
    let (answers, mut answered) = tokio::sync::mpsc::unbounded_channel::<Value>();
    let mut runtime = Site::new();
    runtime.get("/2018-06-01/runtime/invocation/next", async |_| {
        let event = json!({
            "version": "2.0",
            "rawPath": "/",
            "headers": {"host": "site.test", "x-forwarded-for": "192.0.2.1, 198.51.100.7"},
            "requestContext": {"timeEpoch": 0, "http": {"method": "GET"}},
        });
        ([("lambda-runtime-aws-request-id", "1"), ("lambda-runtime-deadline-ms", "99999999999999")], event)
    });
    runtime.post("/2018-06-01/runtime/invocation/1/<outcome>", async move |cx| {
        answers.send(cx.json_any_type().await?)?;
        std::future::pending::<sitelet::Result<()>>().await
    });
    let server = Server::bind(runtime.build().unwrap(), "127.0.0.1:0").await.unwrap();
    command
        .env("AWS_LAMBDA_RUNTIME_API", server.local_addr().to_string())
        .stdout(std::process::Stdio::null());
    command.envs(["NAME", "MEMORY_SIZE", "VERSION"].map(|name| (format!("AWS_LAMBDA_FUNCTION_{name}"), "1")));
    tokio::spawn(server.run());

    let mut function = command.spawn().unwrap();
    let answer = tokio::time::timeout(std::time::Duration::from_secs(30), answered.recv()).await;
    function.kill().and_then(|()| function.wait()).unwrap();
    let answer = answer.unwrap().unwrap();
    assert_eq!(answer["body"], "Visit 1 from Some(198.51.100.7)", "{answer}");
    assert!(answer["cookies"][0].as_str().unwrap().contains("Secure"), "{answer}");
}
