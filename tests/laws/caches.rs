//! A reply has one `Vary` line. It names, once, each request header by which sitelet chose the content.

use crate::stacks::{ORIGINS, OTHERS, Stack, TRANSPARENT, stacks};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::TestCaseResult;
use sitelet::http::HeaderMap;
use sitelet::{App, Bytes, Method, Page, StatusCode};
use std::collections::{BTreeMap, BTreeSet};

/// Each header with its values, where the empty one leaves it out. `SESSION` stands for a live session's cookie.
const HEADERS: [(&str, &[&str]); 11] = [
    ("accept", &["", "text/html", "application/json"]),
    ("accept-encoding", &["", "gzip", "br, zstd, gzip"]),
    ("accept-language", &["", "de"]),
    ("access-control-request-headers", &["", "x-custom"]),
    ("access-control-request-method", &["", "PUT"]),
    ("authorization", &["", "Basic YWw6c2VjcmV0", "Bearer secret", "Bearer other"]),
    ("cookie", &["", "locale=de", "SESSION"]),
    ("origin", &["", ORIGINS[0], ORIGINS[1], "https://other.test"]),
    ("sec-fetch-dest", &["", "image"]),
    ("sec-fetch-site", &["", "cross-site"]),
    ("x-key", &["", "key"]),
];

type Headers = BTreeMap<&'static str, &'static str>;

#[test]
fn vary_names_each_header_that_chose_the_content() {
    let methods = select(vec![Method::GET, Method::GET, Method::GET, Method::HEAD, Method::OPTIONS]);
    let headers = vec(any::<Index>(), HEADERS.len()).prop_map(|choices| {
        HEADERS.iter().zip(choices).map(|((name, values), choice)| (*name, *choice.get(values))).collect()
    });
    crate::check(300, (stacks([TRANSPARENT, OTHERS].concat()), methods, headers), law);
}

async fn law((stack, method, headers): (Stack, Method, Headers)) -> TestCaseResult {
    let app = stack.build();
    let session = start_session(&app, &stack).await;
    let send = async |headers: &Headers| {
        let mut request = app.client().request(method.clone(), stack.url());
        for (name, value) in headers.iter().filter(|(_, value)| !value.is_empty()) {
            request = request.header(*name, value.replace("SESSION", &session));
        }
        request.send().await.unwrap()
    };
    let page = send(&headers).await;

    let lines: Vec<_> = page.headers().get_all("vary").iter().collect();
    prop_assert!(lines.len() <= 1, "Vary has the lines {lines:?}");
    let line = page.header("vary").unwrap_or_default().to_lowercase();
    let named: Vec<&str> = line.split(',').map(str::trim).collect();
    prop_assert_eq!(BTreeSet::from_iter(&named).len(), named.len(), "{}", line);

    for (name, values) in HEADERS.into_iter().filter(|(name, _)| line != "*" && !named.contains(name)) {
        for value in values {
            let mut changed = headers.clone();
            changed.insert(name, value);
            let other = send(&changed).await;
            prop_assert!(
                content(&page) == content(&other),
                "{name}: {value:?} is not in {line:?}: {:?}",
                other.headers()
            );
        }
    }
    Ok(())
}

async fn start_session(app: &App, stack: &Stack) -> String {
    let page = app.client().get(format!("{}/start", stack.base_path)).send().await.unwrap();
    page.header("set-cookie").unwrap().split(';').next().unwrap().to_owned()
}

/// All that a cache would give to the next visitor.
fn content(page: &Page) -> (StatusCode, HeaderMap, Bytes) {
    let mut headers = page.headers().clone();
    headers.remove("x-request-id");
    (page.status(), headers, page.bytes())
}
