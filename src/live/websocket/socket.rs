//! A handler's end of a WebSocket.

use crate::error::{Error, Result};
use bytes::Bytes;
use tokio::sync::{OwnedSemaphorePermit, mpsc};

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
    /// Each message holds its share of the backlog.
    pub(super) incoming: mpsc::UnboundedReceiver<(Message, OwnedSemaphorePermit)>,
    pub(super) sender: WebSocketSender,
}

/// Sends on a WebSocket from another task.
#[doc = needs!("websocket")]
#[derive(Clone, Debug)]
pub struct WebSocketSender(pub(super) mpsc::Sender<Message>);

impl WebSocket {
    /// The next message, or `None` once the socket has closed. Cancelling the wait loses nothing.
    pub async fn recv(&mut self) -> Option<Message> {
        self.incoming.recv().await.map(|(message, _)| message)
    }

    /// Queues a message, waiting while the client is behind. It fails once the socket has closed.
    pub async fn send(&self, message: impl Into<Message>) -> Result<()> {
        self.sender.send(message).await
    }

    /// A sender that can be moved elsewhere.
    pub fn sender(&self) -> WebSocketSender {
        self.sender.clone()
    }
}

impl WebSocketSender {
    /// Like [`WebSocket::send`].
    pub async fn send(&self, message: impl Into<Message>) -> Result<()> {
        let message = message.into();
        self.0.send(message).await.map_err(|_| Error::new(410, "the WebSocket is closed"))
    }
}
