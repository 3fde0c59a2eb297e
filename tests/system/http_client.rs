//! A client over real sockets: HTTP/1.1 or HTTP/2, with or without TLS, and one cookie.

use crate::wire::soon;
use hyper::body::Incoming;
use hyper::client::conn::{http1, http2};
use hyper_util::rt::{TokioExecutor, TokioIo};
use sitelet::http::request::Builder;
use sitelet::http::{Request, Response};
use sitelet::{Body, Bytes, Value};
use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tokio_rustls::rustls::pki_types::CertificateDer;
use tokio_rustls::rustls::{ClientConfig, RootCertStore};

pub type Certificate = CertificateDer<'static>;

/// Writes `cert.pem` and `key.pem` for `localhost` into a folder.
pub fn new_certificate(folder: &Path) -> Certificate {
    let made = rcgen::generate_simple_self_signed(["localhost".into()]).unwrap();
    std::fs::write(folder.join("cert.pem"), made.cert.pem()).unwrap();
    std::fs::write(folder.join("key.pem"), made.signing_key.serialize_pem()).unwrap();
    made.cert.der().clone()
}

pub async fn handshake(
    address: SocketAddr,
    trusted: &Certificate,
    protocols: &[&str],
) -> std::io::Result<TlsStream<TcpStream>> {
    handshake_with("localhost", address, trusted, protocols).await
}

#[allow(deprecated, reason = "ring is the provider that sitelet uses")]
pub async fn handshake_with(
    name: &'static str,
    address: SocketAddr,
    trusted: &Certificate,
    protocols: &[&str],
) -> std::io::Result<TlsStream<TcpStream>> {
    let mut roots = RootCertStore::empty();
    roots.add(trusted.clone()).unwrap();
    let mut config = ClientConfig::builder().with_root_certificates(roots).with_no_client_auth();
    config.alpn_protocols = protocols.iter().map(|name| name.as_bytes().into()).collect();
    TlsConnector::from(Arc::new(config))
        .connect(name.try_into().unwrap(), TcpStream::connect(address).await?)
        .await
}

pub async fn http2_on(
    stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
) -> http2::SendRequest<Body> {
    let mut builder = http2::Builder::new(TokioExecutor::new());
    let (sender, connection) =
        builder.initial_stream_window_size(65_535).handshake(TokioIo::new(stream)).await.unwrap();
    tokio::spawn(connection);
    sender
}

#[derive(Clone)]
pub struct Visitor {
    pub address: SocketAddr,
    pub http2: Option<http2::SendRequest<Body>>,
    pub cookie: Option<String>,
}

impl Visitor {
    /// Speaks HTTP/1.1, on a new connection each time.
    pub fn of(address: SocketAddr) -> Self {
        Self { address, http2: None, cookie: None }
    }

    pub async fn over_http2(address: SocketAddr, certificate: Option<&Certificate>) -> Self {
        let sender = match certificate {
            Some(certificate) => {
                let stream = handshake(address, certificate, &["h2", "http/1.1"]).await.unwrap();
                assert_eq!(stream.get_ref().1.alpn_protocol(), Some(&b"h2"[..]));
                http2_on(stream).await
            }
            None => http2_on(crate::wire::Wire::connect(address).await.0.into_inner()).await,
        };
        Self { http2: Some(sender), ..Self::of(address) }
    }

    pub async fn begin(
        &mut self,
        request: Builder,
        body: impl Into<Body>,
    ) -> hyper::Result<Response<Incoming>> {
        let request = self.cookie.iter().fold(request, |request, cookie| request.header("cookie", cookie));
        if let Some(sender) = &mut self.http2 {
            let uri = format!("http://localhost{}", request.uri_ref().unwrap());
            return sender.send_request(request.uri(uri).body(body.into()).unwrap()).await;
        }
        let (mut sender, connection) =
            http1::handshake(TokioIo::new(TcpStream::connect(self.address).await.unwrap())).await?;
        tokio::spawn(connection);
        sender.send_request(request.header("host", "localhost").body(body.into()).unwrap()).await
    }

    pub async fn send(&mut self, request: Builder, body: impl Into<Body>) -> Response<Bytes> {
        let (head, body) = soon(self.begin(request, body)).await.unwrap().into_parts();
        if let Some(cookie) = head.headers.get("set-cookie") {
            self.cookie = cookie.to_str().unwrap().split(';').next().map(str::to_owned);
        }
        Response::from_parts(head, soon(Body::new(body).bytes()).await.unwrap())
    }

    pub async fn get(&mut self, path: &str) -> Response<Bytes> {
        self.send(Request::get(path), "").await
    }

    pub async fn json(&mut self, path: &str) -> Value {
        let page = self.get(path).await;
        String::from_utf8_lossy(page.body()).parse().unwrap_or_else(|_| panic!("{page:?}"))
    }
}
