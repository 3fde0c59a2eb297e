//! The answers that prove control of a name. They go through the store, since any process may get the question.

use super::certificate::Certificate;
use super::store::{self, Store};
use crate::error::BoxError;
use crate::server::tls;
use crate::sys::Log;
use instant_acme::{ChallengeHandle, ChallengeType};
use rcgen::{CertificateParams, CustomExtension};
use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use serde_json::{Value, json};
use std::sync::Arc;

pub(super) const ALPN_PROTOCOL: &[u8] = b"acme-tls/1";
const KIND: &str = "challenges";

pub(super) async fn publish(
    store: &Store,
    name: &str,
    challenge: &ChallengeHandle<'_>,
) -> Result<(), BoxError> {
    let proof = challenge.key_authorization();
    let record = if challenge.r#type == ChallengeType::Http01 {
        json!({"token": challenge.token, "answer": proof.as_str()})
    } else {
        // RFC 8737: a certificate for the name that holds the proof's digest.
        let mut params = CertificateParams::new([name.to_owned()])?;
        params.custom_extensions.push(CustomExtension::new_acme_identifier(proof.digest().as_ref()));
        let key = Certificate::new_key()?;
        json!({"chain": params.self_signed(&key)?.pem(), "key": key.serialize_pem()})
    };
    Ok(store.save(KIND, name, record).await?)
}

pub(super) async fn withdraw(store: &Store, name: &str) {
    let path = store.path(KIND, name);
    // One that stays behind proves nothing to a later order.
    let _ = store.with(move |_| store::remove(&path)).await;
}

async fn published(store: &Store, name: &str, log: &Log) -> Option<Value> {
    let record = store.load(KIND, name).await;
    record
        .inspect_err(|problem| log.error(format_args!("cannot answer the challenge for {name}: {problem}")))
        .ok()?
}

pub(super) async fn http_answer(store: &Store, name: &str, token: &str, log: &Log) -> Option<String> {
    let record = published(store, name, log).await.filter(|record| record["token"] == token)?;
    record["answer"].as_str().map(str::to_owned)
}

pub(super) async fn tls_answer(store: &Store, name: &str, log: &Log) -> Option<Arc<ServerConfig>> {
    let record = published(store, name, log).await?;
    let chain = CertificateDer::from_pem_slice(record["chain"].as_str()?.as_bytes()).ok()?;
    let key = PrivateKeyDer::from_pem_slice(record["key"].as_str()?.as_bytes()).ok()?;
    // `with_single_cert` would parse the certificate, and refuse the proof as an unknown critical extension.
    let certified = CertifiedKey::new(vec![chain], tls::provider().key_provider.load_private_key(key).ok()?);
    let mut config = tls::builder().ok()?.with_cert_resolver(Arc::new(SingleCertAndKey::from(certified)));
    config.alpn_protocols.push(ALPN_PROTOCOL.to_vec());
    Some(Arc::new(config))
}
