//! A handler's end of a WebSocket.

use super::outbox::{Outbox, TURN};
use crate::error::{Error, Result};
use crate::sys::channel::{Receiver, Sender, channel};
use crate::sys::lock;
use crate::topics::Subscription;
use bytes::Bytes;
use std::future::poll_fn;
use std::sync::{Arc, Mutex};
use tungstenite::protocol::frame::Frame;
use tungstenite::protocol::frame::coding::{Data, OpCode};

/// The bytes that may wait for `recv`. Reading pauses past it.
const BACKLOG: usize = 1 << 20;

/// A WebSocket message. Strings and bytes convert into one.
#[doc = needs!("websocket")]
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Message {
    /// UTF-8 text.
    Text(String),
    /// Any bytes.
    Binary(Bytes),
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<Vec<u8>> for Message {
    fn from(bytes: Vec<u8>) -> Self {
        Self::Binary(bytes.into())
    }
}

/// An open WebSocket, from [`Context::websocket`](crate::Context::websocket). Pings and closing are automatic.
#[doc = needs!("websocket")]
///
/// ```
/// use sitelet::Site;
///
/// let mut site = Site::new();
/// site.get("/greeting", async |cx| {
///     cx.websocket(async |mut socket| {
///         socket.send("Hello").await?;
///         println!("The client answered {:?}", socket.recv().await);
///         Ok(())
///     })
/// });
/// ```
#[derive(Debug)]
pub struct WebSocket {
    incoming: Receiver<Message>,
    sender: WebSocketSender,
    outbox: Arc<Mutex<Outbox>>,
}

/// Sends on a WebSocket from another task.
#[doc = needs!("websocket")]
#[derive(Clone, Debug)]
pub struct WebSocketSender(Sender<Frame>);

/// The other ends of a socket's channels.
#[derive(Clone)]
pub(super) struct Channels {
    pub(super) incoming: Sender<Message>,
    pub(super) outbox: Arc<Mutex<Outbox>>,
    /// Keeps the outbox open if the closure drops its socket and goes on.
    pub(super) sender: Sender<Frame>,
}

impl Channels {
    pub(super) fn open() -> (WebSocket, Self) {
        let (to_closure, incoming) = channel(BACKLOG);
        let (sender, sent) = channel(TURN);
        let outbox = Arc::new(Mutex::new(Outbox::new(sent)));
        let channels = Self { incoming: to_closure, outbox: Arc::clone(&outbox), sender: sender.clone() };
        (WebSocket { incoming, sender: WebSocketSender(sender), outbox }, channels)
    }
}

impl WebSocket {
    /// The next message, or `None` once the socket has closed. Cancelling the wait loses nothing.
    pub async fn recv(&mut self) -> Option<Message> {
        poll_fn(|task| self.incoming.poll_recv(task)).await
    }

    /// Queues a message, waiting while the client is behind. It fails once the socket has closed.
    ///
    /// Cancelling the wait sends nothing.
    pub async fn send(&self, message: impl Into<Message>) -> Result<()> {
        self.sender.send(message).await
    }

    /// From now on, also sends each message of the subscription as JSON text, until the socket closes.
    ///
    /// Each message is encoded once for all sockets. If any are [missed](crate::Delivery::Missed), the socket is closed
    /// with the code 1013, so that the client connects again and catches up.
    ///
    /// ```
    /// let mut site = sitelet::Site::new();
    /// site.get("/news", async |cx| {
    ///     let news = cx.topics().subscribe("news").await;
    ///     cx.websocket(async |mut socket| {
    ///         socket.forward(news);
    ///         // The socket closes when this closure ends.
    ///         while socket.recv().await.is_some() {}
    ///     })
    /// });
    /// ```
    pub fn forward(&self, subscription: Subscription) {
        lock(&self.outbox).forward(subscription);
    }

    /// Waits until the socket has closed, as when the client has left or the server stops.
    ///
    /// It takes no messages. If the client may send some, loop on [`recv`](Self::recv) instead, since reading pauses
    /// once 1 MiB waits.
    ///
    /// ```
    /// let mut site = sitelet::Site::new();
    /// site.get("/news", async |cx| {
    ///     let news = cx.topics().subscribe("news").await;
    ///     cx.websocket(async |socket| {
    ///         socket.forward(news);
    ///         socket.closed().await;
    ///     })
    /// });
    /// ```
    pub async fn closed(&self) {
        self.sender.0.closed().await;
    }

    /// A sender that can be moved elsewhere.
    pub fn sender(&self) -> WebSocketSender {
        self.sender.clone()
    }
}

impl WebSocketSender {
    /// Like [`WebSocket::send`].
    pub async fn send(&self, message: impl Into<Message>) -> Result<()> {
        let frame = match message.into() {
            Message::Text(text) => Frame::message(text, OpCode::Data(Data::Text), true),
            Message::Binary(bytes) => Frame::message(bytes, OpCode::Data(Data::Binary), true),
        };
        let weight = super::weight(frame.payload().len());
        if self.0.send(frame, weight).await {
            Ok(())
        } else {
            Err(Error::new(410, "the WebSocket is closed"))
        }
    }
}
