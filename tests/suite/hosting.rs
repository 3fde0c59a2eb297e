//! Settings for a site behind a host's proxies.

use crate::fixtures::{assert_has, client, config, get, site};
use crate::logs;
use sitelet::http::Request;
use sitelet::{App, Body, Config, Redirect};
use std::net::SocketAddr;

fn app(change: impl FnOnce(&mut Config)) -> App {
    let mut site = site(|site| _ = site.get("/", async |cx| cx.client_ip().map(|ip| ip.to_string())));
    site.configure(config(change));
    site.build().unwrap()
}

async fn seen_as(app: &App, peer: &str, forwarded_for: &str) -> String {
    let peer = SocketAddr::new(peer.parse().unwrap(), 1);
    let request =
        Request::get("/").header("x-forwarded-for", forwarded_for).extension(peer).body(Body::empty());
    String::from_utf8(app.process(request.unwrap()).await.into_body().bytes().await.unwrap().into()).unwrap()
}

#[tokio::test]
async fn hops_count_from_the_nearest_proxy() {
    for (hops, expected) in [(0, "192.0.2.9"), (1, "192.0.2.3"), (2, "192.0.2.2"), (5, "192.0.2.1")] {
        let app = app(|config| config.trusted_proxy_hops = Some(hops));
        assert_eq!(seen_as(&app, "192.0.2.9", "192.0.2.1, 192.0.2.2, 192.0.2.3").await, expected);
    }
}

#[tokio::test]
async fn an_untrusted_private_proxy_is_reported_once() {
    let app = app(|_| ());
    logs::record();
    for peer in ["192.0.2.9", "100.64.0.7", "10.0.0.1"] {
        assert_eq!(seen_as(&app, peer, "192.0.2.1").await, peer);
    }
    let [warning] = &logs::take()[..] else { panic!("not one warning") };
    assert_has(warning, &["100.64.0.7", "trusted_proxies"]);
}

#[tokio::test]
async fn a_stripped_prefix_is_on_links_redirects_and_the_cookie() {
    let client = client(|site| {
        site.configure(config(|config| config.link_prefix = Some("shop/".into()))).base_path("/v1");
        site.get("/a/", async |cx| {
            cx.session().set("seen", true).await?;
            cx.set_header("x-links", cx.url_for("a", ())? + " " + &cx.asset("a.css", ())?)?;
            Ok(Redirect::to(cx.url("/b", ())?))
        })
        .name("a");
    });
    let page = get(&client, "/v1/a/").await;
    assert_eq!(
        [page.header("location"), page.header("x-links")],
        [Some("/shop/v1/b"), Some("/shop/v1/a/ /shop/v1/a.css")]
    );
    assert_has(page.header("set-cookie").unwrap(), &["Path=/shop/v1"]);
    assert_eq!(get(&client, "/v1/a?q").await.header("location"), Some("/shop/v1/a/?q"));
}

#[cfg(all(feature = "server", unix))]
#[tokio::test]
async fn a_socket_file_gets_its_mode() {
    use std::os::unix::fs::PermissionsExt;
    let folder = crate::fixtures::folder(&[
        ("a.ini", "unix_socket_mode = 0660"),
        ("a.toml", "unix_socket_mode = 0o660"),
    ]);
    let mode = Config::load(folder.path().join("a.ini")).unwrap().unix_socket_mode;
    let path = folder.path().join("socket");
    let _server = sitelet::Server::bind(
        app(|config| config.unix_socket_mode = mode),
        format!("unix:{}", path.display()),
    )
    .await
    .unwrap();
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o660);
    assert_has(&Config::load(folder.path().join("a.toml")).unwrap_err().to_string(), &["octal"]);
}

#[tokio::test]
async fn a_host_can_say_that_a_request_was_https_and_is_told_if_it_gives_no_address() {
    use sitelet::http::{Request, uri::Scheme};
    let mut site = sitelet::Site::new();
    site.configure(crate::fixtures::config(|config| config.trusted_proxies = vec!["10.0.0.1".into()]));
    site.get("/", async |cx| cx.is_secure().to_string());
    let app = site.build().unwrap();
    crate::logs::record();
    for (uri, scheme, is_secure) in [
        ("/", None, "false"),
        ("https://a.test/", None, "true"),
        ("/", Some(Scheme::HTTPS), "true"),
        ("https://a.test/", Some(Scheme::HTTP), "false"),
    ] {
        let mut request =
            Request::get(uri).header("x-forwarded-for", "192.0.2.1").body(sitelet::Body::empty()).unwrap();
        if let Some(scheme) = scheme {
            request.extensions_mut().insert(scheme);
        }
        assert_eq!(app.process(request).await.into_body().bytes().await.unwrap(), is_secure);
    }
    assert_eq!(crate::logs::take().concat().matches("trusted_proxies is ignored").count(), 1);
}
