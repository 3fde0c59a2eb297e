//! Promises that hold for every combination of features, each checked on generated cases.
//!
//! `cargo test` checks the same few cases each time. `LAW_SECONDS=600 cargo test --test laws` goes on with fresh
//! seeds for that long, and `LAW_SEED=n` repeats the round that a failure names.
#![cfg(all(feature = "server", feature = "views"))]

mod bodies;
mod caches;
#[cfg(all(feature = "http2", feature = "websocket"))]
mod delivery;
mod form_trees;
mod guards;
mod memory;
mod names;
mod sessions;
mod sites;
mod stacks;
mod transparency;
mod values;

use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestCaseResult, TestRunner};
use std::time::{Duration, Instant};

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().unwrap_or_else(|_| panic!("{name} should be a number")))
}

/// Fails with the smallest case it can find for which `law` does not hold. A round has so many `cases`.
fn check<S: Strategy>(cases: u32, strategy: S, law: impl AsyncFn(S::Value) -> TestCaseResult) {
    check_on_threads(|| (), cases, strategy, law);
}

/// The same, with a call at the start of each thread that the cases use.
fn check_on_threads<S: Strategy>(
    prepare: fn(),
    cases: u32,
    strategy: S,
    law: impl AsyncFn(S::Value) -> TestCaseResult,
) {
    prepare();
    let runtime =
        tokio::runtime::Builder::new_current_thread().on_thread_start(prepare).enable_all().build().unwrap();
    let round = |seed: u64| {
        let rng_seed = RngSeed::Fixed(seed);
        let config = Config {
            cases,
            rng_seed,
            max_shrink_iters: 1000,
            // In milliseconds. A case that hangs takes long to fail.
            max_shrink_time: 60_000,
            failure_persistence: None,
            ..Config::default()
        };
        if let Err(failure) = TestRunner::new(config).run(&strategy, |case| runtime.block_on(law(case))) {
            panic!("with LAW_SEED={seed}: {failure}");
        }
    };
    round(setting("LAW_SEED").unwrap_or(1));

    let end = Instant::now() + Duration::from_secs(setting("LAW_SECONDS").unwrap_or(0));
    let mut rounds = 1;
    while Instant::now() < end {
        round(fastrand::u64(..));
        rounds += 1;
    }
    println!("the law held for {} cases", rounds * cases);
}
