//! Connections that stay open: server-sent events and WebSocket.

mod sse;
#[cfg(feature = "websocket")]
mod websocket;

pub use sse::{Sse, SseEvent, SseSender};
#[cfg(feature = "websocket")]
pub use websocket::{Message, WebSocket, WebSocketSender};
