//! Requests whose bodies are compressed.

use crate::fixtures::{assert_page, client, config};
use crate::wire::channel_body;
use flate2::Compression;
use flate2::read::{DeflateEncoder, GzEncoder, ZlibEncoder};
use sitelet::{Json, Page, Value};
use std::io::Read;

fn all(mut encoder: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    encoder.read_to_end(&mut bytes).unwrap();
    bytes
}

fn gzip(plain: impl AsRef<[u8]>) -> Vec<u8> {
    all(GzEncoder::new(plain.as_ref(), Compression::fast()))
}

async fn post(path: &str, kind: &str, coding: &str, body: Vec<u8>) -> Page {
    let client = client(|site| {
        site.configure(config(|config| config.max_body_memory = 200_000));
        site.post("/json", async |cx| {
            let first: Value = cx.json().await?;
            Ok(Json((first, cx.input::<u8>("a").await?)))
        });
        site.post("/form", async |cx| cx.form::<Value>().await.map(Json));
        site.post("/text", async |cx| cx.text().await).max_request_len(500_000);
        site.post("/raw", async |cx| cx.bytes().await);
    });
    client
        .post(path)
        .header("content-type", kind)
        .header("content-encoding", coding)
        .body(body)
        .send()
        .await
        .unwrap()
}

#[tokio::test]
async fn every_reader_sees_the_inflated_body() {
    let json = br#"{"a":1}"#.as_slice();
    for (coding, body) in [
        ("gzip", gzip(json)),
        ("X-GZIP", [gzip(&json[..3]), gzip(&json[3..])].concat()),
        ("deflate", all(ZlibEncoder::new(json, Compression::fast()))),
        ("deflate", all(DeflateEncoder::new(json, Compression::fast()))),
    ] {
        assert_eq!(post("/json", "application/json", coding, body).await.text(), r#"[{"a":1},1]"#);
    }
    let parts = "--X\r\nContent-Disposition: form-data; name=a\r\n\r\n1\r\n--X--\r\n";
    for (kind, body) in
        [("application/x-www-form-urlencoded", "a=1"), ("multipart/form-data; boundary=X", parts)]
    {
        assert_eq!(post("/form", kind, "gzip", gzip(body)).await.text(), r#"{"a":"1"}"#);
    }
    assert_eq!(post("/raw", "text/plain", "gzip", gzip("a")).await.bytes(), gzip("a"));
}

#[tokio::test]
async fn a_lone_body_is_held_to_its_routes_limit_alone() {
    let noise: String = std::iter::repeat_with(fastrand::alphanumeric).take(500_000).collect();
    assert_eq!(post("/text", "text/plain", "gzip", gzip(&noise)).await.text(), noise);
    let bomb = gzip(vec![b'a'; 1 << 20]).repeat(50);
    assert_page(&post("/text", "text/plain", "gzip", bomb).await, 413, &["500000"]);
}

#[tokio::test]
async fn damage_and_other_codings_are_refused() {
    let text = "some words ".repeat(100);
    for (coding, whole) in
        [("gzip", gzip(&text)), ("deflate", all(ZlibEncoder::new(text.as_bytes(), Compression::fast())))]
    {
        let cut = whole[..whole.len() / 2].to_vec();
        assert_page(&post("/text", "text/plain", coding, cut).await, 400, &["damaged"]);
    }
    for coding in ["zstd", "gzip, gzip"] {
        let page = post("/text", "text/plain", coding, gzip("a")).await;
        assert_eq!((page.status().as_u16(), page.header("accept-encoding")), (415, Some("gzip, deflate")));
    }
}

#[tokio::test]
async fn a_body_that_inflates_to_nothing_is_refused_early() {
    let members = gzip("").repeat(20_000);
    let empty_blocks = [0, 0, 0, 0xFF, 0xFF].repeat(80_000);
    for (coding, body) in [("gzip", members), ("deflate", empty_blocks)] {
        assert_page(&post("/text", "text/plain", coding, body).await, 400, &["far longer"]);
    }
    let line = "A log can have a member for each line.\n";
    let page = post("/text", "text/plain", "gzip", gzip(line).repeat(3000)).await;
    assert_eq!(page.text(), line.repeat(3000));
}

#[tokio::test]
async fn bodies_that_swell_make_way_for_an_honest_upload() {
    for budget in [3_000_000, 20_000_000] {
        let client = client(|site| {
            site.configure(config(|config| {
                (config.max_body_memory, config.max_request_len) = (budget, 3_000_000)
            }));
            site.post("/", async |cx| Ok(cx.text().await?.len().to_string()));
            site.post("/slow", async |cx| {
                cx.text().await?;
                std::future::pending::<sitelet::Result<()>>().await
            });
        });
        let (pieces, body) = channel_body();
        let upload = tokio::spawn(client.post("/").body(body).send());
        let (bomb, mut bombs) = (gzip(vec![b'a'; 2_900_000]), Vec::new());
        for _ in 0..10 {
            pieces.send(Ok(vec![b'a'; 200_000].into())).unwrap();
            for _ in 0..4 {
                let request = client.post("/slow").header("content-encoding", "gzip").body(bomb.clone());
                bombs.push(tokio::spawn(request.send()));
            }
            tokio::time::sleep(std::time::Duration::from_millis(100)).await;
        }
        drop(pieces);
        assert_eq!(upload.await.unwrap().unwrap().text(), "2000000");
        let refused = bombs.into_iter().find(|bomb| bomb.is_finished()).unwrap();
        assert_eq!(refused.await.unwrap().unwrap().status(), 503);
    }
}
