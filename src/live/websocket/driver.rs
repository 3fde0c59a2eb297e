//! The task that owns a WebSocket's connection, so that pings and closing go on whatever the handler does.

use super::progress::Progress;
use super::readiness::Readiness;
use super::{Message, WebSocket, WebSocketSender};
use crate::app::SharedRef;
use crate::config::Config;
use crate::context::BoxFuture;
use crate::error::Result;
use crate::server::Handle;
use crate::sys::race::until;
use crate::sys::{FOR_EVER, caught};
use futures_util::{SinkExt, StreamExt};
use hyper::upgrade::{OnUpgrade, Upgraded};
use hyper_util::rt::TokioIo;
use std::future::poll_fn;
use std::sync::Arc;
use std::time::Duration;
use tokio::io::{AsyncWriteExt, copy, sink};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::task::JoinHandle;
use tokio::time::{Instant, MissedTickBehavior, interval_at, timeout, timeout_at};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::protocol::frame::coding::CloseCode;
use tokio_tungstenite::tungstenite::protocol::{CloseFrame, Role, WebSocketConfig};
use tokio_tungstenite::tungstenite::{Error as Fault, Message as Frame};

/// Messages queued for the client before the handler waits.
pub(super) const QUEUE: usize = 4;
/// Bytes that may wait for the handler, counting `OVERHEAD` for each message. Reading pauses past it.
const BACKLOG: usize = 1 << 20;
const OVERHEAD: usize = 64;
/// How long the client has to take the close frame and hang up, and the handler to finish before a stop.
const FAREWELL: Duration = Duration::from_secs(1);

pub(super) type Talk = Box<dyn FnOnce(WebSocket) -> BoxFuture<'static, Result<()>> + Send>;
type Wire = WebSocketStream<Progress<TokioIo<Upgraded>>>;

pub(super) async fn run(upgrade: OnUpgrade, shared: SharedRef, path: String, talk: Talk) {
    let Ok(connection) = upgrade.await else { return };
    let limit = Some(shared.config.max_websocket_message_len);
    let settings =
        WebSocketConfig::default().max_message_size(limit).max_frame_size(limit).read_buffer_size(4 << 10);
    let stream = Progress::new(TokioIo::new(connection));
    let mut wire = WebSocketStream::from_raw_socket(stream, Role::Server, Some(settings)).await;

    let ((to_handler, incoming), (sender, from_handler)) = (mpsc::unbounded_channel(), mpsc::channel(QUEUE));
    let mut handler =
        start_handler(talk(WebSocket { incoming, sender: WebSocketSender(sender) }), &shared, path);

    let relaying = relay(&mut wire, to_handler, from_handler, &mut handler, &shared.config);
    let code = until(stopping(shared.server().as_ref()), relaying).await.unwrap_or(Some(CloseCode::Away));
    let farewell = async {
        wire.close(code.map(|code| CloseFrame { code, reason: "".into() })).await.ok();
        wire.flush().await.ok();
        // Unread input would turn the close into a reset, which could destroy the frame.
        wire.get_mut().shutdown().await?;
        copy(wire.get_mut(), &mut sink()).await
    };
    let handler_ended = async {
        if !handler.is_finished() {
            handler.await.ok();
        }
    };
    let _ = timeout(FAREWELL, async { tokio::join!(farewell, handler_ended) }).await;
}

/// Runs the handler's closure in a task, which gives the code to close with.
pub(super) fn start_handler(
    talking: BoxFuture<'static, Result<()>>,
    shared: &SharedRef,
    path: String,
) -> JoinHandle<CloseCode> {
    let log = shared.log.clone();
    tokio::spawn(async move {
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

async fn stopping(server: Option<&Handle>) {
    match server {
        Some(server) => server.stopping().await,
        None => std::future::pending().await,
    }
}

/// Carries messages both ways, and gives the code to close with.
async fn relay(
    wire: &mut Wire,
    to_handler: mpsc::UnboundedSender<(Message, OwnedSemaphorePermit)>,
    mut from_handler: mpsc::Receiver<Message>,
    handler: &mut JoinHandle<CloseCode>,
    config: &Config,
) -> Option<CloseCode> {
    let io_timeout = config.io_timeout.min(FOR_EVER);
    let period = config.websocket_ping.min(FOR_EVER);
    let mut pings = interval_at(Instant::now() + period, period);
    pings.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let backlog = Arc::new(Semaphore::new(BACKLOG));
    let readiness = Readiness::for_this_task().await;
    let (mut received, mut share, mut outcome) = (None, 0, None);
    loop {
        let frame = tokio::select! {
            frame = poll_fn(|_| readiness.poll(|task| wire.poll_next_unpin(task))), if received.is_none() => {
                let len = frame.iter().flatten().map(Frame::len).sum::<usize>();
                share = (len + OVERHEAD).min(BACKLOG) as u32;
                received = match frame? {
                    Ok(Frame::Text(text)) => Some(Message::Text(text.as_str().to_owned())),
                    // A copy, or a small message would keep the whole read buffer.
                    Ok(Frame::Binary(bytes)) => Some(Message::Binary(bytes.to_vec().into())),
                    Ok(Frame::Close(_)) => return None,
                    // The pong is queued. Reading on before it is sent would let the queue grow without bound.
                    Ok(Frame::Ping(_)) => flush(wire, io_timeout).await.map(|()| None)?,
                    Ok(_) => None,
                    Err(Fault::Capacity(_)) => return Some(CloseCode::Size),
                    Err(Fault::Utf8(_)) => return Some(CloseCode::Invalid),
                    Err(_) => return Some(CloseCode::Protocol),
                };
                continue;
            }
            room = Arc::clone(&backlog).acquire_many_owned(share), if received.is_some() => {
                to_handler.send(received.take().zip(room.ok())?).ok();
                continue;
            }
            // What the handler has queued still goes out after it ends.
            code = &mut *handler, if outcome.is_none() => {
                outcome = Some(code.unwrap_or(CloseCode::Error));
                from_handler.close();
                continue;
            }
            message = from_handler.recv() => match message {
                Some(Message::Text(text)) => Frame::text(text),
                Some(Message::Binary(bytes)) => Frame::Binary(bytes),
                None => return if outcome.is_some() { outcome } else { handler.await.ok() },
            },
            _ = pings.tick() => {
                // While the handler is behind, the pong may be waiting unread.
                if !std::mem::take(&mut wire.get_mut().heard) && received.is_none() {
                    return Some(CloseCode::Away);
                }
                Frame::Ping(Default::default())
            }
        };
        // All before it has been flushed, so this does not wait.
        wire.feed(frame).await.ok()?;
        flush(wire, io_timeout).await?;
    }
}

/// Gives up once the client has taken nothing for `io_timeout`.
async fn flush(wire: &mut Wire, io_timeout: Duration) -> Option<()> {
    let mut since = Instant::now();
    loop {
        match timeout_at(since + io_timeout, wire.flush()).await {
            Ok(flushed) => return flushed.ok(),
            Err(_) => since = wire.get_ref().blocked_since.filter(|blocked| *blocked > since)?,
        }
    }
}
