//! Requests that are answered before their body has come, or that must not be answered at all.

use crate::wire::*;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

#[tokio::test]
async fn an_echoed_stream_invites_its_body_first() {
    let server = serve(|site| {
        site.post("/stream", async |cx| cx.body_stream());
        site.post("/other", async |_| {
            let (sender, body) = channel_body();
            sender.send(Ok("other".into())).unwrap();
            body
        });
    })
    .await;
    let expecting = "Expect: 100-continue\r\nContent-Length: 5\r\n";
    let mut wire = server.send(&request("POST", "/stream", expecting)).await;
    assert_eq!(wire.head().await.status, 100);
    wire.send("hello").await;
    assert_eq!(wire.answer().await.body, "hello");

    let mut wire = server.send(&request("POST", "/other", expecting)).await;
    assert_eq!(wire.head().await.status, 200);
    assert!(wire.read_until("0\r\n\r\n").await.contains("other"));
}

fn frame(kind: u8, flags: u8, stream: u32, payload: &[u8]) -> Vec<u8> {
    [&(payload.len() as u32).to_be_bytes()[1..], &[kind, flags], &stream.to_be_bytes(), payload].concat()
}

#[tokio::test]
async fn an_unwanted_http2_body_is_drained_and_not_reset() {
    const DATA: u8 = 0;
    const HEADERS: u8 = 1;
    const RESET: u8 = 3;
    const WINDOW_UPDATE: u8 = 8;
    let server = serve(|_| {}).await;
    let mut socket = tokio::net::TcpStream::connect(server.address).await.unwrap();
    // POST http://x/, which has no route.
    let head = frame(HEADERS, 4, 1, b"\x83\x86\x84\x01\x01x");
    socket
        .write_all(&[b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n".to_vec(), frame(4, 0, 0, b""), head].concat())
        .await
        .unwrap();
    let (mut window, mut sent, mut is_answered) = (65_535, 0, false);
    while sent < 1 << 20 {
        if is_answered && window >= 16_384 {
            socket.write_all(&frame(DATA, 0, 1, &[0; 16_384])).await.unwrap();
            (window, sent) = (window - 16_384, sent + 16_384);
            continue;
        }
        let mut header = [0; 9];
        soon(socket.read_exact(&mut header)).await.unwrap();
        let mut payload = vec![0; u32::from_be_bytes([0, header[0], header[1], header[2]]) as usize];
        socket.read_exact(&mut payload).await.unwrap();
        match (header[3], header[8]) {
            (RESET, _) => panic!("reset after {sent} bytes"),
            (HEADERS, 1) => is_answered = true,
            (WINDOW_UPDATE, 1) => window += u32::from_be_bytes(payload.try_into().unwrap()),
            // The server's settings raise each stream's window to 256 KiB.
            (4, 0) if header[4] == 0 => {
                window += (256 << 10) - 65_535;
                socket.write_all(&frame(4, 1, 0, b"")).await.unwrap();
            }
            _ => {}
        }
    }
}

#[tokio::test]
async fn no_tunnel_or_websocket_opens_by_accident() {
    let server = serve(|site| {
        site.any("/", async |_| "any");
        site.get("/ws", async |cx| cx.websocket(async |_| ()));
    })
    .await;
    for target in ["example.com:443", "/"] {
        let mut wire =
            server.send(&format!("CONNECT {target} HTTP/1.1\r\nHost: example.com:443\r\n\r\n")).await;
        assert_eq!(wire.head().await.status, 400);
    }
    for (key, status) in [
        ("!!!!!!!!!!!!!!!!!!!!!!==", 400),
        ("AAAAAAAAAAAAAAAAAAAAAAAA", 400),
        ("AAAAAAAAAAAAAAAAAAAAAA==", 101),
    ] {
        let headers = format!(
            "Connection: upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: {key}\r\n"
        );
        assert_eq!(server.send(&request("GET", "/ws", &headers)).await.head().await.status, status);
    }
}
