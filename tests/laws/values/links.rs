//! A link to the current page keeps its path and the fields that were not changed, and has the new ones as they were given.

use super::parts::made_of;
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestCaseResult;
use sitelet::{Context, Redirect, Reply, Response, Result, Site};
use std::collections::BTreeMap;

const NAMES: &[&str] = &["a", "ab", "a b", "é", "a&b=", "%61"];
const IN_TEXT: &[&str] =
    &["x", " ", "é", "&", "=", "+", "%41", "%", "#", "?", "/", "\\", "\"", ":x", "*", "\n"];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    CurrentUrl,
    AbsoluteUrl,
    LocalRedirect,
}

#[derive(Clone, Debug)]
struct Case {
    segment: String,
    query: Vec<(&'static str, String)>,
    /// `None` removes a field.
    changes: BTreeMap<&'static str, Option<String>>,
    way: Way,
}

#[test]
fn a_link_to_the_current_page_keeps_its_values() {
    let text = || made_of(IN_TEXT, 0..4);
    let changes = btree_map(select(NAMES), proptest::option::of(text()), 0..3);
    let ways = select(&[Way::CurrentUrl, Way::AbsoluteUrl, Way::LocalRedirect][..]);
    let cases = (text(), vec((select(NAMES), text()), 0..4), changes, ways)
        .prop_map(|(text, query, changes, way)| Case { segment: format!("s{text}"), query, changes, way });
    crate::check(400, cases, law);
}

async fn law(case: Case) -> TestCaseResult {
    let mut site = Site::new();
    let for_handler = case.clone();
    site.get("/<segment>", async move |cx| link(cx, &for_handler));
    let segment = utf8_percent_encode(&case.segment, NON_ALPHANUMERIC);
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(&case.query).finish();
    let page = site.build().unwrap().client().get(format!("/{segment}?{query}")).send().await.unwrap();
    let link =
        if case.way == Way::LocalRedirect { page.header("location").unwrap().into() } else { page.text() };

    // A browser would cut the link short at some of these, and change the others.
    prop_assert!(link.chars().all(|c| c.is_ascii_graphic() && !"#\\".contains(c)), "{link}");
    let (path, query) = link.split_once('?').unwrap_or((&link, ""));
    let (start, segment) = path.rsplit_once('/').unwrap();
    prop_assert_eq!(start, if case.way == Way::AbsoluteUrl { "http://localhost" } else { "" });
    prop_assert_eq!(percent_decode_str(segment).decode_utf8_lossy(), case.segment);

    let mut expected = case.query;
    expected.retain(|(name, _)| !case.changes.contains_key(name));
    expected.extend(case.changes.into_iter().filter_map(|(name, value)| Some((name, value?))));
    prop_assert_eq!(
        Vec::from_iter(form_urlencoded::parse(query.as_bytes()).into_owned()),
        Vec::from_iter(expected.into_iter().map(|(name, value)| (name.to_owned(), value)))
    );
    Ok(())
}

fn link(cx: &Context, case: &Case) -> Result<Response> {
    let url = cx.current_url(&case.changes)?;
    Ok(match case.way {
        Way::CurrentUrl => url.into_response(),
        Way::AbsoluteUrl => cx.absolute_url(url)?.into_response(),
        Way::LocalRedirect => Redirect::local(url, "/fallback").into_response(),
    })
}
