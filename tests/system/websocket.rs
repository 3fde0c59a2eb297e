use crate::fixtures::*;
use crate::wire::*;
use futures_util::{SinkExt, StreamExt};
use sitelet::{Error, Site};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::{self, Message};

pub type Socket = WebSocketStream<TcpStream>;

fn routes(site: &mut Site) {
    site.get("/sign-in", async |cx| cx.session().set("name", "Al").await);
    site.get("/guarded", async |cx| cx.websocket(async |_| ()))
        .middleware(async |_, _| Error::new(401, "no"));
    site.get("/ws", async |cx| {
        cx.websocket_protocol(&["v2", "v1"]);
        let session = cx.session();
        cx.websocket(async move |mut socket| {
            while let Some(message) = socket.recv().await {
                match message {
                    sitelet::Message::Text(text) if text == "who" => {
                        socket.send(session.get_or("name", String::new()).await?).await?
                    }
                    sitelet::Message::Text(text) if text == "panic" => panic!("oops"),
                    sitelet::Message::Text(text) if text == "bye" => return socket.send("last words").await,
                    other => socket.send(other).await?,
                }
            }
            Ok(())
        })
    });
}

pub async fn open(server: &Running, path: &str, headers: &[(&'static str, &str)]) -> Result<Socket, u16> {
    open_on(TcpStream::connect(server.address).await.unwrap(), path, headers).await
}

pub async fn open_on(stream: TcpStream, path: &str, headers: &[(&'static str, &str)]) -> Result<Socket, u16> {
    let mut request = format!("ws://localhost{path}").into_client_request().unwrap();
    for (name, value) in headers {
        request.headers_mut().insert(*name, value.parse().unwrap());
    }
    match tokio_tungstenite::client_async(request, stream).await {
        Ok((socket, _)) => Ok(socket),
        Err(tungstenite::Error::Http(response)) => Err(response.status().as_u16()),
        Err(other) => panic!("{other}"),
    }
}

pub async fn next(socket: &mut Socket) -> Message {
    soon(socket.next()).await.unwrap().unwrap()
}

async fn ask(socket: &mut Socket, message: impl Into<Message>) -> Message {
    socket.send(message.into()).await.unwrap();
    next(socket).await
}

pub fn close_code(message: Message) -> u16 {
    let Message::Close(Some(frame)) = message else { panic!("{message:?}") };
    frame.code.into()
}

#[tokio::test]
async fn a_socket_carries_messages_and_sees_the_session() {
    let server = serve(routes).await;
    let signed_in = server.connect().await.get("/sign-in").await;
    let cookie = signed_in.header("set-cookie").unwrap().split(';').next().unwrap();
    let mut socket =
        open(&server, "/ws", &[("cookie", cookie), ("sec-websocket-protocol", "v1")]).await.unwrap();
    assert_eq!(ask(&mut socket, "who").await, "Al".into());
    assert_eq!(ask(&mut socket, vec![0, 255]).await, vec![0, 255].into());
    assert_eq!(ask(&mut socket, "bye").await, "last words".into());
    assert_eq!(close_code(next(&mut socket).await), 1000);
}

#[tokio::test]
async fn other_origins_guards_and_plain_requests_are_refused() {
    let server = serve(|site| {
        routes(site.configure(config(|config| config.websocket_origins = vec!["https://friend.test".into()])))
    })
    .await;
    for (origin, refusal) in [
        ("http://localhost", None),
        ("https://friend.test", None),
        ("http://localhost:81", Some(403)),
        ("null", Some(403)),
    ] {
        assert_eq!(open(&server, "/ws", &[("origin", origin)]).await.err(), refusal, "{origin}");
    }
    assert_eq!(open(&server, "/guarded", &[]).await.err(), Some(401));
    assert_eq!(server.connect().await.get("/ws").await.status, 426);
}

#[tokio::test]
async fn a_message_past_the_limit_a_panic_and_a_stop_each_close_with_their_code() {
    let server = serve(routes).await;
    let mut socket = open(&server, "/ws", &[]).await.unwrap();
    assert_eq!(ask(&mut socket, vec![0; 1 << 20]).await.len(), 1 << 20);
    assert_eq!(close_code(ask(&mut socket, vec![0; (1 << 20) + 1]).await), 1009);
    assert_eq!(close_code(ask(&mut open(&server, "/ws", &[]).await.unwrap(), "panic").await), 1011);

    let mut socket = open(&server, "/ws", &[]).await.unwrap();
    server.handle.stop();
    assert_eq!(close_code(next(&mut socket).await), 1001);
    soon(server.task).await.unwrap().unwrap();
}

#[tokio::test]
async fn a_socket_that_answers_pings_outlives_the_idle_timeout_and_a_dead_one_does_not() {
    let server = serve(routes).await;
    let (mut alive, mut dead) =
        (open(&server, "/ws", &[]).await.unwrap(), open(&server, "/ws", &[]).await.unwrap());
    for _ in 0..5 {
        server.pass(31).await;
        assert!(next(&mut alive).await.is_ping());
        alive.flush().await.unwrap();
    }
    assert_eq!(ask(&mut alive, "hi").await, "hi".into());
    assert!(soon(tokio::io::copy(dead.get_mut(), &mut tokio::io::sink())).await.unwrap() < 10);
}

#[tokio::test]
async fn pings_are_answered_for_a_handler_that_only_sends() {
    let server = serve(|site| {
        _ = site.get("/", async |cx| {
            cx.websocket(async |socket| {
                std::future::pending::<()>().await;
                socket.send("never").await
            })
        })
    })
    .await;
    let mut socket = open(&server, "/", &[]).await.unwrap();
    for _ in 0..100 {
        socket.send("heartbeat".into()).await.unwrap();
    }
    assert!(ask(&mut socket, Message::Ping(Default::default())).await.is_pong());
}

#[tokio::test]
async fn one_message_may_take_longer_than_any_timeout_while_it_moves() {
    const PIECE: usize = 8 << 20;
    let server = serve(|site| {
        routes(site);
        site.get("/large", async |cx| cx.websocket(async |socket| socket.send(vec![7; 5 * PIECE]).await));
    })
    .await;
    let mut sender = open(&server, "/ws", &[]).await.unwrap();
    let mut reader = open(&server, "/large", &[]).await.unwrap();
    // A text frame of five bytes, with a mask of zeros.
    sender.get_mut().write_all(b"\x81\x85\0\0\0\0").await.unwrap();
    for byte in b"slow!" {
        server.pass(20).await;
        sender.get_mut().write_u8(*byte).await.unwrap();
        // The handshake may have read a little ahead.
        soon(reader.get_mut().read_exact(&mut vec![0; PIECE - 100_000])).await.unwrap();
    }
    while next(&mut sender).await != "slow!".into() {}
}

#[tokio::test]
async fn a_stop_lets_the_handler_save() {
    let server = serve(|site| {
        site.get("/", async |cx| {
            let session = cx.session();
            session.set("n", 1).await?;
            cx.websocket(async move |mut socket| {
                while socket.recv().await.is_some() {}
                tokio::time::sleep(std::time::Duration::from_millis(50)).await;
                session.destroy().await
            })
        });
    })
    .await;
    let mut socket = open(&server, "/", &[]).await.unwrap();
    server.handle.stop();
    assert_eq!(close_code(next(&mut socket).await), 1001);
    drop(socket);
    soon(server.task).await.unwrap().unwrap();
    assert_eq!(server.app.sessions().count().await.unwrap(), 0);
}

#[tokio::test]
async fn a_client_that_pings_and_never_reads_is_not_read_either() {
    let server = serve(routes).await;
    let mut socket = open(&server, "/ws", &[]).await.unwrap();
    // Pings of 125 bytes, with a mask of zeros.
    let megabyte = [&b"\x89\xFD\0\0\0\0"[..], &[0; 125]].concat().repeat(8000);
    let mut sent = 0;
    let patience = std::time::Duration::from_secs(2);
    while let Ok(written) = tokio::time::timeout(patience, socket.get_mut().write_all(&megabyte)).await {
        written.unwrap();
        sent += 1;
        assert!(sent < 60, "the server has taken more than the kernel's buffers can hold");
    }
    server.pass(31).await;
    server.pass(2).await;
    assert!(soon(socket.get_mut().write_all(&megabyte)).await.is_err());
}

#[tokio::test]
async fn every_message_is_heard_while_another_task_keeps_sending() {
    let server = serve(|site| {
        _ = site.get("/", async |cx| {
            cx.websocket(async |mut socket| {
                let sender = socket.sender();
                tokio::spawn(async move { while sender.send(vec![0]).await.is_ok() {} });
                while let Some(message) = socket.recv().await {
                    socket.send(message).await?;
                }
                Ok(())
            })
        })
    })
    .await;
    let mut socket = open(&server, "/", &[]).await.unwrap();
    // Each burst arrives in one piece, after the server has found nothing to read.
    for burst in 1..=5 {
        for number in 0..burst {
            socket.feed(number.to_string().into()).await.unwrap();
        }
        socket.flush().await.unwrap();
        let mut echoed = 0;
        while echoed < burst {
            if let Message::Text(text) = next(&mut socket).await {
                assert_eq!(text, echoed.to_string());
                echoed += 1;
            }
        }
    }
}

fn forwarding(site: &mut Site) {
    site.get("/news", async |cx| {
        let (news, sport) = (cx.topics().subscribe("news").await, cx.topics().subscribe("sport").await);
        cx.websocket(async |socket| {
            socket.forward(news);
            socket.forward(sport);
            std::future::pending::<()>().await;
        })
    });
}

#[tokio::test]
async fn topics_are_forwarded_and_pings_answered_while_the_closure_awaits_something_else() {
    let server = serve(forwarding).await;
    let mut socket = open(&server, "/news", &[]).await.unwrap();
    for len in [1, 200, 20_000, 3_000_000, 1] {
        let texts = ["a", "b"].map(|letter| letter.repeat(len));
        for text in &texts {
            server.app.topics().publish(if len == 200 { "sport" } else { "news" }, text).await.unwrap();
        }
        for text in texts {
            assert!(
                soon(socket.next()).await.unwrap().unwrap() == Message::text(format!("{text:?}")),
                "{len}"
            );
        }
        socket.send(Message::Ping("p".into())).await.unwrap();
        assert_eq!(soon(socket.next()).await.unwrap().unwrap(), Message::Pong("p".into()));
    }
}

#[tokio::test]
async fn a_gap_in_a_forwarded_topic_closes_the_socket() {
    let server = serve(forwarding).await;
    let mut socket = open(&server, "/news", &[]).await.unwrap();
    let mut of_test = server.app.client().get("/news").websocket().await.unwrap();
    server.app.topics().publish("news", 0).await.unwrap();
    assert_eq!(soon(socket.next()).await.unwrap().unwrap(), Message::text("0"));
    assert_eq!(soon(of_test.recv()).await, Some("0".into()));
    // Neither client reads meanwhile, and this is more than all topics may hold.
    let filler = "x".repeat(1 << 20);
    for _ in 0..45 {
        server.app.topics().publish("news", &filler).await.unwrap();
    }
    let mut last = next(&mut socket).await;
    while last.is_text() {
        last = next(&mut socket).await;
    }
    assert_eq!(close_code(last), 1013);
    while soon(of_test.recv()).await.is_some() {}
}

#[tokio::test]
async fn both_ways_to_stream_a_topic_send_the_same_bytes() {
    let server = serve(|site| {
        site.get("/shared", async |cx| cx.topics().subscribe("news").await.into_sse());
        site.get("/own", async |cx| sitelet::Sse::new(cx.topics().subscribe("news").await));
    })
    .await;
    let mut bodies = Vec::new();
    for path in ["/shared", "/own"] {
        bodies.push(server.app.client().get(path).stream().await.unwrap().into_body());
    }
    for number in 0..8193 {
        server
            .app
            .topics()
            .publish("news", sitelet::json!({"text": "a\r\n\ndata: b", "n": number}))
            .await
            .unwrap();
    }
    let mut seen = Vec::new();
    for _ in 0..8193 {
        seen.push(soon(bodies[0].chunk()).await.unwrap().unwrap());
        assert_eq!(soon(bodies[1].chunk()).await.unwrap().as_ref(), seen.last());
    }
    assert_eq!(seen[0], "event: missed\ndata: null\n\n");
}
