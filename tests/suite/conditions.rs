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
