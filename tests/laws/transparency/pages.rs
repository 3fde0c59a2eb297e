//! A page means what it does on a site without those features. Conditions and ranges follow RFC 9110, section 13.

use crate::bodies::decoded;
use crate::stacks::{Kind, Stack, TRANSPARENT, Via, stacks};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestCaseResult;
use sitelet::{App, Page};

/// A tag that the request names, by how it stands to the page's own.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Tag {
    Own,
    OtherStrength,
    Another,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Condition {
    None,
    IfNoneMatch(Tag),
    IfMatch(Tag),
    IfModifiedSince,
    IfUnmodifiedSince,
    Range(Option<Tag>),
    RangePastEnd,
}

#[test]
fn a_page_means_the_same_with_the_features_on() {
    let tag = || select(&[Tag::Own, Tag::Own, Tag::OtherStrength, Tag::Another][..]);
    let conditions = prop_oneof![
        select(vec![
            Condition::None,
            Condition::IfModifiedSince,
            Condition::IfUnmodifiedSince,
            Condition::RangePastEnd
        ]),
        tag().prop_map(Condition::IfNoneMatch),
        tag().prop_map(Condition::IfMatch),
        proptest::option::of(tag()).prop_map(Condition::Range),
    ];
    let codings = select(&["identity", "identity", "gzip", "br", "zstd"][..]);
    crate::check(1200, (stacks(TRANSPARENT.to_vec()), codings, conditions), law);
}

/// The same reply with none of the features. `execute` stays, since it makes a page of its own from the reply.
fn plain(stack: &Stack) -> Stack {
    let hangs = matches!(stack.kind, Kind::Hangs | Kind::HangsInErrorHandler);
    Stack {
        layers: Default::default(),
        kind: if hangs { Kind::Failure(503) } else { stack.kind },
        via: if stack.via == Via::Execute { Via::Execute } else { Via::Directly },
        base_path: "",
        link_prefix: "",
    }
}

async fn get(app: &App, stack: &Stack, headers: &[(&str, &str)]) -> Page {
    let request = app.client().get(stack.url());
    headers.iter().fold(request, |request, (name, value)| request.header(*name, *value)).send().await.unwrap()
}

async fn law((stack, coding, condition): (Stack, &str, Condition)) -> TestCaseResult {
    let expected = get(&plain(&stack).build(), &plain(&stack), &[]).await;
    let means_the_same =
        |page: &Page| page.status() == expected.status() && decoded(page) == expected.bytes();
    let app = stack.build();
    let coding = ("accept-encoding", coding);
    let whole = get(&app, &stack, &[coding]).await;
    prop_assert!(means_the_same(&whole), "{} {:.80}", whole.status(), whole.text());

    let own = whole.header("etag").unwrap_or("\"none\"");
    let tag_text = |tag: Tag| match (tag, own.strip_prefix("W/")) {
        (Tag::Own, _) => own.to_owned(),
        (Tag::OtherStrength, Some(strong)) => strong.to_owned(),
        (Tag::OtherStrength, None) => format!("W/{own}"),
        (Tag::Another, _) => "\"another\"".to_owned(),
    };
    let range = ("range", "bytes=1-3".to_owned());
    let asked = match condition {
        Condition::None => vec![],
        Condition::IfNoneMatch(tag) => vec![("if-none-match", format!("\"older\", {}", tag_text(tag)))],
        Condition::IfMatch(tag) => vec![("if-match", tag_text(tag))],
        Condition::IfModifiedSince => vec![("if-modified-since", "Fri, 01 Jan 2100 00:00:00 GMT".into())],
        Condition::IfUnmodifiedSince => vec![("if-unmodified-since", "Sat, 01 Jan 2000 00:00:00 GMT".into())],
        Condition::Range(None) => vec![range],
        Condition::Range(Some(tag)) => vec![range, ("if-range", tag_text(tag))],
        Condition::RangePastEnd => vec![("range", "bytes=99999-".into())],
    };
    let headers: Vec<_> = asked.iter().map(|(name, value)| (*name, value.as_str())).chain([coding]).collect();
    let page = get(&app, &stack, &headers).await;

    // A page need not know of conditions at all. If it does, it must answer them rightly.
    let probe = get(&app, &stack, &[coding, ("if-none-match", "*")]).await;
    let knows_conditions = probe.status() == 304 && whole.status() == 200 && whole.header("etag").is_some();
    // Where compression has made the tag weak, the strong one still names the uncompressed page.
    let may_match_strongly = |tag: Tag| tag != Tag::Another && !tag_text(tag).starts_with("W/");
    let matches_strongly = |tag: Tag| tag == Tag::Own && may_match_strongly(tag);
    let is_encoded = whole.header("content-encoding").is_some();
    let allowed: &[u16] = match condition {
        _ if !knows_conditions => &[200],
        Condition::None | Condition::IfNoneMatch(Tag::Another) => &[200],
        Condition::IfNoneMatch(_) => &[304],
        Condition::IfMatch(tag) if matches_strongly(tag) => &[200],
        Condition::IfMatch(tag) if is_encoded && may_match_strongly(tag) => &[200, 412],
        Condition::IfMatch(_) => &[412],
        Condition::IfModifiedSince => &[200, 304],
        Condition::IfUnmodifiedSince => &[200, 412],
        Condition::Range(Some(tag))
            if !(matches_strongly(tag) || (is_encoded && may_match_strongly(tag))) =>
        {
            &[200]
        }
        Condition::Range(_) => &[200, 206],
        Condition::RangePastEnd => &[200, 416],
    };
    let status = if means_the_same(&page) { 200 } else { page.status().as_u16() };
    let is_right = match status {
        200 => means_the_same(&page),
        206 if page.header("content-encoding").is_some() => page.bytes() == whole.bytes().slice(1..4),
        206 => page.bytes() == expected.bytes().slice(1..4),
        _ => true,
    };
    prop_assert!(allowed.contains(&status) && is_right, "{headers:?} gives {status} {:.80}", page.text());
    Ok(())
}
