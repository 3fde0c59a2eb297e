//! Path variables and headers as structs.

use crate::api_document::{document, problems};
use crate::api_input::{echoed, errors, serving};
use crate::fixtures::assert_has;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sitelet::{Api, NoContent, json};

#[derive(Deserialize, Serialize, JsonSchema)]
struct Day {
    /// January is 1.
    #[schemars(range(min = 1, max = 12))]
    month: u8,
    name: String,
}

#[derive(Deserialize, Serialize, JsonSchema)]
struct Headers {
    #[schemars(length(max = 3))]
    request_key: String,
    #[serde(rename = "X-Retries")]
    retries: Option<u8>,
    x_tags: Vec<String>,
}

fn add(api: &mut Api) {
    api.put("/<month>/<name:[a-z ]+>", async |cx, n: u8| {
        Ok(json!([cx.get::<Day>()?, cx.get::<Headers>()?, n]))
    })
    .path::<Day>()
    .headers::<Headers>();
}

#[tokio::test]
async fn the_handler_gets_both_structs() {
    let request =
        serving(add).put("/12/a%20b").json(&1).header("Request-Key", "a,b").header("x-retries", "2");
    let page = request.header("x-tags", "a, b").send().await.unwrap();
    assert_eq!(page.header("vary").unwrap().to_lowercase(), "x-retries, request-key, x-tags");
    let headers = json!({"request_key": "a,b", "X-Retries": 2, "x_tags": ["a", "b"]});
    assert_eq!(echoed(page), json!([{"month": 12, "name": "a b"}, headers, 1]));
}

#[tokio::test]
async fn they_fail_together_with_the_body() {
    let page = serving(add).put("/13/a").json(&-1).header("x-retries", "x").send().await.unwrap();
    let expected = json!({
        "month": "should be at most 12",
        "request-key": "is missing",
        "X-Retries": "should be a whole number",
        "body": "should be at least 0",
    });
    assert_eq!(errors(page), expected);
}

#[tokio::test]
async fn a_header_for_one_value_is_sent_once() {
    let app = crate::fixtures::site(|site| {
        let mut api = Api::new("Test", "1");
        add(&mut api);
        site.api("/", api);
    });
    let request = sitelet::http::Request::put("/1/a").header("content-type", "application/json");
    let request =
        request.header("request-key", "a").header("request-key", "b").body(sitelet::Body::from("1")).unwrap();
    let body = app.build().unwrap().process(request).await.into_body().bytes().await.unwrap();
    assert_has(str::from_utf8(&body).unwrap(), &["request-key: should be sent once"]);
}

#[test]
fn they_are_documented() {
    let month = json!({"type": "integer", "format": "uint8", "minimum": 1, "maximum": 12});
    let parameters = document(add)["paths"]["/{month}/{name}"]["put"]["parameters"].take();
    assert_eq!(
        parameters[0],
        json!({"name": "month", "in": "path", "required": true, "description": "January is 1.", "schema": month})
    );
    assert_eq!(parameters[1]["schema"], json!({"type": "string", "pattern": "^(?:[a-z ]+)$"}));
    let key = json!({"name": "request-key", "in": "header", "required": true, "schema": {"type": "string", "maxLength": 3}});
    assert!(parameters.as_array().unwrap().contains(&key), "{parameters}");
    assert_eq!(parameters.as_array().unwrap().len(), 5);
}

#[test]
fn a_struct_that_does_not_suit_its_place_is_a_start_error() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Spaced {
        #[serde(rename = "a b")]
        field: u8,
    }
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Nested {
        day: Day,
    }
    let problems = problems(|api| {
        api.get("/a/<month>/<title>", async |_, ()| NoContent).path::<Day>();
        api.get("/b", async |_, ()| NoContent).headers::<Spaced>();
        api.get("/c", async |_, ()| NoContent).headers::<Nested>();
    });
    assert_has(&problems[0], &[r#"variables {"month", "title"}"#, r#"fields {"month", "name"}"#]);
    assert_has(&problems[1], &["\"a b\" is no header's name"]);
    assert_has(&problems[2], &["use a struct of text"]);
}
