//! What a WebSocket still delivers when it closes, and what a careless closure or client can hold up.

use crate::fixtures::*;
use crate::websocket::{close_code, next, open};
use crate::wire::*;
use futures_util::{SinkExt, StreamExt};
use std::time::Duration;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpSocket;
use tokio::sync::mpsc;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::protocol::CloseFrame;

/// An empty text frame, with a mask of zeros.
const EMPTY_TEXT: &[u8] = b"\x81\x80\0\0\0\0";

fn alive_tasks() -> usize {
    tokio::runtime::Handle::current().metrics().num_alive_tasks()
}

#[tokio::test]
async fn a_closure_that_ignores_none_ends_at_its_next_send() {
    let (has_ended, mut ended) = mpsc::unbounded_channel();
    let server = serve(|site| {
        site.get("/", async move |cx| {
            cx.websocket(async move |mut socket| {
                let mut ticks = tokio::time::interval(Duration::from_millis(50));
                loop {
                    tokio::select! {
                        _ = ticks.tick() => if socket.send("tick").await.is_err() { break },
                        _ = socket.recv() => {}
                    }
                }
                has_ended.send(()).unwrap();
            })
        });
    })
    .await;
    open(&server, "/", &[]).await.unwrap().close(None).await.unwrap();
    soon(ended.recv()).await;
    server.settle().await;
}

fn chat(site: &mut sitelet::Site) {
    site.get("/", async |cx| {
        let (topics, messages) = (cx.topics().clone(), cx.topics().subscribe("chat").await);
        cx.websocket(async move |mut socket| {
            socket.forward(messages);
            while let Some(sitelet::Message::Text(text)) = socket.recv().await {
                topics.publish("chat", text.parse::<u32>()?).await?;
            }
            Ok(())
        })
    });
}

#[tokio::test]
async fn a_burst_reaches_every_socket_even_if_its_sender_leaves_at_once() {
    let server = serve(chat).await;
    let mut sockets = Vec::new();
    for _ in 0..16 {
        sockets.push(open(&server, "/", &[]).await.unwrap());
    }
    let mut sender = sockets.remove(0);
    for number in 0..300 {
        sender.feed(number.to_string().into()).await.unwrap();
    }
    sender.close(None).await.unwrap();
    drop(sender);
    for socket in &mut sockets {
        for number in 0..300 {
            assert_eq!(next(socket).await, number.to_string().into());
        }
    }
}

#[tokio::test]
async fn a_last_published_message_comes_before_the_close_and_after_a_greeting() {
    let server = serve(|site| {
        site.get("/", async |cx| {
            let (topics, game) = (cx.topics().clone(), cx.topics().subscribe("game").await);
            topics.publish("game", "begun").await?;
            cx.websocket(async move |socket| {
                socket.send("welcome").await?;
                socket.forward(game);
                topics.publish("game", "game over").await
            })
        });
    })
    .await;
    let mut socket = open(&server, "/", &[]).await.unwrap();
    for text in ["welcome", "\"begun\"", "\"game over\""] {
        assert_eq!(next(&mut socket).await, text.into());
    }
    assert_eq!(close_code(next(&mut socket).await), 1000);
}

#[tokio::test]
async fn a_slow_client_that_acknowledges_gets_the_whole_tail() {
    for stops in [false, true] {
        let server = serve(|site| {
            site.get("/", async |cx| {
                let (topics, file) = (cx.topics().clone(), cx.topics().subscribe("file").await);
                let server = cx.server().filter(|_| cx.header("stop").is_some());
                cx.websocket(async move |socket| {
                    socket.forward(file);
                    for _ in 0..40 {
                        topics.publish("file", "x".repeat(8 << 10)).await?;
                    }
                    server.inspect(|server| server.stop());
                    Ok(())
                })
            });
        })
        .await;
        let stream = TcpSocket::new_v4().unwrap();
        stream.set_recv_buffer_size(8 << 10).unwrap();
        let stream = stream.connect(server.address).await.unwrap();
        stream.set_nodelay(true).unwrap();
        let headers = if stops { &[("stop", "yes")][..] } else { &[] };
        let mut socket = crate::websocket::open_on(stream, "/", headers).await.unwrap();
        for _ in 0..40 {
            assert!(next(&mut socket).await.is_text());
            socket.send("thanks".into()).await.unwrap();
            tokio::time::sleep(Duration::from_millis(2)).await;
            // 8 KiB in this time is 55 kB a second.
            tokio::time::pause();
            tokio::time::advance(Duration::from_millis(150)).await;
            tokio::time::resume();
        }
        assert!(next(&mut socket).await.is_close());
    }
}

#[tokio::test]
async fn closed_ends_a_closure_whose_client_has_left_and_no_task_stays() {
    let server = serve(|site| {
        site.get("/", async |cx| {
            let news = cx.topics().subscribe("news").await;
            cx.websocket(async |socket| {
                socket.forward(news);
                socket.closed().await;
            })
        });
    })
    .await;
    let before = alive_tasks();
    drop(open(&server, "/", &[]).await.unwrap());
    drop(server.app.client().get("/").websocket().await.unwrap());
    eventually(|| alive_tasks() == before).await;
    assert_eq!(format!("{:?}", server.app.topics()), "Topics { count: 0 }");
}

#[tokio::test]
async fn a_client_that_never_answers_the_close_is_dropped_after_io_timeout() {
    let server = serve(|site| _ = site.get("/", async |cx| cx.websocket(async |_| ()))).await;
    let before = alive_tasks();
    let mut socket = open(&server, "/", &[]).await.unwrap();
    assert_eq!(close_code(next(&mut socket).await), 1000);
    server.pass(31).await;
    eventually(|| alive_tasks() == before).await;
}

#[tokio::test]
async fn the_answer_to_a_close_repeats_its_code_and_reason() {
    let server = serve(chat).await;
    let mut socket = open(&server, "/", &[]).await.unwrap();
    let frame = CloseFrame { code: 4000.into(), reason: "bye".into() };
    socket.close(Some(frame.clone())).await.unwrap();
    assert_eq!(soon(socket.next()).await.unwrap().unwrap(), Message::Close(Some(frame)));
}

#[tokio::test]
async fn a_stop_gives_up_a_client_that_does_not_read() {
    for keeps_writing in [false, true] {
        let server = serve(|site| {
            let shutdown_timeout = Duration::from_secs(if keeps_writing { 1 } else { 3600 });
            site.configure(config(|config| config.shutdown_timeout = shutdown_timeout));
            site.get("/", async |cx| cx.websocket(async |socket| socket.send(vec![0; 30 << 20]).await));
        })
        .await;
        let before = alive_tasks();
        let mut socket = open(&server, "/", &[]).await.unwrap();
        server.settle().await;
        server.handle.stop();
        if keeps_writing {
            soon(keep_writing(&mut socket)).await;
        }
        soon(server.task).await.unwrap().unwrap();
        eventually(|| alive_tasks() < before).await;
    }
}

#[tokio::test]
async fn a_send_that_is_left_unpolled_holds_up_no_other() {
    let client = client(|site| {
        site.get("/", async |cx| {
            cx.websocket(async |socket| {
                let mut download = std::pin::pin!(async {
                    loop {
                        socket.send(vec![0; 100_000]).await.unwrap();
                    }
                });
                assert!(futures_util::FutureExt::now_or_never(&mut download).is_none());
                socket.send("aside").await
            })
        });
    });
    let mut socket = client.get("/").websocket().await.unwrap();
    while soon(socket.recv()).await.unwrap() != "aside".into() {}
}

#[tokio::test]
async fn nothing_is_forwarded_that_is_published_after_the_closure_has_returned() {
    let server = serve(|site| {
        site.get("/", async |cx| {
            let (topics, news) = (cx.topics().clone(), cx.topics().subscribe("news").await);
            cx.websocket(async move |socket| {
                socket.forward(news);
                // On one thread, it runs straight after the return.
                tokio::spawn(async move { topics.publish("news", "secret").await });
            })
        });
    })
    .await;
    assert_eq!(close_code(next(&mut open(&server, "/", &[]).await.unwrap()).await), 1000);
}

#[tokio::test]
async fn a_pong_and_the_answer_to_a_close_do_not_wait_for_the_backlog() {
    const TOPICS: usize = 30;
    let server = serve(|site| {
        site.get("/", async |cx| {
            let mut subscriptions = Vec::new();
            for topic in (0..TOPICS).map(|topic| topic.to_string()) {
                subscriptions.push(cx.topics().subscribe(&topic).await);
                cx.topics().publish(topic, "x".repeat(1_000_000)).await?;
            }
            cx.websocket(async |socket| {
                subscriptions.into_iter().for_each(|subscription| socket.forward(subscription));
                socket.closed().await;
            })
        });
    })
    .await;
    let mut socket = open(&server, "/", &[]).await.unwrap();
    let mut received = 0;
    for question in [Message::Ping(Default::default()), Message::Close(None)] {
        socket.send(question.clone()).await.unwrap();
        let mut answer = next(&mut socket).await;
        while answer.is_text() {
            received += 1;
            answer = next(&mut socket).await;
        }
        assert!(if question.is_ping() { answer.is_pong() } else { answer == question }, "{answer:?}");
    }
    assert!(received < TOPICS, "all {received} messages came first");
}

/// A proxy would close its own connection at that, with the client's last messages unread.
#[tokio::test]
async fn the_connection_is_not_half_closed_while_the_client_acknowledges() {
    let server =
        serve(|site| _ = site.get("/", async |cx| cx.websocket(async |socket| socket.send("short").await)))
            .await;
    let mut socket = open(&server, "/", &[]).await.unwrap();
    socket.get_ref().set_nodelay(true).unwrap();
    assert!(next(&mut socket).await.is_text());
    assert_eq!(close_code(next(&mut socket).await), 1000);
    for _ in 0..4 {
        socket.get_mut().write_all(EMPTY_TEXT).await.unwrap();
        server.pass(1).await;
        assert!(socket.get_ref().try_read(&mut [0]).is_err());
    }
    server.pass(3).await;
    assert_eq!(soon(tokio::io::copy(socket.get_mut(), &mut tokio::io::sink())).await.unwrap(), 0);
}

#[tokio::test]
async fn a_stop_does_not_wait_for_a_client_that_only_sends() {
    let server = serve(|site| {
        chat(site.configure(config(|config| config.shutdown_timeout = Duration::from_secs(3600))))
    })
    .await;
    let mut socket = open(&server, "/", &[]).await.unwrap();
    server.handle.stop();
    soon(keep_writing(&mut socket)).await;
    soon(server.task).await.unwrap().unwrap();
}

async fn keep_writing(socket: &mut crate::websocket::Socket) {
    while socket.get_mut().write_all(EMPTY_TEXT).await.is_ok() {
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

#[tokio::test]
async fn overlapping_sends_keep_their_order_while_there_is_room() {
    let client = client(|site| {
        site.get("/", async |cx| {
            cx.websocket(async |socket| {
                let sends = (0..300).map(|number| socket.send(number.to_string()));
                futures_util::future::try_join_all(sends).await.map(drop)
            })
        });
    });
    let mut socket = client.get("/").websocket().await.unwrap();
    for number in 0..300 {
        assert_eq!(soon(socket.recv()).await, Some(number.to_string().into()));
    }
}

#[tokio::test]
async fn a_stop_outlasts_the_pauses_of_a_client_that_has_much_left_to_read() {
    let server = serve(|site| {
        site.configure(config(|config| config.shutdown_timeout = Duration::from_secs(3600)));
        site.get("/", async |cx| cx.websocket(async |socket| socket.send("x".repeat(400_000)).await));
    })
    .await;
    let mut socket = open(&server, "/", &[]).await.unwrap();
    socket.get_ref().set_nodelay(true).unwrap();
    // As a proxy does, it takes all at once.
    assert!(next(&mut socket).await.is_text() && next(&mut socket).await.is_close());
    server.handle.stop();
    let other = serve(|_| ()).await;
    for _ in 0..3 {
        other.pass(2).await;
        assert!(!server.task.is_finished());
        socket.get_mut().write_all(EMPTY_TEXT).await.unwrap();
    }
    other.pass(5).await;
    soon(server.task).await.unwrap().unwrap();
}
