//! Compiled-in folders behave as folders on disk do. `.ci/one-file` tests the macro itself, in a release build.

use crate::fixtures::{client, folder, get, text};
use sitelet::{Error, Folder, Site, json};

/// What `embed!` gives in a release build, and what it gives in a debug build.
macro_rules! both {
    ($path:tt) => {{
        #[derive(rust_embed::RustEmbed)]
        #[folder = $path]
        struct Files;
        let on_disk = Folder::from(concat!(env!("CARGO_MANIFEST_DIR"), "/", $path));
        [sitelet::__embed::folder::<Files>(concat!("nowhere/", $path)), on_disk]
    }};
}

#[tokio::test]
async fn static_files_have_the_same_names_validators_and_ranges() {
    let mut tags = Vec::new();
    for public in both!("embedded/public") {
        let client = client(|site| _ = site.static_dir("/", public).clean_urls());
        for (path, expected) in [
            ("/", "home"),
            ("/about", "about"),
            ("/docs/", "docs"),
            ("/docs", "308"),
            ("/.well-known/security.txt", "contact"),
            ("/.env", "404"),
            ("/docs/%2E%2E/app.js", "404"),
            ("/docs%2Findex.html", "404"),
            ("/missing", "404"),
        ] {
            assert_eq!(text(&client, path).await, expected, "{path}");
        }
        let script = get(&client, "/app.js").await;
        assert_eq!(script.header("content-type"), Some("text/javascript; charset=utf-8"));
        let tag = script.header("etag").unwrap().to_owned();
        assert_eq!(text(&client.with_header("if-none-match", &tag), "/app.js").await, "304");
        let part = get(&client.with_header("range", "bytes=9-"), "/app.js").await;
        assert_eq!((part.status().as_u16(), part.text().as_str()), (206, "script"));
        assert_eq!(client.post("/app.js").send().await.unwrap().status(), 405);
        tags.push(tag);
    }
    assert_eq!(tags[0], tags[1]);
}

#[tokio::test]
async fn precompressed_copies_are_found() {
    for public in both!("embedded/public") {
        let client = client(|site| _ = site.static_dir("/", public).precompressed());
        assert_eq!(text(&client.with_header("accept-encoding", "br, gzip"), "/app.js").await, "gzip bytes");
    }
}

#[tokio::test]
async fn a_search_list_can_mix_both_kinds() {
    let [compiled_in, _] = both!("embedded/public");
    let theme = folder(&[("app.js", "own script"), ("extra.js", "extra")]);
    let client = client(|site| {
        site.static_dir("/over", theme.path()).or_folder(compiled_in.clone()).fallback("index.html");
        site.static_dir("/under", compiled_in).or_folder(theme.path());
    });
    for (path, expected) in [
        ("/over/app.js", "own script"),
        ("/over/about.html", "about"),
        ("/over/a/page", "home"),
        ("/under/app.js", "compiled script"),
        ("/under/extra.js", "extra"),
    ] {
        assert_eq!(text(&client, path).await, expected, "{path}");
    }
}

#[tokio::test]
async fn views_and_locales_are_the_same() {
    let folders = both!("embedded/views")
        .into_iter()
        .zip(both!("embedded/./views/admin"))
        .zip(both!("embedded/locales"));
    for ((views, admin_views), locales) in folders {
        let client = client(|site| {
            site.views(views).layout("_layout").locales(locales);
            site.get("/mail", async |cx| cx.render_text("mail.txt", json!({"name": "<Al>"})).await);
            let mut admin = Site::new();
            admin.views(admin_views).middleware(async |_, _| Error::new(403, "staff only"));
            site.subsite("/staff", admin);
        });
        assert_eq!(text(&client, "/hello").await, "[Hello]");
        assert_eq!(text(&client.with_header("accept-language", "de"), "/hello").await, "[Hallo]");
        assert_eq!(text(&client, "/mail").await, "Dear <Al>");
        assert_eq!(text(&client, "/staff/users").await, "403");
        assert_eq!(
            text(&client, "/admin/users").await,
            "404",
            "the outer folder must not get round the guard"
        );
    }
}
