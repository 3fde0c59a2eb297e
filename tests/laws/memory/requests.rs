//! However a body is encoded and read, its requests stay within the table.

use super::allocator::Baseline;
use super::readers;
use super::swelling::{Swelling, swellings};
use super::table::SMALL;
use crate::bodies::{CODINGS, Coding, counted};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestCaseResult;
use sitelet::Site;
use sitelet::middleware::method_override;
use std::time::Duration;
use tokio::task::JoinSet;

#[derive(Clone, Debug)]
pub(super) struct Case {
    reader: &'static str,
    body: Swelling,
    coding: Coding,
    is_declared: bool,
    has_method_override: bool,
    /// So many are sent at once, and each is kept open until all have been read.
    count: usize,
}

pub(super) fn cases() -> impl Strategy<Value = Case> {
    let counts = prop_oneof![30 => Just(1), 1 => Just(16)];
    let switches = (any::<bool>(), prop::bool::weighted(0.2));
    let requests = swellings(SMALL.max_request_len)
        .prop_flat_map(|body| (select(readers::paths_for(body.format)), Just(body)));
    (requests, select(CODINGS), switches, counts).prop_map(
        |((reader, body), coding, (is_declared, has_method_override), count)| Case {
            reader,
            body,
            coding,
            is_declared,
            has_method_override,
            count,
        },
    )
}

pub(super) async fn law(case: Case) -> TestCaseResult {
    let mut site = Site::new();
    let (has_been_read, mut read) = tokio::sync::mpsc::unbounded_channel();
    site.configure(SMALL.config()).middleware(async move |cx, next| {
        let response = next.run(cx).await;
        if cx.header("x-keep-open").is_some() {
            has_been_read.send(response.status()).unwrap();
            if cx.error().is_none() {
                tokio::time::sleep(Duration::from_secs(3600)).await;
            }
        }
        response
    });
    if case.has_method_override {
        site.middleware(method_override());
    }
    readers::add_routes(&mut site, case.reader);
    let client = site.build().unwrap().client();
    let (coding, body) = case.coding.encode(case.body.bytes());

    let baseline = Baseline::now();
    let mut requests = JoinSet::new();
    for _ in 0..case.count {
        let request = client.post(case.reader).header("x-keep-open", "yes").header("accept", "text/html");
        let request =
            request.header("content-type", case.body.content_type()).header("content-encoding", coding);
        requests.spawn(request.body(counted(body.clone(), 20_000, case.is_declared).0).stream());
    }
    // A form that is read and then passed on is read twice, and two swollen ones can pass their half of this small budget.
    let are_several = case.count > 1 || (case.reader == "/passed-on" && case.has_method_override);
    for _ in 0..case.count {
        let status = read.recv().await.unwrap();
        prop_assert!(!status.is_server_error() || (status == 503 && are_several), "{status}");
    }
    let peak = baseline.peak();
    tokio::time::pause();
    requests.join_all().await;
    tokio::time::resume();

    let bound = SMALL.bound(case.count);
    prop_assert!(peak <= bound, "{peak} bytes are more than {bound}");
    Ok(())
}
