//! Just enough of WebSocket, chunked HTTP/1.1 and HTTP/2 for a client, written from their RFCs.

use super::cases::{END_OF_STREAM, Kind, Pace, Peer};
use std::net::SocketAddr;
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpSocket, TcpStream};

const SMALL_BUFFER: u32 = 8 << 10;

pub(super) enum Item {
    Message(String),
    Pong,
    End(u16),
}

#[derive(PartialEq)]
enum Protocol {
    WebSocket,
    Chunked,
    Http2,
}

pub(super) struct Wire {
    stream: TcpStream,
    protocol: Protocol,
    is_slow: bool,
    unread: Vec<u8>,
    /// The part of an event stream's body that has not been given out.
    body: String,
    has_body_ended: bool,
}

pub(super) async fn get(address: SocketAddr, path: &str) {
    let mut wire = Wire::connect(address, Protocol::Chunked, false).await;
    wire.request(path, "", "200").await;
}

pub(super) async fn open(address: SocketAddr, number: usize, peer: &Peer) -> Wire {
    let protocol = match &peer.server {
        Kind::Socket(_) => Protocol::WebSocket,
        Kind::Events(events) if events.is_http2 => Protocol::Http2,
        Kind::Events(_) => Protocol::Chunked,
    };
    let mut wire = Wire::connect(address, protocol, matches!(peer.pace, Pace::Slow | Pace::Pausing)).await;
    let upgrade = "Connection: upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n\
                   Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n";
    match wire.protocol {
        Protocol::WebSocket => wire.request(&format!("/socket/{number}"), upgrade, "101").await,
        Protocol::Chunked => wire.request(&format!("/events/{number}"), "", "200").await,
        Protocol::Http2 => wire.request_over_http2(&format!("/events/{number}")).await,
    }
    wire
}

impl Wire {
    async fn connect(address: SocketAddr, protocol: Protocol, is_slow: bool) -> Self {
        let socket = TcpSocket::new_v4().unwrap();
        if is_slow {
            socket.set_recv_buffer_size(SMALL_BUFFER).unwrap();
        }
        let stream = socket.connect(address).await.unwrap();
        stream.set_nodelay(true).unwrap();
        Self { stream, protocol, is_slow, unread: Vec::new(), body: String::new(), has_body_ended: false }
    }

    /// `None` if the connection has ended without the protocol's own end.
    pub(super) async fn next(&mut self) -> Option<Item> {
        if self.protocol == Protocol::WebSocket {
            return self.next_frame().await;
        }
        loop {
            if let Some(end) = self.body.find("\n\n") {
                let event: String = self.body.drain(..end + 2).collect();
                if !event.starts_with(':') {
                    return Some(Item::Message(event.trim_start_matches("data: ").trim_end().to_owned()));
                }
            } else if self.has_body_ended {
                return Some(Item::End(END_OF_STREAM));
            } else if self.protocol == Protocol::Chunked {
                self.read_chunk().await?;
            } else {
                self.read_http2_frame().await?;
            }
        }
    }

    /// A write fails only if the server has closed, which reading shows.
    async fn write(&mut self, bytes: &[u8]) {
        let _ = self.stream.write_all(bytes).await;
    }

    async fn read_more(&mut self) -> Option<()> {
        if self.is_slow {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        self.unread.reserve(4096);
        self.stream.read_buf(&mut self.unread).await.ok().filter(|len| *len > 0).map(drop)
    }

    async fn take(&mut self, len: usize) -> Option<Vec<u8>> {
        while self.unread.len() < len {
            self.read_more().await?;
        }
        Some(self.unread.drain(..len).collect())
    }

    async fn take_number(&mut self, len: usize) -> Option<usize> {
        Some(self.take(len).await?.iter().fold(0, |number, byte| number << 8 | usize::from(*byte)))
    }

    async fn take_line(&mut self) -> Option<String> {
        loop {
            if let Some(end) = self.unread.iter().position(|byte| *byte == b'\n') {
                return Some(String::from_utf8(self.take(end + 1).await?).unwrap().trim_end().to_owned());
            }
            self.read_more().await?;
        }
    }
}

/// HTTP/1.1
impl Wire {
    async fn request(&mut self, path: &str, headers: &str, status: &str) {
        self.write(format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n").as_bytes()).await;
        assert_eq!(self.take_line().await.unwrap().split(' ').nth(1), Some(status));
        while !self.take_line().await.unwrap().is_empty() {}
    }

    async fn read_chunk(&mut self) -> Option<()> {
        let len = usize::from_str_radix(&self.take_line().await?, 16).unwrap();
        let chunk = self.take(len + 2).await?;
        self.body += str::from_utf8(&chunk[..len]).unwrap();
        self.has_body_ended = len == 0;
        Some(())
    }
}

const TEXT: u8 = 0x81;
const CLOSE: u8 = 0x88;
const PING: u8 = 0x89;
const PONG: u8 = 0x8A;

/// A short WebSocket frame, with a mask of zeros.
fn frame(kind: u8, payload: &[u8]) -> Vec<u8> {
    [&[kind, 0x80 | payload.len() as u8, 0, 0, 0, 0], payload].concat()
}

/// WebSocket
impl Wire {
    pub(super) async fn send_texts(&mut self, texts: impl IntoIterator<Item = String>) {
        let frames: Vec<u8> = texts.into_iter().flat_map(|text| frame(TEXT, text.as_bytes())).collect();
        self.write(&frames).await;
    }

    pub(super) async fn send_ping(&mut self) {
        self.write(&frame(PING, b"")).await;
    }

    pub(super) async fn send_close(&mut self) {
        if self.protocol == Protocol::WebSocket {
            self.write(&frame(CLOSE, &1000u16.to_be_bytes())).await;
        }
    }

    async fn next_frame(&mut self) -> Option<Item> {
        let kind = self.take(1).await?[0];
        let len = match self.take_number(1).await? {
            126 => self.take_number(2).await?,
            127 => self.take_number(8).await?,
            len => len,
        };
        let payload = self.take(len).await?;
        Some(match kind {
            TEXT => Item::Message(String::from_utf8(payload).unwrap()),
            PONG => Item::Pong,
            CLOSE => Item::End(u16::from_be_bytes([payload[0], payload[1]])),
            _ => panic!("a frame begins with {kind:#x}"),
        })
    }
}

mod http2 {
    pub(super) const DATA: u8 = 0;
    pub(super) const HEADERS: u8 = 1;
    pub(super) const RST_STREAM: u8 = 3;
    pub(super) const SETTINGS: u8 = 4;
    pub(super) const PING: u8 = 6;
    pub(super) const WINDOW_UPDATE: u8 = 8;

    pub(super) const ACK: u8 = 1;
    pub(super) const END_STREAM: u8 = 1;
    pub(super) const END_HEADERS: u8 = 4;

    pub(super) fn frame(kind: u8, flags: u8, stream: u8, payload: &[u8]) -> Vec<u8> {
        [&[0, 0, payload.len() as u8, kind, flags, 0, 0, 0, stream], payload].concat()
    }
}

/// HTTP/2
impl Wire {
    async fn request_over_http2(&mut self, path: &str) {
        use http2::*;
        // In HPACK: GET, http, and a literal path.
        let headers = [&[0x82, 0x86, 0x04, path.len() as u8], path.as_bytes()].concat();
        self.write(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n").await;
        self.write(&frame(SETTINGS, 0, 0, b"")).await;
        self.write(&frame(HEADERS, END_STREAM | END_HEADERS, 1, &headers)).await;
        while self.read_http2_frame().await.unwrap() != HEADERS {}
    }

    /// Gives the frame's type.
    async fn read_http2_frame(&mut self) -> Option<u8> {
        use http2::*;
        let len = self.take_number(3).await?;
        let (head, payload) = (self.take(6).await?, self.take(len).await?);
        let (kind, flags) = (head[0], head[1]);
        match kind {
            DATA => {
                self.body += str::from_utf8(&payload).unwrap();
                self.has_body_ended = flags & END_STREAM != 0;
                if len > 0 {
                    let update = |stream| frame(WINDOW_UPDATE, 0, stream, &(len as u32).to_be_bytes());
                    self.write(&[update(0), update(1)].concat()).await;
                }
            }
            SETTINGS if flags & ACK == 0 => self.write(&frame(SETTINGS, ACK, 0, b"")).await,
            PING => self.write(&frame(PING, ACK, 0, &payload)).await,
            RST_STREAM => return None,
            _ => {}
        }
        Some(kind)
    }
}
