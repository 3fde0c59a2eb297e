//! A field is read in one way, whatever the fields beside it are.

use crate::api_input::{echo_body, echo_query, echoed, errors, post};
use crate::fixtures::get;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};
use sitelet::{Client, Page, Value, json};

async fn post_text(client: &Client, body: &str) -> Page {
    client.post("/").header("content-type", "application/json").body(body.to_owned()).send().await.unwrap()
}

#[derive(Deserialize, Serialize, JsonSchema)]
enum Order {
    #[serde(rename = "name,asc")]
    Name,
    Age,
    Size,
}

#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(untagged)]
enum Either {
    Number(u32),
    Text(String),
}

fn from_hex<'de, D: Deserializer<'de>>(input: D) -> Result<u32, D::Error> {
    u32::from_str_radix(&String::deserialize(input)?, 16).map_err(serde::de::Error::custom)
}

#[derive(Deserialize, Serialize, JsonSchema)]
struct Lax<X> {
    #[serde(alias = "nick")]
    name: String,
    #[serde(skip_serializing)]
    #[allow(dead_code)]
    extra: X,
    #[serde(deserialize_with = "from_hex")]
    color: u32,
    u: Either,
    d: Vec<String>,
    inner: Inner<X>,
}

#[derive(Deserialize, Serialize, JsonSchema)]
struct Inner<X> {
    #[serde(alias = "c")]
    count: u8,
    #[serde(skip_serializing)]
    #[allow(dead_code)]
    extra: X,
}

#[tokio::test]
async fn an_enum_changes_nothing_for_the_fields_beside_it() {
    let body = json!({"nick": "a", "color": "ff", "u": 7, "d": [""], "inner": {"c": 1}});
    for client in [echo_body::<Lax<Option<bool>>>(), echo_body::<Lax<Option<Order>>>()] {
        let expected = json!({"name": "a", "color": 255, "u": 7, "d": [""], "inner": {"count": 1}});
        assert_eq!(echoed(post(&client, body.clone()).await), expected);
    }
    for client in [echo_query::<Lax<Option<bool>>>(), echo_query::<Lax<Option<Order>>>()] {
        let expected = json!({"name": "a", "color": 255, "u": "7", "d": [""], "inner": {"count": 1}});
        assert_eq!(echoed(get(&client, "/?nick=a&color=ff&u=7&d=&inner[c]=1").await), expected);
    }
}

#[tokio::test]
async fn a_constraint_holds_under_every_spelling_of_a_nested_field() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Small {
        #[schemars(range(max = 5))]
        n: Option<u8>,
        note: Option<String>,
    }
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Middle {
        b: Option<Small>,
    }
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Outer {
        a: Middle,
        #[serde(rename = "filter[name]")]
        name: Option<String>,
    }
    let client = echo_query::<Outer>();
    let expected = json!({"a": {"b": {"n": 5, "note": "x"}}, "filter[name]": "y"});
    assert_eq!(echoed(get(&client, "/?a[b][n]=5&a.b.note=x&filter[name]=y").await), expected);
    for query in [
        "a[b][n]=9",
        "a.b.n=9",
        "a[b].n=9",
        "a.b[n]=9",
        "a[b][n][]=9",
        "a[b]={%22n%22:9}",
        "a={%22b%22:[9,null]}",
    ] {
        let page = get(&client, &format!("/?a[b][note]=x&{query}")).await;
        assert!(page.status() == 422 || echoed(page)["a"]["b"]["n"].is_null(), "{query}");
    }
}

#[tokio::test]
async fn a_variant_in_a_list_can_hold_a_comma() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Sort {
        by: Vec<Order>,
    }
    let page = get(&echo_query::<Sort>(), "/?by=name,asc&by=Age,Size").await;
    assert_eq!(echoed(page)["by"], json!(["name,asc", "Age", "Size"]));
}

#[tokio::test]
async fn a_flattened_enum_takes_one_variant() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    enum Way {
        Card(String),
        Iban(String),
    }
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Payment {
        #[serde(flatten)]
        way: Way,
    }
    let client = echo_body::<Payment>();
    assert_eq!(echoed(post(&client, json!({"Iban": "2"})).await), json!({"Iban": "2"}));
    let found = errors(post(&client, json!({"Card": "1", "Iban": "2"})).await);
    assert_eq!(found, json!({"body": "fits more than one of its allowed forms"}));
}

#[tokio::test]
async fn a_whole_number_can_have_a_point_or_an_exponent() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Numbers {
        text: String,
        any: Value,
        n: i64,
    }
    let client = echo_body::<Numbers>();
    let send =
        async |n: &str| post_text(&client, &format!(r#"{{"text": "\"1.0\\", "any": 2.0, "n": {n}}}"#)).await;
    for (sent, n) in [
        ("1.0", 1),
        ("1e2", 100),
        ("-0", 0),
        ("-25.00e1", -250),
        ("9007199254740993.0", 9_007_199_254_740_993_i64),
    ] {
        assert_eq!(echoed(send(sent).await), json!({"text": "\"1.0\\", "any": 2.0, "n": n}));
    }
    for sent in ["1.5", "1.00000000000000000001", "1e19", "1e300"] {
        assert!(errors(send(sent).await)["n"].is_string(), "{sent}");
    }
}

#[tokio::test]
async fn a_list_is_no_struct_after_a_byte_order_mark() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Named {
        name: String,
    }
    let page = post_text(&echo_body::<Named>(), "\u{feff}[\"a\"]").await;
    assert_eq!(errors(page), json!({"body": "should be an object"}));
}

#[tokio::test]
async fn formats_that_only_describe_are_accepted() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Described(
        #[schemars(extend("format" = "byte"))] String,
        #[schemars(extend("format" = "binary"))] String,
        #[schemars(extend("format" = "decimal"))] String,
    );
    let sent = json!(["YQ==", "a", "1.50"]);
    assert_eq!(echoed(post(&echo_body::<Described>(), sent.clone()).await), sent);
}

/// The manual tells of both.
#[tokio::test]
async fn a_length_belongs_inside_a_newtype_and_a_map_counts_its_properties() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Code(#[schemars(length(max = 3))] String);
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Coded {
        code: Code,
        #[schemars(extend("maxProperties" = 1))]
        labels: std::collections::BTreeMap<String, u8>,
    }
    let found =
        errors(post(&echo_body::<Coded>(), json!({"code": "abcd", "labels": {"a": 1, "b": 2}})).await);
    assert_eq!(
        found,
        json!({"code": "should have at most 3 characters", "labels": "should have at most 1 field"})
    );
}
