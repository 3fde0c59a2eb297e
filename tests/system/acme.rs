//! Automatic certificates, from pebble and from a mock authority. No test leaves loopback.

use crate::daemons::free_address;
use crate::fixtures::{assert_has, config, folder, site};
use crate::http_client::{Certificate, handshake_with, new_certificate};
use crate::pebble::Pebble;
use crate::wire::{Running, Wire, serve, serve_on};
use sitelet::{Config, Error, Server, Value, json};
use std::collections::HashSet;
use std::net::SocketAddr;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, SystemTime};
use tokio::io::BufReader;

const LONG: u32 = 90 * 24 * 60 * 60;

/// A site below a base path, whose middleware refuses all that is not HTTPS.
pub async fn serving(config: Config, addresses: String) -> Running {
    serve_on(&addresses, |site| {
        site.configure(config).base_path("/app");
        site.middleware(
            async |cx, next| if cx.is_secure() { Ok(next.run(cx).await) } else { Err(Error::new(403, "no")) },
        );
    })
    .await
}

/// Makes one verified request, and gives the certificate that was used.
pub async fn visit(
    name: &'static str,
    address: SocketAddr,
    root: &Certificate,
) -> std::io::Result<Certificate> {
    let stream = handshake_with(name, address, root, &[]).await?;
    let certificate = stream.get_ref().1.peer_certificates().unwrap()[0].clone();
    assert_eq!(Wire(BufReader::new(stream)).get("/app/ping").await.body, "pong");
    Ok(certificate)
}

pub async fn until<T>(mut found: impl AsyncFnMut() -> Option<T>) -> T {
    for _ in 0..1200 {
        if let Some(found) = found().await {
            return found;
        }
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    panic!("it did not happen within a minute")
}

pub async fn first_visit(name: &'static str, address: SocketAddr, root: &Certificate) -> Certificate {
    until(async || visit(name, address, root).await.ok()).await
}

pub async fn stop(server: Running) {
    server.handle.stop();
    server.task.await.unwrap().unwrap();
}

/// A file in the folder of the store's one authority.
pub fn stored(store: &Path, name: &str) -> PathBuf {
    store.read_dir().unwrap().next().unwrap().unwrap().path().join(name)
}

pub fn record(path: &Path) -> Option<Value> {
    std::fs::read_to_string(path).ok()?.parse().ok()
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs pebble"]
async fn each_name_gets_a_certificate_by_http_and_keeps_it_over_a_restart() {
    let (mut pebble, store) = (Pebble::new(LONG).await, folder(&[]));
    let root = pebble.start().await;
    let mut config = pebble.config(store.path());
    config.acme_domains.push("Two.Test.".into());
    config.acme_email = Some("admin@one.test".into());
    // pebble looks for the other challenge on a port that nobody has.
    let https = free_address();
    let addresses = format!("{https}, http://{}", pebble.http);
    let server = serving(config.clone(), addresses.clone()).await;
    let one = first_visit("one.test", https, &root).await;
    assert_ne!(first_visit("two.test", https, &root).await, one);
    assert!(visit("other.test", https, &root).await.is_err());

    until(async || record(&stored(store.path(), "certificates/two.test.json"))).await;
    assert_eq!(stored(store.path(), "certificates").read_dir().unwrap().count(), 2);
    for name in ["account.json", "certificates/one.test.json"] {
        let path = stored(store.path(), name);
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
        assert_eq!(record(&path).unwrap()["format"], "sitelet-acme/1");
    }
    assert_eq!(record(&stored(store.path(), "account.json")).unwrap()["email"], "admin@one.test");

    stop(server).await;
    // Names are seen to in order, so a new last one shows when the others have had their turn.
    config.acme_domains.push("three.test".into());
    let _server = serving(config, addresses).await;
    assert_eq!(visit("one.test", https, &root).await.unwrap(), one);
    first_visit("three.test", https, &root).await;
    assert_eq!(visit("one.test", https, &root).await.unwrap(), one);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs pebble"]
async fn an_order_that_a_stop_cut_short_is_collected_and_a_refused_email_does_not_matter() {
    let (mut pebble, store) = (Pebble::new(LONG).await, folder(&[]));
    let root = pebble.start().await;
    let mut config = pebble.config(store.path());
    config.acme_email = Some("admin(@one.test".into());
    let https = free_address();
    let addresses = format!("{https}, http://{}", pebble.http);
    let server = serving(config.clone(), addresses.clone()).await;
    let order = until(async || {
        store
            .path()
            .read_dir()
            .ok()?
            .next()
            .and_then(|_| record(&stored(store.path(), "orders/one.test.json")))
    })
    .await;
    let first = first_visit("one.test", https, &root).await;
    let order_file = stored(store.path(), "orders/one.test.json");
    until(async || (!order_file.exists()).then_some(())).await;
    stop(server).await;
    assert_eq!(record(&stored(store.path(), "account.json")).unwrap()["email"], Value::Null);

    std::fs::remove_file(stored(store.path(), "certificates/one.test.json")).unwrap();
    let _ = std::fs::remove_file(stored(store.path(), "attempts/one.test.json"));
    std::fs::write(order_file, order.to_string()).unwrap();
    let _server = serving(config, addresses).await;
    assert_eq!(first_visit("one.test", https, &root).await, first);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs pebble"]
async fn the_tls_challenge_serves_when_port_80_is_missing_or_unreachable() {
    for has_other_http_port in [false, true] {
        let (mut pebble, store) = (Pebble::new(LONG).await, folder(&[]));
        let root = pebble.start().await;
        let http = if has_other_http_port { ", http://127.0.0.1:0" } else { "" };
        let _server = serving(pebble.config(store.path()), format!("{}{http}", pebble.https)).await;
        let certificate = first_visit("one.test", pebble.https, &root).await;
        assert_eq!(visit("one.test", pebble.https, &root).await.unwrap(), certificate);
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs pebble"]
async fn renewal_under_load_fails_no_request() {
    let (mut pebble, store) = (Pebble::new(24).await, folder(&[]));
    let root = pebble.start().await;
    let https = pebble.https;
    let _server = serving(pebble.config(store.path()), https.to_string()).await;
    let first = first_visit("one.test", https, &root).await;
    let mut kept = Wire(BufReader::new(handshake_with("one.test", https, &root, &[]).await.unwrap()));
    kept.get("/app/ping").await;

    let mut visitors = tokio::task::JoinSet::new();
    for _ in 0..4 {
        let (root, first) = (root.clone(), first.clone());
        visitors.spawn(async move {
            // Each visit checks the dates, so this fails if the first certificate expires before it is replaced.
            for count in 0..20_000 {
                if visit("one.test", https, &root).await.unwrap() != first {
                    return count;
                }
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
            panic!("there was no renewal")
        });
    }
    assert!(visitors.join_all().await.iter().all(|count| *count > 0));
    assert_eq!(kept.get("/app/ping").await.body, "pong");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs pebble"]
async fn the_site_outlasts_an_authority_that_is_down() {
    let (mut pebble, store) = (Pebble::new(30).await, folder(&[]));
    let _server =
        serving(pebble.config(store.path()), format!("{}, http://{}", pebble.https, pebble.http)).await;
    let attempts = stored(store.path(), "attempts/one.test.json");
    until(async || record(&attempts)).await;
    let root = pebble.start().await;
    let first = first_visit("one.test", pebble.https, &root).await;
    until(async || (!attempts.exists()).then_some(())).await;

    pebble.stop();
    until(async || record(&attempts).filter(|record| record["failures"].as_u64() >= Some(2))).await;
    assert_eq!(visit("one.test", pebble.https, &root).await.unwrap(), first);

    // It comes back with a new root, and without the account.
    let root = pebble.start().await;
    assert_ne!(first_visit("one.test", pebble.https, &root).await, first);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs pebble"]
async fn servers_that_share_a_store_order_once_and_answer_for_each_other() {
    let (mut pebble, store) = (Pebble::new(LONG).await, folder(&[]));
    let root = pebble.start().await;
    // The first one orders, but only the last is on the authority's ports.
    let mut servers = Vec::new();
    for https in [free_address(), free_address(), pebble.https] {
        servers.push(serving(pebble.config(store.path()), https.to_string()).await);
    }
    let mut certificates = HashSet::new();
    for server in &servers {
        certificates.insert(first_visit("one.test", server.address, &root).await.to_vec());
    }
    assert_eq!(certificates.len(), 1);
}

/// An authority that is always too busy, and counts its requests.
struct Busy {
    requests: Arc<AtomicUsize>,
    config: Config,
    store: tempfile::TempDir,
    _files: tempfile::TempDir,
}

async fn busy_authority() -> Busy {
    let (files, store, requests) = (folder(&[]), folder(&[]), Arc::new(AtomicUsize::new(0)));
    new_certificate(files.path());
    let counter = Arc::clone(&requests);
    let mock = serve(|site| {
        site.configure(crate::tls::with_files(files.path())).any("/dir", async move |_| {
            counter.fetch_add(1, SeqCst);
            (429, [("retry-after", "7200")], json!({"type": "urn:ietf:params:acme:error:rateLimited"}))
        });
    })
    .await;
    let config = config(|config| {
        config.acme_domains = vec!["one.test".into(), "two.test".into()];
        config.acme_directory = Some(format!("https://localhost:{}/dir", mock.address.port()));
        config.acme_root_cert = Some(files.path().join("cert.pem"));
        config.acme_store = Some(store.path().into());
    });
    Busy { requests, config, store, _files: files }
}

#[tokio::test]
async fn retry_after_is_honoured_across_restarts() {
    let mut busy = busy_authority().await;
    let in_an_hour = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() + 3600;
    let until_refused = async |name: &str| {
        let attempts = stored(busy.store.path(), &format!("attempts/{name}.json"));
        until(async || record(&attempts).filter(|record| record["retry_at"].as_u64() > Some(in_an_hour)))
            .await;
    };
    let server = serving(busy.config.clone(), "127.0.0.1:0".into()).await;
    until_refused("two.test").await;
    stop(server).await;
    assert_eq!(busy.requests.load(SeqCst), 2);

    // Names are seen to in order, so a new last one shows when the others have had their turn.
    busy.config.acme_domains.push("three.test".into());
    let _server = serving(busy.config.clone(), "127.0.0.1:0".into()).await;
    until_refused("three.test").await;
    assert_eq!(busy.requests.load(SeqCst), 3);
}

#[tokio::test]
async fn plain_http_is_redirected_to_a_listed_name() {
    let (busy, https) = (busy_authority().await, free_address());
    let server = serving(busy.config, format!("http://127.0.0.1:0, {https}")).await;
    for (host, path, expected) in [
        ("two.test", "/app/a%20b?c=d", "https://two.test/app/a%20b?c=d".to_owned()),
        ("ONE.test:8080", "/", format!("https://one.test:{}/", https.port())),
        ("other.test", "//other.test/", "https://one.test//other.test/".into()),
        (
            "other.test",
            "/.well-known/acme-challenge/x",
            "https://one.test/.well-known/acme-challenge/x".into(),
        ),
    ] {
        let answer =
            server.send(&format!("GET {path} HTTP/1.1\r\nhost: {host}\r\n\r\n")).await.answer().await;
        assert_eq!((answer.status, answer.header("location")), (308, Some(expected.as_str())));
    }
    let unknown = "GET /.well-known/acme-challenge/../account HTTP/1.1\r\nhost: one.test\r\n\r\n";
    assert_eq!(server.send(unknown).await.answer().await.status, 404);
    assert_eq!(
        server.app.client().get("/app/ping").send().await.unwrap().status(),
        403,
        "a test's client is not redirected"
    );
}

#[tokio::test]
async fn a_version_1_store_opens_and_others_are_refused_untouched() {
    let mut busy = busy_authority().await;
    busy.config.acme_domains = vec!["one.test".into()];
    let app = || site(|site| _ = site.configure(busy.config.clone())).build().unwrap();
    drop(Server::bind(app(), 0).await.unwrap());
    let made = rcgen::generate_simple_self_signed(["one.test".into()]).unwrap();
    let (chain, key) = (json!(made.cert.pem()), json!(made.signing_key.serialize_pem()));
    let account = format!(
        r#"{{"format": "sitelet-acme/1", "url": "https://localhost/1", "key": {key}, "email": null}}"#
    );
    std::fs::write(stored(busy.store.path(), "account.json"), account).unwrap();
    let path = stored(busy.store.path(), "certificates/one.test.json");
    for (text, complaint) in [(r#"{"format": "sitelet-acme/2"}"#, "use a newer one"), ("{", "is damaged")] {
        std::fs::write(&path, text).unwrap();
        assert_has(&Server::bind(app(), 0).await.unwrap_err().to_string(), &["one.test.json", complaint]);
        assert_eq!(std::fs::read_to_string(&path).unwrap(), text);
    }
    std::fs::write(&path, format!(r#"{{"format": "sitelet-acme/1", "chain": {chain}, "key": {key}}}"#))
        .unwrap();
    let server = serving(busy.config.clone(), "127.0.0.1:0".into()).await;
    visit("one.test", server.address, made.cert.der()).await.unwrap();
    assert_eq!(busy.requests.load(SeqCst), 0);
}

#[tokio::test]
async fn mistakes_stop_the_start_before_any_order() {
    let (busy, not_a_folder) = (busy_authority().await, tempfile::NamedTempFile::new().unwrap());
    type Mistake<'a> = &'a dyn Fn(&mut Config);
    let cases: [(Mistake, &str, &str); 10] = [
        (&|config| config.acme_directory = None, "0", "has no default"),
        (&|config| config.acme_directory = Some("http://localhost/dir".into()), "0", "https:// URL"),
        (&|config| config.acme_domains = vec!["*.one.test".into()], "0", "wildcard"),
        (&|config| config.acme_domains = vec!["https://one.test/".into()], "0", "the name alone"),
        (&|config| config.acme_domains = vec!["../one.test".into()], "0", "not a host name"),
        (&|config| config.acme_email = Some("admin".into()), "0", "one address"),
        (&|config| config.tls_cert = Some("cert.pem".into()), "0", "cannot go with tls_cert"),
        (&|config| config.acme_store = Some(not_a_folder.path().into()), "0", "acme_store is not usable"),
        (&|config| config.acme_root_cert = Some(not_a_folder.path().into()), "0", "holds no certificate"),
        (&|_| {}, "http://127.0.0.1:0", "needs an HTTPS port"),
    ];
    for (change, address, complaint) in cases {
        let mut config = busy.config.clone();
        change(&mut config);
        let start = async { Server::bind(site(|site| _ = site.configure(config)).build()?, address).await };
        assert_has(&start.await.unwrap_err().to_string(), &[complaint]);
    }
    assert_eq!(busy.requests.load(SeqCst), 0);
}
