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

    let proxied = client(&["127.0.0.1"]);
    assert_eq!(get(&proxied, "/nope").await.header("x-request-id"), Some("from-proxy"));
    assert!(futures_util::FutureExt::now_or_never(proxied.get("/slow").send()).is_none());
    assert_has(
        &lines_of("from-proxy"),
        &["4bf92f3577b34da6a3ce929d0e0e4736", "status_code=404", "abandoned"],
    );
    assert!(!lines_of("from-proxy").contains("ERROR"));
}
