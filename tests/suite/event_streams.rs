use crate::fixtures::*;
use crate::wire::*;
use sitelet::{Sse, SseEvent, SseSender};
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;
use tokio::sync::mpsc;

#[tokio::test]
async fn events_have_ids_names_and_lines_that_text_cannot_break() {
    let client = client(|site| {
        site.get("/", async |cx| {
            let (sender, reply) = Sse::channel();
            sender.send(format!("after {}", cx.last_event_id().unwrap_or_default())).await?;
            sender
                .send(
                    SseEvent::new(" a\r\n\nid: 9\r")
                        .id("8\nevent: x")
                        .name("n\n")
                        .retry(Duration::from_secs(2)),
                )
                .await?;
            sender.send(SseEvent::json(&[1])?).await?;
            Ok(reply)
        });
    });
    let page = client.get("/").header("last-event-id", "7").send().await.unwrap();
    assert_eq!(page.header("content-type"), Some("text/event-stream"));
    let second = "event: n \nid: 8 event: x\nretry: 2000\ndata:  a\ndata: \ndata: id: 9\ndata: \n\n";
    assert_eq!(page.text(), format!("data: after 7\n\n{second}data: [1]\n\n"));
}

/// An open stream, asked for in the middle of a pipeline, and its sender.
async fn open() -> (Running, Wire, SseSender) {
    let (senders, mut opened) = mpsc::unbounded_channel();
    let server = serve(|site| {
        site.get("/events", async move |_| {
            let (sender, reply) = Sse::channel();
            senders.send(sender).map(|()| reply).ok()
        });
    })
    .await;
    let mut wire = server.send(&["/ping", "/events"].map(|path| request("GET", path, "")).concat()).await;
    assert_eq!((wire.answer().await.status, wire.head().await.status), (200, 200));
    (server, wire, opened.recv().await.unwrap())
}

#[tokio::test]
async fn each_event_goes_out_at_once_and_a_stop_does_not_wait() {
    let (server, mut wire, sender) = open().await;
    for _ in 0..6 {
        server.pass(16).await;
        wire.read_until(":\n\n").await;
    }
    sender.send("late").await.unwrap();
    wire.read_until("data: late\n\n").await;
    server.handle.stop();
    wire.read_until("0\r\n\r\n").await;
    soon(server.task).await.unwrap().unwrap();
}

#[tokio::test]
async fn a_sender_learns_that_its_client_has_gone() {
    let (server, wire, sender) = open().await;
    drop(wire);
    server.pass(2).await;
    soon(sender.closed()).await;
    assert!(sender.send("lost").await.is_err());
}

#[tokio::test]
async fn a_stop_first_sends_what_was_accepted() {
    let (server, mut wire, sender) = open().await;
    sender.send("last words").await.unwrap();
    server.handle.stop();
    assert_has(&wire.read_until("0\r\n\r\n").await, &["data: last words\n\n"]);
    assert!(sender.send("too late").await.is_err());
}

#[tokio::test]
async fn a_stop_ends_a_stream_that_always_has_an_event_and_one_that_is_no_sse() {
    struct Endless;
    impl futures_core::Stream for Endless {
        type Item = String;
        fn poll_next(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Option<String>> {
            Poll::Ready(Some("x".repeat(1000)))
        }
    }
    let server = serve(|site| {
        site.configure(config(|config| config.shutdown_timeout = Duration::from_secs(3600)));
        site.get("/endless", async |_| Sse::new(Endless));
        site.get("/replaced", async |_| {
            let (sender, body) = channel_body();
            tokio::spawn(async move { sender.closed().await });
            sitelet::Reply::into_response(Sse::new(Endless)).map(|_| body)
        });
    })
    .await;
    let mut wires = Vec::new();
    for path in ["/endless", "/replaced"] {
        wires.push_mut(server.send(&request("GET", path, "")).await).head().await;
    }
    server.handle.stop();
    for wire in &mut wires {
        wire.drain().await;
    }
    soon(server.task).await.unwrap().unwrap();
}

#[tokio::test]
async fn until_gives_what_came_before_its_future_ended_and_nothing_after() {
    let app = site(|site| {
        site.get("/", async |cx| {
            let mut end = cx.topics().subscribe("end").await;
            let news = cx.topics().subscribe("news").await.into_sse();
            news.until(async move { end.recv().await }).until(std::future::pending::<()>())
        });
        site.get("/ended", async |_| {
            let (sender, reply) = Sse::channel();
            sender.send("before").await?;
            let reply = reply.until(async {});
            let _ = sender.send("after").await;
            Ok(reply)
        });
    });
    let app = app.build().unwrap();
    // Nothing polls the stream while these are published.
    let mut events = app.client().get("/").events().await.unwrap();
    for (topic, number) in [("news", 1), ("news", 2), ("end", 0), ("news", 3)] {
        app.topics().publish(topic, number).await.unwrap();
    }
    let mut read = Vec::new();
    while let Some(event) = soon(events.recv()).await.unwrap() {
        read.push(event.data);
    }
    assert_eq!(read, ["1", "2"]);
    assert_eq!(soon(text(&app.client(), "/ended")).await, "data: before\n\n");
}

#[tokio::test]
async fn the_future_of_until_runs_while_nobody_reads_and_ends_with_the_stream() {
    let (steps, mut taken) = mpsc::unbounded_channel();
    let app = site(|site| {
        site.get("/", async move |cx| {
            let mut ends = cx.topics().subscribe("end").await;
            cx.topics().subscribe("news").await.into_sse().until(async move {
                while ends.recv().await != sitelet::Delivery::Message("me".into()) {}
                tokio::time::sleep(Duration::from_millis(1)).await;
                steps.send(()).unwrap();
            })
        });
        site.get("/panics", async |cx| {
            cx.topics().subscribe("news").await.into_sse().until(async { assert_eq!(1, 2, "on purpose") })
        });
    });
    let app = app.build().unwrap();
    let mut events = app.client().get("/").events().await.unwrap();
    for (topic, message) in [("end", "another"), ("news", "earlier"), ("end", "me")] {
        app.topics().publish(topic, message).await.unwrap();
    }
    soon(taken.recv()).await;
    app.topics().publish("news", "secret").await.unwrap();
    assert_eq!(soon(events.recv()).await.unwrap().unwrap().data, "\"earlier\"");
    assert_eq!(soon(events.recv()).await.unwrap(), None);
    assert_eq!(soon(text(&app.client(), "/panics")).await, "");

    drop((events, app.client().get("/").events().await.unwrap()));
    eventually(|| format!("{:?}", app.topics()) == "Topics { count: 0 }").await;
}

#[tokio::test]
async fn a_stop_reaches_a_stream_through_middleware() {
    let server = serve(|site| {
        site.configure(config(|config| config.shutdown_timeout = Duration::from_secs(3600)));
        let news = async |cx: &mut sitelet::Context| cx.topics().subscribe("news").await.into_sse();
        site.get("/rebuilt", news).middleware(async |cx, next| {
            let (head, body) = next.run(cx).await.into_parts();
            let mut response = sitelet::Response::new(sitelet::Body::from_stream(body));
            *response.headers_mut() = head.headers;
            response
        });
        site.get("/copied", news).middleware(async |cx, next| {
            let (sender, copy) = channel_body();
            next.run(cx).await.map(|mut body| {
                tokio::spawn(async move {
                    while let Ok(Some(chunk)) = body.chunk().await
                        && sender.send(Ok(chunk)).is_ok()
                    {}
                });
                copy
            })
        });
    })
    .await;
    let mut copied = server.send(&request("GET", "/copied", "")).await;
    let mut rebuilt = server.send(&request("GET", "/rebuilt", "")).await;
    assert_eq!((copied.head().await.status, rebuilt.head().await.status), (200, 200));
    // Without its yield, the message is still waiting at the stop.
    let mut publishing = Box::pin(server.app.topics().publish("news", "last words"));
    assert!(publishing.as_mut().poll(&mut Context::from_waker(std::task::Waker::noop())).is_pending());
    server.handle.stop();
    assert_has(&rebuilt.read_until("0\r\n\r\n").await, &["last words"]);
    copied.read_until("0\r\n\r\n").await;
}

#[tokio::test]
async fn with_until_an_event_arrives_exactly_if_its_send_succeeds() {
    let (senders, mut opened) = mpsc::unbounded_channel();
    let client = client(|site| {
        site.get("/", async move |_| {
            let ((sender, reply), (end, ended)) = (Sse::channel(), tokio::sync::oneshot::channel::<()>());
            senders.send((sender.clone(), end)).unwrap();
            reply.until(async move {
                if ended.await.is_ok() {
                    sender.send("farewell").await.unwrap();
                }
            })
        });
    });
    let events = client.get("/").stream().await.unwrap().into_body();
    let (sender, end) = opened.recv().await.unwrap();
    end.send(()).unwrap();
    // Nothing reads the stream meanwhile.
    soon(sender.closed()).await;
    assert_eq!(soon(events.bytes()).await.unwrap(), "data: farewell\n\n");

    let events = client.get("/").stream().await.unwrap().into_body();
    let (sender, end) = opened.recv().await.unwrap();
    drop(end);
    assert!(soon(sender.send("late")).await.is_err());
    assert_eq!(soon(events.bytes()).await.unwrap(), "");
}

#[tokio::test]
async fn until_holds_nothing_back_whatever_its_future_does_with_the_budget() {
    for locks in 120..135 {
        let (sender, reply) = Sse::channel();
        let (has_locked, locked) = tokio::sync::oneshot::channel();
        let reply = reply.until(async move {
            tokio::task::yield_now().await;
            for _ in 0..locks {
                drop(tokio::sync::Mutex::new(()).lock().await);
            }
            has_locked.send(()).unwrap();
            std::future::pending::<()>().await;
        });
        soon(locked).await.unwrap();
        soon(sender.send("news")).await.unwrap();
        let mut body = sitelet::Reply::into_response(reply).into_body();
        assert_eq!(soon(body.chunk()).await.unwrap().unwrap(), "data: news\n\n");
    }
}

#[tokio::test]
async fn until_ends_with_the_last_message_that_its_future_has_read() {
    let app = site(|site| {
        site.get("/", async |cx| {
            let mut job = cx.topics().subscribe("job").await;
            let done = async move { while job.recv().await != sitelet::Delivery::Message("done".into()) {} };
            cx.topics().subscribe("job").await.into_sse().until(done)
        });
    });
    let app = app.build().unwrap();
    let events = app.client().get("/").stream().await.unwrap().into_body();
    // Without their yields, the future finds them all waiting.
    for message in ["first", "second", "done", "late"] {
        let publishing = std::pin::pin!(app.topics().publish("job", message));
        assert!(publishing.poll(&mut Context::from_waker(std::task::Waker::noop())).is_pending());
    }
    let expected = ["first", "second", "done"].map(|message| format!("data: {message:?}\n\n")).concat();
    assert_eq!(soon(events.bytes()).await.unwrap(), expected);
}
