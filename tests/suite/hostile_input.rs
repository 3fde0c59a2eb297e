//! Input that is small on the wire and would be huge, or something else, once it is decoded.

use crate::fixtures::*;
use sitelet::{Client, Page, Rule, Rules, Value};

const FORM: &str = "application/x-www-form-urlencoded";

fn readers() -> Client {
    client(|site| {
        site.post("/validate", async |cx| cx.validate(&Rules::new().field("a", Rule::text())).await);
        site.post("/lookup", async |cx| cx.lookup("request/a").await);
        site.post("/input", async |cx| cx.input::<Value>("a").await);
        site.post("/form", async |cx| cx.form::<Value>().await);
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
