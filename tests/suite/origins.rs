//! Which other sites' pages are let in.

use crate::fixtures::client;
use sitelet::middleware::{Cors, csrf};

#[tokio::test]
async fn a_wildcard_takes_subdomains_and_nothing_else() {
    let client = client(|site| {
        site.middleware(Cors::new(["https://*.Example.com"]).credentials().build().unwrap());
        site.middleware(csrf(&["https://*.example.com"]));
        site.post("/", async |_| "done");
    });
    for (origin, is_allowed) in [
        ("https://a.example.com", true),
        ("https://a.b-c.example.com", true),
        ("https://example.com", false),
        ("https://.example.com", false),
        ("https://*.example.com", false),
        ("https://evilexample.com", false),
        ("https://a.example.com.evil.test", false),
        ("https://evil.test/.example.com", false),
        ("https://a.example.com:8443", false),
        ("http://a.example.com", false),
        ("null", false),
    ] {
        let page = client.post("/").header("origin", origin).send().await.unwrap();
        assert_eq!(page.header("access-control-allow-origin"), is_allowed.then_some(origin));
        assert_eq!(page.status() == 200, is_allowed, "{origin}");
    }
    for origin in ["https://*.com", "https://a.*.com", "https://*example.com", "https://*"] {
        assert!(Cors::new([origin]).build().is_err(), "{origin}");
    }
}

#[tokio::test]
async fn security_headers_let_a_page_embed_its_own_documents() {
    let client = client(|site| _ = site.middleware(sitelet::middleware::security_headers()));
    let page = client.get("/").send().await.unwrap();
    assert!(page.header("content-security-policy").unwrap().contains("object-src 'self'"));
}
