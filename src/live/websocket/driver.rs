//! A WebSocket's one task. It polls the handler beside the connection, so pings and closing go on whatever that awaits.

use super::mailbox::{Mailbox, Outgoing};
use super::wakers::{Source, Sources, Wakers};
use super::wire::Wire;
use super::{Message, WebSocket};
use crate::app::SharedRef;
use crate::config::Config;
use crate::context::BoxFuture;
use crate::error::Result;
use crate::sys::{FOR_EVER, caught};
use crate::topics::Published;
use hyper::upgrade::OnUpgrade;
use std::future::poll_fn;
use std::io::ErrorKind;
use std::ops::ControlFlow::{self, Break, Continue};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;
use tokio::io::{AsyncWriteExt, copy, sink};
use tokio::time::{Instant, Sleep, sleep, timeout};
use tungstenite::protocol::frame::coding::{CloseCode, Data};
use tungstenite::protocol::{CloseFrame, Role, WebSocketConfig, WebSocketContext};
use tungstenite::{Error as Fault, Message as Frame};

/// How long the client has to take the close frame and hang up, and the handler to finish before a stop.
const FAREWELL: Duration = Duration::from_secs(1);
/// A socket that always has work lets other tasks run after so many rounds.
const ROUNDS: usize = 32;

pub(super) type Talk = Box<dyn FnOnce(WebSocket) -> BoxFuture<'static, Result<()>> + Send>;

/// It breaks with the code to close with, if one is to be sent.
type Step<T = ()> = ControlFlow<Option<CloseCode>, T>;

pub(super) async fn run(upgrade: OnUpgrade, shared: SharedRef, path: String, talk: Talk) {
    let Ok(connection) = upgrade.await else { return };
    let wakers = poll_fn(|task| Poll::Ready(Wakers::new(task.waker()))).await;
    let (config, mailbox, server) = (&shared.config, Arc::new(Mailbox::default()), shared.server());
    let limit = Some(config.max_websocket_message_len);
    let settings =
        WebSocketConfig::default().max_message_size(limit).max_frame_size(limit).read_buffer_size(4 << 10);
    let mut driver = Driver {
        protocol: WebSocketContext::new(Role::Server, Some(settings)),
        wire: Wire::new(connection, wakers.socket.clone()),
        handler: Handler::Running(start(talk, &mailbox, &shared, path)),
        mailbox,
        may_read: true,
        is_backlog_full: false,
        next_ping: Instant::now() + config.websocket_ping.min(FOR_EVER),
        timer: Box::pin(sleep(FOR_EVER)),
        stop: Box::pin(async move {
            match server {
                Some(server) => server.stopping().await,
                None => std::future::pending().await,
            }
        }),
        wakers,
        config,
    };
    let code = poll_fn(|task| driver.poll(task)).await;
    Box::pin(driver.close(code)).await;
}

/// The handler's closure, which gives the code to close with.
pub(super) fn start(
    talk: Talk,
    mailbox: &Arc<Mailbox>,
    shared: &SharedRef,
    path: String,
) -> BoxFuture<'static, CloseCode> {
    let (talking, log) = (talk(WebSocket::new(mailbox)), shared.log.clone());
    Box::pin(async move {
        // An error below 500 is the client's doing, such as having left.
        match caught(talking, Err).await {
            Ok(()) => CloseCode::Normal,
            Err(error) if !error.status().is_server_error() => CloseCode::Policy,
            Err(error) => {
                log.error(format_args!("WebSocket {path}: {error:?}"));
                CloseCode::Error
            }
        }
    })
}

enum Handler {
    Running(BoxFuture<'static, CloseCode>),
    Ended(CloseCode),
}

struct Driver<'a> {
    protocol: WebSocketContext,
    wire: Wire,
    handler: Handler,
    mailbox: Arc<Mailbox>,
    wakers: Wakers,
    /// No read has had to wait since the socket last woke.
    may_read: bool,
    is_backlog_full: bool,
    next_ping: Instant,
    timer: Pin<Box<Sleep>>,
    stop: BoxFuture<'static, ()>,
    config: &'a Config,
}

/// A published message's JSON.
struct Json(Arc<Published>);

impl AsRef<[u8]> for Json {
    fn as_ref(&self) -> &[u8] {
        self.0.json()
    }
}

impl Driver<'_> {
    fn poll(&mut self, task: &Context<'_>) -> Poll<Option<CloseCode>> {
        for _ in 0..ROUNDS {
            let Some(woken) = self.wakers.take() else { return Poll::Pending };
            if let Break(code) = self.round(woken) {
                return Poll::Ready(code);
            }
        }
        task.waker().wake_by_ref();
        Poll::Pending
    }

    fn round(&mut self, woken: Sources) -> Step {
        if woken.has(Source::Clock) {
            self.watch_clock()?;
        }
        if woken.has(Source::Handler) {
            self.run_handler();
        }
        self.may_read |= woken.has(Source::Socket);
        // Reading on while a pong waits would let the pongs pile up.
        let was_blocked = !self.wire.is_flushed();
        if !self.flush()? {
            return Continue(());
        }
        if self.may_read {
            self.read()?;
        }
        if was_blocked || woken.has(Source::Outgoing) {
            self.gather()?;
        }
        self.flush().map_continue(drop)
    }

    fn run_handler(&mut self) {
        if let Handler::Running(handler) = &mut self.handler
            && let Poll::Ready(code) = handler.as_mut().poll(&mut Context::from_waker(&self.wakers.handler))
        {
            self.handler = Handler::Ended(code);
            self.mailbox.close();
            self.wakers.outgoing.wake_by_ref();
        }
    }

    fn read(&mut self) -> Step {
        self.is_backlog_full = self.is_backlog_full && !self.mailbox.has_room(&self.wakers.socket);
        while !self.is_backlog_full {
            if !self.wire.is_flushed() {
                self.wakers.socket.wake_by_ref();
                break;
            }
            let message = match self.protocol.read(&mut self.wire) {
                Ok(Frame::Text(text)) => Message::Text(text.as_str().to_owned()),
                // A copy, or a small message would keep the whole read buffer.
                Ok(Frame::Binary(bytes)) => Message::Binary(bytes.to_vec().into()),
                Ok(Frame::Close(_)) | Err(Fault::ConnectionClosed | Fault::AlreadyClosed) => {
                    return Break(None);
                }
                Ok(_) => continue,
                Err(Fault::Io(error)) if error.kind() == ErrorKind::WouldBlock => {
                    self.may_read = false;
                    break;
                }
                Err(Fault::Capacity(_)) => return Break(Some(CloseCode::Size)),
                Err(Fault::Utf8(_)) => return Break(Some(CloseCode::Invalid)),
                Err(_) => return Break(Some(CloseCode::Protocol)),
            };
            self.is_backlog_full = !self.mailbox.deliver(message, &self.wakers.socket);
        }
        Continue(())
    }

    /// Queues all that waits to be sent, as far as one write should take it.
    fn gather(&mut self) -> Step {
        let (mut has_room, mut has_missed, mut is_empty) = (true, false, true);
        self.mailbox.take_outgoing(&self.wakers.outgoing, |outgoing| {
            is_empty = false;
            match outgoing {
                Outgoing::Sent(Message::Text(text)) => has_room = self.wire.queue(Data::Text, text),
                Outgoing::Sent(Message::Binary(bytes)) => has_room = self.wire.queue(Data::Binary, bytes),
                Outgoing::Published(message) => has_room = self.wire.queue(Data::Text, Json(message)),
                Outgoing::Missed => has_missed = true,
            }
            has_room && !has_missed
        });
        match self.handler {
            _ if has_missed => return Break(Some(CloseCode::Again)),
            // What the handler has queued still goes out after it ends.
            Handler::Ended(code) if is_empty => return Break(Some(code)),
            Handler::Running(_) if has_room => {}
            _ => self.wakers.outgoing.wake_by_ref(),
        }
        Continue(())
    }

    /// Whether all has been written.
    fn flush(&mut self) -> Step<bool> {
        let was_blocked = self.wire.blocked_since.is_some();
        match self.wire.poll_flush() {
            Poll::Ready(Err(_)) => Break(None),
            flushed => {
                if was_blocked != flushed.is_pending() {
                    self.wakers.clock.wake_by_ref();
                }
                Continue(flushed.is_ready())
            }
        }
    }

    /// The timer is for a write that waits, since one message can take longer than any timeout, or else for the next ping.
    fn watch_clock(&mut self) -> Step {
        let task = &mut Context::from_waker(&self.wakers.clock);
        if self.stop.as_mut().poll(task).is_ready() {
            return Break(Some(CloseCode::Away));
        }
        let stalled = self.wire.blocked_since.map(|since| since + self.config.io_timeout.min(FOR_EVER));
        let deadline = stalled.unwrap_or(self.next_ping);
        if self.timer.deadline() != deadline {
            self.timer.as_mut().reset(deadline);
        }
        if self.timer.as_mut().poll(task).is_pending() {
            return Continue(());
        }
        if stalled.is_some() {
            return Break(None);
        }
        // While the handler is behind, the pong may be waiting unread.
        if !std::mem::take(&mut self.wire.heard) && !self.is_backlog_full {
            return Break(Some(CloseCode::Away));
        }
        self.next_ping = Instant::now() + self.config.websocket_ping.min(FOR_EVER);
        self.wakers.clock.wake_by_ref();
        let pinged = self.protocol.write(&mut self.wire, Frame::Ping(Default::default()));
        if pinged.and_then(|_| self.protocol.flush(&mut self.wire)).is_ok() {
            Continue(())
        } else {
            Break(None)
        }
    }

    /// The handler may go on after the connection has gone.
    async fn close(self, code: Option<CloseCode>) {
        let Self { mut protocol, mut wire, handler, mailbox, wakers, .. } = self;
        mailbox.close();
        let mut handler = match handler {
            Handler::Running(handler) => Some(handler),
            Handler::Ended(_) => None,
        };
        let farewell = async {
            flushed(&mut wire, &wakers).await?;
            // It also answers the client's own close, and fails only if there is nothing more to say.
            let _ = protocol.close(&mut wire, code.map(|code| CloseFrame { code, reason: "".into() }));
            flushed(&mut wire, &wakers).await?;
            // Unread input would turn the close into a reset, which could destroy the frame.
            wire.stream.shutdown().await?;
            copy(&mut wire.stream, &mut sink()).await
        };
        let handler_ended = async {
            if let Some(running) = &mut handler {
                running.await;
                handler = None;
            }
        };
        let _ = timeout(FAREWELL, async { tokio::join!(farewell, handler_ended) }).await;
        drop((protocol, wire));
        if let Some(running) = handler {
            running.await;
        }
    }
}

async fn flushed(wire: &mut Wire, wakers: &Wakers) -> std::io::Result<()> {
    poll_fn(|_| {
        // Only then does the socket's next wake reach the task.
        while wakers.take().is_some() {}
        wire.poll_flush()
    })
    .await
}
