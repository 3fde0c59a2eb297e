//! Input that breaks its schema never reaches the handler.

use crate::fixtures::{assert_page, client, get};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sitelet::{Api, Client, Json, Page, Value, WithQuery, json};
use std::collections::{BTreeMap, BTreeSet};

pub(crate) fn serving(set_up: impl FnOnce(&mut Api)) -> Client {
    let mut api = Api::new("Test", "1");
    set_up(&mut api);
    client(|site| _ = site.api("/", api))
}

pub(crate) fn echo_body<T: DeserializeOwned + Serialize + JsonSchema + Send + 'static>() -> Client {
    serving(|api| _ = api.post("/", async |_, input: T| Json(input)))
}

pub(crate) fn echo_query<T: DeserializeOwned + Serialize + JsonSchema + Send + 'static>() -> Client {
    serving(|api| _ = api.get("/", async |_, input: T| Json(input)))
}

pub(crate) async fn post(client: &Client, body: Value) -> Page {
    client.post("/").json(&body).send().await.unwrap()
}

#[track_caller]
pub(crate) fn errors(page: Page) -> Value {
    assert_eq!(page.status(), 422, "{}", page.text());
    assert_eq!(page.header("content-type"), Some("application/problem+json"));
    page.json::<Value>().unwrap()["errors"].take()
}

#[track_caller]
pub(crate) fn echoed(page: Page) -> Value {
    assert_eq!(page.status(), 200, "{}", page.text());
    page.json().unwrap()
}

#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Size {
    /// Documented variants are listed apart.
    Small,
    Large,
}

#[derive(Deserialize, Serialize, JsonSchema)]
struct Address {
    #[schemars(pattern(r"^\d{5}$"))]
    zip: String,
}

#[derive(Deserialize, Serialize, JsonSchema)]
struct Person {
    #[schemars(length(min = 1, max = 3))]
    name: String,
    #[schemars(range(min = 18, max = 120))]
    age: u32,
    #[schemars(email)]
    email: Option<String>,
    size: Option<Size>,
    address: Option<Address>,
    #[serde(default)]
    #[schemars(length(max = 2), inner(length(max = 2)))]
    tags: Vec<String>,
    roles: Option<BTreeSet<u8>>,
    ip: Option<std::net::IpAddr>,
}

#[tokio::test]
async fn every_failing_field_is_listed() {
    let client = echo_body::<Person>();
    let good = json!({"name": "東京都", "age": 18, "email": "a@b.test", "address": {"zip": "12345"}, "size": null, "ip": "::1"});
    assert_eq!(echoed(post(&client, good).await)["name"], "東京都");
    let bad = json!({"name": "", "age": 17, "email": "secret", "size": "huge", "address": {"zip": "١٢٣٤٥"}, "tags": ["a", "abc", "c"], "roles": [1, 1], "ip": "x"});
    let expected = json!({
        "name": "should have at least 1 character",
        "age": "should be at least 18",
        "email": "should be a valid email",
        "size": "should be one of \"large\", \"small\"",
        "address[zip]": r"should match ^\d{5}$",
        "tags": "should have at most 2 items",
        "tags[1]": "should have at most 2 characters",
        "roles": "should have no item twice",
        "ip": "should be a valid ip",
    });
    assert_eq!(errors(post(&client, bad).await), expected);
    let expected = json!({"name": "is missing", "age": "should be a whole number", "address[zip]": r"should match ^\d{5}$"});
    assert_eq!(errors(post(&client, json!({"age": "18", "address": {"zip": "12345\n"}})).await), expected);
}

#[tokio::test]
async fn a_type_without_constraints_also_lists_every_field() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Plain {
        a: i32,
        b: Option<String>,
        c: bool,
    }
    let client = echo_body::<Plain>();
    let expected =
        json!({"a": "should be at most 2147483647", "b": "should be a string or null", "c": "is missing"});
    assert_eq!(errors(post(&client, json!({"a": 1_u64 << 31, "b": 1})).await), expected);
    assert_eq!(errors(post(&client, json!([1, "b", true])).await), json!({"body": "should be an object"}));
    assert_eq!(echoed(post(&client, json!({"a": 1.0, "c": true})).await)["a"], 1);
    let typed =
        |kind: &str, body: &'static str| client.post("/").header("content-type", kind).body(body).send();
    assert_page(&typed("application/json", "{").await.unwrap(), 400, &["not valid JSON"]);
    assert_page(&typed("text/plain", "{}").await.unwrap(), 415, &["application/json"]);
    assert_eq!(errors(typed("application/json", "").await.unwrap()), json!({"body": "should be an object"}));
}

#[tokio::test]
async fn an_optional_body_can_be_left_out() {
    let client = echo_body::<Option<Address>>();
    assert_eq!(echoed(client.post("/").send().await.unwrap()), Value::Null);
    assert!(errors(post(&client, json!({"zip": "1"})).await)["zip"].is_string());
}

#[tokio::test]
async fn what_only_the_schema_asks_for_is_enforced() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Required {
        #[schemars(required)]
        name: Option<String>,
    }
    assert_eq!(errors(post(&echo_body::<Required>(), json!({})).await), json!({"name": "is missing"}));
    #[derive(Deserialize, Serialize, JsonSchema)]
    #[schemars(deny_unknown_fields)]
    struct Listed {
        #[schemars(extend("enum" = ["a", "b"]))]
        choice: String,
    }
    let expected = json!({"choice": "should be one of \"a\", \"b\"", "x": "is not expected"});
    assert_eq!(errors(post(&echo_body::<Listed>(), json!({"choice": "c", "x": 1})).await), expected);
    assert_eq!(errors(get(&echo_query::<Listed>(), "/?choice=c&x=1").await), expected);
}

#[tokio::test]
async fn a_failure_inside_an_enum_names_its_field() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    enum Delivery {
        Pickup,
        Post(Address),
    }
    let client = echo_body::<Delivery>();
    assert!(errors(post(&client, json!({"Post": {"zip": "1"}})).await)["Post[zip]"].is_string());
    assert_eq!(errors(post(&client, json!(5)).await), json!({"body": "should be one of \"Pickup\""}));
    assert_eq!(errors(post(&client, json!({"Drone": 1})).await), json!({"Drone": "is not expected"}));
    assert_eq!(echoed(post(&client, json!("Pickup")).await), "Pickup");
}

#[tokio::test]
async fn a_deep_recursive_enum_is_checked_one_branch_at_a_time() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    #[serde(tag = "type")]
    enum Sum {
        Minus {
            inner: Box<Sum>,
        },
        Plus {
            inner: Box<Sum>,
        },
        Digit {
            #[schemars(range(max = 9))]
            value: u8,
        },
    }
    // Trying both branches at each level would never end.
    let deep = |value: u8| {
        (0..60).fold(
            json!({"type": "Digit", "value": value}),
            |inner, _| json!({"type": "Plus", "inner": inner}),
        )
    };
    let client = echo_body::<Sum>();
    assert_eq!(echoed(post(&client, deep(9)).await), deep(9));
    let found = errors(post(&client, deep(10)).await);
    assert_eq!(found[format!("inner{}[value]", "[inner]".repeat(59))], "should be at most 9");
    assert_eq!(
        errors(post(&client, json!({"type": "Times"})).await),
        json!({"type": "should be one of \"Minus\", \"Plus\", \"Digit\""})
    );
}

#[tokio::test]
async fn the_list_of_failures_is_bounded() {
    let client = echo_body::<Vec<bool>>();
    assert_eq!(errors(post(&client, json!(vec![1; 5000])).await).as_object().unwrap().len(), 100);
    assert_eq!(errors(post(&client, json!(vec![1; 50_000])).await), json!({"0": "should be true or false"}));

    // Each error would hold the key.
    let long_key = json!({"k".repeat(100_000): vec![1; 1000]});
    let found = errors(post(&echo_body::<BTreeMap<String, Vec<bool>>>(), long_key).await);
    assert_eq!(found, json!({format!("{}[0]", "k".repeat(100)): "should be true or false"}));

    #[derive(Deserialize, Serialize, JsonSchema)]
    #[serde(untagged)]
    enum OneOrMore {
        One(bool),
        More(Vec<bool>),
    }
    let client = echo_body::<OneOrMore>();
    assert_eq!(errors(post(&client, json!([true, 1])).await), json!({"1": "should be true or false"}));
    assert_eq!(errors(post(&client, json!(1)).await), json!({"body": "fits none of its allowed forms"}));
    assert!(
        errors(post(&client, json!(vec![1; 50_000])).await)["body"].as_str().unwrap().contains("too large")
    );
}

#[derive(Deserialize, Serialize, JsonSchema)]
struct Search {
    #[schemars(length(max = 3))]
    q: String,
    #[schemars(range(min = 1, max = 9))]
    page: Option<u32>,
    #[schemars(length(max = 2), inner(range(max = 9)))]
    ids: Vec<u8>,
    all: bool,
    size: Option<Size>,
    address: Option<Address>,
}

#[tokio::test]
async fn a_query_is_checked_in_every_spelling() {
    let client = echo_query::<Search>();
    let bare = json!({"q": "", "page": null, "ids": [], "all": false, "size": null, "address": null});
    assert_eq!(echoed(get(&client, "/?q=&page=&size=&address[zip]=&utm=x").await), bare);
    let full = json!({"q": "007", "page": 2, "ids": [1, 2], "all": true, "size": "small", "address": {"zip": "01234"}});
    for rest in [
        "ids=1&ids=2&all=true&address[zip]=01234",
        "ids[]=1&ids[]=2&all=on&address.zip=01234",
        "ids=1,2&all&address%5Bzip%5D=01234",
    ] {
        assert_eq!(echoed(get(&client, &format!("/?q=007&page=2&size=small&{rest}")).await), full, "{rest}");
    }
    let expected = json!({"q": "is missing", "page": "should be a whole number", "ids[1]": "should be at most 9", "all": "should be true or false"});
    assert_eq!(errors(get(&client, "/?page=x&ids=1&ids=10&all=maybe").await), expected);
    for (query, field) in [
        ("q=a&q=long", "q"),
        ("q[]=long", "q"),
        ("q=++++", "q"),
        ("q=a&page=1&page=10", "page"),
        ("q=a&page=99999999999999999999999", "page"),
        ("q=a&ids=1,2,3", "ids"),
        ("q=a&ids=[1,10]", "ids[1]"),
        ("q=a&address.zip=1", "address[zip]"),
        ("q=a&address={\"zip\":\"1\"}", "address[zip]"),
    ] {
        let query = query.replace('"', "%22");
        assert!(errors(get(&client, &format!("/?{query}")).await)[field].is_string(), "{query}");
    }
}

#[tokio::test]
async fn a_query_can_flatten_structs_and_maps() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Paging {
        #[schemars(range(max = 50))]
        limit: u32,
    }
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Listing {
        #[serde(flatten)]
        paging: Paging,
        #[serde(flatten)]
        rest: BTreeMap<String, String>,
    }
    let client = echo_query::<Listing>();
    assert_eq!(echoed(get(&client, "/?limit=5&color=7").await), json!({"limit": 5, "color": "7"}));
    assert_eq!(errors(get(&client, "/?limit=51").await), json!({"limit": "should be at most 50"}));
}

#[tokio::test]
async fn a_body_and_its_query_fail_together() {
    let client = serving(|api| {
        api.post("/", async |_, WithQuery(address, search): WithQuery<Address, Search>| {
            address.zip + &search.q
        });
        api.put("/", async |_, WithQuery((), search): WithQuery<(), Search>| search.q);
    });
    let send = |url: &str, zip: &str| client.post(url).json(&json!({"zip": zip})).send();
    assert_page(&send("/?q=a", "12345").await.unwrap(), 200, &["12345a"]);
    assert_eq!(
        errors(send("/", "1").await.unwrap()),
        json!({"q": "is missing", "zip": r"should match ^\d{5}$"})
    );
    assert_page(&client.put("/?q=abc").send().await.unwrap(), 200, &["abc"]);
}

#[tokio::test]
async fn an_upload_and_its_fields_are_checked() {
    let client = serving(|api| {
        api.post("/", async |cx, address: Address| {
            let (photo, extras) = (cx.uploads("photo").await?, cx.uploads("extras").await?);
            Ok(format!("{} {} {}", address.zip, photo[0].file_name(), extras.len()))
        })
        .upload("photo")
        .uploads("extras");
    });
    let form = |zip: &str, field: &str| client.post("/").form(&[("zip", zip)]).file(field, "a.png", "png");
    assert_page(&form("12345", "photo").send().await.unwrap(), 200, &["12345 a.png 0"]);
    let expected = json!({"photo": "is missing; send a file", "zip": r"should match ^\d{5}$"});
    assert_eq!(errors(form("1", "extras").send().await.unwrap()), expected);
    let twice = form("12345", "photo").file("photo", "b.png", "png").send().await.unwrap();
    assert_eq!(errors(twice), json!({"photo": "should be one file"}));
    assert_page(&post(&client, json!({"zip": "12345"})).await, 415, &["multipart/form-data"]);
}

#[tokio::test]
async fn a_query_takes_every_value_that_its_document_allows() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    #[serde(untagged)]
    enum Amount {
        Count(u32),
        Named(Size),
    }
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Query {
        amount: Option<Amount>,
        sizes: Vec<Size>,
        ratio: Option<f32>,
        #[serde(flatten)]
        counts: BTreeMap<String, u32>,
    }
    let client = echo_query::<Query>();
    let expected = json!({"amount": "small", "sizes": ["small", "large"], "ratio": 0.5, "a": 1});
    assert_eq!(echoed(get(&client, "/?amount=small&sizes=small,large&ratio=.5&a=1").await), expected);
    assert_eq!(echoed(get(&client, "/?amount=3").await)["amount"], 3);
    let found = errors(get(&client, "/?ratio=1e39&a=x").await);
    assert!(found["ratio"].is_string() && found["a"] == "should be a whole number", "{found}");
}

#[tokio::test]
async fn a_flattened_option_is_neither_dropped_nor_unchecked() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Paging {
        limit: u32,
    }
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Listing {
        #[serde(flatten)]
        paging: Option<Paging>,
    }
    assert_eq!(echoed(get(&echo_query::<Listing>(), "/?limit=5").await), json!({"limit": 5}));
    assert_eq!(
        errors(post(&echo_body::<Listing>(), json!({"limit": "x"})).await),
        json!({"limit": "should be a whole number"})
    );
}

#[tokio::test]
async fn a_checked_body_is_read_as_a_value_would_be() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Bag {
        #[serde(default)]
        #[schemars(extend("uniqueItems" = true))]
        items: Vec<Value>,
        #[schemars(extend("minProperties" = 2))]
        counts: Option<BTreeMap<String, u8>>,
        #[schemars(extend("const" = {"a": [1, "b"]}))]
        fixed: Option<Value>,
    }
    let client = echo_body::<Bag>();
    for (body, status) in [
        (r#"{"items": [1, "1", [1], [[1]], {"a": 1}, {"b": 1}, {"a": 1, "b": 1}, 1.5, null, false]}"#, 200),
        (r#"{"items": [1, 1.0]}"#, 422),
        (r#"{"items": [{"a": 1, "b": [2]}, {"b": [2.0], "a": 0, "a": 1}]}"#, 422),
        (r#"{"counts": {"a": 1, "a": 2}}"#, 422),
        (r#"{"counts": {"a": "replaced", "b": 1, "a": 2}}"#, 200),
        (r#"{"fixed": {"a": [1.0, "b"]}}"#, 200),
        (r#"{"fixed": {"a": [1, "c"]}}"#, 422),
    ] {
        let page =
            client.post("/").header("content-type", "application/json").body(body).send().await.unwrap();
        assert_eq!(page.status(), status, "{body} gives {}", page.text());
    }
}

#[tokio::test]
async fn a_large_body_is_checked_and_its_fault_is_named() {
    let (client, filler) = (echo_body::<Person>(), vec![json!({"": 0}); 30_000]);
    assert_eq!(echoed(post(&client, json!({"x": filler, "name": "Al", "age": 18})).await)["name"], "Al");
    let found = errors(post(&client, json!({"x": filler, "name": 1, "age": 18})).await);
    assert_eq!(found, json!({"name": "should be a string"}));
    assert_eq!(echoed(post(&client, json!({"x": filler, "name": "Al", "age": 18.0})).await)["age"], 18);
}
