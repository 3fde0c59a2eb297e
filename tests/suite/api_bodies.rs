//! Bodies other than JSON, and bodies that nobody asked for.

use crate::api_document::{document, keys, problems};
use crate::api_input::{echoed, errors, serving};
use crate::fixtures::{assert_has, assert_page};
use crate::logs;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sitelet::{Api, Json, NoContent, json};

#[derive(Deserialize, Serialize, JsonSchema)]
struct Filter {
    #[schemars(length(max = 3))]
    tag: Option<String>,
}

fn add(api: &mut Api) {
    api.post("/form", async |_, filter: Filter| Json(filter)).form();
    api.post("/raw", async |cx, ()| cx.text().await).raw_body("text/csv").raw_body("image/*");
    api.post("/photo", async |cx, _: Filter| Ok(Json(cx.upload("photo").await?.is_some())))
        .optional_upload("photo");
    api.delete("/lax", async |_, _: Filter| NoContent);
    api.delete("/reading", async |cx, _: Filter| cx.text().await);
    api.delete("/strict", async |_, _: Filter| NoContent).refuse_body();
}

#[tokio::test]
async fn a_form_is_checked_and_is_the_only_kind_taken() {
    let client = serving(add);
    let form = |tag: &str| client.post("/form").form(&[("tag", tag)]);
    assert_eq!(echoed(form("a&b").send().await.unwrap()), json!({"tag": "a&b"}));
    assert_eq!(
        errors(form("long").send().await.unwrap()),
        json!({"tag": "should have at most 3 characters"})
    );
    for other in [form("a").file("file", "a.txt", "a"), client.post("/form").json(&json!({"tag": "a"}))] {
        assert_page(&other.send().await.unwrap(), 415, &["application/x-www-form-urlencoded"]);
    }
}

#[tokio::test]
async fn a_forms_line_break_is_one_character_as_in_the_browser() {
    let client = serving(add);
    let form = |path, tag: &str| client.post(path).form(&[("tag", tag)]);
    assert_eq!(echoed(form("/form", "a\r\nb").send().await.unwrap()), json!({"tag": "a\r\nb"}));
    assert_eq!(echoed(form("/photo", "a\r\nb").file("photo", "a", "a").send().await.unwrap()), true);
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Aliased {
        #[schemars(length(max = 3))]
        tag: String,
        #[serde(alias = "colour")]
        color: u8,
    }
    let other = serving(|api| _ = api.post("/form", async |_, input: Aliased| Json(input)).form());
    let page = other.post("/form").form(&[("tag", "a\r\nb"), ("colour", "7")]).send().await.unwrap();
    assert_eq!(echoed(page), json!({"tag": "a\r\nb", "color": 7}));
    for too_long in ["a\r\nbc", "a\n\rb"] {
        let page = form("/form", too_long).send().await.unwrap();
        assert_eq!(errors(page), json!({"tag": "should have at most 3 characters"}));
    }
}

#[tokio::test]
async fn a_raw_body_has_one_of_its_types() {
    let client = serving(add);
    for (media_type, status) in
        [("Text/CSV; charset=utf-8", 200), ("image/png", 200), ("text/csv2", 415), ("images/png", 415)]
    {
        let page = client.post("/raw").header("content-type", media_type).body("a,b").send().await.unwrap();
        assert_page(&page, status, &[if status == 200 { "a,b" } else { "text/csv or image/*" }]);
    }
}

#[tokio::test]
async fn an_optional_file_comes_once_or_not_at_all() {
    let client = serving(add);
    let with = |field: &str| client.post("/photo").file(field, "a.png", "png");
    assert_eq!(echoed(with("photo").send().await.unwrap()), true);
    assert_eq!(echoed(with("other").send().await.unwrap()), false);
    let twice = with("photo").file("photo", "b.png", "png").send().await.unwrap();
    assert_eq!(errors(twice), json!({"photo": "should be one file"}));
}

#[tokio::test]
async fn a_body_on_delete_is_logged_once_or_refused() {
    let client = serving(add);
    logs::record();
    assert_eq!(client.delete("/lax").send().await.unwrap().status(), 204);
    assert_eq!(client.delete("/strict?tag=a").send().await.unwrap().status(), 204);
    assert_eq!(logs::take(), [""; 0]);
    for (path, status) in [("/lax", 204), ("/lax", 204), ("/reading", 200), ("/strict", 400)] {
        assert_eq!(client.delete(path).json(&json!({"tag": "a"})).send().await.unwrap().status(), status);
    }
    let lines = logs::take();
    assert_eq!(lines.len(), 1, "{lines:?}");
    assert_has(&lines[0], &["DELETE /lax was sent a body", "refuse_body"]);
}

#[test]
fn each_kind_is_documented() {
    let document = document(add);
    let content = |path: &str| &document["paths"][path]["post"]["requestBody"]["content"];
    let form = json!({"type": "object", "properties": {"tag": {"type": "string", "maxLength": 3}}});
    assert_eq!(*content("/form"), json!({"application/x-www-form-urlencoded": {"schema": form}}));
    assert_eq!(keys(content("/raw")), ["image/*", "text/csv"]);
    let multipart = &content("/photo")["multipart/form-data"]["schema"];
    assert_eq!(
        (&multipart["properties"]["photo"]["format"], multipart.get("required")),
        (&json!("binary"), None)
    );
}

#[test]
fn kinds_that_contradict_each_other_are_start_errors() {
    let problems = problems(|api| {
        api.get("/a", async |_, _: Filter| NoContent).form();
        api.post("/b", async |_, _: Filter| NoContent).form().upload("photo");
        api.post("/c", async |_, _: Filter| NoContent).refuse_body();
        api.post("/d", async |_, _: Filter| NoContent).raw_body("text/csv");
        api.post("/e", async |_, ()| NoContent).raw_body("csv");
        api.post("/f", async |_, ()| NoContent).form();
    });
    let expected = [
        "has no body",
        "more than one kind",
        "more than one kind",
        "use ()",
        "bad media type",
        "use a struct",
    ];
    assert_eq!(problems.len(), expected.len());
    problems.iter().zip(expected).for_each(|(problem, part)| assert_has(problem, &[part]));
}
