//! What is put into a token or published to a stream comes out as serde_json writes it.

use super::shapes::{Shape, shapes};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestCaseResult;
use sitelet::{App, Site, Value};

/// It is published last, so that a lost message fails the test and does not hang it.
const END: &str = "the end of the messages";

#[derive(Clone, Copy, Debug)]
enum Way {
    #[cfg(feature = "secure-cookies")]
    Token,
    EventStream,
    #[cfg(feature = "websocket")]
    WebSocket,
}

const WAYS: &[Way] = &[
    #[cfg(feature = "secure-cookies")]
    Way::Token,
    Way::EventStream,
    #[cfg(feature = "websocket")]
    Way::WebSocket,
];

#[test]
fn a_message_arrives_as_it_was_sent() {
    crate::check(300, (vec(shapes(), 1..4), select(WAYS)), law);
}

async fn law((sent, way): (Vec<Shape>, Way)) -> TestCaseResult {
    // A topic refuses a number that JSON values cannot hold.
    let publishable = || sent.iter().filter(|shape| serde_json::to_value(shape).is_ok()).collect();
    let (expected, texts): (Vec<&Shape>, _) = match way {
        #[cfg(feature = "secure-cookies")]
        Way::Token => (sent.iter().collect(), through_tokens(&sent).await),
        Way::EventStream => (publishable(), through_event_stream(&sent).await),
        #[cfg(feature = "websocket")]
        Way::WebSocket => (publishable(), through_websocket(&sent).await),
    };
    let read = |text: &str| serde_json::from_str::<Value>(text).unwrap();
    prop_assert_eq!(
        Vec::from_iter(texts.iter().map(|text| read(text))),
        Vec::from_iter(expected.iter().map(|shape| read(&serde_json::to_string(shape).unwrap())))
    );
    Ok(())
}

/// Each token goes into a path as it is.
#[cfg(feature = "secure-cookies")]
async fn through_tokens(sent: &[Shape]) -> Vec<String> {
    let mut config = sitelet::Config::default();
    config.cookie_key = vec!["a key for the laws that is long enough".into()];
    let mut site = Site::new();
    site.configure(config).get("/<purpose>/<token>", async |cx| {
        let (purpose, token): (String, String) = (cx.param("purpose")?, cx.param("token")?);
        Ok(cx.verify_token::<Value>(&purpose, &token).map(|value| value.to_string()))
    });
    let app = site.build().unwrap();
    let mut texts = Vec::new();
    for shape in sent {
        let token = app.sign_token("reset", shape, std::time::Duration::MAX).unwrap();
        texts.push(app.client().get(format!("/reset/{token}")).send().await.unwrap().text());
        assert_eq!(app.client().get(format!("/invite/{token}")).send().await.unwrap().status(), 404);
    }
    texts
}

async fn publish(app: &App, sent: &[Shape]) {
    for shape in sent {
        let outcome = app.topics().publish("topic", shape).await;
        assert_eq!(outcome.is_ok(), serde_json::to_value(shape).is_ok(), "{outcome:?}");
    }
    app.topics().publish("topic", END).await.unwrap();
}

async fn through_event_stream(sent: &[Shape]) -> Vec<String> {
    let mut site = Site::new();
    site.get("/", async |cx| cx.topics().subscribe("topic").await.into_sse());
    let app = site.build().unwrap();
    let mut body = app.client().get("/").stream().await.unwrap().into_body();
    publish(&app, sent).await;
    let mut bytes = Vec::new();
    while !String::from_utf8_lossy(&bytes).contains(END) {
        bytes.extend(body.chunk().await.unwrap().unwrap());
    }
    // As the HTML standard reads a stream.
    let stream = String::from_utf8(bytes).unwrap().replace("\r\n", "\n").replace('\r', "\n");
    let data =
        |event: &str| Vec::from_iter(event.lines().filter_map(|line| line.strip_prefix("data:"))).join("\n");
    let texts = stream.split("\n\n").map(data).filter(|text| !text.is_empty());
    texts.take_while(|text| !text.contains(END)).collect()
}

#[cfg(feature = "websocket")]
async fn through_websocket(sent: &[Shape]) -> Vec<String> {
    let mut site = Site::new();
    site.get("/", async |cx| {
        let subscription = cx.topics().subscribe("topic").await;
        cx.websocket(async |mut socket| {
            socket.forward(subscription);
            while socket.recv().await.is_some() {}
        })
    });
    let app = site.build().unwrap();
    let mut socket = app.client().get("/").websocket().await.unwrap();
    publish(&app, sent).await;
    let mut texts = Vec::new();
    loop {
        match socket.recv().await {
            Some(sitelet::Message::Text(text)) if text.contains(END) => return texts,
            Some(sitelet::Message::Text(text)) => texts.push(text),
            other => panic!("{other:?} came after {texts:?}"),
        }
    }
}
