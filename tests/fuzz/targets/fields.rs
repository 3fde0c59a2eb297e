#![no_main]

use sitelet::{App, Rule, Rules, Value};
use sitelet_fuzz::{app, send};
use std::collections::BTreeMap;
use std::sync::LazyLock;

#[derive(serde::Deserialize)]
#[allow(dead_code)]
struct Form {
    n: Option<i32>,
    text: Option<String>,
    on: bool,
    list: Vec<Form>,
    rows: Vec<Form>,
    map: BTreeMap<u8, f32>,
    ids: Vec<u32>,
    flag: Option<bool>,
    child: Option<Box<Form>>,
    flat: Option<Flat>,
}

#[derive(serde::Deserialize)]
#[allow(dead_code)]
struct Flat {
    #[serde(flatten)]
    either: Either,
}

#[derive(serde::Deserialize)]
#[serde(untagged)]
#[allow(dead_code)]
enum Either {
    Numbers { n: i32, on: Option<bool>, ids: Option<Vec<u8>> },
    Text { text: String },
}

static RULES: LazyLock<Rules> = LazyLock::new(|| {
    Rules::new()
        .field("n", Rule::float().decimal_comma())
        .field("text", Rule::email())
        .field("on", Rule::url())
        .field("ids[]", Rule::int())
        .field("child[text]", Rule::time())
        .field("rows[][text]", Rule::datetime())
});

static APP: LazyLock<App> = LazyLock::new(|| {
    app(|site| {
        site.post("/", async |cx| {
            let _ = (
                cx.form::<Value>().await,
                cx.form::<Vec<(String, String)>>().await,
                cx.input::<Vec<u8>>("list").await,
                cx.input::<Form>("child").await,
                cx.form::<Flat>().await,
                cx.validate(&RULES).await,
            );
            for upload in cx.uploads("f").await.unwrap_or_default() {
                assert!(!upload.file_name().contains(['/', '\\', '\0']) && upload.file_name() != "..");
                assert!(upload.relative_path().split('/').all(|part| !matches!(part, "" | "." | "..")));
            }
            cx.form::<Form>().await.map(drop)
        });
    })
});

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    for kind in ["application/x-www-form-urlencoded", "multipart/form-data; boundary=X", "application/json"] {
        send(APP.client().post("/").header("content-type", kind).body(body.to_vec()));
    }
});
