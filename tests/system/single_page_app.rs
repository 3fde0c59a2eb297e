//! A single-page app and its API on one site, in a real browser.

use crate::chromium::{Browser, serve};
use crate::fixtures::{folder, site};
use sitelet::middleware::{compression, csrf, security_headers};
use sitelet::{Json, json};

const SHELL: &str = r#"<!doctype html><meta charset=utf-8><button>Save</button><main></main><script type=module src=/app.js></script>"#;

const SCRIPT: &str = r#"
const show = text => document.querySelector("main").append(`[${text}]`);
const status = async (path, options) => show(`${path} ${(await fetch(path, options)).status}`);
show(`page ${location.pathname}`);
show(await (await fetch("/api/notes?ids=1,2&all")).text());
for (const path of ["/api/nope", "/api/save", "/api//notes", "/missing.js", "/data"]) await status(path);
await status("/nope", {method: "POST"});
document.querySelector("button").onclick = async () => {
    const body = new FormData();
    body.append("note", new Blob([JSON.stringify({title: "Tea"})], {type: "application/json"}));
    body.append("file", new File(["x"], "docs/a.txt"));
    const response = await fetch("/api/save", {method: "POST", body});
    show(JSON.parse(response.headers.get("hx-trigger")).toast);
    const gzip = new Blob(['{"title":"zipped"}']).stream().pipeThrough(new CompressionStream("gzip"));
    const zipped = {method: "POST", headers: {"content-encoding": "gzip"}, body: await new Response(gzip).blob()};
    show(await (await fetch("/api/beacon", zipped)).text());
};
show("ready");
"#;

#[derive(serde::Deserialize)]
struct Filter {
    ids: Vec<u32>,
    all: bool,
}

#[derive(serde::Deserialize)]
struct Note {
    title: String,
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs chromium and chromedriver"]
async fn deep_links_get_the_app_and_its_fetches_get_the_api() {
    let api = site(|api| {
        api.get("/notes", async |cx| cx.query::<Filter>().map(|filter| Json((filter.ids, filter.all))));
        api.post("/save", async |cx| {
            let note: Note = cx.input("note").await?.ok_or("no note")?;
            let file = cx.upload("file").await?.ok_or("no file")?;
            cx.set_json_header(
                "hx-trigger",
                json!({"toast": format!("✓ {} {}", note.title, file.relative_path())}),
            )
        });
        api.post("/beacon", async |cx| Ok(cx.json_any_type::<Note>().await?.title));
    });
    let dist = folder(&[("index.html", SHELL), ("app.js", SCRIPT)]);
    let url = serve(site(|site| {
        site.middleware(security_headers());
        site.middleware(compression());
        site.middleware(csrf(&[]));
        site.subsite("/api", api);
        site.static_dir("/", dist.path()).fallback("index.html").cache_control("max-age=31536000, immutable");
    }))
    .await;

    let browser = Browser::start().await;
    browser.go(&format!("{url}/notes/7")).await;
    browser.sees("[ready]").await;
    let expected = "[page /notes/7][[[1,2],true]][/api/nope 404][/api/save 405][/api//notes 200][/missing.js 404][/data 404][/nope 404][ready]";
    assert_eq!(browser.find("main").await.text().await.unwrap(), expected);
    browser.click("button").await;
    browser.sees("[✓ Tea docs/a.txt][zipped]").await;
    // The 404 that the script got for this path is not what a visit gets.
    browser.go(&format!("{url}/data")).await;
    browser.sees("[page /data]").await;
}
