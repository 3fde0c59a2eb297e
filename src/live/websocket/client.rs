//! A WebSocket for tests, whose messages go from end to end without a connection.

use super::WebSocket;
use super::driver::{Talk, start};
use super::mailbox::{Mailbox, Outgoing};
use crate::app::SharedRef;
use crate::client::ClientRequest;
use crate::error::{Error, Result};
use crate::sys::lock;
use crate::sys::race::until;
use http::StatusCode;
use http::header::{CONNECTION, SEC_WEBSOCKET_KEY, SEC_WEBSOCKET_VERSION, UPGRADE};
use std::future::poll_fn;
use std::sync::{Arc, Mutex};
use std::task::Poll;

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
        let [clients, handlers] = [(); 2].map(|()| Arc::new(Mailbox::default()));
        *lock(&self.0) = Some(WebSocket::new(&clients));
        let mut handler = start(talk, &handlers, shared, path);
        tokio::spawn(async move {
            let inwards = async {
                pass_on(&clients, &handlers, || clients.is_abandoned()).await;
                handlers.close();
                std::future::pending::<()>().await;
            };
            let both_ways = until(inwards, pass_on(&handlers, &clients, || false));
            let has_ended = until(both_ways, &mut handler).await.is_some();
            handlers.close();
            if has_ended {
                // What the handler has queued still goes out after it ends.
                pass_on(&handlers, &clients, || true).await;
            }
            clients.close();
            if !has_ended {
                handler.await;
            }
        });
    }
}

/// Goes on until a topic has a gap, or until nothing waits and `is_over` says so.
async fn pass_on(from: &Mailbox, to: &Mailbox, is_over: impl Fn() -> bool) {
    poll_fn(|task| {
        let (was_over, has_room, mut has_missed) = (is_over(), to.has_room(task.waker()), false);
        if has_room {
            let mut messages = Vec::new();
            from.take_outgoing(task.waker(), |outgoing| {
                match outgoing {
                    Outgoing::Sent(message) => messages.push(message),
                    Outgoing::Published(message) => {
                        messages.push(String::from_utf8_lossy(message.json()).into_owned().into())
                    }
                    Outgoing::Missed => has_missed = true,
                }
                !has_missed
            });
            messages.into_iter().for_each(|message| _ = to.deliver(message, task.waker()));
        }
        if has_missed || (was_over && has_room) { Poll::Ready(()) } else { Poll::Pending }
    })
    .await;
}
