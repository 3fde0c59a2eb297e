//! No request makes sitelet hold more than docs/reliability.md says, however its body is encoded and read.

pub(crate) mod allocator;
mod readers;
mod swelling;
mod topics;

use crate::bodies::{CODINGS, Coding, counted};
use allocator::Baseline;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestCaseResult;
use sitelet::middleware::method_override;
use sitelet::{Config, Site};
use std::time::Duration;
use swelling::{Swelling, swellings};
use tokio::task::JoinSet;

const MAX_REQUEST_LEN: usize = 300_000;
const MAX_INPUT_VARS: usize = 200;
const MAX_BODY_MEMORY: usize = 2_000_000;

#[derive(Clone, Debug)]
enum Case {
    Requests(Requests),
    Topics(topics::Case),
}

#[derive(Clone, Debug)]
struct Requests {
    reader: &'static str,
    body: Swelling,
    coding: Coding,
    is_declared: bool,
    has_method_override: bool,
    /// So many are sent at once, and each is kept open until all have been read.
    count: usize,
}

/// There is one count of memory, so these cases must not run side by side.
#[test]
fn memory_stays_within_the_table() {
    let counts = prop_oneof![30 => Just(1), 1 => Just(16)];
    let switches = (any::<bool>(), prop::bool::weighted(0.2));
    let requests = swellings(MAX_REQUEST_LEN)
        .prop_flat_map(|body| (select(readers::paths_for(body.format)), Just(body)));
    let requests = (requests, select(CODINGS), switches, counts).prop_map(
        |((reader, body), coding, (is_declared, has_method_override), count)| {
            Case::Requests(Requests { reader, body, coding, is_declared, has_method_override, count })
        },
    );
    let cases = prop_oneof![100 => requests, 1 => topics::cases().prop_map(Case::Topics)];
    crate::check_on_threads(allocator::count_this_thread, 150, cases, async |case| match case {
        Case::Requests(requests) => law(requests).await,
        Case::Topics(case) => topics::law(case).await,
    });
}

async fn law(case: Requests) -> TestCaseResult {
    let mut config = Config::default();
    config.max_request_len = MAX_REQUEST_LEN;
    config.max_input_vars = MAX_INPUT_VARS;
    config.max_body_memory = MAX_BODY_MEMORY;
    let mut site = Site::new();
    let (has_been_read, mut read) = tokio::sync::mpsc::unbounded_channel();
    site.configure(config).middleware(async move |cx, next| {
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

    // The table's rows. The parts that so few requests cannot fill are left out, and there is no socket.
    let shared = if case.count > 1 { MAX_BODY_MEMORY * 5 / 4 } else { 0 };
    let bodies = shared + 5 * MAX_REQUEST_LEN;
    let decoding = 12 * MAX_REQUEST_LEN + 2048 * MAX_INPUT_VARS;
    let connections = case.count * (256 << 10);
    let bound = bodies + decoding + connections;
    prop_assert!(peak <= bound, "{peak} bytes are more than {bound}");
    Ok(())
}
