use crate::fixtures::*;
use sitelet::{Client, Page, StatusCode};
use std::fs;
use std::time::{Duration, UNIX_EPOCH};
use tempfile::TempDir;

const ALPHABET: &str = "abcdefghijklmnopqrstuvwxyz";
const MODIFIED: &str = "Sun, 09 Sep 2001 01:46:40 GMT";
const EARLIER: &str = "Sun, 09 Sep 2001 01:46:39 GMT";

/// Two sites with `/a.txt`: one caches it and one streams it.
fn alphabets() -> (TempDir, [Client; 2]) {
    let folder = folder(&[("a.txt", ALPHABET), ("empty", "")]);
    let file = fs::File::options().write(true).open(folder.path().join("a.txt")).unwrap();
    file.set_modified(UNIX_EPOCH + Duration::from_millis(1_000_000_000_750)).unwrap();
    let clients = [100, 10].map(|largest| {
        client(|site| {
            _ = site.configure(config(|config| config.max_cache_filesize = largest)).static_dir("/", &folder)
        })
    });
    (folder, clients)
}

async fn ask(client: &Client, headers: &[(&str, &str)]) -> Page {
    headers
        .iter()
        .fold(client.get("/a.txt"), |request, (name, value)| request.header(*name, *value))
        .send()
        .await
        .unwrap()
}

#[tokio::test]
async fn a_file_comes_with_its_validators() {
    let (_folder, clients) = alphabets();
    for client in &clients {
        let (page, head) = (ask(client, &[]).await, client.head("/a.txt").send().await.unwrap());
        assert_eq!(
            (page.text().as_str(), head.text().as_str(), page.headers()),
            (ALPHABET, "", head.headers())
        );
        let header = |name| page.header(name).unwrap();
        assert_eq!(
            [header("last-modified"), header("cache-control"), header("content-length")],
            [MODIFIED, "no-cache", "26"]
        );
    }
}

#[tokio::test]
async fn ranges() {
    let (_folder, clients) = alphabets();
    for client in &clients {
        for (range, status, content_range, body) in [
            ("bytes=1-3", 206, Some("bytes 1-3/26"), "bcd"),
            ("bytes=23-99999999999999999999999", 206, Some("bytes 23-25/26"), "xyz"),
            ("bytes=-10", 206, Some("bytes 16-25/26"), "qrstuvwxyz"),
            ("bytes=-99", 206, Some("bytes 0-25/26"), ALPHABET),
            ("Bytes=25-, 99-", 206, Some("bytes 25-25/26"), "z"),
            ("bytes=26-", 416, Some("bytes */26"), "416 Range Not Satisfiable\n"),
            ("bytes=-0", 416, Some("bytes */26"), "416 Range Not Satisfiable\n"),
            ("bytes=0-1,3-4", 200, None, ALPHABET),
            ("bytes=3-1", 200, None, ALPHABET),
            ("pages=1-2", 200, None, ALPHABET),
        ] {
            let page = ask(client, &[("range", range)]).await;
            assert_eq!(
                (page.status().as_u16(), page.header("content-range"), &*page.text()),
                (status, content_range, body)
            );
        }
        assert_eq!(client.get("/empty").header("range", "bytes=0-").send().await.unwrap().status(), 200);
    }
}

#[tokio::test]
async fn conditions() {
    let (_folder, clients) = alphabets();
    for client in &clients {
        let tag = ask(client, &[]).await.header("etag").unwrap().to_owned();
        let (weak, list, range) = (format!("W/{tag}"), format!("\"x\", {tag}"), ("range", "bytes=0-0"));
        for (headers, status) in [
            (&[("if-modified-since", MODIFIED)][..], 304),
            (&[("if-modified-since", EARLIER)], 200),
            (&[("if-modified-since", "yesterday")], 200),
            (&[("if-none-match", &list)], 304),
            (&[("if-none-match", &weak), range], 304),
            (&[("if-none-match", "\"x\""), ("if-modified-since", MODIFIED)], 200),
            (&[("if-match", &weak)], 412),
            (&[("if-match", "*"), ("if-unmodified-since", EARLIER)], 200),
            (&[("if-unmodified-since", EARLIER)], 412),
            (&[("if-range", &tag), range], 206),
            (&[("if-range", MODIFIED), range], 206),
            (&[("if-range", &weak), range], 200),
            (&[("if-range", EARLIER), range], 200),
        ] {
            let page = ask(client, headers).await;
            assert_eq!(page.status(), status, "{headers:?}");
            assert!(status != 304 || (page.header("etag") == Some(&tag) && page.bytes().is_empty()));
        }
    }
}

#[tokio::test]
async fn nothing_outside_or_hidden_is_served() {
    let names = [
        "secret",
        "public-too/x",
        "public/.env",
        "public/.git/x",
        "public/sub/x",
        "public/.well-known/x",
        "public/中 文",
    ];
    let folder = folder(&names.map(|name| (name, "found")));
    let public = folder.path().join("public");
    #[cfg(unix)]
    for (link, target) in
        [("out", "../secret"), ("up", ".."), ("twin", "../public-too"), ("loop", "loop"), ("in", "sub/x")]
    {
        std::os::unix::fs::symlink(target, public.join(link)).unwrap();
    }
    let client = client(|site| {
        site.static_dir("/s", &public);
        site.get("/in/*", async move |cx| cx.file_in(&public, cx.wildcard(0).unwrap_or_default()).await);
    });
    let (absolute, long) = (folder.path().join("secret").display().to_string(), "x".repeat(5000));
    let climbs = [
        "../secret",
        "%2e%2e/secret",
        "..%2Fsecret",
        "..%5Csecret",
        "sub/../../secret",
        "%252e%252e/secret",
        &absolute,
    ];
    let others = [
        "out",
        "up/secret",
        "twin/x",
        "loop",
        ".env",
        "%2Eenv",
        ".git/x",
        "sub//x",
        "./sub/x",
        "sub/x%00",
        "sub/x/",
        "sub",
        &long,
    ];
    for prefix in ["/s", "/in"] {
        for name in climbs.iter().chain(&others) {
            assert_eq!(text(&client, &format!("{prefix}/{name}")).await, "404", "{prefix}/{name}");
        }
        for name in [".well-known/x", "%E4%B8%AD%20%E6%96%87", if cfg!(unix) { "in" } else { "sub/x" }] {
            assert_eq!(text(&client, &format!("{prefix}/{name}")).await, "found");
        }
    }
    assert_eq!(text(&client, "/s/sub%2Fx").await, "404");
}

#[tokio::test]
async fn a_folder_redirects_to_its_slash_with_prefix_and_query() {
    let folder = folder(&[("index.html", "top"), ("docs/index.html", "docs")]);
    let client = client(|root| {
        _ = root.base_path("/app").subsite("/sub", site(|sub| _ = sub.static_dir("/", &folder)))
    });
    for (path, body) in [("/app/sub/docs", "docs"), ("/app/sub", "top")] {
        let page = get(&client, &format!("{path}?a=1")).await;
        assert_eq!((page.status().as_u16(), page.header("location")), (308, Some(&*format!("{path}/?a=1"))));
        assert_eq!(text(&client, &format!("{path}/")).await, body);
    }
}

#[tokio::test]
async fn folders_indexes_the_fallback_and_routes_each_take_their_turn() {
    let first = folder(&[("a", "first"), ("app.html", "app")]);
    let second = folder(&[("a", "second"), ("b", "second"), ("docs/home.htm", "home"), ("page", "file")]);
    let client = client(|site| {
        site.static_dir("/", &first)
            .or_folder(&second)
            .index(["home.htm"])
            .fallback("app.html")
            .cache_control("max-age=9");
        site.static_dir("/locked", &first).middleware(async |_, _| StatusCode::FORBIDDEN);
        site.get("/", async |_| "own root");
        site.get("/page", async |_| "route");
    });
    for (path, expected) in [
        ("/a", "first"),
        ("/b", "second"),
        ("/docs/", "home"),
        ("/users/7", "app"),
        ("/missing.js", "404"),
        ("/.env", "404"),
        ("/", "own root"),
        ("/page", "route"),
        ("/page/", "308"),
        ("/locked/a", "403"),
    ] {
        assert_eq!(text(&client, path).await, expected, "{path}");
    }
    assert_eq!(get(&client, "/a").await.header("cache-control"), Some("max-age=9"));
    let page = client.get("/users/j.doe").header("accept", "text/html").send().await.unwrap();
    assert_eq!((page.text().as_str(), page.header("cache-control")), ("app", Some("no-cache")));
}

#[tokio::test]
async fn a_write_through_the_cache_shows_at_once() {
    let folder = folder(&[("a", "old")]);
    let app = site(|site| _ = site.static_dir("/", &folder)).build().unwrap();
    let before = get(&app.client(), "/a").await;
    app.files().write(folder.path().join("a"), "new").await.unwrap();
    let after = get(&app.client(), "/a").await;
    assert!(after.text() == "new" && after.header("etag") != before.header("etag"));
}

#[tokio::test]
async fn handlers_send_files_downloads_and_error_pages() {
    let folder = folder(&[("404.html", "gone"), ("sub/a.txt", ALPHABET), ("secret", "")]);
    let client = client(|site| {
        site.state(folder.path().to_owned());
        let path = |cx: &sitelet::Context, name: &str| cx.state::<std::path::PathBuf>().unwrap().join(name);
        site.get("/file/*", async move |cx| {
            cx.file(path(cx, &format!("sub/{}", cx.wildcard(0).unwrap()))).await
        });
        site.get("/as/*", async move |cx| cx.download(path(cx, "sub/a.txt"), cx.wildcard(0).unwrap()).await);
        site.error(404, async move |cx| cx.file(path(cx, "404.html")).await);
    });
    assert_eq!(text(&client, "/file/a.txt").await, ALPHABET);
    assert_page(
        &client.get("/file/..%2Fsecret").header("range", "bytes=0-0").send().await.unwrap(),
        404,
        &["gone"],
    );
    for (name, disposition) in [
        ("my file.txt", r#"attachment; filename="my file.txt""#),
        ("é\"%0D%0A/x", r#"attachment; filename="_____x"; filename*=UTF-8''%C3%A9%22___x"#),
    ] {
        assert_eq!(
            get(&client, &format!("/as/{name}")).await.header("content-disposition"),
            Some(disposition)
        );
    }
}

#[tokio::test]
async fn a_streamed_file_survives_replacement_and_reports_truncation() {
    let folder = folder(&[]);
    let app = site(|site| _ = site.static_dir("/", &folder)).build().unwrap();
    let path = folder.path().join("big");
    let begin = async || {
        fs::write(&path, vec![1; 3 << 20]).unwrap();
        let mut body = app.client().get("/big").stream().await.unwrap().into_body();
        (body.chunk().await.unwrap().unwrap().len(), body)
    };
    let (first, body) = begin().await;
    app.files().write(&path, "other").await.unwrap();
    assert_eq!(body.bytes().await.unwrap(), vec![1; (3 << 20) - first]);
    let (_, body) = begin().await;
    fs::write(&path, "").unwrap();
    assert_has(&format!("{:?}", body.bytes().await.unwrap_err()), &["shrank"]);
}

#[test]
fn a_missing_folder_or_fallback_is_a_start_error() {
    let folder = folder(&[]);
    let broken = site(|site| {
        site.static_dir("/a", folder.path().join("nope"));
        site.static_dir("/b", &folder).fallback("app.html");
    });
    assert_has(&broken.build().unwrap_err().to_string(), &["nope", "does not exist", "app.html", file!()]);
}

#[tokio::test]
async fn a_page_that_is_not_utf8_is_left_to_declare_its_own_charset() {
    let folder = folder(&[("new.html", "café")]);
    fs::write(folder.path().join("old.html"), b"caf\xE9").unwrap();
    let client = client(|site| _ = site.static_dir("/", &folder));
    assert_eq!(get(&client, "/new.html").await.header("content-type"), Some("text/html; charset=utf-8"));
    assert_eq!(get(&client, "/old.html").await.header("content-type"), Some("text/html"));
}

#[tokio::test]
async fn conditions_and_ranges_apply_only_to_a_get_that_would_be_a_200() {
    let folder = folder(&[("a.txt", ALPHABET)]);
    for cached in [0, 1000] {
        let path = folder.path().join("a.txt");
        let client = client(|site| {
            site.configure(config(|config| config.max_cache_filesize = cached)).static_dir("/files", &folder);
            site.get("/gone", async move |cx| (404, cx.file(path).await));
        });
        for (name, value) in [("range", "bytes=3-4"), ("if-none-match", "*")] {
            assert_page(&client.get("/gone").header(name, value).send().await.unwrap(), 404, &[ALPHABET]);
        }
        assert_eq!(
            client.head("/files/a.txt").header("range", "bytes=3-4").send().await.unwrap().status(),
            200
        );
    }
}

#[tokio::test]
async fn a_name_that_the_client_chooses_passes_no_guard_and_leaves_no_folder() {
    let folder =
        folder(&[("files/private/key.txt", "key"), ("files/open/a b.txt", "a"), ("secret", "secret")]);
    let client = client(|site| {
        site.state(folder.path().join("files"));
        let files = |cx: &sitelet::Context| cx.state::<std::path::PathBuf>().unwrap().to_path_buf();
        site.get("/files/<name>", async move |cx| cx.file_in(files(cx), &cx.param::<String>("name")?).await);
        site.get("/save/<name:path>", async move |cx| {
            cx.download_in(files(cx), &cx.param::<String>("name")?).await
        });
        for guarded in ["/files/private/*", "/save/private/*"] {
            site.get(guarded, async |_| sitelet::StatusCode::FORBIDDEN);
        }
    });
    let absolute = folder.path().join("secret").display().to_string();
    for prefix in ["/files", "/save"] {
        assert_eq!(text(&client, &format!("{prefix}/private/key.txt")).await, "403");
        for name in [
            "private%2Fkey.txt",
            "private%2fkey.txt",
            "..%2Fsecret",
            &absolute,
            &absolute.replace('/', "%2F"),
        ] {
            assert_eq!(text(&client, &format!("{prefix}/{name}")).await, "404", "{prefix}/{name}");
        }
    }
    let page = get(&client, "/save/open/a%20b.txt").await;
    assert_eq!(page.header("content-disposition"), Some("attachment; filename=\"a b.txt\""));
    assert_eq!(page.text(), "a");
}
