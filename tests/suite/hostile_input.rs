//! Input that is small on the wire and would be huge, or something else, once it is decoded.

use crate::fixtures::*;
use sitelet::{Client, Page, Rule, Rules, Store, Value, json};

const RESERVED: &str = "$serde_json::private::RawValue";
const FORM: &str = "application/x-www-form-urlencoded";

fn readers() -> Client {
    client(|site| {
        site.post("/validate", async |cx| cx.validate(&Rules::new().field("a", Rule::text())).await);
        site.post("/lookup", async |cx| cx.lookup("request/a").await);
        site.post("/input", async |cx| cx.input::<Value>("a").await);
        site.post("/form", async |cx| cx.form::<Value>().await);
        site.post("/json", async |cx| cx.json::<Value>().await);
    })
}

async fn post(client: &Client, path: &str, content_type: &str, body: &str) -> Page {
    client.post(path).header("content-type", content_type).body(body.to_owned()).send().await.unwrap()
}

#[tokio::test]
async fn deep_fields_cannot_multiply_into_groups() {
    let client = readers();
    let fields =
        |depth: usize| (0..10_000).map(|n| format!("a[k{n}]{}=1&", "[x]".repeat(depth))).collect::<String>();
    for path in ["/validate", "/lookup", "/input", "/form"] {
        assert_page(
            &post(&client, path, FORM, &fields(30)).await,
            400,
            &["20000 nested groups", "max_input_vars"],
        );
    }
    assert_eq!(post(&client, "/form", FORM, &fields(1)).await.status(), 200);
}

#[tokio::test]
async fn serde_jsons_reserved_key_is_refused_in_any_spelling_and_stays_text_as_a_value() {
    let client = readers();
    for key in [RESERVED.to_owned(), RESERVED.replace('$', "\\u0024"), RESERVED.replace('s', "\\u0073")] {
        let body = format!(r#"{{"quote": "\"", "a": {{"{key}" : "[1]"}}}}"#);
        for path in ["/validate", "/lookup", "/input", "/json"] {
            assert_page(&post(&client, path, "application/json", &body).await, 400, &["reserved"]);
        }
    }
    for path in ["/validate", "/lookup", "/input", "/form"] {
        assert_page(&post(&client, path, FORM, &format!("a[{RESERVED}]=[1]")).await, 400, &["reserved"]);
    }
    let harmless = json!({"a": RESERVED, "$schema": format!("\"{RESERVED}\":")}).to_string();
    assert_eq!(post(&client, "/json", "application/json", &harmless).await.text(), harmless);
}

#[tokio::test]
async fn the_reserved_key_cannot_spoil_a_store_or_a_session() {
    let (store, path) = (Store::new(), format!("votes/{RESERVED}"));
    store.set("votes/tea", 1).unwrap();
    for refused in [
        store.set(&path, 1),
        store.add(&format!("new/{RESERVED}/x"), 1),
        store.update(&path, |n: u32| n + 1).map(drop),
        store.merge(json!({&path: 1})),
        store.set("votes", json!([{RESERVED: 1}])),
    ] {
        assert_has(&refused.unwrap_err().to_string(), &["reserved"]);
    }
    assert_eq!(store.get::<Value>("").unwrap(), Some(json!({"votes": {"tea": 1}})));

    let client = client(|site| {
        site.get("/<key>", async |cx| {
            cx.session().set(&cx.param::<String>("key")?, 1).await?;
            cx.session().get::<Value>("").await
        });
    });
    for (key, expected) in [("a", r#"{"a":1}"#), (RESERVED, "500"), ("b", r#"{"a":1,"b":1}"#)] {
        assert_eq!(text(&client, &format!("/{key}")).await, expected);
    }
}
