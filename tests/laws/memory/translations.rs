//! A message's arguments are not kept after their request, even if a visitor chose their names.

use super::allocator::Baseline;
use super::table::SMALL;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestCaseResult;
use sitelet::{Context, Result, Site, Value, Vars, json};
use std::collections::BTreeMap;

const REQUESTS: usize = 30;
/// Less than 100 bytes for each request.
const MAX_KEPT: usize = 2048;
const MESSAGES: &str = "
plain = Notes
counted = { $count ->
    [one] One note
   *[other] { $count } notes
}";
const PATHS: [&str; 3] = ["/map", "/pairs", "/view"];

#[derive(Clone, Debug)]
pub(super) struct Case {
    path: &'static str,
    id: &'static str,
    name_count: usize,
    /// Of all the names in one request.
    names_len: usize,
    /// In JSON. Messages whose arguments are all small numbers are cached.
    value: &'static str,
}

pub(super) fn cases() -> impl Strategy<Value = Case> {
    let ids = select(&["plain", "counted", "unknown"][..]);
    let values = select(&["1", "1", "9999", "10000", "\"text\""][..]);
    (select(&PATHS[..]), ids, select(&[1, 2, 150][..]), select(&[0, 1000, 50_000][..]), values)
        .prop_map(|(path, id, name_count, names_len, value)| Case { path, id, name_count, names_len, value })
}

pub(super) fn fixed_cases() -> [Case; 3] {
    PATHS.map(|path| Case { path, id: "counted", name_count: 1, names_len: 50_000, value: "1" })
}

pub(super) async fn law(case: Case) -> TestCaseResult {
    let id = case.id;
    let mut site = Site::new();
    site.configure(SMALL.config()).locale("en", MESSAGES);
    site.post("/map", async move |cx| arguments(cx).await.map(|arguments| cx.tl(id, arguments)));
    site.post("/pairs", async move |cx| {
        arguments(cx).await.map(|arguments| cx.tl(id, Vec::from_iter(arguments)))
    });
    site.view("message", "{{ tl(id, **arguments) }}");
    site.post("/view", async move |cx| Ok(Vars(json!({"id": id, "arguments": arguments(cx).await?}))))
        .view("message");
    let client = site.build().unwrap().client();
    let send = async |number| {
        let request = client.post(case.path).header("content-type", "application/json");
        request.body(case.body(number)).send().await.unwrap().status()
    };

    // The first request sets up what all later ones share.
    prop_assert_eq!(send(0).await, 200);
    let baseline = Baseline::now();
    for number in 1..=REQUESTS {
        prop_assert_eq!(send(number).await, 200);
    }
    let (peak, bound, kept) = (baseline.peak(), SMALL.bound(1), baseline.in_use());
    prop_assert!(kept <= MAX_KEPT, "{kept} bytes are kept after the requests have ended");
    prop_assert!(peak <= bound, "{peak} bytes are more than {bound}");
    Ok(())
}

async fn arguments(cx: &mut Context) -> Result<BTreeMap<String, Value>> {
    cx.json().await
}

impl Case {
    /// No two requests have the same names, apart from `count`.
    fn body(&self, request: usize) -> String {
        let padding = "x".repeat(self.names_len / self.name_count);
        let member = |number| format!(",\"{padding}-{request}-{number}\":{}", self.value);
        format!("{{\"count\":2{}}}", (0..self.name_count).map(member).collect::<String>())
    }
}
