//! When a certificate is due: within the window that its authority suggests (RFC 9773), or else by its lifetime.

use super::Acme;
use super::certificate::Certificate;
use super::store::Store;
use crate::error::BoxError;
use crate::sys::lock;
use instant_acme::CertificateIdentifier;
use std::ops::Range;
use std::time::{Duration, SystemTime};

/// The limits that the RFC suggests for how often to ask, and its wait after a failure.
const SOONEST: Duration = Duration::from_mins(1);
const LATEST: Duration = Duration::from_hours(24);
const AFTER_FAILURE: Duration = Duration::from_hours(6);

/// What the authority last said about a name's certificate.
#[derive(Clone)]
pub(super) struct Advice {
    about: CertificateIdentifier<'static>,
    window: Option<Range<SystemTime>>,
    ask_again: SystemTime,
}

impl Acme {
    pub(super) async fn renewal_time(&self, name: &str, certificate: &Certificate) -> SystemTime {
        let Some(id) = &certificate.id else { return certificate.renews() };
        let known = lock(&self.advice).get(name).filter(|advice| advice.about == *id).cloned();
        let advice = match known {
            Some(advice) if advice.ask_again > SystemTime::now() => advice,
            _ => {
                let (window, wait) = self.ask(id).await.unwrap_or_else(|error| {
                    self.log.warn(format_args!("the authority did not say when to renew {name}: {error}"));
                    (known.and_then(|known| known.window), AFTER_FAILURE)
                });
                let advice = Advice { about: id.clone(), window, ask_again: SystemTime::now() + wait };
                lock(&self.advice).insert(name.to_owned(), advice.clone());
                advice
            }
        };
        advice.window.map_or(certificate.renews(), |window| certificate.renews_within(window))
    }

    /// The certificate that a new one would replace, if the authority has shown that it keeps track.
    pub(super) fn advised_certificate(&self, name: &str) -> Option<CertificateIdentifier<'static>> {
        lock(&self.advice)
            .get(name)
            .filter(|advice| advice.window.is_some())
            .map(|advice| advice.about.clone())
    }

    /// The window, and how long it holds.
    async fn ask(
        &self,
        id: &CertificateIdentifier<'_>,
    ) -> Result<(Option<Range<SystemTime>>, Duration), BoxError> {
        let Some(stored) = self.settings.store.with(Store::account).await? else { return Ok((None, LATEST)) };
        let (info, wait) = match self.authority.open(&stored).await?.renewal_info(id).await {
            Err(instant_acme::Error::Unsupported(_)) => return Ok((None, LATEST)),
            answer => answer?,
        };
        let window: Range<SystemTime> = info.suggested_window.start.into()..info.suggested_window.end.into();
        if window.is_empty() {
            return Err("its window ends before it starts".into());
        }
        Ok((Some(window), wait.clamp(SOONEST, LATEST)))
    }
}
