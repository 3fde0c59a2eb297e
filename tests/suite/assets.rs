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

const FOR_A_YEAR: Option<&str> = Some("max-age=31536000, immutable");

#[tokio::test]
async fn only_the_current_fingerprint_is_immutable() {
    let public = folder(&[("my style.css", "old"), ("my style.css.br", "old in brotli")]);
    let client = client(|site| {
        site.configure(config(|config| config.cache_revalidate = Duration::ZERO)).base_path("/base");
        site.static_dir("/static", public.path()).fingerprints().precompressed().cache_control("max-age=60");
        site.get("/link", async |cx| cx.asset("static/my style.css", ()));
    });
    let old = text(&client, "/base/link").await;
    assert!(old.starts_with("/base/static/my%20style.css?v="), "{old}");
    assert_eq!(get(&client, &old).await.header("cache-control"), FOR_A_YEAR);
    assert_eq!(encoded(&client, &old, BROWSER).await.header("cache-control"), FOR_A_YEAR);
    assert_eq!(get(&client, "/base/static/my%20style.css").await.header("cache-control"), Some("max-age=60"));

    std::fs::write(public.path().join("my style.css"), "new").unwrap();
    let new = text(&client, "/base/link").await;
    assert_ne!(new, old);
    for (link, cache_control) in [(&new, FOR_A_YEAR), (&old, Some("no-cache"))] {
        let page = get(&client, link).await;
        assert_eq!((page.text().as_str(), page.header("cache-control")), ("new", cache_control));
    }
    std::fs::write(public.path().join("my style.css"), "old").unwrap();
    std::fs::write(public.path().join("my style.css.br"), "old in bro").unwrap();
    assert_ne!(text(&client, "/base/link").await, old, "a copy that is half written has its own link");
    std::fs::write(public.path().join("my style.css.br"), "old in brotli").unwrap();
    assert_eq!(text(&client, "/base/link").await, old, "the fingerprint depends on the content alone");
}

#[cfg(feature = "views")]
#[tokio::test]
async fn a_view_gets_fingerprints_for_its_own_hosts_files_alone() {
    let (shop_files, plain) = (folder(&[("a.css", "shop")]), folder(&[("a.css", "plain")]));
    let links = [
        "/s/a.css",
        "/s/a.css?x=1#top",
        "/s/a.css?v=7",
        "/s/missing.css",
        "//cdn.test/s/a.css",
        "/plain/a.css",
    ];
    let view = links.map(|link| format!("{{{{ asset('{link}') | safe }}}}")).join(" ");
    let client = client(|site| {
        let mut shop = sitelet::Site::new();
        shop.view("index", view).static_dir("/s", shop_files.path()).fingerprints().cache_control("private");
        shop.static_dir("/plain", plain.path());
        site.static_dir("/s", plain.path()).fingerprints();
        site.host("shop.test", shop);
    })
    .with_header("host", "shop.test");
    let page = text(&client, "/").await;
    let built: Vec<&str> = page.split(' ').collect();
    let hash = built[0].strip_prefix("/s/a.css?v=").unwrap();
    assert_eq!(built[1], format!("/s/a.css?x=1&v={hash}#top"));
    assert_eq!(built[2..], links[2..]);
    assert_eq!(
        get(&client, built[0]).await.header("cache-control"),
        Some("private, max-age=31536000, immutable")
    );
}

#[tokio::test]
async fn a_copy_too_large_to_keep_is_not_read_for_a_small_file() {
    let public = folder(&[("dump.sql", "small")]);
    std::fs::File::create(public.path().join("dump.sql.br")).unwrap().set_len(64 << 20).unwrap();
    let client = client(|site| {
        site.static_dir("/", public.path()).precompressed();
    });
    let page = encoded(&client, "/dump.sql", BROWSER).await;
    assert_eq!((page.header("content-encoding"), page.bytes().len()), (None, 5));
}
