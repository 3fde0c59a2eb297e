//! Connections that stay open: server-sent events and WebSocket.

mod sse;
mod sse_client;
pub(crate) mod sse_source;
#[cfg(feature = "websocket")]
mod websocket;

pub use sse::{Sse, SseEvent, SseSender};
pub use sse_client::{EventStream, ReceivedEvent};
#[cfg(feature = "websocket")]
pub use websocket::{Message, WebSocket, WebSocketSender};
