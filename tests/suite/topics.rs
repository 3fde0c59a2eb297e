//! Publish and subscribe within one process.

use crate::fixtures::site;
use crate::wire::{request, serve};
use sitelet::{Delivery, Sse, json};

#[tokio::test]
async fn a_slow_subscriber_is_told_of_its_gap_and_holds_nobody_up() {
    let app = site(|_| ()).build().unwrap();
    let topics = app.topics();
    topics.publish("a", "too early").await.unwrap();
    let (mut slow, mut quick, other) =
        (topics.subscribe("a").await, topics.subscribe("a").await, topics.subscribe("b").await);
    for number in 0..10_000 {
        topics.publish("a", number).await.unwrap();
        assert_eq!(quick.recv().await, Delivery::Message(json!(number)));
    }
    assert_eq!(
        [slow.recv().await, slow.recv().await],
        [Delivery::Missed, Delivery::Message(json!(10_000 - 8192))]
    );
    drop((quick, other));
    assert_eq!(format!("{topics:?}"), "Topics { count: 1 }");
    drop(slow);
    assert_eq!(format!("{topics:?}"), "Topics { count: 0 }");
}

#[tokio::test]
async fn a_subscription_is_an_event_stream() {
    let server =
        serve(|site| _ = site.get("/", async |cx| Sse::new(cx.topics().subscribe("news").await))).await;
    let mut wire = server.send(&request("GET", "/", "")).await;
    wire.head().await;
    server.app.topics().publish("news", json!({"text": "two\nlines"})).await.unwrap();
    let line = r#"data: {"text":"two\nlines"}"#;
    assert!(wire.read_until(&format!("{line}\n\n\r\n")).await.contains(line));
}

#[tokio::test]
async fn large_messages_wait_only_up_to_a_number_of_bytes() {
    let app = site(|_| ()).build().unwrap();
    let mut stalled = app.topics().subscribe("a").await;
    let filler = "x".repeat(1 << 20);
    for number in 0..33 {
        app.topics().publish("a", (number, &filler)).await.unwrap();
    }
    assert_eq!(stalled.recv().await, Delivery::Missed);
    assert!(stalled.recv().await == Delivery::Message(json!([17, filler])));
}

#[tokio::test]
async fn a_message_that_could_not_be_read_back_is_refused() {
    let app = site(|_| ()).build().unwrap();
    let mut subscription = app.topics().subscribe("a").await;
    let nested = |depth| (0..depth).fold(json!(1), |inner, _| json!([inner]));
    for message in [nested(128), json!({"$serde_json::private::RawValue": "1"})] {
        assert!(app.topics().publish("a", message).await.is_err());
    }
    app.topics().publish("a", nested(127)).await.unwrap();
    assert_eq!(subscription.recv().await, Delivery::Message(nested(127)));
}
