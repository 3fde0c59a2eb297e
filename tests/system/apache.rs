//! The deployment suite, and Apache's own habits, under Apache.

use crate::daemons::Daemon;
use crate::deployments::{serve, suite};
use crate::fixtures::*;
use crate::http_client::Visitor;
use sitelet::http::Request;

async fn suite_under(apache: &Daemon, base: &str, mode: &str) {
    let mut visitor = Visitor::of(apache.address);
    suite(visitor.clone(), base, mode).await;
    assert_eq!(visitor.get(&format!("{base}/hello/a%2Fb")).await.body(), "Hello, a/b!");
    assert_eq!(visitor.get(&format!("{base}/hello/a.php")).await.body(), "Hello, a.php!");
    assert_eq!(visitor.get(&format!("{base}/wp-login.php")).await.status(), 404);
    let about = visitor.send(Request::get(format!("{base}/")).header("authorization", "Bearer x"), "").await;
    assert_has(&String::from_utf8_lossy(about.body()), &["Bearer x"]);
}

#[tokio::test]
#[ignore = "needs apache2"]
async fn as_cgi() {
    let apache = Daemon::apache("Apache: CGI", |site| {
        site + "RewriteEngine On\nRewriteRule ^/shop/(.*) /app/$1 [PT]\n"
    })
    .await;
    suite_under(&apache, "/app", "Cgi").await;
    let mut visitor = Visitor::of(apache.address);
    let unread = visitor.send(Request::post("/app/nowhere"), vec![0; 3_000_000]).await;
    assert_eq!((unread.status().as_u16(), &unread.body()[..]), (404, &b"404 Not Found\n"[..]));
    assert_eq!(visitor.get("/shop/hello/a%2Fb").await.body(), "Hello, a/b!");
    assert_eq!(visitor.get("/shop/hello//Al").await.headers()["location"], "/shop/hello/Al");
}

#[tokio::test]
#[ignore = "needs apache2 and mod_fcgid"]
async fn started_by_mod_fcgid() {
    let apache = Daemon::apache("Apache: mod_fcgid", |site| site).await;
    suite_under(&apache, "/app", "FastCgi").await;
    assert!(!apache.file("log").contains("session_dir"));
    let in_ram =
        Daemon::apache("Apache: mod_fcgid", |site| site.replace("SITELET_SESSION_DIR", "UNUSED")).await;
    Visitor::of(in_ram.address).get("/app/count").await;
    assert_has(&in_ram.file("log"), &["sessions are in RAM", "session_dir"]);
}

#[tokio::test]
#[ignore = "needs apache2"]
async fn behind_proxy_pass() {
    let upstream = serve("fastcgi://0", Default::default()).await[0].to_string();
    let apache =
        Daemon::apache("Apache: mod_proxy_fcgi", |site| site.replace("127.0.0.1:9000", &upstream)).await;
    suite_under(&apache, "", "FastCgi").await;
}

#[tokio::test]
#[ignore = "needs apache2"]
async fn behind_a_handler_for_the_whole_host() {
    let upstream =
        serve("fastcgi://0", config(|config| config.gateway_base_path = Some("/".into()))).await[0];
    let site = format!(
        "AllowEncodedSlashes NoDecode\nSetEnv ap_trust_cgilike_cl yes\n<Location />\nCGIPassAuth On\nSetHandler proxy:fcgi://{upstream}\n</Location>\n"
    );
    let apache = Daemon::apache("Apache: mod_proxy_fcgi", |_| site).await;
    suite_under(&apache, "", "FastCgi").await;
    assert_eq!(Visitor::of(apache.address).get("/x/hello/Al").await.status(), 404);
}
