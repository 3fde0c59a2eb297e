//! A WebSocket for tests, whose messages go from end to end without a connection.

use super::driver::{QUEUE, Talk, start_handler};
use super::{Message, WebSocket, WebSocketSender};
use crate::app::SharedRef;
use crate::client::ClientRequest;
use crate::error::{Error, Result};
use crate::sys::lock;
use crate::sys::race::until;
use http::StatusCode;
use http::header::{CONNECTION, SEC_WEBSOCKET_KEY, SEC_WEBSOCKET_VERSION, UPGRADE};
use std::sync::{Arc, Mutex};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};

/// How many messages may wait at one end.
const BACKLOG: usize = 1024;

/// Among a test request's extensions. Accepting the request leaves the client's end in it.
#[derive(Clone, Default)]
pub(super) struct ClientsEnd(Arc<Mutex<Option<WebSocket>>>);

impl ClientRequest {
    /// Opens a WebSocket with the client's cookies. A refusal is an error with the answer's status.
    #[doc = needs!("websocket")]
    ///
    /// There is no connection, so there are no pings and no limit on a message's size. Dropping the socket closes it.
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
    pub(super) fn connect(self, shared: &SharedRef, path: String, talk: Talk) {
        let (clients, to_client, mut from_client) = socket();
        let (handlers, to_handler, mut from_handler) = socket();
        *lock(&self.0) = Some(clients);
        let handler = start_handler(talk(handlers), shared, path);
        tokio::spawn(async move {
            let inwards = pass_on(&mut from_client, to_handler);
            until(handler, async { tokio::join!(inwards, pass_on(&mut from_handler, to_client.clone())) })
                .await;
            // What the handler has queued still goes out after it ends.
            from_client.close();
            from_handler.close();
            pass_on(&mut from_handler, to_client).await;
        });
    }
}

type Deliver = mpsc::UnboundedSender<(Message, OwnedSemaphorePermit)>;

/// A socket, the way to deliver to it, and what it sends.
fn socket() -> (WebSocket, Deliver, mpsc::Receiver<Message>) {
    let ((deliver, incoming), (sender, sent)) = (mpsc::unbounded_channel(), mpsc::channel(QUEUE));
    (WebSocket { incoming, sender: WebSocketSender(sender) }, deliver, sent)
}

/// Goes on until either end has gone.
async fn pass_on(sent: &mut mpsc::Receiver<Message>, deliver: Deliver) {
    let backlog = Arc::new(Semaphore::new(BACKLOG));
    while let Ok(room) = Arc::clone(&backlog).acquire_owned().await
        && let Some(Some(message)) = until(deliver.closed(), sent.recv()).await
    {
        let _ = deliver.send((message, room));
    }
    sent.close();
}
