//! Messages by WebSocket, and a head count by server-sent events:
//! `cargo run --example chat --features websocket [ADDRESS]`. Open it in two tabs.
//!
//! With the `redis` feature and `SITELET_REDIS_URL`, several processes share the messages. Each counts its own heads.

use sitelet::{
    Context, Html, Message, Response, Result, Site, Sse, SseEvent, StartError, Topics, WebSocket, json,
};
use std::sync::atomic::{AtomicU64, Ordering};
use tokio::sync::watch;

struct Room {
    online: watch::Sender<usize>,
    last_guest: AtomicU64,
}

#[tokio::main]
async fn main() -> Result<(), StartError> {
    let mut site = Site::new();
    site.state(Room { online: watch::Sender::new(0), last_guest: AtomicU64::new(0) });
    site.get("/", async |_| Html(include_str!("chat.html")));
    site.get("/socket", join);
    site.get("/online", head_count);
    site.listen(std::env::args().nth(1).unwrap_or("127.0.0.1:8080".into())).await
}

async fn join(cx: &mut Context) -> Result<Response> {
    let room = cx.state::<Room>()?;
    let guest = room.last_guest.fetch_add(1, Ordering::Relaxed) + 1;
    let name =
        cx.session().update("name", |name: Option<String>| name.or(Some(format!("Guest {guest}")))).await?;
    let topics = cx.topics().clone();
    let messages = topics.subscribe("chat").await;
    cx.websocket(async move |socket| {
        room.online.send_modify(|count| *count += 1);
        socket.forward(messages);
        let ended = talk(socket, &topics, name).await;
        room.online.send_modify(|count| *count -= 1);
        ended
    })
}

async fn talk(mut socket: WebSocket, topics: &Topics, name: Option<String>) -> Result<()> {
    while let Some(Message::Text(text)) = socket.recv().await {
        topics.publish("chat", json!({"name": name, "text": text})).await?;
    }
    Ok(())
}

async fn head_count(cx: &mut Context) -> Result<Sse> {
    let (mut online, (sender, reply)) = (cx.state::<Room>()?.online.subscribe(), Sse::channel());
    tokio::spawn(async move {
        loop {
            let count = *online.borrow_and_update();
            sender.send(SseEvent::new(count.to_string()).name("online")).await?;
            tokio::select! {
                changed = online.changed() => changed?,
                () = sender.closed() => return Result::<()>::Ok(()),
            }
        }
    });
    Ok(reply)
}
