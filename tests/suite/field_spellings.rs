//! The many ways in which clients spell lists, switches, groups and JSON.

use crate::fixtures::{assert_has, client, get};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sitelet::{Json, Page, Value, json};
use std::collections::BTreeMap;

fn value_or_message(page: &Page) -> Value {
    page.json().unwrap_or_else(|_| page.text().into())
}

async fn query<T: DeserializeOwned + Serialize + Send + 'static>(query: &str) -> Value {
    let client = client(|site| {
        site.get("/", async |cx| cx.query::<T>().map(Json));
    });
    value_or_message(&get(&client, &format!("/?{query}")).await)
}

#[derive(Deserialize, Serialize)]
struct One<T> {
    v: T,
}

async fn one<T: DeserializeOwned + Serialize + Send + 'static>(sent: &str) -> Value {
    let read = query::<One<T>>(sent).await;
    read.get("v").unwrap_or(&read).clone()
}

#[derive(Debug, Deserialize, Serialize)]
struct Person {
    first: String,
    age: Option<u8>,
}

#[tokio::test]
async fn commas_part_whole_numbers_and_nothing_else() {
    assert_eq!(one::<Vec<u32>>("v=1,2,3").await, json!([1, 2, 3]));
    assert_eq!(one::<Vec<i64>>("v=1%2C-2&v=3").await, json!([1, -2, 3]));
    assert_eq!(one::<Option<Vec<bool>>>("v=true,false").await, json!([true, false]));
    assert_eq!(one::<Vec<String>>("v=a,b").await, json!(["a,b"]));
    assert_has(one::<Vec<f64>>("v=1,5").await.as_str().unwrap(), &["400", "1,5"]);
    assert_has(one::<Vec<u32>>("v=1,000").await.as_str().unwrap(), &["\"v", "thousands"]);
    assert_has(one::<Vec<u32>>("v=1,x").await.as_str().unwrap(), &["\"v", "whole number"]);
    assert_eq!(one::<Vec<u32>>("v=").await, json!([]));
    assert_eq!(one::<Vec<String>>("v=").await, json!([""]));
}

#[tokio::test]
async fn a_bare_name_is_a_ticked_switch() {
    assert_eq!(one::<bool>("v").await, true);
    assert_eq!(one::<bool>("v=").await, false);
    assert_eq!(one::<Option<bool>>("v").await, true);
    assert_eq!(one::<Option<u32>>("v").await, Value::Null);
    assert_eq!(one::<Option<String>>("v").await, Value::Null);
}

#[tokio::test]
async fn dots_nest_only_where_the_type_has_parts() {
    #[derive(Deserialize, Serialize)]
    struct Renamed {
        #[serde(rename = "v.first")]
        whole: String,
        v: Option<Person>,
    }
    let al = json!({"first": "Al", "age": 3});
    assert_eq!(one::<Person>("v.first=Al&v.age=3").await, al);
    assert_eq!(one::<Option<Person>>("v.first=Al&v[age]=3").await, al);
    assert_eq!(one::<Vec<Person>>("v[0].first=Al&v[0].age=3").await, json!([al]));
    assert_eq!(one::<Person>("v=%7B%22first%22:%22Al%22,%22age%22:3%7D").await, al);
    assert_eq!(query::<BTreeMap<String, String>>("v.first=Al").await, json!({"v.first": "Al"}));
    assert_eq!(query::<Renamed>("v.first=Al").await, json!({"v.first": "Al", "v": null}));
    // An image button sends where it was clicked.
    assert_eq!(one::<Option<String>>("v.x=1&v.y=2").await, Value::Null);
    assert_eq!(one::<u32>("v=5&v.unit=kg").await, 5);
}

#[tokio::test]
async fn flattened_and_untagged_types_get_their_numbers() {
    #[derive(Deserialize, Serialize)]
    struct Paging {
        limit: u32,
        zip: String,
        exact: Option<bool>,
    }
    #[derive(Deserialize, Serialize)]
    struct Search {
        #[serde(flatten)]
        paging: Paging,
    }
    #[derive(Deserialize, Serialize)]
    #[serde(untagged)]
    enum Either {
        Page { limit: u32, zip: String },
        Cursor { after: String },
    }
    assert_eq!(
        query::<Search>("limit=10&zip=01234&exact=on").await,
        json!({"limit": 10, "zip": "01234", "exact": true})
    );
    assert_eq!(query::<Search>("zip=10&limit=10").await, json!({"limit": 10, "zip": "10", "exact": null}));
    assert_has(query::<Search>("limit=ten&zip=1").await.as_str().unwrap(), &["\"limit\"", "ten"]);
    assert_eq!(query::<Either>("limit=10&zip=01234").await, json!({"limit": 10, "zip": "01234"}));
    assert_eq!(query::<Either>("after=7").await, json!({"after": "7"}));
}

#[tokio::test]
async fn json_is_read_as_browsers_send_it() {
    let client = client(|site| {
        site.post("/optional", async |cx| cx.json::<Option<Person>>().await.map(Json));
        site.post("/strict", async |cx| cx.json::<One<u32>>().await.map(Json));
        site.post("/beacon", async |cx| cx.json_any_type::<One<u32>>().await.map(Json));
        site.post("/input", async |cx| cx.input::<u32>("v").await.map(Json));
    });
    let post = async |path: &str, kind: &str, body: &'static str| {
        client.post(path).header("content-type", kind).body(body).send().await.unwrap()
    };
    assert_eq!(client.post("/optional").send().await.unwrap().text(), "null");
    assert_eq!(post("/optional", "application/json", "").await.text(), "null");
    assert_eq!(post("/optional", "text/plain", "{}").await.status(), 415);
    assert_eq!(post("/strict", "application/json", "").await.status(), 400);

    assert_eq!(post("/input", "application/json", r#"{"v": "2000"}"#).await.text(), "2000");
    assert_eq!(post("/input", "application/json", r#"{"v": "soon"}"#).await.status(), 400);
    assert_eq!(post("/strict", "application/json", r#"{"v": "2000"}"#).await.status(), 400);

    for kind in ["application/csp-report", "application/reports+json"] {
        assert_eq!(post("/strict", kind, r#"{"v":1}"#).await.text(), r#"{"v":1}"#);
    }
    assert_eq!(post("/strict", "text/plain;charset=UTF-8", r#"{"v":1}"#).await.status(), 415);
    assert_eq!(post("/beacon", "text/plain;charset=UTF-8", r#"{"v":1}"#).await.text(), r#"{"v":1}"#);
}

#[cfg(feature = "server")]
mod multipart {
    use super::*;

    async fn post(path: &str, type_parameters: &str, parts: &[(&str, &str)]) -> Page {
        let client = client(|site| {
            site.post("/person", async |cx| Ok(Json(cx.form::<One<Option<Person>>>().await?.v)));
            site.post("/text", async |cx| Ok(Json(cx.form::<One<Option<String>>>().await?.v)));
            site.post("/paths", async |cx| {
                let uploads = cx.uploads("f").await?;
                Ok(Json(uploads.iter().map(|upload| upload.relative_path().to_owned()).collect::<Vec<_>>()))
            });
        });
        let part = |(head, body): &(&str, &str)| {
            format!("--X\r\nContent-Disposition: form-data; {head}\r\n\r\n{body}\r\n")
        };
        let body = parts.iter().map(part).collect::<String>() + "--X--\r\n";
        let kind = format!("multipart/form-data; {type_parameters}boundary=X");
        client.post(path).header("content-type", kind).body(body).send().await.unwrap()
    }

    #[tokio::test]
    async fn a_json_part_fills_its_field() {
        let file = "name=v; filename=al.json\r\nContent-Type: application/json";
        for head in [
            "name=v",
            "name=v\r\nContent-Type: application/json",
            "name=v; filename=blob\r\nContent-Type: application/json",
            "name=v; filename=blob\r\nContent-Type: application/octet-stream",
            file,
        ] {
            let page =
                post("/person", "", &[(head, r#"{"first":"Al"}"#), ("name=f; filename=a.png", "png")]).await;
            assert_eq!(page.text(), r#"{"first":"Al","age":null}"#, "{head}");
            assert_has(&post("/person", "", &[(head, r#"{"first":1}"#)]).await.text(), &["400", "\"v\""]);
        }
        assert_eq!(post("/text", "", &[(file, "{}")]).await.text(), "null");
        let large = format!(r#"{{"first":"{}"}}"#, "a".repeat(2 << 20));
        assert_has(&post("/person", "", &[(file, &large)]).await.text(), &["400", "too large"]);
        assert_eq!(post("/paths", "", &[(file, &large)]).await.text(), "[]");
    }

    #[tokio::test]
    async fn a_folder_upload_keeps_safe_paths() {
        for (sent, safe) in [
            ("src/index.js", "src/index.js"),
            ("../../a/./b//c.txt", "a/b/c.txt"),
            ("/etc/passwd", "passwd"),
            (r"C:\Users\al\a.txt", "a.txt"),
            ("a/..", "a/upload"),
        ] {
            let page = post("/paths", "", &[(&format!("name=f; filename=\"{sent}\""), "x")]).await;
            assert_eq!(value_or_message(&page), json!([safe]));
        }
    }

    #[tokio::test]
    async fn an_unknown_charset_matters_only_to_text() {
        assert_eq!(
            post("/paths", "charset=binary; ", &[("name=f; filename=a", "x")]).await.text(),
            r#"["a"]"#
        );
        assert_eq!(post("/text", "charset=binary; ", &[("name=v", "x")]).await.status(), 415);
    }
}
