//! The test client on event streams and WebSockets.

use crate::fixtures::*;
use crate::wire::channel_body;
use sitelet::{Error, Sse, SseEvent};

#[tokio::test(start_paused = true)]
async fn events_are_read_with_their_names_and_ids() {
    let client = client(|site| {
        site.get("/refused", async |_| Error::new(403, "no"));
        site.get("/", async |_| {
            let (sender, reply) = Sse::channel();
            tokio::spawn(async move {
                sender.send(SseEvent::new(" two\nlines").name("story").id(7)).await?;
                // Long enough for some comments that keep the stream alive.
                tokio::time::sleep(std::time::Duration::from_secs(60)).await;
                sender.send("").await
            });
            reply
        });
    });
    let mut events = client.get("/").events().await.unwrap();
    for expected in [("story", " two\nlines"), ("message", "")] {
        let event = events.recv().await.unwrap().unwrap();
        assert_eq!(((&*event.name, &*event.data), event.id.as_deref()), (expected, Some("7")));
    }
    assert_eq!(events.recv().await.unwrap(), None);
    assert_eq!(client.get("/refused").events().await.unwrap_err().status(), 403);
}

#[tokio::test]
async fn events_are_read_with_any_line_ends_and_in_any_pieces() {
    let client = client(|site| {
        site.get("/", async |_| {
            let (pieces, body) = channel_body();
            for byte in "data:é\r\ndata: b\r\n\r\nevent: lost\n\ndata: c\r\rdata: unfinished\n".bytes() {
                pieces.send(Ok(vec![byte].into())).unwrap();
            }
            ([("content-type", "text/event-stream")], body)
        });
    });
    let (mut events, mut read) = (client.get("/").events().await.unwrap(), Vec::new());
    while let Some(event) = events.recv().await.unwrap() {
        read.push(format!("{}: {}", event.name, event.data));
    }
    assert_eq!(read, ["message: é\nb", "message: c"]);
}

#[cfg(feature = "websocket")]
#[tokio::test]
async fn a_websocket_has_the_clients_cookies_and_closes_from_either_end() {
    use crate::wire::soon;
    let (has_ended, mut ended) = tokio::sync::mpsc::unbounded_channel();
    let client = client(|site| {
        site.get("/sign-in", async |cx| cx.session().set("name", "Al").await);
        site.get("/chat", async move |cx| {
            let name: String = cx.session().get("name").await?.ok_or(Error::new(401, "sign in"))?;
            cx.websocket(async move |mut socket| {
                while let Some(message) = socket.recv().await.filter(|message| *message != "bye".into()) {
                    socket.send(message).await?;
                }
                has_ended.send(())?;
                socket.send(format!("Goodbye, {name}")).await
            })
        });
    });
    assert_eq!(client.get("/chat").websocket().await.unwrap_err().status(), 401);
    get(&client, "/sign-in").await;
    assert_eq!(
        client.get("/chat").header("origin", "https://other.test").websocket().await.unwrap_err().status(),
        403
    );

    drop(client.get("/chat").websocket().await.unwrap());
    soon(ended.recv()).await;
    let mut socket = client.get("/chat").websocket().await.unwrap();
    for _ in 0..100 {
        socket.send(vec![1, 2]).await.unwrap();
    }
    socket.send("bye").await.unwrap();
    for _ in 0..100 {
        assert_eq!(socket.recv().await, Some(vec![1, 2].into()));
    }
    assert_eq!([socket.recv().await, socket.recv().await], [Some("Goodbye, Al".into()), None]);
    assert!(socket.send("late").await.is_err());
}
