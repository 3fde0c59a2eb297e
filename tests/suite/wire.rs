//! A server on a free loopback port, and a client that sends exactly the bytes it is given.

use crate::fixtures::site;
use sitelet::{App, Body, Bytes, Handle, Server, Site, StartError};
use std::net::SocketAddr;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

/// The tests that open many connections take turns, so that they fit in the 256 descriptors that macOS gives a shell.
pub(crate) static CROWD: tokio::sync::Mutex<()> = tokio::sync::Mutex::const_new(());

pub(crate) struct Running {
    pub(crate) app: App,
    pub(crate) address: SocketAddr,
    pub(crate) handle: Handle,
    pub(crate) task: JoinHandle<Result<(), StartError>>,
}

/// Serves a site that also answers `GET /ping` and echoes `POST /echo`.
pub(crate) async fn serve(set_up: impl FnOnce(&mut Site)) -> Running {
    serve_on("127.0.0.1:0", set_up).await
}

pub(crate) async fn serve_on(address: &str, set_up: impl FnOnce(&mut Site)) -> Running {
    let mut site = site(set_up);
    site.get("/ping", async |_| "pong");
    site.post("/echo", async |cx| cx.bytes().await);
    let app = site.build().unwrap();
    let server = Server::bind(app.clone(), address).await.unwrap();
    Running { app, address: server.local_addr(), handle: server.handle(), task: tokio::spawn(server.run()) }
}

impl Running {
    pub(crate) async fn connect(&self) -> Wire {
        Wire::connect(self.address).await
    }

    /// Opens a connection and sends `text`.
    pub(crate) async fn send(&self, text: &str) -> Wire {
        let mut wire = self.connect().await;
        wire.send(text).await;
        wire
    }

    /// On one thread, a round trip shows that the server has dealt with all that came before.
    pub(crate) async fn settle(&self) {
        let mut wire = self.connect().await;
        for _ in 0..3 {
            assert_eq!(wire.get("/ping").await.body, "pong");
        }
    }

    /// Moves the clock on. It is paused only meanwhile, or it would also jump whenever a socket waits.
    pub(crate) async fn pass(&self, seconds: u64) {
        self.settle().await;
        skip(seconds).await;
        self.settle().await;
    }

    /// Waits until a handler has set `key` in the store.
    pub(crate) async fn until(&self, key: &str) {
        eventually(|| self.app.store().has(key)).await;
    }
}

pub(crate) async fn skip(seconds: u64) {
    tokio::time::pause();
    tokio::time::advance(Duration::from_secs(seconds)).await;
    tokio::time::resume();
}

/// Turns a hang into a failure.
pub(crate) async fn soon<T>(future: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(8), future).await.expect("nothing happened in time")
}

pub(crate) async fn eventually(mut condition: impl FnMut() -> bool) {
    soon(async {
        while !condition() {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    })
    .await;
}

pub(crate) fn request(method: &str, path: &str, headers: &str) -> String {
    format!("{method} {path} HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n")
}

pub(crate) fn post_head(path: &str, len: usize) -> String {
    request("POST", path, &format!("Content-Length: {len}\r\n"))
}

pub(crate) struct Wire<S = TcpStream>(pub(crate) BufReader<S>);

#[derive(Debug)]
pub(crate) struct Answer {
    pub(crate) status: u16,
    pub(crate) head: String,
    pub(crate) body: String,
}

impl Answer {
    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.head.lines().filter_map(|line| line.split_once(": "));
        headers.find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }
}

impl Wire {
    pub(crate) async fn connect(address: SocketAddr) -> Self {
        let stream = TcpStream::connect(address).await.unwrap();
        stream.set_nodelay(true).unwrap();
        Self(BufReader::new(stream))
    }

    /// Whether the server has neither sent anything nor closed.
    pub(crate) fn is_quiet(&self) -> bool {
        self.0.get_ref().try_read(&mut [0]).is_err_and(|error| error.kind() == std::io::ErrorKind::WouldBlock)
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> Wire<S> {
    pub(crate) async fn send(&mut self, bytes: impl AsRef<[u8]>) {
        soon(self.0.write_all(bytes.as_ref())).await.unwrap();
    }

    pub(crate) async fn get(&mut self, path: &str) -> Answer {
        self.send(request("GET", path, "")).await;
        self.answer().await
    }

    pub(crate) async fn read_until(&mut self, end: &str) -> String {
        let mut text = String::new();
        while !text.ends_with(end) {
            assert_ne!(soon(self.0.read_line(&mut text)).await.unwrap(), 0, "closed after {text:?}");
        }
        text
    }

    pub(crate) async fn head(&mut self) -> Answer {
        let head = self.read_until("\r\n\r\n").await;
        Answer { status: head[9..12].parse().unwrap(), head, body: String::new() }
    }

    /// A head, and as much body as its `Content-Length` says.
    pub(crate) async fn answer(&mut self) -> Answer {
        let head = self.head().await;
        let mut body = vec![0; head.header("content-length").map_or(0, |len| len.parse().unwrap())];
        soon(self.0.read_exact(&mut body)).await.unwrap();
        Answer { body: String::from_utf8(body).unwrap(), ..head }
    }

    /// Reads until the server closes, and gives the number of bytes.
    pub(crate) async fn drain(&mut self) -> u64 {
        soon(tokio::io::copy(&mut self.0, &mut tokio::io::sink())).await.unwrap()
    }
}

/// A body of whatever is put into the channel.
pub(crate) fn channel_body() -> (mpsc::UnboundedSender<std::io::Result<Bytes>>, Body) {
    struct Channel(mpsc::UnboundedReceiver<std::io::Result<Bytes>>);
    impl futures_core::Stream for Channel {
        type Item = std::io::Result<Bytes>;
        fn poll_next(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<Self::Item>> {
            self.0.poll_recv(task)
        }
    }
    let (sender, receiver) = mpsc::unbounded_channel();
    (sender, Body::from_stream(Channel(receiver)))
}

/// Serves `body` once, at `GET /stream`.
pub(crate) fn streaming(body: Body) -> impl FnOnce(&mut Site) {
    let body = std::sync::Arc::new(std::sync::Mutex::new(Some(body)));
    |site| _ = site.get("/stream", async move |_| body.lock().unwrap().take())
}
