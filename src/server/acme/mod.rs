//! Certificates from an ACME authority (RFC 8555), one for each listed name.

mod account;
mod authority;
mod certificate;
mod challenges;
mod connection;
mod plain_http;
mod renewal;
mod settings;
mod store;
mod window;

use super::address::Protocol;
use super::listener::{Listener, Stream};
use crate::app::{App, ScopeId};
use crate::config::Config;
use crate::context::{Context, Next};
use crate::error::StartError;
use crate::site::{Feature, Site};
use crate::sys::{Log, lock};
use authority::Authority;
use certificate::Certificate;
use instant_acme::ChallengeType;
use rustls::server::Acceptor;
use settings::Settings;
use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::SystemTime;
use std::{fmt, io};
use tokio_rustls::LazyConfigAcceptor;

pub(crate) struct AcmeFeature;

impl Feature for AcmeFeature {
    fn prepare(&self, root: &mut Site, config: &Config) {
        if config.acme_domains.is_empty() {
            return;
        }
        match Settings::read(config) {
            Ok(settings) => {
                let settings = Arc::new(settings);
                root.slots.insert(Arc::clone(&settings));
                root.outermost_middleware(async move |cx: &mut Context, next: Next| {
                    plain_http::answer(cx, next, &settings).await
                });
            }
            Err(problems) => root.problems.extend(problems),
        }
    }
}

/// A running server's certificates.
pub(super) struct Acme {
    settings: Arc<Settings>,
    authority: Authority,
    /// Failed attempts take turns with them.
    challenges: [ChallengeType; 2],
    certificates: Mutex<HashMap<String, Arc<Certificate>>>,
    advice: Mutex<HashMap<String, window::Advice>>,
    log: Log,
}

impl Acme {
    /// Tests the store and reads what it has. `None` if the site has no `acme_domains`.
    pub(super) fn start(app: &App, listeners: &[Listener]) -> Result<Option<Arc<Self>>, StartError> {
        let Some(settings) = app.shared.scopes[ScopeId::ROOT].slots.get::<Arc<Settings>>().cloned() else {
            return Ok(None);
        };
        let port_of = |protocol| {
            let speaking = listeners.iter().filter(|listener| listener.protocol == protocol);
            speaking.filter_map(Listener::address).map(|address| address.port()).next()
        };
        let no_https = || StartError::new("acme_domains needs an HTTPS port; listen on \":443, :80\"");
        settings.https_port.store(port_of(Protocol::Https).ok_or_else(no_https)?, Relaxed);

        let unusable = settings.store.test().err();
        let failure = |problem: String| StartError::new(unusable.clone().unwrap_or(problem));
        settings.store.account().map_err(failure)?;
        let mut certificates = HashMap::new();
        for name in &settings.names {
            let stored = settings.store.certificate(name).map_err(failure)?;
            certificates.extend(stored.map(|certificate| (name.clone(), Arc::new(certificate))));
        }
        if let Some(problem) = unusable {
            if certificates.values().all(|certificate| certificate.expires < SystemTime::now()) {
                return Err(StartError::new(problem));
            }
            app.shared.log.error(format_args!("{problem}; until then no certificate can be renewed"));
        }
        // With no plain port here, a proxy may still have one and pass the question on.
        let mut challenges = [ChallengeType::Http01, ChallengeType::TlsAlpn01];
        if port_of(Protocol::Http).is_none() {
            challenges.reverse();
        }
        Ok(Some(Arc::new(Self {
            authority: Authority::new(Arc::clone(&settings), app.shared.log.clone())
                .map_err(StartError::new)?,
            settings,
            challenges,
            advice: Mutex::default(),
            certificates: certificates.into(),
            log: app.shared.log.clone(),
        })))
    }

    /// A handshake only ever gets a certificate that is already here, so no client can cause an order.
    pub(super) async fn accept(&self, stream: Stream) -> io::Result<Stream> {
        let handshake = LazyConfigAcceptor::new(Acceptor::default(), stream).await?;
        let hello = handshake.client_hello();
        let name = match hello.server_name() {
            Some(asked) => self.settings.listed(asked).ok_or(io::ErrorKind::NotFound)?,
            None => &self.settings.names[0],
        };
        if hello.alpn().into_iter().flatten().any(|protocol| protocol == challenges::ALPN_PROTOCOL) {
            let config = challenges::tls_answer(&self.settings.store, name, &self.log)
                .await
                .ok_or(io::ErrorKind::NotFound)?;
            let mut stream = handshake.into_stream(config).await?;
            tokio::io::AsyncWriteExt::shutdown(&mut stream).await?;
            return Err(io::Error::other("the handshake was the whole challenge"));
        }
        let certificate = self.certificate(name).ok_or(io::ErrorKind::NotFound)?;
        Ok(Box::new(handshake.into_stream(Arc::clone(&certificate.config)).await?))
    }

    fn certificate(&self, name: &str) -> Option<Arc<Certificate>> {
        lock(&self.certificates).get(name).cloned()
    }
}

impl fmt::Debug for Acme {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Acme").field("names", &self.settings.names).finish_non_exhaustive()
    }
}
