//! A link to the current page has each prefix once and a visitor's path gets none, whatever else is switched on.

use crate::bodies::decoded;
use crate::stacks::{Kind, PUBLIC_ORIGIN, Stack, TRANSPARENT, Via, stacks};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestCaseResult;

#[test]
fn a_link_changes_only_by_the_prefixes() {
    let codings = select(&["identity", "gzip", "br", "zstd"][..]);
    let nexts = select(&["/elsewhere?a=b", "/base/in/page", "//other.test/", "elsewhere"][..]);
    crate::check(150, (stacks(TRANSPARENT.to_vec()), codings, nexts), law);
}

async fn law((stack, coding, next): (Stack, &str, &'static str)) -> TestCaseResult {
    let get = async |kind: Kind, via: Via| {
        let stack = Stack { kind, via, ..stack.clone() };
        let request = stack.build().client().get(format!("{}?page=1&q=a", stack.url()));
        request.header("accept-encoding", coding).send().await.unwrap()
    };
    // An internal request has a URL of its own. A triggered or executed route keeps the visitor's.
    let own = match stack.via {
        Via::Directly => "/in/page?q=a&page=2",
        Via::Client => "/in/page?page=2",
        Via::Trigger | Via::Execute => "/in/outer?q=a&page=2",
    };
    let prefix = format!("{}{}", stack.link_prefix, stack.base_path);
    let mut text = String::from_utf8(decoded(&get(Kind::Links, stack.via).await).into()).unwrap();
    if stack.via == Via::Execute {
        // It makes HTML of the text.
        text = text.replace("&amp;", "&");
    }
    let links: Vec<&str> = text.lines().skip(1).collect();
    prop_assert_eq!(links, [format!("{prefix}{own}"), format!("{PUBLIC_ORIGIN}{prefix}/elsewhere")]);

    // `execute` refuses an action that redirects.
    let via = if stack.via == Via::Execute { Via::Directly } else { stack.via };
    let page = get(Kind::LocalRedirect(next), via).await;
    let is_local = next.starts_with('/') && !next.starts_with("//");
    prop_assert_eq!(page.status(), 303);
    prop_assert_eq!(page.header("location"), Some(if is_local { next } else { "/fallback" }));
    Ok(())
}
