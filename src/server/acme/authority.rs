//! Ordering one certificate from the authority.

use super::certificate::Certificate;
use super::challenges;
use super::settings::Settings;
use super::store::{self, ORDERS, Store};
use crate::context::BoxFuture;
use crate::error::BoxError;
use crate::server::tls;
use crate::server::tls::pem::{self, PemFile};
use crate::sys::{Log, lock};
use bytes::Bytes;
use http::header::RETRY_AFTER;
use http::{Request, StatusCode};
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;
use instant_acme::{
    Account, AuthorizationStatus, BodyWrapper, BytesResponse, ChallengeType, HttpClient, Identifier, Key,
    NewOrder, Order, OrderStatus, RetryPolicy,
};
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use serde_json::json;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

const POLLING: RetryPolicy = RetryPolicy::new().backoff(1.5).timeout(Duration::from_secs(90));
const LONGEST_ORDER: Duration = Duration::from_secs(240);
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(7 * 24 * 60 * 60);

#[derive(Clone)]
pub(super) struct Authority {
    settings: Arc<Settings>,
    log: Log,
    http: Client<HttpsConnector<HttpConnector>, BodyWrapper<Bytes>>,
    /// How long its last refusal asked to be left alone.
    retry_after: Arc<Mutex<Duration>>,
}

impl Authority {
    pub(super) fn new(settings: Arc<Settings>, log: Log) -> Result<Self, String> {
        let connector = match &settings.root_cert {
            Some(path) => HttpsConnectorBuilder::new().with_tls_config(trusting(path).map_err(|error| {
                format!("acme_root_cert {} is not usable: {error}", path.display())
            })?),
            None => HttpsConnectorBuilder::new().with_provider_and_platform_verifier(tls::provider()).map_err(|error| {
                format!("cannot read the system's root certificates: {error}; install ca-certificates, or set acme_root_cert")
            })?,
        };
        // Orders are weeks apart, so no connection is worth keeping.
        let mut builder = Client::builder(TokioExecutor::new());
        let http = builder.pool_max_idle_per_host(0).build(connector.https_only().enable_http1().build());
        Ok(Self { settings, log, http, retry_after: Arc::default() })
    }

    pub(super) fn take_retry_after(&self) -> Duration {
        std::mem::take(&mut lock(&self.retry_after))
    }

    /// The caller holds the store's lock.
    pub(super) async fn obtain(&self, name: &str, kind: &ChallengeType) -> Result<Certificate, BoxError> {
        let obtained = tokio::time::timeout(LONGEST_ORDER, self.order(name, kind)).await;
        challenges::withdraw(&self.settings.store, name).await;
        obtained.map_err(|_| "the authority took too long")?
    }

    async fn order(&self, name: &str, kind: &ChallengeType) -> Result<Certificate, BoxError> {
        if let Some(certificate) = self.collect_earlier(name).await? {
            return Ok(certificate);
        }
        let mut order = match self.new_order(name, false).await {
            Err(error) if is_unknown_account(&error) => self.new_order(name, true).await?,
            other => other?,
        };
        let mut authorizations = order.authorizations();
        // An order for one name has one authorization. A recent order may have settled it already.
        let mut authorization = authorizations.next().await.ok_or("the order has no authorization")??;
        if authorization.status == AuthorizationStatus::Pending {
            let mut challenge =
                authorization.challenge(kind.clone()).ok_or("the authority does not offer that challenge")?;
            challenges::publish(&self.settings.store, name, &challenge).await?;
            challenge.set_ready().await?;
        }
        if order.poll_ready(&POLLING).await? != OrderStatus::Ready {
            return Err(reason_for_refusal(&mut order)
                .await
                .unwrap_or("the authority refused the order".into())
                .into());
        }
        let key = rcgen::KeyPair::generate()?;
        let record = json!({"url": order.url(), "key": key.serialize_pem()});
        self.settings.store.save(ORDERS, name, record).await?;
        let mut request = rcgen::CertificateParams::new([name.to_owned()])?;
        request.distinguished_name = rcgen::DistinguishedName::new();
        order.finalize_csr(request.serialize_request(&key)?.der()).await?;
        Certificate::new(order.poll_certificate(&POLLING).await?, key.serialize_pem())
    }

    /// The certificate of an order that outlasted its attempt, or its process.
    async fn collect_earlier(&self, name: &str) -> Result<Option<Certificate>, BoxError> {
        let record = self.settings.store.load(ORDERS, name).await?.unwrap_or_default();
        let Some((url, key)) = record["url"].as_str().zip(record["key"].as_str()) else { return Ok(None) };
        let mut order = match self.account(false).await?.order(url.to_owned()).await {
            // The authority has forgotten it.
            Err(instant_acme::Error::Api(_)) => return Ok(None),
            other => other?,
        };
        if !matches!(order.state().status, OrderStatus::Processing | OrderStatus::Valid) {
            return Ok(None);
        }
        Ok(Certificate::new(order.poll_certificate(&POLLING).await?, key.to_owned()).ok())
    }

    async fn new_order(&self, name: &str, must_register: bool) -> Result<Order, BoxError> {
        let account = self.account(must_register).await?;
        Ok(account.new_order(&NewOrder::new(&[Identifier::Dns(name.to_owned())])).await?)
    }

    async fn account(&self, must_register: bool) -> Result<Account, BoxError> {
        let Settings { store, directory, email, .. } = &*self.settings;
        let builder = Account::builder_with_http(Box::new(self.clone()));
        let stored = store.with(Store::account).await?;
        let key = match &stored {
            Some(stored) => stored.key.clone(),
            // instant-acme signs with this curve only.
            None => rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256)?.serialize_pem(),
        };
        let der = PrivatePkcs8KeyDer::from_pem_slice(key.as_bytes())?;
        let (account, known_email) = match stored.filter(|_| !must_register) {
            Some(stored) => (builder.from_parts(stored.url, der, directory.clone()).await?, stored.email),
            None => {
                let pair = (Key::from_pkcs8_der(der.clone_key())?, der.into());
                let (account, _) = builder.create_from_key(pair, directory.clone()).await?;
                self.save(&account, &key, None).await?;
                (account, None)
            }
        };
        if known_email != *email {
            let contact = email.as_ref().map(|email| format!("mailto:{email}"));
            // A certificate matters more than a contact address.
            match account.update_contacts(contact.as_deref().as_slice()).await {
                Ok(()) => self.save(&account, &key, email.clone()).await?,
                Err(error) => self.log.warn(format_args!("the authority did not take acme_email: {error}")),
            }
        }
        Ok(account)
    }

    async fn save(&self, account: &Account, key: &str, email: Option<String>) -> Result<(), String> {
        let record = store::Account { url: account.id().to_owned(), key: key.to_owned(), email };
        self.settings.store.with(move |store| store.save_account(&record)).await
    }
}

/// Notes `Retry-After`, which instant-acme leaves out of its errors.
impl HttpClient for Authority {
    fn request(
        &self,
        request: Request<BodyWrapper<Bytes>>,
    ) -> BoxFuture<'static, Result<BytesResponse, instant_acme::Error>> {
        let (sending, retry_after) =
            (HttpClient::request(&self.http, request), Arc::clone(&self.retry_after));
        Box::pin(async move {
            let response = sending.await?;
            let is_busy = matches!(
                response.parts.status,
                StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE
            );
            if !is_busy {
                return Ok(response);
            }
            let header = response.parts.headers.get(RETRY_AFTER).and_then(|value| value.to_str().ok());
            *lock(&retry_after) = header.and_then(wait_of).unwrap_or_default().min(LONGEST_RETRY_AFTER);
            let status = response.parts.status;
            let mut body = response.body;
            let text: String = String::from_utf8_lossy(&body.into_bytes().await.unwrap_or_default())
                .chars()
                .take(500)
                .collect();
            Err(instant_acme::Error::Other(format!("the authority answered {status}: {text}").into()))
        })
    }
}

fn wait_of(retry_after: &str) -> Option<Duration> {
    let until_date = || httpdate::parse_http_date(retry_after).ok()?.duration_since(SystemTime::now()).ok();
    retry_after.parse().ok().map(Duration::from_secs).or_else(until_date)
}

fn trusting(path: &Path) -> Result<ClientConfig, BoxError> {
    let mut roots = RootCertStore::empty();
    for root in PemFile::new(&pem::read(path)?).certificates().map_err(|problem| format!("it {problem}"))? {
        roots.add(root)?;
    }
    let builder =
        ClientConfig::builder_with_provider(tls::provider()).with_safe_default_protocol_versions()?;
    Ok(builder.with_root_certificates(roots).with_no_client_auth())
}

/// A private authority that was set up anew has forgotten its accounts.
fn is_unknown_account(error: &BoxError) -> bool {
    let Some(instant_acme::Error::Api(problem)) = error.downcast_ref() else { return false };
    problem.r#type.as_deref() == Some("urn:ietf:params:acme:error:accountDoesNotExist")
}

async fn reason_for_refusal(order: &mut Order) -> Option<String> {
    let mut authorizations = order.authorizations();
    let mut authorization = authorizations.next().await?.ok()?;
    authorization
        .refresh()
        .await
        .ok()?
        .challenges
        .iter()
        .find_map(|challenge| Some(challenge.error.as_ref()?.to_string()))
}
