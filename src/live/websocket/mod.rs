//! WebSocket: the handshake (RFC 6455, 4.2), and the socket that a handler talks through.

mod client;
mod driver;
mod outbox;
mod progress;
mod reader;
mod socket;
mod writer;

pub use socket::{Message, WebSocket, WebSocketSender};

use crate::context::{BoxFuture, Context};
use crate::error::{Error, Result};
use crate::events::Done;
use crate::request::headers::items;
use crate::response::{Reply, Response};
use crate::sys::{caught, lock};
use driver::Limits;
use http::header::{
    CONNECTION, ORIGIN, SEC_WEBSOCKET_ACCEPT, SEC_WEBSOCKET_KEY, SEC_WEBSOCKET_PROTOCOL,
    SEC_WEBSOCKET_VERSION, UPGRADE,
};
use http::{HeaderName, HeaderValue, Method, StatusCode};
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use socket::Channels;
use std::sync::Arc;
use tokio::io::{AsyncRead, AsyncWrite};
use tracing::{Instrument, Span};
use tungstenite::handshake::derive_accept_key;
use tungstenite::protocol::frame::coding::CloseCode;

type Closure<T> = Box<dyn FnOnce(WebSocket) -> BoxFuture<'static, T> + Send>;

/// # WebSocket
impl Context {
    /// Accepts a WebSocket. Return the response, and `talk` runs once the connection is upgraded.
    #[doc = needs!("websocket")]
    ///
    /// Call it in any GET handler, so middleware and the session work as usual. A page from another origin
    /// is refused unless `websocket_origins` lists it. The socket closes when `talk` ends.
    ///
    /// ```
    /// let mut site = sitelet::Site::new();
    /// site.get("/echo", async |cx| {
    ///     cx.websocket(async |mut socket| {
    ///         while let Some(message) = socket.recv().await {
    ///             socket.send(message).await?;
    ///         }
    ///         Ok(())
    ///     })
    /// });
    /// ```
    ///
    /// # Errors
    ///
    /// A 4xx if the request is not a WebSocket handshake, and 403 if it comes from a page of another origin.
    pub fn websocket<F, Fut>(&mut self, talk: F) -> Result<Response>
    where
        F: FnOnce(WebSocket) -> Fut + Send + 'static,
        Fut: Future<Output: Done> + Send + 'static,
    {
        let lists = |name: HeaderName, token: &str| {
            items(self.headers(), name).any(|item| item.eq_ignore_ascii_case(token))
        };
        let is_handshake =
            self.method() == Method::GET && lists(CONNECTION, "upgrade") && lists(UPGRADE, "websocket");
        if !is_handshake || !lists(SEC_WEBSOCKET_VERSION, "13") {
            let refusal = Error::new(426, "this address takes only WebSocket connections, of version 13");
            let mut response = refusal.into_response();
            for (name, value) in
                [(CONNECTION, "upgrade"), (UPGRADE, "websocket"), (SEC_WEBSOCKET_VERSION, "13")]
            {
                response.headers_mut().insert(name, HeaderValue::from_static(value));
            }
            return Ok(response);
        }
        let key = self.header(SEC_WEBSOCKET_KEY).filter(|key| is_handshake_key(key));
        let accept = derive_accept_key(
            key.ok_or_else(|| Error::new(400, "Sec-WebSocket-Key is missing or malformed"))?.as_bytes(),
        );
        // Browsers send cookies with a WebSocket from any site, and CORS does not apply to it.
        let is_listed =
            self.config().websocket_origins.iter().any(|listed| listed == "*" || self.origin_matches(listed));
        if self.headers().contains_key(ORIGIN)
            && !self.header(ORIGIN).is_some_and(|origin| self.is_own_origin(origin) || is_listed)
        {
            return Err(Error::new(403, "pages of that origin may not connect (websocket_origins)"));
        }

        let talk: Closure<_> = Box::new(|socket| Box::pin(async move { talk(socket).await.into_result() }));
        let closure = with_close_code(self, talk);
        if let Some(upgrade) = self.extensions_mut().remove::<OnUpgrade>() {
            let limits = Limits::of(&self.shared);
            tokio::spawn(async move {
                if let Ok(connection) = upgrade.await {
                    serve(TokioIo::new(connection), closure, limits).await;
                }
            });
        } else if let Some(of_test) = self.extensions_mut().remove::<client::ClientsEnd>() {
            tokio::spawn(serve(of_test.connect(), closure, client::no_limits()));
        } else {
            return Err(Error::new(501, "a WebSocket needs a direct HTTP/1.1 connection"));
        }
        let headers = [(CONNECTION, "upgrade"), (UPGRADE, "websocket"), (SEC_WEBSOCKET_ACCEPT, &accept)];
        Ok((headers, StatusCode::SWITCHING_PROTOCOLS).into_response())
    }

    /// Agrees on the first of `supported` that the client offers as a subprotocol, and returns it.
    #[doc = needs!("websocket")]
    pub fn websocket_protocol<'a>(&mut self, supported: &[&'a str]) -> Option<&'a str> {
        let chosen = *supported
            .iter()
            .find(|own| items(self.headers(), SEC_WEBSOCKET_PROTOCOL).any(|offered| offered == **own))?;
        self.set_header(SEC_WEBSOCKET_PROTOCOL, chosen).ok().map(|()| chosen)
    }
}

/// Has `talk` run in the request's span, and give the code to close with.
fn with_close_code(cx: &Context, talk: Closure<Result<()>>) -> Closure<CloseCode> {
    let (log, path, span) = (cx.shared.log.clone(), cx.path().to_owned(), Span::current());
    let close_code = async move |socket| match caught(talk(socket), Err).await {
        Ok(()) => CloseCode::Normal,
        // An error below 500 is the client's doing, such as having left.
        Err(error) if !error.status().is_server_error() => CloseCode::Policy,
        Err(error) => {
            log.error(format_args!("WebSocket {path}: {error:?}"));
            CloseCode::Error
        }
    };
    Box::new(|socket| Box::pin(close_code(socket).instrument(span)))
}

async fn serve(stream: impl AsyncRead + AsyncWrite, closure: Closure<CloseCode>, limits: Limits) {
    let (socket, channels) = Channels::open();
    let outbox = Arc::clone(&channels.outbox);
    let running = tokio::spawn(async move {
        let code = closure(socket).await;
        // Here and not in the driver's task, or what is published meanwhile would still be forwarded.
        lock(&outbox).close(code);
    });
    driver::run(stream, channels, running, limits).await;
}

/// What a message of this length counts for in a queue. Even an empty one takes memory.
fn weight(len: usize) -> usize {
    len + 64
}

/// Sixteen bytes in base64 (RFC 6455, 4.2.1).
fn is_handshake_key(key: &str) -> bool {
    let is_base64 = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'/');
    key.strip_suffix("==").is_some_and(|digits| digits.len() == 22 && digits.bytes().all(is_base64))
}
