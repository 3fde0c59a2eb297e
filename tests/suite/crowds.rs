//! More clients than the server has room for.

use crate::fixtures::*;
use crate::wire::*;

/// Waits until a server that has no room for another round trip has dealt with all that came before.
/// A second server on the same thread shows that as well.
async fn settle() {
    serve(|_| ()).await.settle().await;
}

#[tokio::test]
async fn a_full_server_closes_the_longest_idle_connection_and_never_a_busy_one() {
    let server = serve(|site| _ = site.configure(config(|config| config.max_connections = 4))).await;
    let mut busy = server.send(&post_head("/echo", 1)).await;
    let mut silent = server.connect().await;
    let (mut newer, mut older) = (server.connect().await, server.connect().await);
    for wire in [&mut older, &mut newer] {
        wire.get("/ping").await;
        skip(2).await;
    }
    older.get("/ping").await;
    skip(1).await;
    newer.get("/ping").await;
    skip(1).await;

    let mut first = server.connect().await;
    assert_eq!((first.get("/ping").await.status, silent.drain().await), (200, 0));
    assert!(older.is_quiet());
    let mut second = server.connect().await;
    assert_eq!((second.get("/ping").await.status, older.drain().await), (200, 0));
    busy.send("x").await;
    assert_eq!([busy.answer().await.body, newer.get("/ping").await.body], ["x", "pong"]);
}

#[tokio::test]
async fn a_client_that_waits_for_room_is_answered_at_a_stop() {
    let server = serve(|site| _ = site.configure(config(|config| config.max_connections = 1))).await;
    let mut busy = server.send(&post_head("/echo", 1)).await;
    let mut waiting = server.send(&request("GET", "/ping", "")).await;
    settle().await;
    assert!(waiting.is_quiet());
    server.handle.stop();
    assert_eq!(waiting.answer().await.body, "pong");
    busy.send("x").await;
    assert_eq!(busy.answer().await.body, "x");
}

#[tokio::test]
async fn one_address_is_held_to_its_own_limit_unless_it_is_a_trusted_proxy() {
    for is_trusted in [false, true] {
        let settings = config(|config| {
            config.max_connections_per_address = Some(2);
            config.trusted_proxies.extend(is_trusted.then(|| "127.0.0.1".into()));
        });
        let server = serve(|site| _ = site.configure(settings)).await;
        let (first, _second, mut third) =
            (server.connect().await, server.connect().await, server.connect().await);
        if is_trusted {
            assert_eq!(third.get("/ping").await.status, 200);
            continue;
        }
        assert_eq!(third.drain().await, 0);

        #[cfg(target_os = "linux")]
        {
            let other = tokio::net::TcpSocket::new_v4().unwrap();
            other.bind(([127, 0, 0, 2], 0).into()).unwrap();
            let mut other = Wire(tokio::io::BufReader::new(other.connect(server.address).await.unwrap()));
            assert_eq!(other.get("/ping").await.status, 200);
        }
        drop(first);
        settle().await;
        assert_eq!(server.connect().await.get("/ping").await.status, 200);
    }
}
