//! Whatever its rules and its body, a form stays within the table while it is checked, waits and is shown again.

mod contents;
mod encoding;
mod fixed;
mod rules;
mod site;

pub(super) use fixed::fixed_cases;

use super::allocator::Baseline;
use super::swelling::Format;
use super::table::{LONG_BODIES, Limits, MANY_FIELDS, MAX_SHOWN_TEXT, SMALL, shown_form};
use crate::bodies::{CODINGS, Coding, counted};
use contents::{Contents, Filling, contents};
use encoding::{Encoding, Spelling};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestCaseResult;
use rules::{Form, forms, leaves};
use site::{Call, Route, WaitsIn};
use std::sync::Arc;
use tokio::sync::Barrier;
use tokio::task::JoinSet;

/// HTML takes up to six bytes for one. The rest is for the rules' own names and up to 1,000 messages.
const MAX_REPLY_LEN: usize = 6 * MAX_SHOWN_TEXT + 128 * 1024;
/// So short a body is not counted in the budget for bodies.
const SHORT_BODY_LEN: usize = 15_000;

#[derive(Clone, Debug)]
pub(super) struct Case {
    form: Form,
    contents: Contents,
    route: Route,
    encoding: Encoding,
    coding: Coding,
    accept: &'static str,
    limits: Limits,
    /// So many are sent at once. Each waits until all have been validated, and no reply is taken before the last is made.
    count: usize,
}

pub(super) fn cases() -> impl Strategy<Value = Case> {
    let filled_forms = (forms(), loads()).prop_flat_map(|(form, load @ (_, len, _))| {
        (contents(form.leaf.kind, len > SHORT_BODY_LEN), Just(form), Just(load))
    });
    let formats = select(&[Format::UrlEncoded, Format::Multipart, Format::Json][..]);
    let spellings = select(&[Spelling::Brackets, Spelling::Brackets, Spelling::Dots, Spelling::Gaps][..]);
    let accepts = select(&["text/html", "text/html", "text/html", "application/json"][..]);
    // Compressing is slow in a debug build.
    let codings = prop_oneof![Just(Coding::Identity), select(CODINGS)];
    (filled_forms, routes(), formats, spellings, codings, accepts).prop_map(
        |((contents, form, (limits, len, count)), route, format, spelling, coding, accept)| {
            let encoding = Encoding { format, spelling, len };
            Case { form, contents, route, encoding, coding, accept, limits, count }
        },
    )
}

fn routes() -> impl Strategy<Value = Route> {
    let calls = || select(&[Call::Validate, Call::Validate, Call::ValidateAs, Call::ValidateAsText][..]);
    let second_calls = prop::option::weighted(0.3, (calls(), leaves()));
    let places = select(&[WaitsIn::Handler, WaitsIn::Middleware][..]);
    (calls(), second_calls, any::<bool>(), prop::bool::weighted(0.7), places).prop_map(
        |(call, second_call, refuses, has_invalid_view, waits_in)| Route {
            call,
            second_call,
            refuses,
            has_invalid_view,
            waits_in,
        },
    )
}

/// The limits, the length of the body, and the count of requests. The slow ones are rare.
fn loads() -> impl Strategy<Value = (Limits, usize, usize)> {
    prop_oneof![
        40 => Just((SMALL, SMALL.max_request_len, 1)),
        3 => Just((SMALL, SHORT_BODY_LEN, 1)),
        10 => Just((MANY_FIELDS, MANY_FIELDS.max_request_len, 1)),
        3 => Just((LONG_BODIES, LONG_BODIES.max_request_len, 1)),
        4 => Just((MANY_FIELDS, SHORT_BODY_LEN, 40)),
        2 => Just((SMALL, SHORT_BODY_LEN, 40)),
        1 => Just((SMALL, SMALL.max_request_len, 10)),
    ]
}

pub(super) async fn law(case: Case) -> TestCaseResult {
    let barrier = Arc::new(Barrier::new(case.count + 1));
    let client = site::app(&case.form, &case.route, case.limits, &barrier).client();
    let body = case.encoding.encode(&case.form, &case.contents, case.limits.max_input_vars);
    let (coding, bytes) = case.coding.encode(body.bytes);

    let baseline = Baseline::now();
    let mut requests = JoinSet::new();
    for _ in 0..case.count {
        let request = client.post("/").header("accept", case.accept);
        let request = request.header("content-type", &body.content_type).header("content-encoding", coding);
        requests.spawn(request.body(counted(bytes.clone(), 20_000, true).0).stream());
    }
    barrier.wait().await;
    let held = baseline.in_use();
    barrier.wait().await;
    let replies = requests.join_all().await;
    let peak = baseline.peak();

    let mut for_replies = 0;
    for reply in replies {
        let reply = reply.unwrap();
        let status = reply.status();
        let len = reply.into_body().bytes().await.unwrap().len();
        prop_assert!(!status.is_server_error() || (status == 503 && case.count > 1), "{status}");
        prop_assert!(len <= MAX_REPLY_LEN, "a reply of {len} bytes is longer than {MAX_REPLY_LEN}");
        if status == 422 && case.route.has_invalid_view && case.accept == "text/html" {
            // A view prints such a number with all of its 309 digits.
            let growth = if matches!(case.contents.filling, Filling::Items("1e308")) { 309 / 6 } else { 1 };
            for_replies += shown_form(body.text_len * growth);
        } else {
            // The table leaves out any other reply that has not been taken.
            for_replies += len;
        }
    }
    let bound = case.limits.bound(case.count) + for_replies;
    let mut held_bound = case.limits.bound_while_waiting(case.count);
    // The reply is made when the handler returns.
    if case.route.waits_in == WaitsIn::Middleware {
        held_bound += for_replies;
    }
    prop_assert!(peak <= bound, "{peak} bytes are more than {bound}");
    prop_assert!(held <= held_bound, "waiting requests hold {held} bytes, which is more than {held_bound}");
    Ok(())
}
