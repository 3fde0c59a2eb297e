//! One suite of requests, against one site, run in every way.

use crate::ANYWHERE;
use crate::daemons::{Daemon, free_address};
use crate::fixtures::*;
use crate::http_client::{Visitor, new_certificate};
use crate::process::Program;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use sitelet::http::{HeaderValue, Request};
use sitelet::{Server, json};
use std::net::SocketAddr;
use std::process::Command;
use tokio::net::TcpListener;
use tower_http::limit::RequestBodyLimit;
use tower_http::set_header::SetResponseHeader;

pub async fn suite(mut visitor: Visitor, base: &str, mode: &str) -> sitelet::Value {
    let at = |path: &str| format!("{base}{path}");
    assert_eq!(visitor.get(&at("/hello/J%C3%B6rg%20a+b%2525")).await.body(), "Hello, Jörg a+b%25!");

    let form = Request::post(at("/form")).header("content-type", "application/x-www-form-urlencoded");
    assert_eq!(visitor.send(form, "a[]=1&b=x+y").await.body(), r#"{"a":["1"],"b":"x y"}"#);

    let mut file = vec![0; 1_000_000];
    fastrand::Rng::with_seed(1).fill(&mut file);
    let body = [
        b"--XX\r\nContent-Disposition: form-data; name=file; filename=a\r\n\r\n",
        &file[..],
        b"\r\n--XX--\r\n",
    ]
    .concat();
    let upload = Request::post(at("/upload")).header("content-type", "multipart/form-data; boundary=XX");
    assert!(visitor.send(upload, body).await.body() == &file);

    for count in ["1", "2", "3"] {
        assert_eq!(visitor.get(&at("/count")).await.body(), count);
    }
    for (path, status, location) in [("/folder?a=1", 308, "/folder/?a=1"), ("/folder/", 303, "/hello/you")] {
        let page = visitor.get(&at(path)).await;
        assert_eq!(
            (page.status().as_u16(), page.headers()["location"].to_str().unwrap()),
            (status, &*at(location))
        );
    }
    let missing = visitor.get(&at("/no/such/page")).await;
    assert_eq!((missing.status().as_u16(), &missing.body()[..]), (404, &b"404 Not Found\n"[..]));
    let head = visitor.send(Request::head(at("/hello/Al")), "").await;
    assert_eq!((head.headers()["content-length"].to_str().unwrap(), head.body().len()), ("10", 0));

    let about = visitor.json(&at("/?q=a%26b")).await;
    assert_eq!([&about["mode"], &about["link"], &about["query"]["q"]], [mode, &at("/a"), "a&b"]);
    about
}

pub async fn serve(addresses: &str, config: sitelet::Config) -> Vec<SocketAddr> {
    let mut site = sitelet_system_tests::site();
    site.configure(config);
    let server = Server::bind(site.build().unwrap(), addresses).await.unwrap();
    let bound = server.local_addrs();
    tokio::spawn(server.run());
    bound
}

#[tokio::test]
async fn over_http_cleartext_http2_and_https_at_once() {
    let folder = folder(&[]);
    let certificate = new_certificate(folder.path());
    let bound = serve("http://127.0.0.1:0, https://127.0.0.1:0", crate::tls::with_files(folder.path())).await;
    assert_eq!(suite(Visitor::of(bound[0]), "", "Server").await["secure"], false);
    suite(Visitor::over_http2(bound[0], None).await, "", "Server").await;
    let about = suite(Visitor::over_http2(bound[1], Some(&certificate)).await, "", "Server").await;
    assert_eq!(
        [&about["secure"], &about["ip"], &about["host"]],
        [&json!(true), &json!("127.0.0.1"), &json!("localhost")]
    );
}

#[tokio::test]
#[ignore = "needs lighttpd"]
async fn as_cgi_under_lighttpd() {
    let lighttpd = Daemon::lighttpd("lighttpd: CGI").await;
    assert_eq!(suite(Visitor::of(lighttpd.address), "/app", "Cgi").await["ip"], "127.0.0.1");
    assert_has(&lighttpd.file("stderr"), &["timer", "skipped"]);
}

#[tokio::test]
#[ignore = "needs lighttpd"]
async fn as_fastcgi_started_by_lighttpd() {
    let lighttpd = Daemon::lighttpd("lighttpd: FastCGI").await;
    suite(Visitor::of(lighttpd.address), "/app", "FastCgi").await;
}

#[tokio::test]
#[ignore = "needs nginx"]
async fn as_fastcgi_under_nginx() {
    let folder = folder(&[]);
    let socket = format!("unix:{}", folder.path().join("socket").display());
    let tcp = serve(&format!("fastcgi://0, fastcgi://{socket}"), Default::default()).await[0];
    for upstream in [tcp.to_string(), socket] {
        let nginx = Daemon::nginx("nginx: FastCGI", &[("127.0.0.1:9000", upstream)]).await;
        assert_eq!(suite(Visitor::of(nginx.address), "", "FastCgi").await["ip"], "127.0.0.1");
        let mut visitor = Visitor::of(nginx.address);
        assert_eq!(visitor.send(Request::post("/echo"), vec![0; 10_000_001]).await.status(), 413);
        assert_eq!(visitor.get("/hello/a%2Fb").await.body(), "Hello, a/b!");
        assert_eq!(visitor.get("/hello/a.php").await.body(), "Hello, a.php!");
        assert_eq!(visitor.get("/wp-login.php").await.status(), 404);
    }
}

#[tokio::test]
async fn nested_in_axum() {
    let mut site = sitelet_system_tests::site();
    site.base_path("/app");
    let router = axum::Router::new().nest_service("/app", site.build().unwrap());
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let visitor = Visitor::of(listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, router).into_future());
    suite(visitor, "/app", "Embedded").await;
}

#[tokio::test]
async fn under_plain_hyper_and_tower_http_layers() {
    let limited = RequestBodyLimit::new(sitelet_system_tests::site().build().unwrap(), 2_000_000);
    let layered =
        SetResponseHeader::overriding(limited, "x-layer".parse().unwrap(), HeaderValue::from_static("yes"));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut visitor = Visitor::of(listener.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            let service = TowerToHyperService::new(layered.clone());
            tokio::spawn(
                hyper::server::conn::http1::Builder::new().serve_connection(TokioIo::new(stream), service),
            );
        }
    });
    assert_eq!(visitor.get("/").await.headers()["x-layer"], "yes");
    suite(visitor, "", "Embedded").await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nginx and redis-server"]
async fn two_processes_behind_nginx_lose_no_update_while_one_restarts() {
    let redis = Daemon::redis(free_address()).await;
    let url = format!("redis://{}", redis.address);
    let environment = [
        ("SITELET_REDIS_URL", url.as_str()),
        ("SITELET_TRUSTED_PROXIES", "127.0.0.1"),
        ("SITELET_REDIS_TIMEOUT", "5"),
    ];
    let [mut first, second] = [(); 2].map(|()| Program::start(Command::new(ANYWHERE).envs(environment)));
    let upstreams =
        [("127.0.0.1:8081", first.address.to_string()), ("127.0.0.1:8082", second.address.to_string())];
    let nginx = Daemon::nginx("nginx: reverse proxy", &upstreams).await;
    suite(Visitor::of(nginx.address), "", "Server").await;

    let forged =
        Request::get("/").header("x-forwarded-host", "evil.test").header("x-forwarded-proto", "https");
    let about = Visitor::of(nginx.address).send(forged, "").await;
    assert_has(&String::from_utf8_lossy(about.body()), &[r#""host":"localhost""#, r#""secure":false"#]);

    let counted = crate::restart::count_during(nginx.address, || first.restart()).await;
    assert!(counted > 100, "{counted}");
}

#[tokio::test]
#[ignore = "needs nginx"]
async fn a_cache_never_gives_one_visitor_the_page_or_the_cookie_of_another() {
    let server = crate::wire::serve(|site| {
        site.middleware(sitelet::middleware::compression());
        site.middleware(async |cx, next| {
            cx.set_header("cache-control", "public, max-age=60")?;
            Ok(next.run(cx).await)
        });
        site.get("/sign-in", async |cx| cx.session().set("name", "Al").await);
        site.get("/me", async |cx| Ok(cx.session().get_or("name", "nobody".to_owned()).await?.repeat(1000)));
        site.get("/public", async |cx| Ok(cx.store().update("n", |n: u64| n + 1)?.to_string()));
    })
    .await;
    let values = [
        ("127.0.0.1:8081", server.address.to_string()),
        ("127.0.0.1:8082", server.address.to_string()),
        (
            "upstream site",
            "proxy_cache_path cache keys_zone=pages:1m; proxy_cache pages; upstream site".into(),
        ),
    ];
    let nginx = Daemon::nginx("nginx: reverse proxy", &values).await;
    let (mut member, mut stranger) = (Visitor::of(nginx.address), Visitor::of(nginx.address));
    member.get("/sign-in").await;
    assert!(member.get("/me").await.body().starts_with(b"AlAl"));
    assert!(stranger.get("/me").await.body().starts_with(b"nobody"));
    for visitor in [&mut member, &mut stranger] {
        assert_eq!(visitor.get("/public").await.body(), "1");
    }
    stranger.get("/sign-in").await;
    assert!(stranger.cookie.is_some() && stranger.cookie != member.cookie);
}
