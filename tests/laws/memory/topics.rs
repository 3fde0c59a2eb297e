//! However subscribers stall, topics hold what the table says, and each gap is marked with `Missed`.

use super::allocator::Baseline;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestCaseResult;
use sitelet::{Delivery, Site};

const BOUND: usize = 32 << 20;

#[derive(Clone, Debug)]
pub(super) struct Case {
    topic_count: usize,
    message_len: usize,
    total_len: usize,
}

pub(super) fn cases() -> impl Strategy<Value = Case> {
    (select(&[1, 3, 50][..]), select(&[50_000, 1_000_000][..]), BOUND / 2..BOUND * 2)
        .prop_map(|(topic_count, message_len, total_len)| Case { topic_count, message_len, total_len })
}

/// Each topic has a subscriber that keeps up and one that stalls.
pub(super) async fn law(Case { topic_count, message_len, total_len }: Case) -> TestCaseResult {
    let app = Site::new().build().unwrap();
    let (topics, filler) = (app.topics(), "x".repeat(message_len));
    let baseline = Baseline::now();
    let mut subscribers = Vec::new();
    for topic in (0..topic_count).map(|topic| topic.to_string()) {
        subscribers.push((topics.subscribe(&topic).await, topics.subscribe(&topic).await));
    }
    let number_of =
        |delivery| if let Delivery::Message(message) = delivery { message[0].as_u64() } else { None };
    let rounds = total_len.div_ceil(message_len * topic_count) as u64;
    for round in 0..=rounds {
        for (topic, (quick, _)) in subscribers.iter_mut().enumerate() {
            let filler = if round < rounds { filler.as_str() } else { "" };
            topics.publish(topic.to_string(), (round, filler)).await.unwrap();
            prop_assert_eq!(number_of(quick.recv().await), Some(round));
        }
    }
    // The message that is being published, and the one being received, come on top.
    prop_assert!(baseline.peak() <= BOUND + 6 * message_len, "{} bytes", baseline.peak());

    for (_, stalled) in &mut subscribers {
        let mut next = Some(0);
        while next != Some(rounds + 1) {
            let number = number_of(stalled.recv().await);
            prop_assert!(
                number.is_none() || next.is_none() || number == next,
                "{number:?} came for {next:?}"
            );
            next = number.map(|number| number + 1);
        }
    }
    Ok(())
}
