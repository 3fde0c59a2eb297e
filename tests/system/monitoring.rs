//! Logs and metrics, as the usual tools read them.

use crate::fixtures::*;
use sitelet::middleware::{access_log, trace};

#[tokio::test]
async fn a_handlers_line_and_the_5xx_line_share_the_request_id() {
    let log = tempfile::NamedTempFile::new().unwrap();
    // For all threads, because tracing decides once per process whether anyone wants a kind of event.
    tracing_subscriber::fmt().with_writer(log.reopen().unwrap()).init();
    let client = |trusted: &[&str]| {
        client(|site| {
            site.configure(config(|config| {
                config.trusted_proxies = trusted.iter().map(|ip| ip.to_string()).collect()
            }));
            site.middleware(trace()).middleware(access_log());
            site.get("/notes/<id>", async |_| {
                tracing::info!("looking it up");
                sitelet::Error::from("disk on fire")
            });
            site.get("/slow", async |_| std::future::pending::<()>().await);
            site.get("/socket", async |cx| {
                cx.websocket(async |socket| {
                    tracing::info!("in the closure");
                    socket.send("hello").await?;
                    Err("socket on fire".into())
                })
            });
        })
        .with_header("x-request-id", "from-proxy")
        .with_header("traceparent", "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01")
    };
    let lines_of = |id: &str| {
        let all = std::fs::read_to_string(&log).unwrap();
        all.lines().filter(|line| line.contains(&format!("request_id={id}"))).collect::<Vec<_>>().join("\n")
    };
    let page = get(&client(&[]), "/notes/7").await;
    let own = lines_of(page.header("x-request-id").unwrap());
    assert_has(
        &own,
        &["looking it up", "disk on fire", "sitelet::access", r#"otel.name="GET /notes/<id>""#, "ERROR"],
    );
    assert!(!own.contains("from-proxy") && !own.contains("4bf92f"));

    let token = format!("tk1_{}", "A".repeat(60));
    let page = get(&client(&[]), &format!("/notes/{token}?token={token}")).await;
    let with_token = lines_of(page.header("x-request-id").unwrap());
    assert_has(
        &with_token,
        &[r#"url.path="/notes/tk1_...""#, r#" path="/notes/tk1_...""#, "GET /notes/tk1_...:"],
    );
    assert!(!with_token.contains("AAAA"));

    let proxied = client(&["127.0.0.1"]);
    assert_eq!(get(&proxied, "/nope").await.header("x-request-id"), Some("from-proxy"));
    assert!(futures_util::FutureExt::now_or_never(proxied.get("/slow").send()).is_none());
    assert_has(
        &lines_of("from-proxy"),
        &["4bf92f3577b34da6a3ce929d0e0e4736", "status_code=404", "abandoned"],
    );
    assert!(!lines_of("from-proxy").contains("ERROR"));

    let mut socket = proxied.get("/socket").websocket().await.unwrap();
    while socket.recv().await.is_some() {}
    assert_has(&lines_of("from-proxy"), &["in the closure", "socket on fire"]);
}

async fn metrics_after_odd_requests() -> String {
    let server = crate::wire::serve(|site| {
        site.middleware(sitelet::middleware::csrf(&[]));
        site.get(r"/notes/<id:\d+>", async |cx| cx.session().set("seen", true).await);
        site.get("/hangs", async |_| std::future::pending::<()>().await);
        site.metrics("/metrics");
        site.add_metrics(async |_| Err("the database is away".into()));
        site.add_metrics(async |_| {
            Ok("# HELP shop_stock Items\n# TYPE shop_stock gauge\nshop_stock 7\n# EOF\n".into())
        });
    })
    .await;
    let client = server.app.client();
    for path in ["/notes/1", "/notes/2", "/made-up"] {
        get(&client, path).await;
    }
    assert!(futures_util::FutureExt::now_or_never(client.get("/hangs").send()).is_none());
    client
        .request("INVENTED".parse().unwrap(), "/")
        .header("sec-fetch-site", "cross-site")
        .send()
        .await
        .unwrap();
    server.connect().await.get("/metrics").await.body
}

#[tokio::test]
async fn metrics_count_by_route_and_take_no_label_from_a_client() {
    let text = metrics_after_odd_requests().await;
    let notes = r#"_count{http_request_method="GET",http_route="/notes/<id:\\d+>",http_response_status_code="200"} 2"#;
    let refused = r#"{http_request_method="_OTHER",http_route="",http_response_status_code="403"} 1"#;
    assert_has(
        &text,
        &[
            notes,
            refused,
            r#"_count{http_request_method="GET",http_route="/hangs",http_response_status_code="499"} 1"#,
            "http_server_active_requests 1\n",
            "shop_stock 7\n",
            "sitelet_open_connections 1",
            "sitelet_sessions 1",
            "sitelet_file_cache_hits_total 0",
        ],
    );
    assert!(!text.contains("made-up") && !text.contains("INVENTED"));
}

#[tokio::test]
#[ignore = "needs promtool"]
async fn promtool_accepts_the_metrics() {
    let folder = folder(&[("metrics", &metrics_after_odd_requests().await)]);
    let metrics = std::fs::File::open(folder.path().join("metrics")).unwrap();
    let checked = crate::process::output(
        std::process::Command::new("promtool").args(["check", "metrics"]).stdin(metrics),
    );
    assert!(checked.status.success(), "{}", String::from_utf8_lossy(&checked.stderr));
}
