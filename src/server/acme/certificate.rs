//! A certificate with its key and its dates.

use crate::error::BoxError;
use crate::server::tls;
use instant_acme::CertificateIdentifier;
use rustc_hash::FxBuildHasher;
use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};
use x509_parser::extensions::ParsedExtension;
use x509_parser::time::ASN1Time;

pub(super) struct Certificate {
    /// These two are PEM.
    pub(super) chain: String,
    pub(super) key: String,
    pub(super) config: Arc<ServerConfig>,
    pub(super) starts: SystemTime,
    pub(super) expires: SystemTime,
    /// How its authority knows it.
    pub(super) id: Option<CertificateIdentifier<'static>>,
}

impl Certificate {
    pub(super) fn new(chain: String, key: String) -> Result<Self, BoxError> {
        let parts = CertificateDer::pem_slice_iter(chain.as_bytes()).collect::<Result<Vec<_>, _>>()?;
        let (_, own) = x509_parser::parse_x509_certificate(parts.first().ok_or("it has no certificate")?)?;
        let time =
            |time: ASN1Time| UNIX_EPOCH + Duration::from_secs(time.timestamp().try_into().unwrap_or(0));
        let (starts, expires) = (time(own.validity().not_before), time(own.validity().not_after));
        let id = own.extensions().iter().find_map(|extension| match extension.parsed_extension() {
            ParsedExtension::AuthorityKeyIdentifier(issuer) => Some(
                CertificateIdentifier::new(issuer.key_identifier.as_ref()?.0.into(), own.raw_serial().into())
                    .into_owned(),
            ),
            _ => None,
        });
        let config = tls::for_http(parts, PrivateKeyDer::from_pem_slice(key.as_bytes())?)?;
        Ok(Self { chain, key, config, starts, expires, id })
    }

    /// Every client has this curve, and signing with it is several times quicker than with P-384.
    pub(super) fn new_key() -> Result<rcgen::KeyPair, rcgen::Error> {
        rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256)
    }

    pub(super) fn lifetime(&self) -> Duration {
        self.expires.duration_since(self.starts).unwrap_or_default()
    }

    /// The shares that Let's Encrypt advises.
    pub(super) fn renews(&self) -> SystemTime {
        let is_short = self.lifetime() < Duration::from_hours(10 * 24);
        self.expires - self.lifetime() / if is_short { 2 } else { 3 }
    }

    /// A time in the window that is as good as random, and yet the same in each process. It leaves room for failures.
    pub(super) fn renews_within(&self, window: Range<SystemTime>) -> SystemTime {
        let share = fastrand::Rng::with_seed(FxBuildHasher.hash_one(&self.chain)).f64();
        let chosen =
            window.start + window.end.duration_since(window.start).unwrap_or_default().mul_f64(share);
        chosen.min(self.expires - self.lifetime() / 8)
    }
}

#[cfg(test)]
mod tests {
    use super::{Certificate, Duration};

    #[test]
    fn a_certificate_of_under_ten_days_is_renewed_at_half_its_life() {
        for (days, days_left) in [(6, 3), (12, 4)] {
            let (key, mut params) = (Certificate::new_key().unwrap(), rcgen::CertificateParams::default());
            (params.not_before, params.not_after) =
                (rcgen::date_time_ymd(2030, 1, 1), rcgen::date_time_ymd(2030, 1, 1 + days));
            let certificate =
                Certificate::new(params.self_signed(&key).unwrap().pem(), key.serialize_pem()).unwrap();
            assert_eq!(certificate.renews() + Duration::from_hours(24 * days_left), certificate.expires);
        }
    }
}
