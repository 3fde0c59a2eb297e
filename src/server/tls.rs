//! TLS on rustls, and certificates that follow their files.

use super::address::Protocol;
use super::listener::{Listener, Stream, Transport};
use crate::app::App;
use crate::error::StartError;
use crate::sys::{Log, disk, lock, text_file};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WantsServerCert;
use rustls::{ConfigBuilder, ServerConfig};
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tokio::time::Instant;
use tokio_rustls::TlsAcceptor;

const CHECK_INTERVAL: Duration = Duration::from_secs(1);

type Pem = Result<[String; 2], String>;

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

#[derive(Debug)]
pub(super) struct Files {
    /// The certificate chain and the key.
    files: [PathBuf; 2],
    current: Mutex<Current>,
    log: Log,
}

#[derive(Debug)]
struct Current {
    config: Arc<ServerConfig>,
    /// What the files held at the last look, usable or not.
    pem: Pem,
    checked: Instant,
}

impl Files {
    fn new(files: [PathBuf; 2], log: Log) -> Result<Arc<Self>, StartError> {
        let pem = read(&files);
        let config = configure(&files, &pem).map_err(StartError::new)?;
        Ok(Arc::new(Self { files, current: Current { config, pem, checked: Instant::now() }.into(), log }))
    }

    async fn accept(self: Arc<Self>, stream: Stream) -> io::Result<Stream> {
        if self.is_due() {
            let this = Arc::clone(&self);
            disk::blocking(move || {
                this.renew();
                Ok(())
            })
            .await?;
        }
        let config = Arc::clone(&lock(&self.current).config);
        Ok(Box::new(TlsAcceptor::from(config).accept(stream).await?))
    }

    fn is_due(&self) -> bool {
        let mut current = lock(&self.current);
        let is_due = current.checked.elapsed() >= CHECK_INTERVAL;
        if is_due {
            current.checked = Instant::now();
        }
        is_due
    }

    /// A renewal writes two files, so for a moment they may not match. The old pair serves until they do.
    fn renew(&self) {
        let pem = read(&self.files);
        if std::mem::replace(&mut lock(&self.current).pem, pem.clone()) == pem {
            return;
        }
        match configure(&self.files, &pem) {
            Ok(config) => lock(&self.current).config = config,
            Err(problem) => self.log.warn(format_args!("keeping the old certificate: {problem}")),
        }
    }
}

impl Transport for tokio_rustls::server::TlsStream<Stream> {
    fn reset_when_dropped(&self) {
        self.get_ref().0.reset_when_dropped();
    }
}

fn read([cert, key]: &[PathBuf; 2]) -> Pem {
    let read = |name: &str, path| text_file::read(path).map_err(|problem| format!("{name}: {problem}"));
    Ok([read("tls_cert", cert)?, read("tls_key", key)?])
}

fn configure(files: &[PathBuf; 2], pem: &Pem) -> Result<Arc<ServerConfig>, String> {
    let ([cert_file, key_file], [cert, key]) = (files.each_ref().map(|file| file.display()), pem.as_ref()?);
    let chain: Option<Vec<_>> = CertificateDer::pem_slice_iter(cert.as_bytes()).map(Result::ok).collect();
    let chain = chain.filter(|chain| !chain.is_empty());
    let chain = chain.ok_or_else(|| {
        format!("tls_cert {cert_file} holds no valid \"BEGIN CERTIFICATE\" block; give the chain as PEM")
    })?;
    let key = PrivateKeyDer::from_pem_slice(key.as_bytes()).map_err(|_| {
        format!("tls_key {key_file} holds no valid private key; give it as PEM, without a password")
    })?;

    for_http(chain, key).map_err(|error| match error {
        rustls::Error::InconsistentKeys(_) => {
            format!("tls_key {key_file} is not the key of the first certificate in {cert_file}")
        }
        other => format!("cannot use tls_cert {cert_file} with tls_key {key_file}: {other}"),
    })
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
