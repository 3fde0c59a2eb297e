use crate::fixtures::*;
use sitelet::http::Request;
use sitelet::{Body, Site};
use std::net::SocketAddr;

fn behind(trusted: &[&str], family: &str) -> Site {
    let config = config(|config| {
        (config.trusted_proxies, config.proxy_headers) =
            (trusted.iter().map(|text| (*text).into()).collect(), family.into());
    });
    site(|site| {
        site.configure(config).get("/", async |cx| {
            format!("{} {} {}", cx.client_ip().unwrap(), cx.is_secure(), cx.host().unwrap())
        });
        site.get("/inner", async |cx| cx.client().get("/").send().await);
    })
}

async fn seen(site: Site, peer: &str, path: &str, headers: &[(&str, &str)]) -> String {
    let request =
        Request::get(path).header("host", "own.test").extension(peer.parse::<SocketAddr>().unwrap());
    let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
    let response = site.build().unwrap().process(request.body(Body::empty()).unwrap()).await;
    String::from_utf8(response.into_body().bytes().await.unwrap().into()).unwrap()
}

const FOR: &str = "x-forwarded-for";

#[tokio::test]
async fn a_trusted_proxy_gives_the_nearest_untrusted_address() {
    let (proto, host) = ("x-forwarded-proto", "x-forwarded-host");
    for (headers, expected) in [
        (&[(FOR, "203.0.113.7:4711")][..], "203.0.113.7 false own.test"),
        (
            &[(FOR, "1.1.1.1, 203.0.113.7, 10.0.0.2"), (proto, "HTTPS, http"), (host, "a.test")],
            "203.0.113.7 true a.test",
        ),
        (
            &[(FOR, "1.1.1.1"), (FOR, "[2001:db8::7]:80"), (proto, "https, http")],
            "2001:db8::7 false own.test",
        ),
        (&[(FOR, "1.1.1.1, unknown"), (host, "a.test/evil")], "10.0.0.1 false own.test"),
        (&[(proto, "https")], "10.0.0.1 true own.test"),
        (
            &[(
                "forwarded",
                r#"for=1.1.1.1;host=evil.test, For="[2001:db8::7]:4711";proto=https;host=a.test, for=10.0.0.2"#,
            )],
            "2001:db8::7 true a.test",
        ),
        (&[("forwarded", "for=1.1.1.1;proto=https"), (FOR, "203.0.113.7")], "203.0.113.7 false own.test"),
    ] {
        for path in ["/", "/inner"] {
            assert_eq!(
                seen(behind(&["10.0.0.0/8"], "auto"), "[::ffff:10.0.0.1]:1", path, headers).await,
                expected
            );
        }
    }
    let both = [("forwarded", "for=203.0.113.7"), (FOR, "1.1.1.1")];
    assert_eq!(
        seen(behind(&["::1"], "forwarded"), "[::1]:1", "/", &both).await,
        "203.0.113.7 false own.test"
    );
}

#[tokio::test]
async fn anyone_else_is_not_believed() {
    let forged = [(FOR, "1.1.1.1"), ("x-forwarded-proto", "https"), ("x-forwarded-host", "evil.test")];
    for trusted in [&[][..], &["10.0.0.0/8", "unix"]] {
        assert_eq!(
            seen(behind(trusted, "auto"), "11.0.0.1:1", "/", &forged).await,
            "11.0.0.1 false own.test"
        );
    }
    assert_has(
        &behind(&["10.0.0.0/33"], "auto").build().unwrap_err().to_string(),
        &["trusted_proxies", "10.0.0.0/33"],
    );
}

#[cfg(not(target_family = "wasm"))]
#[tokio::test]
async fn a_site_mounts_a_foreign_tower_service() {
    use axum::routing::{get, post};
    let router = axum::Router::new()
        .route("/", get(async || "root"))
        .route("/echo/{x}", post(async |uri: sitelet::http::Uri, body: String| format!("{uri} {body}")));
    let client = client(|root| _ = root.subsite("/v1", site(|sub| _ = sub.mount("/old", router))));
    assert_eq!(
        [text(&client, "/v1/old").await, text(&client, "/v1/old/").await, text(&client, "/v1/old/x").await],
        ["root", "root", "404"]
    );
    assert_eq!(
        client.post("/v1/old/echo/a%2Fb?q=1").body("hi").send().await.unwrap().text(),
        "/echo/a%2Fb?q=1 hi"
    );
}

#[tokio::test]
async fn a_clients_stray_byte_does_not_hide_what_the_proxy_appended() {
    for (name, value) in [(FOR, &b"\xE9, 203.0.113.9"[..]), ("forwarded", b"for=\xE9, for=203.0.113.9")] {
        let request = Request::get("/").header("host", "own.test").header(name, value);
        let request = request.extension(SocketAddr::from(([10, 0, 0, 1], 1))).body(Body::empty()).unwrap();
        let response = behind(&["10.0.0.1"], "auto").build().unwrap().process(request).await;
        assert_eq!(response.into_body().bytes().await.unwrap(), "203.0.113.9 false own.test");
    }
}
