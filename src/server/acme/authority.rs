//! Ordering one certificate from the authority.

use super::certificate::Certificate;
use super::challenges;
use super::connection::{Answered, Connection};
use super::settings::Settings;
use super::store::ORDERS;
use crate::error::BoxError;
use crate::sys::Log;
use http::StatusCode;
use instant_acme::{
    AuthorizationStatus, CertificateIdentifier, ChallengeType, Identifier, NewOrder, Order, OrderStatus,
    RetryPolicy,
};
use serde_json::json;
use std::sync::Arc;
use std::time::Duration;

const POLLING: RetryPolicy = RetryPolicy::new().backoff(1.5).timeout(Duration::from_secs(90));
const LONGEST_ORDER: Duration = Duration::from_secs(240);
/// After this many failures in a row, an order that cannot be collected no longer keeps a new one from being made.
const PATIENCE: usize = 5;

pub(super) struct Authority {
    pub(super) settings: Arc<Settings>,
    pub(super) connection: Connection,
    pub(super) log: Log,
}

/// One attempt to get a certificate.
pub(super) struct Wanted<'a> {
    pub(super) name: &'a str,
    pub(super) challenge: &'a ChallengeType,
    pub(super) earlier_failures: usize,
    /// For an authority that suggests when to renew. It may then waive its limits.
    pub(super) replaces: Option<CertificateIdentifier<'static>>,
}

impl Authority {
    pub(super) fn new(settings: Arc<Settings>, log: Log) -> Result<Self, String> {
        Ok(Self { connection: Connection::new(&settings)?, settings, log })
    }

    /// The caller holds the store's lock.
    pub(super) async fn obtain(&self, wanted: &Wanted<'_>) -> Result<Certificate, BoxError> {
        let obtained = tokio::time::timeout(LONGEST_ORDER, self.order(wanted)).await;
        challenges::withdraw(&self.settings.store, wanted.name).await;
        obtained.map_err(|_| "the authority took too long")?
    }

    async fn order(&self, wanted: &Wanted<'_>) -> Result<Certificate, BoxError> {
        let name = wanted.name;
        match self.collect_earlier(name).await {
            Ok(Some(certificate)) => return Ok(certificate),
            Ok(None) => {}
            Err(error) if wanted.earlier_failures < PATIENCE => return Err(error),
            Err(error) => self.give_up_order(name, &error),
        }
        let mut order = self.new_order(wanted).await?;
        let mut authorizations = order.authorizations();
        // An order for one name has one authorization. A recent order may have settled it already.
        let mut authorization = authorizations.next().await.ok_or("the order has no authorization")??;
        if authorization.status == AuthorizationStatus::Pending {
            let mut challenge = authorization
                .challenge(wanted.challenge.clone())
                .ok_or("the authority does not offer that challenge")?;
            challenges::publish(&self.settings.store, name, &challenge).await?;
            challenge.set_ready().await?;
        }
        if order.poll_ready(&POLLING).await? != OrderStatus::Ready {
            return Err(reason_for_refusal(&mut order)
                .await
                .unwrap_or("the authority refused the order".into())
                .into());
        }
        let key = Certificate::new_key()?;
        let record = json!({"url": order.url(), "key": key.serialize_pem()});
        self.settings.store.save(ORDERS, name, record).await?;
        let mut request = rcgen::CertificateParams::new([name.to_owned()])?;
        request.distinguished_name = rcgen::DistinguishedName::new();
        order.finalize_csr(request.serialize_request(&key)?.der()).await?;
        Certificate::new(order.poll_certificate(&POLLING).await?, key.serialize_pem())
    }

    /// The certificate of an order that outlasted its attempt, or its process. An error is one that may pass.
    async fn collect_earlier(&self, name: &str) -> Result<Option<Certificate>, BoxError> {
        let record = self.settings.store.load(ORDERS, name).await?.unwrap_or_default();
        let Some((url, key)) = record["url"].as_str().zip(record["key"].as_str()) else { return Ok(None) };
        let account = self.account().await?;
        let chain = async {
            let mut order = account.order(url.to_owned()).await?;
            let is_issued = matches!(order.state().status, OrderStatus::Processing | OrderStatus::Valid);
            Ok(if is_issued { Some(order.poll_certificate(&POLLING).await?) } else { None })
        };
        let certificate = match chain.await {
            Err(error) if !is_refusal(&error) => return Err(error),
            chain => {
                chain.and_then(|chain| chain.map(|chain| Certificate::new(chain, key.to_owned())).transpose())
            }
        };
        Ok(certificate.inspect_err(|error| self.give_up_order(name, error)).unwrap_or(None))
    }

    fn give_up_order(&self, name: &str, error: &BoxError) {
        self.log.warn(format_args!(
            "the earlier order for {name} cannot be collected ({error}); making a new one"
        ));
    }

    async fn new_order(&self, wanted: &Wanted<'_>) -> Result<Order, BoxError> {
        let (account, names) = (self.account().await?, [Identifier::Dns(wanted.name.to_owned())]);
        if let Some(old) = wanted.replaces.clone() {
            match account.new_order(&NewOrder::new(&names).replaces(old)).await.map_err(BoxError::from) {
                Err(error) if Answered::of(&error).is_some() => return Err(error),
                // Another order may have replaced it, or another account have ordered it.
                Err(_) => {}
                order => return order,
            }
        }
        match account.new_order(&NewOrder::new(&names)).await {
            // A private authority that was set up anew has forgotten its accounts.
            Err(error) if is_problem(&error, "accountDoesNotExist") => {
                Ok(self.register().await?.new_order(&NewOrder::new(&names)).await?)
            }
            Err(error) if is_problem(&error, "unauthorized") => {
                let file = self.settings.store.path("", "account");
                Err(format!(
                    "{error}; if the account has been deactivated, remove {} to get a new one",
                    file.display()
                )
                .into())
            }
            order => Ok(order?),
        }
    }
}

fn is_problem(error: &instant_acme::Error, name: &str) -> bool {
    let instant_acme::Error::Api(problem) = error else { return false };
    problem.r#type.as_deref().and_then(|kind| kind.strip_prefix("urn:ietf:params:acme:error:")) == Some(name)
}

/// Whether asking again would get the same answer.
pub(super) fn is_refusal(error: &BoxError) -> bool {
    match error.downcast_ref() {
        Some(problem @ instant_acme::Error::Api(_)) => !is_problem(problem, "badNonce"),
        _ => Answered::of(error)
            .is_some_and(|answer| matches!(answer.status, StatusCode::NOT_FOUND | StatusCode::GONE)),
    }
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
