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
use std::io;
use std::sync::Arc;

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

    pub(super) async fn accept(self, stream: Stream) -> io::Result<Stream> {
        match self {
            Self::Files(files) => files.accept(stream).await,
            #[cfg(feature = "acme")]
            Self::Acme(acme) => acme.accept(stream).await,
        }
    }
}

impl Transport for tokio_rustls::server::TlsStream<Stream> {
    fn reset_when_dropped(&self) {
        self.get_ref().0.reset_when_dropped();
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
