//! Requests whose bodies are compressed.

use crate::fixtures::{assert_page, client, config};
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
