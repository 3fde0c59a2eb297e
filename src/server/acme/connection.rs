//! Requests to the authority, with the answers that instant-acme would misread turned into errors that say what came.

use super::settings::Settings;
use crate::context::BoxFuture;
use crate::error::BoxError;
use crate::server::tls;
use crate::server::tls::pem::{self, PemFile};
use bytes::Bytes;
use http::header::{CONTENT_TYPE, RETRY_AFTER, USER_AGENT};
use http::{HeaderValue, Method, Request, StatusCode};
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;
use instant_acme::{BodyWrapper, BytesResponse, Error, HttpClient};
use rustls::{ClientConfig, RootCertStore};
use std::fmt;
use std::path::Path;
use std::time::{Duration, SystemTime};

/// Names are seen to in turn, so one request must not hold up the rest for long.
const LONGEST_REQUEST: Duration = Duration::from_secs(15);
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(7 * 24 * 60 * 60);
const SIX_HOURS: &str = "21600";

#[derive(Clone)]
pub(super) struct Connection(Client<HttpsConnector<HttpConnector>, BodyWrapper<Bytes>>);

/// An answer that is no verdict on the request in ACME's own form.
#[derive(Debug)]
pub(super) struct Answered {
    pub(super) status: StatusCode,
    /// How long it asks to be left alone.
    pub(super) retry_after: Duration,
    url: String,
    text: String,
}

impl Answered {
    pub(super) fn of(error: &BoxError) -> Option<&Self> {
        let Error::Other(inner) = error.downcast_ref()? else { return None };
        inner.downcast_ref()
    }
}

impl fmt::Display for Answered {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} answered {}: {}", self.url, self.status, self.text)
    }
}

impl std::error::Error for Answered {}

impl Connection {
    pub(super) fn new(settings: &Settings) -> Result<Self, String> {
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
        Ok(Self(builder.pool_max_idle_per_host(0).build(connector.https_only().enable_http1().build())))
    }

    async fn send(self, mut request: Request<BodyWrapper<Bytes>>) -> Result<BytesResponse, Error> {
        // RFC 8555 asks for the names of both the program and its library.
        let library =
            request.headers().get(USER_AGENT).and_then(|name| name.to_str().ok()).unwrap_or_default();
        let names = format!("sitelet/{} {library}", env!("CARGO_PKG_VERSION"));
        request
            .headers_mut()
            .insert(USER_AGENT, HeaderValue::try_from(names).map_err(|error| Error::Other(error.into()))?);
        let (is_signed, url) = (request.method() == Method::POST, request.uri().to_string());

        let BytesResponse { mut parts, mut body } = HttpClient::request(&self.0, request).await?;
        let body = body.into_bytes().await.map_err(Error::Other)?;
        let header = |name| parts.headers.get(name).and_then(|value| value.to_str().ok());
        let (status, is_json) =
            (parts.status, header(CONTENT_TYPE).is_some_and(|kind| kind.contains("json")));
        let is_verdict =
            is_signed && is_json && status.is_client_error() && status != StatusCode::TOO_MANY_REQUESTS;
        if !status.is_success() && !is_verdict {
            let retry_after =
                header(RETRY_AFTER).and_then(wait_of).unwrap_or_default().min(LONGEST_RETRY_AFTER);
            let text = String::from_utf8_lossy(&body).chars().take(500).collect();
            return Err(Error::Other(Answered { status, retry_after, url, text }.into()));
        }
        if !is_signed {
            // instant-acme refuses a renewal window without this, where RFC 9773 has a default.
            parts.headers.entry(RETRY_AFTER).or_insert(HeaderValue::from_static(SIX_HOURS));
        }
        Ok(BytesResponse { parts, body: Box::new(body) })
    }
}

impl HttpClient for Connection {
    fn request(
        &self,
        request: Request<BodyWrapper<Bytes>>,
    ) -> BoxFuture<'static, Result<BytesResponse, Error>> {
        let stalled = format!("{} did not answer within {LONGEST_REQUEST:?}", request.uri());
        let sending = tokio::time::timeout(LONGEST_REQUEST, self.clone().send(request));
        Box::pin(async { sending.await.unwrap_or(Err(Error::Other(stalled.into()))) })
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
