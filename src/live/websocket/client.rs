//! A WebSocket for tests. Both ends run the usual driver, over a pipe in memory.

use super::WebSocket;
use super::driver::{self, Limits};
use super::socket::Channels;
use crate::client::ClientRequest;
use crate::error::{Error, Result};
use crate::sys::race::until;
use crate::sys::{FOR_EVER, lock};
use http::StatusCode;
use http::header::{CONNECTION, SEC_WEBSOCKET_KEY, SEC_WEBSOCKET_VERSION, UPGRADE};
use std::sync::{Arc, Mutex};
use tokio::io::DuplexStream;
use tungstenite::protocol::WebSocketConfig;
use tungstenite::protocol::frame::coding::CloseCode;

const PIPE_LEN: usize = 64 << 10;

/// Among a test request's extensions. Accepting the request leaves the client's end in it.
#[derive(Clone, Default)]
pub(super) struct ClientsEnd(Arc<Mutex<Option<WebSocket>>>);

impl ClientRequest {
    /// Opens a WebSocket with the client's cookies. A refusal is an error with the answer's status.
    #[doc = needs!("websocket")]
    ///
    /// It has no pings, no timeouts and no limit on a message's size. Dropping the socket closes it.
    ///
    /// ```
    /// async fn check(client: sitelet::Client) -> sitelet::Result<()> {
    ///     let mut socket = client.get("/echo").websocket().await?;
    ///     socket.send("Hello").await?;
    ///     assert_eq!(socket.recv().await, Some("Hello".into()));
    ///     Ok(())
    /// }
    /// ```
    pub async fn websocket(self) -> Result<WebSocket> {
        let end = ClientsEnd::default();
        let request = self.header(CONNECTION, "upgrade").header(UPGRADE, "websocket");
        let request =
            request.header(SEC_WEBSOCKET_VERSION, 13).header(SEC_WEBSOCKET_KEY, "AAAAAAAAAAAAAAAAAAAAAA==");
        let status = request.extension(end.clone()).send().await?.status();
        match lock(&end.0).take() {
            Some(socket) if status == StatusCode::SWITCHING_PROTOCOLS => Ok(socket),
            _ => Err(Error::new(status, format!("the answer is {status}, and no WebSocket"))),
        }
    }
}

impl ClientsEnd {
    /// Gives the server's end of the pipe.
    pub(super) fn connect(self) -> DuplexStream {
        let (own_end, servers_end) = tokio::io::duplex(PIPE_LEN);
        let (socket, channels) = Channels::open();
        *lock(&self.0) = Some(socket);
        // This end has no closure whose return would close it, so dropping the socket does.
        let Channels { incoming, outbox, sender } = channels.clone();
        let socket_dropped = tokio::spawn(async move {
            until(sender.closed(), incoming.closed()).await;
            lock(&outbox).close(CloseCode::Normal);
        });
        tokio::spawn(driver::run(own_end, channels, socket_dropped, no_limits()));
        servers_end
    }
}

/// A test may move its clock on, or leave messages unread for long.
pub(super) fn no_limits() -> Limits {
    let protocol = WebSocketConfig::default().max_message_size(None).max_frame_size(None);
    Limits {
        // Both ends write as a server does.
        protocol: protocol.accept_unmasked_frames(true),
        ping: FOR_EVER,
        io_timeout: FOR_EVER,
        shutdown_timeout: FOR_EVER,
        server: None,
    }
}
