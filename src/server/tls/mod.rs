//! TLS on rustls.

mod files;
pub(super) mod pem;

use super::address::Protocol;
use super::listener::{Listener, Stream, Transport};
use crate::app::App;
use crate::error::StartError;
use files::Files;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WantsServerCert;
use rustls::{ConfigBuilder, ServerConfig};
use std::future::poll_fn;
use std::io;
use std::sync::Arc;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

/// Where a server's certificates come from.
#[derive(Clone, Debug)]
pub(super) enum Tls {
    Files(Arc<Files>),
    #[cfg(feature = "acme")]
    Acme(Arc<super::acme::Acme>),
}

impl Tls {
    /// `None` for a server without HTTPS.
    pub(super) fn new(app: &App, listeners: &[Listener]) -> Result<Option<Self>, StartError> {
        #[cfg(feature = "acme")]
        if let Some(acme) = super::acme::Acme::start(app, listeners)? {
            return Ok(Some(Self::Acme(acme)));
        }
        let has_https = listeners.iter().any(|listener| listener.protocol == Protocol::Https);
        let files = app.config().tls_cert.clone().zip(app.config().tls_key.clone()).filter(|_| has_https);
        files.map(|files| Files::new(files.into(), app.shared.log.clone()).map(Self::Files)).transpose()
    }

    pub(super) async fn accept(self, mut stream: Stream) -> io::Result<Stream> {
        // A handshake starts with a control byte, and a plain request with its method.
        if poll_fn(|task| Transport::poll_peek(&mut *stream, task))
            .await
            .is_some_and(|byte| byte.is_ascii_uppercase())
        {
            refuse_plain_http(stream).await?;
            return Err(io::ErrorKind::InvalidData.into());
        }
        match self {
            Self::Files(files) => files.accept(stream).await,
            #[cfg(feature = "acme")]
            Self::Acme(acme) => acme.accept(stream).await,
        }
    }
}

async fn refuse_plain_http(mut stream: Stream) -> io::Result<()> {
    const TEXT: &str = "400 Bad Request\nthis port speaks HTTPS; use https:// in the URL\n";
    let head = "HTTP/1.1 400 Bad Request\r\ncontent-type: text/plain\r\nconnection: close\r\ncontent-length";
    stream.write_all(format!("{head}: {}\r\n\r\n{TEXT}", TEXT.len()).as_bytes()).await?;
    stream.shutdown().await?;
    // Closing with the request unread would reset the connection, and could destroy the answer.
    tokio::io::copy(&mut stream.take(1 << 20), &mut tokio::io::sink()).await.map(drop)
}

impl Transport for tokio_rustls::server::TlsStream<Stream> {
    fn reset_when_dropped(&self) {
        self.get_ref().0.reset_when_dropped();
    }

    #[cfg(feature = "http2")]
    fn is_for_http2(&self) -> bool {
        self.get_ref().1.alpn_protocol() == Some(b"h2")
    }
}

pub(super) fn for_http(
    chain: Vec<CertificateDer<'static>>,
    key: PrivateKeyDer<'static>,
) -> Result<Arc<ServerConfig>, rustls::Error> {
    let mut config = builder()?.with_single_cert(chain, key)?;
    config.alpn_protocols.extend(cfg!(feature = "http2").then(|| b"h2".to_vec()));
    config.alpn_protocols.extend([b"http/1.1".to_vec(), b"http/1.0".to_vec()]);
    Ok(Arc::new(config))
}

pub(super) fn builder() -> Result<ConfigBuilder<ServerConfig, WantsServerCert>, rustls::Error> {
    Ok(ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()?
        .with_no_client_auth())
}

// Deprecated only for lacking post-quantum key exchange, which would bring a far larger C library.
#[allow(deprecated)]
pub(super) fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}
