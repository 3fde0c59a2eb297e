use crate::fixtures::*;
use crate::wire::{channel_body, soon, streaming};
use sitelet::middleware::compression;
use sitelet::{Client, Page, Sse};
use std::io::{Read, Write};

fn prose() -> String {
    "the same words again and again ".repeat(2000)
}

fn decoded(page: &Page) -> String {
    let (bytes, mut text) = (page.bytes(), String::new());
    match page.header("content-encoding") {
        Some("gzip") => flate2::read::GzDecoder::new(&bytes[..]).read_to_string(&mut text).unwrap(),
        Some("br") => brotli::Decompressor::new(&bytes[..], 4096).read_to_string(&mut text).unwrap(),
        Some("zstd") => {
            let mut decoder = zstd::Decoder::new(&bytes[..]).unwrap();
            // The limit of browsers.
            decoder.window_log_max(23).unwrap();
            decoder.read_to_string(&mut text).unwrap()
        }
        _ => return page.text(),
    };
    text
}

async fn ask(client: &Client, path: &str, accepted: &str, more: &[(&str, &str)]) -> Page {
    let request = client.get(path).header("accept-encoding", accepted);
    more.iter().fold(request, |request, (name, value)| request.header(*name, *value)).send().await.unwrap()
}

#[tokio::test]
async fn the_coding_follows_the_q_values() {
    let client = client(|site| _ = site.middleware(compression()).get("/", async |_| prose()));
    for (accepted, coding) in [
        ("gzip, deflate, br, zstd", Some("zstd")),
        ("gzip, deflate, br", Some("gzip")),
        ("gzip;q=0.9, br", Some("br")),
        ("br;q=0.5, GZIP", Some("gzip")),
        ("*, br; q=0", Some("zstd")),
        ("gzip;q=0.1, identity", None),
        ("gzip;q=0", None),
        ("deflate", None),
        ("", None),
    ] {
        let page = ask(&client, "/", accepted, &[]).await;
        assert_eq!(
            (page.header("content-encoding"), page.header("vary")),
            (coding, Some("Accept-Encoding")),
            "{accepted}"
        );
        assert!(decoded(&page) == prose());
    }
}

#[tokio::test]
async fn some_replies_are_left_alone() {
    let folder = folder(&[("a.txt", &prose()), ("a.png", &prose()), ("tiny.txt", "tiny")]);
    let client = client(|site| {
        site.middleware(compression()).static_dir("/", &folder);
        site.get("/events", async |_| Sse::new(futures_util::stream::iter([prose()])));
        site.get("/fixed", async |cx| {
            cx.set_header("cache-control", "private, no-transform").map(|()| prose())
        });
    });
    for (path, more) in [
        ("/a.png", &[][..]),
        ("/tiny.txt", &[]),
        ("/events", &[]),
        ("/fixed", &[]),
        ("/a.txt", &[("range", "bytes=0-5000")]),
    ] {
        let page = ask(&client, path, "gzip", more).await;
        assert!(page.status().is_success() && page.header("content-encoding").is_none(), "{path}");
    }
}

#[tokio::test]
async fn a_cached_file_is_compressed_once_and_keeps_its_validators() {
    let folder = folder(&[("a.txt", &prose())]);
    let app = site(|site| _ = site.middleware(compression()).static_dir("/", &folder)).build().unwrap();
    let client = app.client();
    let (plain, first, second) = (
        get(&client, "/a.txt").await,
        ask(&client, "/a.txt", "br", &[]).await,
        ask(&client, "/a.txt", "br", &[]).await,
    );
    assert_eq!(first.bytes().as_ptr(), second.bytes().as_ptr());
    assert_eq!(app.files().stats().bytes, prose().len() + first.bytes().len());

    let tag = first.header("etag").unwrap();
    assert_eq!(tag, format!("W/{}", plain.header("etag").unwrap()));
    let unchanged = ask(&client, "/a.txt", "br", &[("if-none-match", tag)]).await;
    assert_eq!(
        (unchanged.status().as_u16(), unchanged.header("etag"), unchanged.header("vary")),
        (304, Some(tag), Some("Accept-Encoding"))
    );
    assert_eq!(ask(&client, "/a.txt", "br", &[("if-range", tag), ("range", "bytes=9-")]).await.status(), 200);

    app.files().write(folder.path().join("a.txt"), prose().to_uppercase()).await.unwrap();
    assert!(decoded(&ask(&client, "/a.txt", "br", &[]).await) == prose().to_uppercase());
}

#[tokio::test]
async fn a_large_file_streams_and_a_slow_stream_is_not_held_back() {
    let (folder, (sender, body)) = (folder(&[("big.txt", &prose().repeat(40))]), channel_body());
    let client = client(|site| {
        site.middleware(compression()).static_dir("/files", &folder);
        site.middleware(async |cx, next| {
            cx.set_header("content-type", "text/plain")?;
            Ok(next.run(cx).await)
        });
        streaming(body)(site);
    });
    for coding in ["gzip", "br", "zstd"] {
        assert!(decoded(&ask(&client, "/files/big.txt", coding, &[]).await) == prose().repeat(40));
    }
    let mut reply =
        client.get("/stream").header("accept-encoding", "gzip").stream().await.unwrap().into_body();
    sender.send(Ok("first".into())).unwrap();
    let mut decoder = flate2::write::GzDecoder::new(Vec::new());
    while decoder.get_ref() != b"first" {
        decoder
            .write_all(&soon(reply.chunk()).await.unwrap().unwrap())
            .and_then(|()| decoder.flush())
            .unwrap();
    }
}

#[tokio::test]
async fn a_kept_file_gets_the_smallest_coding_or_its_copy() {
    let folder =
        folder(&[("a.txt", &prose()), ("b.txt", "b"), ("b.txt.zst", "packed"), ("b.txt.gz", "other")]);
    let client = client(|site| _ = site.middleware(compression()).static_dir("/", &folder).precompressed());
    for (accepted, coding) in [("gzip, zstd, br", "br"), ("gzip, zstd", "zstd"), ("gzip", "gzip")] {
        let page = ask(&client, "/a.txt", accepted, &[]).await;
        assert!(page.header("content-encoding") == Some(coding) && decoded(&page) == prose(), "{accepted}");
    }
    let copy = ask(&client, "/b.txt", "gzip, br, zstd", &[]).await;
    assert_eq!((copy.header("content-encoding"), copy.text().as_str()), (Some("zstd"), "packed"));
}

#[tokio::test]
async fn a_kept_compressor_carries_nothing_from_one_reply_to_the_next() {
    let noise = |seed: u64, len: usize| {
        let mut rng = fastrand::Rng::with_seed(seed);
        std::iter::repeat_with(|| rng.char(..)).take(len).collect::<String>()
    };
    let (sender, body) = channel_body();
    let client = client(|site| {
        site.middleware(compression());
        site.get("/<len>", async move |cx| cx.param("len").map(|len| noise(len as u64, len)));
        streaming(body)(site.middleware(async |cx, next| {
            cx.set_header("content-type", "text/plain")?;
            Ok(next.run(cx).await)
        }));
    });
    let mut abandoned =
        client.get("/stream").header("accept-encoding", "zstd").stream().await.unwrap().into_body();
    sender.send(Ok("first".into())).unwrap();
    soon(abandoned.chunk()).await.unwrap();
    drop(abandoned);
    for coding in ["zstd", "gzip", "br"] {
        for len in [2000, 150_000, 500, 2000] {
            assert!(
                decoded(&ask(&client, &format!("/{len}"), coding, &[]).await) == noise(len as u64, len),
                "{coding}"
            );
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs chromium and chromedriver"]
async fn chromium_reads_each_coding_also_piece_by_piece() {
    let folder = folder(&[("kept.txt", &prose()), ("large.txt", &prose().repeat(200))]);
    let browser = crate::chromium::Browser::start().await;
    for coding in ["zstd", "gzip", "br"] {
        let (sender, body) = channel_body();
        sender.send(Ok("first".into())).unwrap();
        let site = site(|site| {
            site.middleware(async move |cx, next| {
                assert!(cx.header("accept-encoding").unwrap().contains(coding));
                cx.headers_mut().insert("accept-encoding", coding.try_into()?);
                Ok(next.run(cx).await)
            });
            site.middleware(compression()).middleware(async |cx, next| {
                cx.set_header("content-type", "text/plain")?;
                cx.set_header("x-content-type-options", "nosniff")?;
                Ok(next.run(cx).await)
            });
            site.get("/", async |_| prose());
            site.static_dir("/files", &folder);
            streaming(body)(site);
        });
        browser.go(&crate::chromium::serve(site).await).await;
        // The stream never ends, so its first piece can come only by a flush.
        let script = "const whole = async (path) => {
                const reply = await fetch(path);
                return `${reply.headers.get('content-encoding')} ${(await reply.text()).length}`;
            };
            const first = async () => new TextDecoder().decode((await (await fetch('/stream')).body.getReader().read()).value);
            return Promise.all([whole('/'), whole('/files/kept.txt'), whole('/files/large.txt'), first()]);";
        let [short, long] = [1, 200].map(|times| format!("{coding} {}", prose().len() * times));
        assert_eq!(
            browser.client.execute(script, Vec::new()).await.unwrap(),
            sitelet::json!([short, short, long, "first"])
        );
    }
}
