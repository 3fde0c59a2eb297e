use crate::fixtures::*;
use serde::Deserialize;
use sitelet::Page;

#[derive(Deserialize)]
struct Order {
    items: Vec<Item>,
}

#[derive(Deserialize)]
struct Item {
    name: String,
}

async fn post(path: &str, content_type: &str, body: impl Into<Vec<u8>>) -> Page {
    let client = client(|site| {
        site.post("/json", async |cx| Ok(cx.json::<Order>().await?.items.remove(0).name));
        site.post("/text", async |cx| cx.text().await);
    });
    client.post(path).header("content-type", content_type).body(body.into()).send().await.unwrap()
}

const ORDER: &str = r#"{"items": [{"name": "thé"}]}"#;

#[tokio::test]
async fn json_is_accepted_as_real_clients_send_it() {
    let marked = format!("\u{FEFF}{ORDER}");
    let utf16 = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    for (content_type, body) in [
        ("application/json; charset=UTF-8", ORDER.into()),
        ("Application/JSON", ORDER.into()),
        ("application/problem+json", ORDER.into()),
        ("application/json", marked.clone().into_bytes()),
        ("application/json", utf16(u16::to_le_bytes)),
        ("application/json; charset=utf-8", utf16(u16::to_be_bytes)),
    ] {
        assert_eq!(post("/json", content_type, body).await.text(), "thé");
    }
}

#[tokio::test]
async fn bad_json_is_explained() {
    assert_page(
        &post("/json", "application/x-www-form-urlencoded", ORDER).await,
        415,
        &["Content-Type: application/json"],
    );
    for (body, advice) in [
        (r#"{"items": [{"name": 1}]}"#, r#"field "items[0].name": invalid type"#),
        ("{}", "missing field `items`"),
        ("{", "not valid JSON"),
        ("", "not valid JSON"),
    ] {
        assert_page(&post("/json", "application/json", body).await, 400, &[advice]);
    }
}

#[tokio::test]
async fn text_is_decoded_as_declared() {
    assert_eq!(post("/text", "text/plain; charset=ISO-8859-1", *b"caf\xE9").await.text(), "café");
    assert_eq!(post("/text", "text/plain; charset=windows-1252", *b"\x80").await.text(), "€");
    assert_page(&post("/text", "text/plain", *b"caf\xE9").await, 400, &["UTF-8"]);
}

#[tokio::test]
async fn a_compressed_body_is_refused_clearly() {
    let client = client(|site| _ = site.post("/", async |cx| cx.text().await));
    assert_page(
        &client.post("/").header("content-encoding", "gzip").body("x").send().await.unwrap(),
        415,
        &["gzip"],
    );
}

#[tokio::test]
async fn an_error_repeats_only_the_ends_of_a_long_value() {
    let client = client(|site| _ = site.post("/", async |cx| cx.json::<Vec<u8>>().await));
    let page = client.post("/").json(&["é".repeat(100_000)]).send().await.unwrap();
    assert_page(&page, 400, &["invalid type: string \"éé", "é…é", "éé\", expected u8 at line 1"]);
    assert!(page.bytes().len() < 500);
}
