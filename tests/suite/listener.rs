use crate::fixtures::*;
use crate::wire::*;
use sitelet::{Server, Site};
use std::sync::Arc;
use tokio::io::AsyncWriteExt;
use tokio::sync::Notify;

#[tokio::test]
async fn a_connection_is_kept_through_pipelining_panics_and_unread_bodies() {
    let server = serve(|site| _ = site.get("/panic", async |_| -> () { panic!("oops") })).await;
    let mut wire = server.send(&[request("GET", "/panic", ""), request("HEAD", "/ping", "")].concat()).await;
    assert_eq!(wire.answer().await.status, 500);
    assert_eq!(wire.head().await.header("content-length"), Some("4"));
    wire.send(post_head("/nope", 5)).await;
    assert_eq!(wire.answer().await.status, 404);
    wire.send("hello").await;
    assert_eq!(wire.get("/ping").await.body, "pong");
}

#[tokio::test]
async fn targets_and_hosts_follow_http() {
    let server = serve(|root| {
        root.get("/q", async |cx| cx.input::<String>("q").await);
        root.get("/中文", async |_| "zh");
        root.host("other.test", site(|other| _ = other.get("/ping", async |_| "other")));
    })
    .await;
    for (text, status, body) in [
        ("GET http://localhost/ping HTTP/1.1\r\nHost: localhost\r\n\r\n", 200, "pong"),
        ("GET http://other.test/ping HTTP/1.1\r\nHost: localhost\r\n\r\n", 200, "other"),
        ("GET /ping HTTP/1.0\r\n\r\n", 200, "pong"),
        ("GET /ping HTTP/1.1\r\n\r\n", 400, "Host"),
        ("GET /ping HTTP/1.1\r\nHost: a\r\nHost: b\r\n\r\n", 400, "Host"),
        ("GET /ping HTTP/1.1\r\nHost: a/b@c\r\n\r\n", 400, "Host"),
        ("GET /ping HTTP/1.1\r\nHost: a:b:c\r\n\r\n", 400, "Host"),
        ("GET /ping HTTP/1.1\r\nHost: [::1\r\n\r\n", 400, "Host"),
        ("GET /ping HTTP/1.1\r\nHost: [::1]:80\r\n\r\n", 200, "pong"),
        (&request("GET", "ping", ""), 400, "slash"),
        (&(request("POST", "/echo", "Transfer-Encoding: gzip, chunked\r\n") + "0\r\n\r\n"), 501, "chunked"),
        (&request("GET", "/q?q={a|b}", ""), 200, "{a|b}"),
        (&request("GET", "/中文", ""), 200, "zh"),
        (&request("OPTIONS", "*", ""), 204, ""),
        ("nonsense\r\n\r\n", 400, ""),
    ] {
        let answer = server.send(text).await.answer().await;
        assert!(answer.status == status && answer.body.contains(body), "{text:?} got {answer:?}");
    }
}

#[tokio::test]
async fn expect_continue_does_not_stall() {
    let server = serve(|_| ()).await;
    let expecting =
        |len| request("POST", "/echo", &format!("Expect: 100-continue\r\nContent-Length: {len}\r\n"));
    let mut wire = server.send(&expecting(2)).await;
    assert_eq!(wire.head().await.status, 100);
    wire.send("hi").await;
    assert_eq!(wire.answer().await.body, "hi");
    assert_eq!(server.send(&expecting(10_000_001)).await.answer().await.status, 413);
}

#[tokio::test]
async fn a_client_that_sends_all_of_a_body_too_large_still_reads_the_413() {
    let server = serve(|_| ()).await;
    let mut wire = server.send(&post_head("/echo", 30_000_000)).await;
    wire.send(vec![b'x'; 30_000_000]).await;
    let answer = wire.answer().await;
    assert_eq!((answer.status, answer.header("connection")), (413, Some("close")));
    assert_has(&answer.body, &["10000000", "max_request_len"]);
}

#[tokio::test]
async fn heads_and_targets_are_bounded() {
    let server = serve(|_| ()).await;
    let padded = |len: usize| {
        let empty = request("GET", "/ping", "X: \r\n").len();
        request("GET", "/ping", &format!("X: {}\r\n", "x".repeat(len - empty)))
    };
    let target = |len: usize| request("GET", &format!("/ping?{}", "x".repeat(len - 6)), "");
    for (text, status) in [
        (padded(64 << 10), 200),
        (padded((64 << 10) + 1), 431),
        (padded(5 << 20), 431),
        (target(16 << 10), 200),
        (target((16 << 10) + 1), 414),
    ] {
        assert_eq!(server.send(&text).await.answer().await.status, status, "{} bytes", text.len());
    }
}

#[tokio::test]
async fn bodies_stream_both_ways() {
    let server = serve(|site| _ = site.post("/pipe", async |cx| cx.body_stream())).await;
    let mut wire = server.send(&request("POST", "/pipe", "Transfer-Encoding: chunked\r\n")).await;
    for word in ["one", "two"] {
        wire.send(format!("3\r\n{word}\r\n")).await;
        wire.read_until(&format!("{word}\r\n")).await;
    }
    wire.send("0\r\n\r\n").await;
    wire.read_until("0\r\n\r\n").await;
    assert_eq!(wire.get("/ping").await.body, "pong");
}

#[tokio::test]
async fn a_failed_stream_is_not_passed_off_as_complete() {
    let (sender, body) = channel_body();
    let server = serve(streaming(body)).await;
    let mut wire = server.send(&request("GET", "/stream", "")).await;
    sender.send(Ok("part".into())).unwrap();
    wire.read_until("part\r\n").await;
    sender.send(Err(std::io::Error::other("disk"))).unwrap();
    assert_eq!(wire.drain().await, 0);
}

#[tokio::test]
async fn a_client_that_closes_its_sending_side_is_answered() {
    let server = serve(|_| ()).await;
    let mut wire = server.send(&(post_head("/echo", 2) + "hi")).await;
    wire.0.shutdown().await.unwrap();
    assert_eq!(wire.answer().await.body, "hi");
    assert_eq!(wire.drain().await, 0);
}

/// `/wait` sets `began` in the store, waits for the gate, and then sets `ended`.
fn gated(gate: &Arc<Notify>) -> impl FnOnce(&mut Site) {
    let gate = Arc::clone(gate);
    |site| {
        site.any("/wait", async move |cx| {
            cx.store().set("began", true)?;
            gate.notified().await;
            cx.store().set("ended", true)?;
            Ok("done")
        });
    }
}

#[tokio::test]
async fn a_post_outlives_its_client_and_a_stop_waits_for_it() {
    for (method, finishes) in [("POST", true), ("GET", false)] {
        let gate = Arc::default();
        let server = serve(gated(&gate)).await;
        drop(server.send(&request(method, "/wait", "")).await);
        server.until("began").await;
        server.pass(2).await;
        server.handle.stop();
        gate.notify_one();
        soon(server.task).await.unwrap().unwrap();
        assert_eq!(server.app.store().has("ended"), finishes, "{method}");
    }
}

#[tokio::test]
async fn a_stop_finishes_requests_and_closes_idle_connections() {
    let gate = Arc::default();
    let server = serve(gated(&gate)).await;
    let mut idle = server.connect().await;
    idle.get("/ping").await;
    let mut busy = server.send(&request("GET", "/wait", "")).await;
    server.until("began").await;

    server.handle.stop();
    assert_eq!(idle.drain().await, 0);
    assert!(tokio::net::TcpStream::connect(server.address).await.is_err());
    assert!(!server.task.is_finished());
    gate.notify_one();
    let answer = busy.answer().await;
    assert_eq!((answer.body.as_str(), answer.header("connection")), ("done", Some("close")));
    soon(server.task).await.unwrap().unwrap();
}

#[tokio::test]
async fn a_handler_can_stop_its_server() {
    let server =
        serve(|site| _ = site.get("/stop", async |cx| cx.server().map(|server| server.stop()))).await;
    assert_eq!(server.connect().await.get("/stop").await.status, 200);
    soon(server.task).await.unwrap().unwrap();
}

#[tokio::test]
async fn accepting_pauses_at_max_connections() {
    let server = serve(|site| _ = site.configure(config(|config| config.max_connections = 1))).await;
    let mut first = server.connect().await;
    first.get("/ping").await;
    let mut second = server.send(&request("GET", "/ping", "")).await;
    for _ in 0..3 {
        first.get("/ping").await;
    }
    assert!(second.is_quiet());
    drop(first);
    assert_eq!(second.answer().await.body, "pong");
}

async fn client_ip_on(address: &str) -> String {
    let server =
        serve_on(address, |site| _ = site.get("/ip", async |cx| cx.client_ip().map(|ip| ip.to_string())))
            .await;
    server.connect().await.get("/ip").await.body
}

#[tokio::test]
async fn tcp_addresses_in_each_form() {
    assert_eq!([client_ip_on("0").await, client_ip_on("localhost:0").await], ["127.0.0.1"; 2]);
}

#[tokio::test]
#[ignore = "needs IPv6 on loopback"]
async fn an_ipv6_address_is_written_in_brackets() {
    assert_eq!(client_ip_on("[::1]:0").await, "::1");
}

async fn bind_error(address: impl std::fmt::Display) -> String {
    Server::bind(Site::new().build().unwrap(), address).await.unwrap_err().to_string()
}

#[tokio::test]
async fn a_bad_address_is_a_clear_start_error() {
    let server = serve(|_| ()).await;
    assert_has(&bind_error(server.address).await, &[&server.address.to_string(), "already in use"]);
    assert_has(&bind_error("127.0.0.1").await, &["host:port"]);
    assert_has(&bind_error("127.0.0.1:99999").await, &["host:port"]);
}

#[cfg(windows)]
#[tokio::test]
async fn a_unix_socket_is_neither_taken_nor_suggested_on_windows() {
    assert_has(&bind_error("unix:site.sock").await, &["no Unix sockets on this system", "use a port"]);
    assert!(!bind_error("127.0.0.1").await.contains("unix:"));
}

#[cfg(unix)]
#[tokio::test]
async fn a_unix_socket_replaces_only_a_dead_one_and_is_removed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("site.sock");
    let address = format!("unix:{}", path.display());
    drop(std::os::unix::net::UnixListener::bind(&path).unwrap());

    let server = serve_on(&address, |_| ()).await;
    let mut wire = Wire(tokio::io::BufReader::new(tokio::net::UnixStream::connect(&path).await.unwrap()));
    assert_eq!(wire.get("/ping").await.body, "pong");
    assert_has(&bind_error(&address).await, &["already in use"]);
    server.handle.stop();
    soon(server.task).await.unwrap().unwrap();
    assert!(!path.exists());

    std::fs::write(&path, "precious").unwrap();
    bind_error(&address).await;
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "precious");
}

#[tokio::test]
async fn posts_that_outlive_their_clients_are_bounded() {
    let gate = Arc::default();
    let server =
        serve(|site| gated(&gate)(site.configure(config(|config| config.max_connections = 2)))).await;
    for _ in 0..2 {
        drop(server.send(&request("POST", "/wait", "")).await);
        server.pass(2).await;
    }
    assert_eq!(server.send(&request("POST", "/echo", "")).await.answer().await.status, 503);
    gate.notify_waiters();
    server.until("ended").await;
    assert_eq!(server.send(&request("POST", "/echo", "")).await.answer().await.status, 200);
}

#[tokio::test]
async fn closing_the_sending_side_does_not_cut_a_large_reply() {
    let server = serve(|site| _ = site.get("/big", async |_| "x".repeat(20 << 20))).await;
    let mut wire = server.send(&request("GET", "/big", "")).await;
    wire.head().await;
    wire.0.shutdown().await.unwrap();
    server.pass(2).await;
    assert_eq!(wire.drain().await, 20 << 20);
}

#[tokio::test]
async fn a_pipeline_is_answered_in_order_and_a_slow_request_delays_no_earlier_reply() {
    let gate = Arc::default();
    let server = serve(gated(&gate)).await;
    let echoes: String = (0..200).map(|n| post_head("/echo", 300) + &format!("{n:300}")).collect();
    let pings = request("GET", "/ping", "").repeat(40);
    let mut wire = server.send(&[echoes, pings.clone(), request("GET", "/wait", ""), pings].concat()).await;
    for n in 0..200 {
        assert_eq!(wire.answer().await.body.trim(), n.to_string());
    }
    for n in 0..81 {
        if n == 40 {
            gate.notify_one();
        }
        assert_eq!(wire.answer().await.body, if n == 40 { "done" } else { "pong" });
    }
}

#[tokio::test]
async fn an_old_client_is_told_keep_alive_only_where_that_is_true() {
    let server = serve(streaming(channel_body().1)).await;
    let old = |start: &str| format!("{start} HTTP/1.0\r\nConnection: keep-alive\r\n");
    for (text, expected) in [
        (old("GET /ping"), Some("keep-alive")),
        (old("GET /stream"), None),
        (old("POST /ping") + "Content-Length: 1000000\r\n", Some("close")),
    ] {
        assert_eq!(server.send(&(text + "\r\n")).await.head().await.header("connection"), expected);
    }
}
