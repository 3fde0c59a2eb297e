//! What a file is called, in its URL and in its headers.

use crate::fixtures::{client, folder, get, text};

#[tokio::test]
async fn the_fallback_is_revalidated_at_every_url() {
    let dist = folder(&[("index.html", "shell"), ("app.js", "")]);
    let client = client(|site| {
        site.static_dir("/", dist.path())
            .fallback("index.html")
            .clean_urls()
            .cache_control("max-age=31536000, immutable");
    });
    for path in ["/", "/index.html", "/index", "/notes/1"] {
        assert_eq!(get(&client, path).await.header("cache-control"), Some("no-cache"), "{path}");
    }
    assert_eq!(get(&client, "/app.js").await.header("cache-control"), Some("max-age=31536000, immutable"));
}

#[cfg(unix)]
#[tokio::test]
async fn clean_urls_and_links_each_need_their_option() {
    let root = folder(&[("site/about.html", "about"), ("site/.hidden.html", ""), ("outside.txt", "outside")]);
    let public = root.path().join("site");
    std::os::unix::fs::symlink("../outside.txt", public.join("link.txt")).unwrap();
    let client = client(|site| {
        site.static_dir("/plain", &public);
        site.static_dir("/clean", &public).clean_urls();
        site.static_dir("/links", &public).follow_links();
    });
    assert_eq!(get(&client, "/clean/about").await.header("content-type"), Some("text/html; charset=utf-8"));
    assert_eq!(text(&client, "/links/link.txt").await, "outside");
    for path in [
        "/plain/about",
        "/links/about",
        "/plain/link.txt",
        "/clean/link.txt",
        "/clean/.hidden",
        "/links/%2E%2E/outside.txt",
    ] {
        assert_eq!(text(&client, path).await, "404", "{path}");
    }
}

/// The other names reach the files only on Windows or macOS.
#[tokio::test]
async fn a_file_is_served_under_its_own_name_alone() {
    let names = ["vendors~main.js", "private/Secret.txt", "caf\u{e9}", "1/\u{3b1}"];
    let public = folder(&names.map(|name| (name, "found")));
    let client = client(|site| _ = site.static_dir("/", public.path()));
    for path in ["/vendors~main.js", "/private/Secret.txt", "/caf%C3%A9", "/1/%CE%B1"] {
        assert_eq!(text(&client, path).await, "found", "{path}");
    }
    for path in [
        "/Private/Secret.txt",
        "/private/secret.txt",
        "/cafe%CC%81",
        "/1/%CE%91",
        "/VENDOR~1.JS",
        "/private./Secret.txt",
        "/private/Secret.txt%20",
        "/private/Secret.txt::$DATA",
        "/NUL",
        "/private/con.txt",
    ] {
        assert_eq!(text(&client, path).await, "404", "{path}");
    }
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn names_that_differ_only_in_case_are_both_served() {
    let public = folder(&[("a/x", "small"), ("A/X", "capital")]);
    let client = client(|site| _ = site.static_dir("/", public.path()));
    assert_eq!([text(&client, "/a/x").await, text(&client, "/A/X").await], ["small", "capital"]);
}

#[tokio::test]
async fn todays_files_have_their_registered_types() {
    for (name, expected) in [
        ("a.M4A", "audio/mp4"),
        ("a.woff", "font/woff"),
        ("a.woff2", "font/woff2"),
        ("a.ttf", "font/ttf"),
        ("a.cjs", "text/javascript; charset=utf-8"),
        ("a.js.map", "application/json"),
        ("a.webmanifest", "application/manifest+json"),
        ("a.m3u8", "application/vnd.apple.mpegurl"),
        ("a.vtt", "text/vtt; charset=utf-8"),
        ("a.avif", "image/avif"),
        ("a.jxl", "image/jxl"),
        ("a.heic", "image/heic"),
        ("a.apng", "image/apng"),
        ("a.opus", "audio/ogg"),
        ("a.flac", "audio/flac"),
        ("a.aac", "audio/aac"),
        ("a.weba", "audio/webm"),
        ("a.glb", "model/gltf-binary"),
        ("a.jsonld", "application/ld+json"),
        ("a.geojson", "application/geo+json"),
        ("a.ics", "text/calendar; charset=utf-8"),
        ("a.epub", "application/epub+zip"),
        ("a.gz", "application/gzip"),
        ("a.yml", "application/yaml"),
        (".well-known/matrix/server", "application/json"),
        ("bin/server", "application/octet-stream"),
    ] {
        assert_eq!(sitelet::mime_type(name), expected, "{name}");
    }
    let public = folder(&[(".well-known/apple-app-site-association", "{}")]);
    let client = client(|site| _ = site.static_dir("/", public.path()));
    let page = get(&client, "/.well-known/apple-app-site-association").await;
    assert_eq!(page.header("content-type"), Some("application/json"));
}

/// The values are SipHash-2-4 with a key of zeros, worked out by another implementation.
#[tokio::test]
async fn tags_and_fingerprints_are_the_same_from_every_compiler() {
    let public = folder(&[("a.css", "body {}")]);
    let client = client(|site| {
        site.static_dir("/", public.path()).fingerprints();
        site.get("/link", async |cx| cx.asset("/a.css", ()));
    });
    assert_eq!(get(&client, "/a.css").await.header("etag"), Some(r#""7-61fd9172f2374dd0""#));
    assert_eq!(text(&client, "/link").await, "/a.css?v=651dfdea12b5f352");
}

#[tokio::test]
async fn a_reproducible_builds_date_validates_nothing() {
    for seconds in [0, 1, 315_532_801] {
        let public = folder(&[("a.css", "new")]);
        let file = std::fs::File::options().write(true).open(public.path().join("a.css")).unwrap();
        file.set_modified(std::time::UNIX_EPOCH + std::time::Duration::from_secs(seconds)).unwrap();
        let client = client(|site| _ = site.static_dir("/", public.path()));
        let page = client
            .get("/a.css")
            .header("if-modified-since", "Tue, 01 Jan 1980 00:00:01 GMT")
            .send()
            .await
            .unwrap();
        assert_eq!((page.text().as_str(), page.header("last-modified")), ("new", None));
        let ranged = client.get("/a.css").header("range", "bytes=0-0").header("if-range", "\"old\"");
        assert_eq!(ranged.send().await.unwrap().text(), "new");
    }
}

#[tokio::test]
async fn any_text_fits_an_inline_name_and_a_json_header() {
    let toast = sitelet::json!({"toast": "Saved ✓ 🎉\u{7f}\n"});
    let sent = toast.clone();
    let client = client(|site| {
        site.get("/", async move |cx| {
            cx.set_inline_name("Résumé.pdf")?;
            cx.set_json_header("hx-trigger", sent)
        });
    });
    let page = get(&client, "/").await;
    let expected = "inline; filename=\"R_sum_.pdf\"; filename*=UTF-8''R%C3%A9sum%C3%A9.pdf";
    assert_eq!(page.header("content-disposition"), Some(expected));
    assert_eq!(page.header("hx-trigger").unwrap().parse::<sitelet::Value>().unwrap(), toast);
}

#[tokio::test]
async fn a_download_name_gives_its_type_to_a_reply_without_one() {
    use sitelet::{Body, Error, Json, Reply, Response};
    let client = client(|site| {
        site.get("/<kind>", async |cx| {
            cx.set_download_name("posts.csv")?;
            Ok(match cx.param::<String>("kind")?.as_str() {
                "bare" => Response::new("a,b".into()),
                "json" => Json(1).into_response(),
                "failure" => Error::new(403, "no").into_response(),
                "chosen" => {
                    cx.set_header("content-type", "application/octet-stream").map(|()| b"a,b").into_response()
                }
                "inline" => cx.set_inline_name("page.html").map(|()| b"a,b").into_response(),
                _ => Body::from("a,b").into_response(),
            })
        });
    });
    for (kind, expected) in [
        ("bare", "text/csv; charset=utf-8"),
        ("body", "text/csv; charset=utf-8"),
        ("json", "application/json"),
        ("failure", "text/plain; charset=utf-8"),
        ("chosen", "application/octet-stream"),
        ("inline", "application/octet-stream"),
    ] {
        assert_eq!(get(&client, &format!("/{kind}")).await.header("content-type"), Some(expected), "{kind}");
    }
}
