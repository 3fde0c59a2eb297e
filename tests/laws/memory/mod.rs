//! No request makes sitelet hold more than docs/reliability.md says, however its body is encoded and read.

pub(crate) mod allocator;
mod forms;
mod readers;
mod requests;
mod swelling;
mod table;
mod topics;
#[cfg(feature = "i18n")]
mod translations;

use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;

#[derive(Clone, Debug)]
enum Case {
    Requests(requests::Case),
    Forms(forms::Case),
    Topics(topics::Case),
    #[cfg(feature = "i18n")]
    Translations(translations::Case),
}

/// There is one count of memory, so these cases must not run side by side.
#[test]
fn memory_stays_within_the_table() {
    check_fixed_cases();
    let cases = prop_oneof![
        100 => requests::cases().prop_map(Case::Requests),
        100 => forms::cases().prop_map(Case::Forms),
        1 => topics::cases().prop_map(Case::Topics),
    ];
    #[cfg(feature = "i18n")]
    let cases = prop_oneof![100 => cases, 1 => translations::cases().prop_map(Case::Translations)];
    crate::check_on_threads(allocator::count_this_thread, 300, cases, law);
}

async fn law(case: Case) -> TestCaseResult {
    match case {
        Case::Requests(case) => requests::law(case).await,
        Case::Forms(case) => forms::law(case).await,
        Case::Topics(case) => topics::law(case).await,
        #[cfg(feature = "i18n")]
        Case::Translations(case) => translations::law(case).await,
    }
}

/// The costliest cases that are known. One round of generated cases could miss them.
fn check_fixed_cases() {
    let cases = forms::fixed_cases().into_iter().map(Case::Forms);
    #[cfg(feature = "i18n")]
    let cases = cases.chain(translations::fixed_cases().map(Case::Translations));

    allocator::count_this_thread();
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder.on_thread_start(allocator::count_this_thread).enable_all().build().unwrap();
    let mut failures = Vec::new();
    for case in cases {
        if let Err(failure) = runtime.block_on(law(case.clone())) {
            failures.push(format!("{failure}\n{case:?}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}
