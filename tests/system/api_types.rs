//! Other crates' types as an operation's input.

use crate::fixtures::client;
use rust_decimal::Decimal;
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sitelet::{Api, Client, Json, Value, json};
use std::io::Write;

fn echo<T: DeserializeOwned + Serialize + JsonSchema + Send + 'static>() -> Client {
    let mut api = Api::new("Test", "1");
    api.post("/", async |_, input: T| Json(input));
    client(|site| _ = site.api("/", api))
}

async fn post(client: &Client, body: Value) -> Value {
    client.post("/").json(&body).send().await.unwrap().json().unwrap()
}

#[derive(Deserialize, Serialize, JsonSchema)]
struct Payment {
    #[schemars(range(min = 0, max = 1e17), extend("multipleOf" = 0.01))]
    amount: Decimal,
    #[serde(default)]
    parts: Vec<Decimal>,
}

#[tokio::test]
async fn a_decimal_in_a_query_or_form_keeps_every_digit() {
    let mut api = Api::new("Test", "1");
    api.get("/", async |_, payment: Payment| Json(payment));
    api.post("/", async |_, payment: Payment| Json(payment)).uploads("receipts");
    let client = client(|site| _ = site.api("/", api));
    for amount in ["12345678901234567.89", "19.90", "0"] {
        let fields = [("amount", amount), ("parts", amount), ("parts", "1.10")];
        let query = client.get(format!("/?amount={amount}&parts={amount},1.10"));
        for request in [query, client.post("/").form(&fields).file("receipts", "a.txt", "a")] {
            let echoed: Value = request.send().await.unwrap().json().unwrap();
            assert_eq!(echoed, json!({"amount": amount, "parts": [amount, "1.10"]}));
        }
    }
    for amount in ["-5", "100000000000000000.01", "0.001", "x"] {
        assert_eq!(client.get(format!("/?amount={amount}")).send().await.unwrap().status(), 422, "{amount}");
    }
}

#[tokio::test]
async fn a_bound_holds_for_a_decimal_that_is_sent_as_text() {
    let client = echo::<Payment>();
    for (amount, message) in [
        (json!("-5"), "should be at least 0"),
        (json!(-5), "should be at least 0"),
        (json!("-0.01"), "should be at least 0"),
        (json!("100000000000000000.01"), "should be at most 1e+17"),
        (json!("2e17"), "should be at most 1e+17"),
        (json!("1.005"), "should be a multiple of 0.01"),
    ] {
        assert_eq!(post(&client, json!({"amount": amount})).await["errors"]["amount"], message, "{amount}");
    }
    for amount in ["0", "0.10", "100000000000000000.00"] {
        assert_eq!(post(&client, json!({"amount": amount})).await["amount"], amount);
    }
}

#[tokio::test]
async fn what_the_server_writes_can_be_sent_back() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Wait(#[schemars(with = "String", extend("format" = "duration"))] jiff::Span);
    let client = echo::<Wait>();
    for span in ["PT1.5S", "-P1Y2D", "PT1H5S", "P1W2DT3M"] {
        assert_eq!(post(&client, json!(span)).await, span);
    }
    let client = echo::<url::Url>();
    for url in [
        "https://a.test/?a[]=1",
        "http://[::1]:8/a|b^[c]?{`\\}%zz#a#b",
        "data:text/html,<b c=\"d\">",
        "file:///a",
    ] {
        let url = url::Url::parse(url).unwrap().to_string();
        assert_eq!(post(&client, json!(url)).await, url);
    }

    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Texts(#[schemars(url)] String, #[schemars(extend("format" = "duration"))] String);
    let client = echo::<Texts>();
    for texts in [
        ["a b", "P"],
        ["http://a b/", "PT"],
        ["http://[a/", "P1S"],
        ["http://a/<b>", "1h"],
        ["note: a", "P1.5D"],
    ] {
        assert_eq!(post(&client, json!(texts)).await["errors"].as_object().unwrap().len(), 2, "{texts:?}");
    }
}

#[tokio::test]
async fn an_untagged_enum_can_start_with_a_uuid() {
    #[derive(Deserialize, JsonSchema)]
    #[serde(untagged)]
    enum Key {
        Id(uuid::Uuid),
        Name(String),
    }
    let mut api = Api::new("Test", "1");
    api.post("/", async |_, key: Key| match key {
        Key::Id(id) => Json(id.as_u128().to_string()),
        Key::Name(name) => Json(name),
    });
    let client = client(|site| _ = site.api("/", api));
    assert_eq!(post(&client, json!(uuid::Uuid::from_u128(7))).await, "7");
    assert_eq!(post(&client, json!("al")).await, "al");
}

#[tokio::test]
async fn a_compressed_list_is_no_struct() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Named {
        name: String,
    }
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(br#"["a"]"#).unwrap();
    let request = echo::<Named>().post("/").header("content-type", "application/json");
    let page = request.header("content-encoding", "gzip").body(gzip.finish().unwrap()).send().await.unwrap();
    assert_eq!(page.status(), 422);
}
