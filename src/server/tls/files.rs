//! A certificate that follows its files.

use super::for_http;
use super::pem::{self, PemFile};
use crate::error::StartError;
use crate::server::listener::Stream;
use crate::sys::{Log, disk, lock};
use rustls::client::verify_server_cert_signed_by_trust_anchor;
use rustls::pki_types::{CertificateDer, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, Error, RootCertStore, ServerConfig};
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, UNIX_EPOCH};
use tokio::time::Instant;
use tokio_rustls::TlsAcceptor;

const CHECK_INTERVAL: Duration = Duration::from_secs(1);

type Contents = Result<[Vec<u8>; 2], String>;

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
    contents: Contents,
    checked: Instant,
}

impl Files {
    pub(super) fn new(files: [PathBuf; 2], log: Log) -> Result<Arc<Self>, StartError> {
        let contents = read(&files);
        let config = configure(&files, &contents, &log).map_err(StartError::new)?;
        Ok(Arc::new(Self {
            files,
            current: Current { config, contents, checked: Instant::now() }.into(),
            log,
        }))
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
        let contents = read(&self.files);
        if std::mem::replace(&mut lock(&self.current).contents, contents.clone()) == contents {
            return;
        }
        match configure(&self.files, &contents, &self.log) {
            Ok(config) => lock(&self.current).config = config,
            Err(problem) => self.log.warn(format_args!("keeping the old certificate: {problem}")),
        }
    }
}

fn read([cert, key]: &[PathBuf; 2]) -> Contents {
    let read = |name: &str, path| pem::read(path).map_err(|problem| format!("{name}: {problem}"));
    Ok([read("tls_cert", cert)?, read("tls_key", key)?])
}

fn configure(files: &[PathBuf; 2], contents: &Contents, log: &Log) -> Result<Arc<ServerConfig>, String> {
    const P521: &[u8] = &[0x06, 0x05, 0x2B, 0x81, 0x04, 0x00, 0x23];
    let [cert_file, key_file] = files.each_ref().map(|file| file.display());
    let [cert, key] = contents.as_ref()?.each_ref().map(|bytes| PemFile::new(bytes));
    let of_cert = |problem: String| format!("tls_cert {cert_file} {problem}");
    let chain = cert.certificates().map_err(of_cert)?;
    let key = key.key().map_err(|problem| format!("tls_key {key_file} {problem}"))?;
    let is_on_p521 = memchr::memmem::find(key.secret_der(), P521).is_some();
    let warnings = [wrong_date(&chain[0]), cert.left_out()];

    let config = for_http(chain, key).map_err(|error| match error {
        _ if let Some(problem) = cert.left_out() => of_cert(problem),
        _ if is_on_p521 => format!("tls_key {key_file} is on the curve P-521, which Chrome and sitelet lack; get a certificate for P-256, P-384 or RSA"),
        Error::InconsistentKeys(_) => format!("tls_key {key_file} is not the key of the first certificate in {cert_file}"),
        // rustls has this only inside an error of another crate.
        _ if format!("{error:?}").contains("UnsupportedCertVersion") => of_cert(
            "is an X.509 version 1 certificate, which can name no host; make it again with: openssl req -x509 -addext subjectAltName=DNS:NAME".into(),
        ),
        other => format!("cannot use tls_cert {cert_file} with tls_key {key_file}: {other}"),
    })?;
    warnings.into_iter().flatten().for_each(|warning| log.warn(format_args!("{}", of_cert(warning))));
    Ok(config)
}

/// A verifier looks at the dates before it looks for an issuer, so it needs no roots to tell this.
fn wrong_date(certificate: &CertificateDer<'_>) -> Option<String> {
    let (certificate, roots) = (ParsedCertificate::try_from(certificate).ok()?, RootCertStore::empty());
    let date = |time: UnixTime| httpdate::fmt_http_date(UNIX_EPOCH + Duration::from_secs(time.as_secs()));
    match verify_server_cert_signed_by_trust_anchor(&certificate, &roots, &[], UnixTime::now(), &[]) {
        Err(Error::InvalidCertificate(CertificateError::ExpiredContext { not_after, .. })) => {
            Some(format!("expired on {}, so clients will refuse it; renew it", date(not_after)))
        }
        Err(Error::InvalidCertificate(CertificateError::NotValidYetContext { not_before, .. })) => Some(
            format!("is not valid until {}, so clients will refuse it; check the clock", date(not_before)),
        ),
        _ => None,
    }
}
