//! What a shared cache in front of the site is told.

use crate::fixtures::*;
use sitelet::{Error, Redirect, Site};

const FUTURE: &str = "Thu, 01 Jan 2060 00:00:00 GMT";

fn failing_routes(site: &mut Site) {
    site.get("/ok", async |_| "ok");
    site.get("/broken", async |_| Error::from("oops"));
    site.get("/bare", async |_| (503, "later"));
    site.get("/locked", async |_| Error::new(401, "who?"));
}

#[tokio::test]
async fn an_error_loses_the_permission_to_cache_it_whenever_that_was_given() {
    let headers =
        [("cache-control", "public, max-age=3600"), ("expires", FUTURE), ("cdn-cache-control", "max-age=9")];
    for is_before in [true, false] {
        let client = client(|site| {
            failing_routes(site);
            site.middleware(async move |cx, next| {
                for (name, value) in headers.into_iter().filter(|_| is_before) {
                    cx.set_header(name, value)?;
                }
                let mut response = next.run(cx).await;
                for (name, value) in headers.into_iter().filter(|_| !is_before) {
                    response.headers_mut().insert(name, value.parse()?);
                }
                Ok(response)
            });
        });
        for path in ["/ok", "/broken", "/bare", "/locked", "/nope"] {
            let page = get(&client, path).await;
            for (name, value) in headers {
                assert_eq!(page.header(name), (path == "/ok").then_some(value), "{path} {name}");
            }
        }
    }
}

#[tokio::test]
async fn an_error_keeps_restrictions_and_what_its_own_handler_allows() {
    let client = client(|site| {
        failing_routes(site);
        site.middleware(async |cx, next| {
            let planned = cx.header("x-planned").unwrap_or_default().to_owned();
            cx.set_header("cache-control", planned)?;
            cx.set_header("expires", "0")?;
            Ok(next.run(cx).await)
        });
        site.error(401, async |_| Redirect::to("/sign-in"));
        site.error(404, async |cx| cx.set_header("cache-control", "max-age=60"));
    });
    for (path, planned, expected) in [
        ("/broken", "no-store", Some("no-store")),
        ("/broken", "max-age=0, must-revalidate", Some("max-age=0, must-revalidate")),
        ("/broken", "private, max-age=600", Some("private")),
        ("/locked", "max-age=600", None),
        ("/nope", "max-age=600", Some("max-age=60")),
    ] {
        let page = client.get(path).header("x-planned", planned).send().await.unwrap();
        assert_eq!(
            (page.header("cache-control"), page.header("expires")),
            (expected, Some("0")),
            "{planned}"
        );
    }
}
