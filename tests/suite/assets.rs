//! Precompressed files and fingerprints.

use crate::fixtures::{client, config, folder, get, text};
use sitelet::{Client, Page};
use std::fs::File;
use std::time::{Duration, SystemTime};

const BROWSER: &str = "gzip, deflate, br, zstd";

async fn encoded(client: &Client, path: &str, accepted: &str) -> Page {
    get(&client.with_header("accept-encoding", accepted), path).await
}

#[tokio::test]
async fn the_best_precompressed_copy_is_sent() {
    let public = folder(&[
        ("app.js", "plain"),
        ("app.js.br", "brotli"),
        ("app.js.gz", "gzip"),
        ("index.html", "home"),
        ("index.html.gz", "home in gzip"),
        ("lone.js.gz", "no plain file"),
    ]);
    let client = client(|site| {
        site.static_dir("/", public.path()).precompressed().fallback("index.html");
        site.static_dir("/off", public.path());
    });
    for (accepted, body, coding) in [
        (BROWSER, "brotli", Some("br")),
        ("GZIP", "gzip", Some("gzip")),
        ("br;q=0.5, gzip", "gzip", Some("gzip")),
        ("*, br;q=0", "gzip", Some("gzip")),
        ("gzip;q=0.5, identity", "plain", None),
        ("zstd", "plain", None),
        ("", "plain", None),
    ] {
        let page = encoded(&client, "/app.js", accepted).await;
        assert_eq!((page.text().as_str(), page.header("content-encoding")), (body, coding), "{accepted}");
        assert_eq!(page.header("content-type"), Some("text/javascript; charset=utf-8"));
        assert_eq!(page.header("vary"), Some("Accept-Encoding"));
    }
    assert_eq!(encoded(&client, "/", BROWSER).await.text(), "home in gzip");
    assert_eq!(encoded(&client, "/a/page", BROWSER).await.text(), "home in gzip");
    assert_eq!(encoded(&client, "/lone.js", BROWSER).await.status(), 404);
    assert_eq!(encoded(&client, "/app.js.gz", BROWSER).await.header("content-encoding"), None);
    assert_eq!(encoded(&client, "/off/app.js", BROWSER).await.text(), "plain");
}

#[tokio::test]
async fn each_copy_has_its_own_validators() {
    let public = folder(&[("app.js", "plain text"), ("app.js.br", "brotli")]);
    for max_cache_filesize in [100, 8, 0] {
        let client = client(|site| {
            site.configure(config(|config| config.max_cache_filesize = max_cache_filesize));
            site.static_dir("/", public.path()).precompressed();
        });
        let (plain, copy) = (get(&client, "/app.js").await, encoded(&client, "/app.js", "br").await);
        let (plain_tag, copy_tag) = (plain.header("etag").unwrap(), copy.header("etag").unwrap());
        let unchanged = encoded(&client.with_header("if-none-match", copy_tag), "/app.js", "br").await;
        assert_eq!((unchanged.status().as_u16(), unchanged.header("vary")), (304, Some("Accept-Encoding")));
        assert_eq!(text(&client.with_header("if-none-match", copy_tag), "/app.js").await, "plain text");
        for (known, rest) in
            [(copy_tag, "tli"), (plain_tag, "brotli"), (plain.header("last-modified").unwrap(), "brotli")]
        {
            let resuming = client.with_header("range", "bytes=3-").with_header("if-range", known);
            assert_eq!(encoded(&resuming, "/app.js", "br").await.text(), rest);
        }
    }
}

#[tokio::test]
async fn a_copy_of_another_version_is_never_sent() {
    let theme = folder(&[("themed.js", "theme")]);
    let public = folder(&[
        ("themed.js", "base"),
        ("themed.js.br", "base in brotli"),
        ("app.js", "old"),
        ("app.js.br", "old in brotli"),
    ]);
    let client = client(|site| {
        site.configure(config(|config| config.cache_revalidate = Duration::ZERO));
        site.static_dir("/", theme.path()).or_folder(public.path()).precompressed();
    });
    assert_eq!(encoded(&client, "/themed.js", BROWSER).await.text(), "theme");
    assert_eq!(encoded(&client, "/app.js", BROWSER).await.text(), "old in brotli");
    let copy = File::options().write(true).open(public.path().join("app.js.br")).unwrap();
    copy.set_modified(SystemTime::now() - Duration::from_secs(5)).unwrap();
    std::fs::write(public.path().join("app.js"), "new").unwrap();
    assert_eq!(encoded(&client, "/app.js", BROWSER).await.text(), "new");
}
