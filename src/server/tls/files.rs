//! A certificate that follows its files.

use super::for_http;
use crate::error::StartError;
use crate::server::listener::Stream;
use crate::sys::{Log, disk, lock, text_file};
use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tokio::time::Instant;
use tokio_rustls::TlsAcceptor;

const CHECK_INTERVAL: Duration = Duration::from_secs(1);

type Pem = Result<[String; 2], String>;

#[derive(Debug)]
pub(in crate::server) struct Files {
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
    pub(super) fn new(files: [PathBuf; 2], log: Log) -> Result<Arc<Self>, StartError> {
        let pem = read(&files);
        let config = configure(&files, &pem).map_err(StartError::new)?;
        Ok(Arc::new(Self { files, current: Current { config, pem, checked: Instant::now() }.into(), log }))
    }

    pub(super) async fn accept(self: Arc<Self>, stream: Stream) -> io::Result<Stream> {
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
