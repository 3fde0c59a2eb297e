//! A handler's end of a WebSocket.

use super::mailbox::Mailbox;
use crate::error::{Error, Result};
use crate::topics::Subscription;
use bytes::Bytes;
use std::future::poll_fn;
use std::sync::Arc;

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
    sender: WebSocketSender,
}

/// Sends on a WebSocket from another task.
#[doc = needs!("websocket")]
#[derive(Clone, Debug)]
pub struct WebSocketSender(Arc<Mailbox>);

impl WebSocket {
    pub(super) fn new(mailbox: &Arc<Mailbox>) -> Self {
        Self { sender: WebSocketSender(Arc::clone(mailbox)) }
    }

    /// The next message, or `None` once the socket has closed. Cancelling the wait loses nothing.
    pub async fn recv(&mut self) -> Option<Message> {
        poll_fn(|task| self.sender.0.poll_receive(task.waker())).await
    }

    /// Queues a message, waiting while the client is behind. It fails once the socket has closed.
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
        self.sender.0.forward(subscription);
    }

    /// A sender that can be moved elsewhere.
    pub fn sender(&self) -> WebSocketSender {
        self.sender.clone()
    }
}

impl Drop for WebSocket {
    fn drop(&mut self) {
        self.sender.0.abandon();
    }
}

impl WebSocketSender {
    /// Like [`WebSocket::send`].
    pub async fn send(&self, message: impl Into<Message>) -> Result<()> {
        let message = message.into();
        if self.0.send(message).await { Ok(()) } else { Err(Error::new(410, "the WebSocket is closed")) }
    }
}
