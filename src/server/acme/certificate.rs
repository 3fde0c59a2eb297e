//! A certificate with its key and its dates.

use crate::error::BoxError;
use crate::server::tls;
use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};
use x509_parser::time::ASN1Time;

pub(super) struct Certificate {
    /// These two are PEM.
    pub(super) chain: String,
    pub(super) key: String,
    pub(super) config: Arc<ServerConfig>,
    pub(super) starts: SystemTime,
    pub(super) expires: SystemTime,
}

impl Certificate {
    pub(super) fn new(chain: String, key: String) -> Result<Self, BoxError> {
        let parts = CertificateDer::pem_slice_iter(chain.as_bytes()).collect::<Result<Vec<_>, _>>()?;
        let (_, own) = x509_parser::parse_x509_certificate(parts.first().ok_or("it has no certificate")?)?;
        let time =
            |time: ASN1Time| UNIX_EPOCH + Duration::from_secs(time.timestamp().try_into().unwrap_or(0));
        let (starts, expires) = (time(own.validity().not_before), time(own.validity().not_after));
        let config = tls::for_http(parts, PrivateKeyDer::from_pem_slice(key.as_bytes())?)?;
        Ok(Self { chain, key, config, starts, expires })
    }

    pub(super) fn lifetime(&self) -> Duration {
        self.expires.duration_since(self.starts).unwrap_or_default()
    }

    /// A share of the lifetime suits a certificate of six days as well as one of ninety.
    pub(super) fn renews(&self) -> SystemTime {
        self.expires - self.lifetime() / 3
    }
}
