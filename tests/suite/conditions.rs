//! Conditions and ranges apply to the reply that they are about, and to no other.

use crate::fixtures::*;
use sitelet::middleware::conditional;
use sitelet::{Client, Page};

async fn ask(client: &Client, path: &str, headers: &[(&str, &str)]) -> Page {
    let request =
        headers.iter().fold(client.get(path), |request, (name, value)| request.header(*name, *value));
    request.send().await.unwrap()
}

#[tokio::test]
async fn a_weak_tag_matches_only_if_none_match() {
    let client = client(|site| {
        site.middleware(conditional()).get("/", async |_| ([("etag", "W/\"v1\"")], "a page"));
    });
    for tag in ["W/\"v1\"", "\"v1\""] {
        assert_eq!(ask(&client, "/", &[("if-none-match", tag)]).await.status(), 304);
        assert_eq!(ask(&client, "/", &[("if-match", tag)]).await.status(), 412);
        assert_eq!(outcome(&ask(&client, "/", &[("range", "bytes=2-"), ("if-range", tag)]).await), "a page");
    }
}

const CONDITIONS: [(&str, &str); 5] = [
    ("range", "bytes=2-3"),
    ("range", "bytes=900-"),
    ("if-match", "\"another\""),
    ("if-none-match", "*"),
    ("if-modified-since", "Fri, 01 Jan 2100 00:00:00 GMT"),
];

#[tokio::test]
async fn a_file_under_another_status_is_sent_whole() {
    let folder = folder(&[("404.html", "Not here")]);
    let (first, second) = (folder.path().join("404.html"), folder.path().join("404.html"));
    let client = client(|site| {
        site.get("/tuple", async move |cx| Ok((404, cx.file(first).await?)));
        site.get("/later", async move |cx| {
            let file = cx.file(second).await;
            cx.set_status(404);
            file
        });
    });
    for condition in CONDITIONS {
        assert_page(&ask(&client, "/tuple", &[condition]).await, 404, &["Not here"]);
        assert_page(&ask(&client, "/later", &[condition]).await, 404, &["Not here"]);
    }
}

#[cfg(feature = "views")]
#[tokio::test]
async fn an_executed_action_gives_its_whole_output() {
    let folder = folder(&[("part.html", "<b>A file</b>")]);
    let path = folder.path().join("part.html");
    let client = client(|site| {
        site.action("_file", async move |cx| cx.file(path).await);
        site.action("_text", async |_| "and text").middleware(conditional());
        site.view("page", "{{ execute('_file') }} {{ execute('_text') }}");
    });
    for condition in CONDITIONS {
        assert_eq!(outcome(&ask(&client, "/page", &[condition]).await), "<b>A file</b> and text");
    }
}
