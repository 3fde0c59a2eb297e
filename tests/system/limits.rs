//! Each limit and timeout, just under and just over, on HTTP/1.1, HTTP/2 and FastCGI.
//!
//! HTTP/1.1's timeouts are in the library's own tests.

use crate::fastcgi::{self, BEGIN, STDIN, record};
use crate::fixtures::*;
use crate::http_client::Visitor;
use crate::process::Program;
use crate::wire::*;
use sitelet::http::Request;
use sitelet::{Body, Server, Site};
use std::net::SocketAddr;
use std::process::Command;
use tokio::io::AsyncReadExt;

const FORM: &str = "application/x-www-form-urlencoded";
const MULTIPART: &str = "multipart/form-data; boundary=X";

/// The status on each protocol. A request with a body is a POST.
async fn statuses(
    http: SocketAddr,
    gateway: SocketAddr,
    path: &str,
    (name, value): (&str, &str),
    body: &[u8],
) -> [u16; 3] {
    let method = if body.is_empty() { "GET" } else { "POST" };
    let request = || Request::builder().method(method).uri(path).header(name, value);
    let first = Visitor::of(http).send(request(), body.to_vec()).await.status().as_u16();
    let second = Visitor::over_http2(http, None).await.send(request(), body.to_vec()).await.status().as_u16();

    let (mut wire, len) = (Wire::connect(gateway).await, body.len().to_string());
    let name = if name == "content-type" { "CONTENT_TYPE" } else { "HTTP_X" };
    let head = fastcgi::begin(method, path, &[(name, value), ("CONTENT_LENGTH", &len)]);
    wire.send([head, fastcgi::stream(STDIN, body), record(STDIN, 1, &[])].concat()).await;
    [first, second, fastcgi::response(&mut wire).await.0]
}

#[tokio::test(flavor = "multi_thread")]
async fn size_limits_hold_on_every_protocol_in_a_process_of_200_mb() {
    let mut command = Command::new("sh");
    command.args(["-c", "ulimit -d 200000; exec \"$0\" 0,fastcgi://0", crate::ANYWHERE]);
    let mut program =
        Program::start(command.env("SITELET_MAX_UPLOAD_LEN", "20MB").env("TOKIO_WORKER_THREADS", "2"));
    let gateway = program.next_address();
    let check = async |path: &str, header: (&str, &str), body: &[u8], status: u16| {
        let found = statuses(program.address, gateway, path, header, body).await;
        assert_eq!(found, [status; 3], "{} {} {}", path.len(), header.1.len(), body.len());
    };
    let upload = |len: usize| {
        let (start, end) =
            ("--X\r\nContent-Disposition: form-data; name=other; filename=a\r\n\r\n", "\r\n--X--");
        format!("{start}{}{end}", "x".repeat(len - start.len() - end.len()))
    };
    for (over, [header, uri, memory, disk, fields]) in
        [(0, [200, 200, 200, 404, 200]), (1, [431, 414, 413, 413, 400])]
    {
        // The protocols count a head's framing differently.
        check("/", ("x", &"x".repeat(65_000 + 600 * over)), b"", header).await;
        check(&format!("/hello/{}", "x".repeat(16_384 - 7 + over)), ("x", ""), b"", uri).await;
        check("/echo", ("x", ""), &vec![b'x'; 10_000_000 + over], memory).await;
        check("/upload", ("content-type", MULTIPART), upload(20_000_000 + over).as_bytes(), disk).await;
        check("/form", ("content-type", FORM), "a=1&".repeat(10_000 + over).as_bytes(), fields).await;
        check("/form", ("content-type", FORM), format!("a{}=1", "[a]".repeat(32 + over)).as_bytes(), fields)
            .await;
    }
}

/// A server of HTTP, and the address at which it also speaks FastCGI.
async fn both(set_up: impl FnOnce(&mut Site)) -> (Running, SocketAddr) {
    let server = serve(set_up).await;
    let gateway = Server::bind(server.app.clone(), "fastcgi://0").await.unwrap();
    let address = gateway.local_addr();
    tokio::spawn(gateway.run());
    (server, address)
}

#[tokio::test]
async fn heads_and_idle_connections_time_out() {
    let (server, gateway) = both(|_| ()).await;
    let mut half_preface = server.send("PRI * HTTP/2").await;
    let (mut half_begun, mut kept) = (Wire::connect(gateway).await, Wire::connect(gateway).await);
    half_begun.send(record(BEGIN, 1, &[0, 1, 1, 0, 0, 0, 0, 0])).await;
    let mut http2 = Visitor::over_http2(server.address, None).await;
    server.pass(9).await;
    assert!(half_preface.is_quiet() && half_begun.is_quiet());

    for round in 0..2 {
        // The end of the input comes late, as it may from a real server.
        kept.send(fastcgi::begin("GET", "/ping", &[])).await;
        assert_eq!(
            (fastcgi::response(&mut kept).await.0, http2.get("/ping").await.status().as_u16()),
            (200, 200),
            "{round}"
        );
        kept.send(record(STDIN, 1, &[])).await;
        server.pass(74).await;
    }
    assert_eq!([half_preface.drain().await, half_begun.drain().await], [0, 0]);
    assert!(kept.is_quiet() && !http2.http2.as_ref().unwrap().is_closed());
    server.pass(2).await;
    assert_eq!(kept.drain().await, 0);
    eventually(|| http2.http2.as_ref().unwrap().is_closed()).await;
}

#[tokio::test]
async fn a_steady_upload_completes_and_a_stalled_one_is_a_408() {
    let (server, gateway) = both(|_| ()).await;
    for (pauses, status) in [([29, 29], 200), ([29, 31], 408)] {
        let (mut wire, (sender, body)) = (Wire::connect(gateway).await, channel_body());
        wire.send(fastcgi::begin("POST", "/echo", &[("CONTENT_LENGTH", "2")])).await;
        let mut visitor = Visitor::over_http2(server.address, None).await;
        let http2 =
            tokio::spawn(async move { visitor.begin(Request::post("/echo"), body).await.unwrap().status() });
        for seconds in pauses {
            server.pass(seconds).await;
            wire.send(record(STDIN, 1, b"x")).await;
            let _ = sender.send(Ok("x".into()));
        }
        drop(sender);
        assert_eq!([fastcgi::response(&mut wire).await.0, soon(http2).await.unwrap().as_u16()], [status; 2]);
    }
}

#[tokio::test]
async fn a_steady_download_completes_and_a_stalled_one_is_cut() {
    const PIECE: usize = 8 << 20;
    let (server, gateway) = both(|site| _ = site.get("/big", async |_| vec![b'x'; 4 * PIECE])).await;
    let mut visitor = Visitor::over_http2(server.address, None).await;
    let mut begin = async || {
        let mut wire = Wire::connect(gateway).await;
        wire.send([fastcgi::begin("GET", "/big", &[]), record(STDIN, 1, &[])].concat()).await;
        (wire, Body::new(visitor.begin(Request::get("/big"), "").await.unwrap().into_body()))
    };
    let ((mut steady_wire, mut steady_stream), (mut stalled_wire, stalled_stream)) =
        (begin().await, begin().await);
    let mut received = 0;
    for quarter in 1..=4 {
        server.pass(29).await;
        soon(steady_wire.0.read_exact(&mut vec![0; PIECE])).await.unwrap();
        while received < quarter * PIECE {
            received += soon(steady_stream.chunk()).await.unwrap().unwrap().len();
        }
    }
    assert!(stalled_wire.drain().await < 4 * PIECE as u64 && soon(stalled_stream.bytes()).await.is_err());
}

#[tokio::test]
async fn a_stop_finishes_a_request_and_gives_up_at_shutdown_timeout() {
    for address in ["0", "fastcgi://0"] {
        let server = serve_on(address, |site| {
            site.get("/<seconds:int>", async |cx| {
                cx.store().set(cx.path(), true)?;
                tokio::time::sleep(std::time::Duration::from_secs(cx.param("seconds")?)).await;
                Ok(())
            });
        });
        let server = server.await;
        let ask = |path: &'static str| {
            let (bound, is_http2) = (server.address, address == "0");
            tokio::spawn(async move {
                if is_http2 {
                    return Visitor::over_http2(bound, None)
                        .await
                        .begin(Request::get(path), "")
                        .await
                        .is_ok();
                }
                let mut wire = Wire::connect(bound).await;
                wire.send(fastcgi::begin("GET", path, &[])).await;
                wire.0.read_u8().await.is_ok()
            })
        };
        let (quick, slow) = (ask("/5"), ask("/60"));
        server.until("5").await;
        server.until("60").await;
        server.handle.stop();
        eventually(|| std::net::TcpStream::connect(server.address).is_err()).await;
        skip(9).await;
        assert!(soon(quick).await.unwrap() && !server.task.is_finished());
        skip(2).await;
        assert!(!soon(slow).await.unwrap());
        soon(server.task).await.unwrap().unwrap();
    }
}

#[tokio::test]
async fn max_connections_counts_every_protocol() {
    let app = site(|site| _ = site.configure(config(|config| config.max_connections = 1))).build().unwrap();
    let server = Server::bind(app, "0, fastcgi://0").await.unwrap();
    let addresses = server.local_addrs();
    tokio::spawn(server.run());
    let mut http2 = Visitor::over_http2(addresses[0], None).await;
    http2.get("/").await;
    let mut wire = Wire::connect(addresses[1]).await;
    wire.send(fastcgi::begin("GET", "/", &[])).await;
    http2.get("/").await;
    assert!(wire.is_quiet());
    drop(http2);
    assert_eq!(fastcgi::response(&mut wire).await.0, 404);
}

#[tokio::test]
async fn an_idle_connection_of_any_protocol_makes_room() {
    let app = site(|site| _ = site.configure(config(|config| config.max_connections = 1))).build().unwrap();
    let server = Server::bind(app, "0, fastcgi://0").await.unwrap();
    let addresses = server.local_addrs();
    tokio::spawn(server.run());
    let mut http2 = Visitor::over_http2(addresses[0], None).await;
    http2.get("/").await;
    let mut wire = Wire::connect(addresses[1]).await;
    wire.send(fastcgi::begin("GET", "/", &[])).await;
    assert_eq!(fastcgi::response(&mut wire).await.0, 404);
    eventually(|| http2.http2.as_ref().unwrap().is_closed()).await;
    assert_eq!(Visitor::of(addresses[0]).get("/").await.status(), 404);
    assert_eq!(wire.drain().await, 0);
}
