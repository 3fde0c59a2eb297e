//! An ACME authority that issues whatever it is asked for, and that a test can make fail.

use crate::fixtures::{config, folder};
use crate::http_client::{Certificate, new_certificate};
use crate::wire::serve;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use rcgen::{
    BasicConstraints, CertificateParams, CertificateSigningRequestParams, CertifiedIssuer, IsCa, KeyPair,
};
use sitelet::{Config, Context, Reply, Response, Result, Value, json};
use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use tempfile::TempDir;

pub struct Mock {
    pub config: Config,
    pub root: Certificate,
    pub state: Arc<Mutex<State>>,
    pub store: TempDir,
    _files: TempDir,
}

#[derive(Default)]
pub struct State {
    /// Each request's path, with its payload.
    pub requests: Vec<(String, Value)>,
    pub user_agent: String,
    /// The status and body for a path in place of its own answer. With the status 0, it gives none.
    pub failures: HashMap<String, (u16, Value)>,
    /// The year of the renewal window for each certificate in turn. Later ones get one that is far off.
    pub windows: Vec<u16>,
    issued: Vec<String>,
}

impl Mock {
    pub async fn start() -> Self {
        let (files, store, state) = (folder(&[]), folder(&[]), Arc::new(Mutex::default()));
        new_certificate(files.path());
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        let issuer = Arc::new(CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap());
        let (root, shared) = (issuer.der().clone(), Arc::clone(&state));
        let server = serve(|site| {
            site.configure(crate::tls::with_files(files.path()));
            site.any("/<path:path>", async move |cx| answer(cx, &shared, &issuer).await);
        })
        .await;
        let config = config(|config| {
            config.acme_domains = vec!["one.test".into()];
            config.acme_directory = Some(format!("https://localhost:{}/dir", server.address.port()));
            config.acme_root_cert = Some(files.path().join("cert.pem"));
            config.acme_store = Some(store.path().into());
        });
        Self { config, root, state, store, _files: files }
    }

    pub fn fail(&self, path: &str, status: u16, body: Value) {
        self.state.lock().unwrap().failures.insert(path.into(), (status, body));
    }

    /// The payloads of the requests for a path.
    pub fn sent_to(&self, wanted: &str) -> Vec<Value> {
        let state = self.state.lock().unwrap();
        state.requests.iter().filter(|(path, _)| path == wanted).map(|(_, payload)| payload.clone()).collect()
    }
}

fn decoded(text: &Value) -> Vec<u8> {
    BASE64_URL_SAFE_NO_PAD.decode(text.as_str().unwrap_or_default()).unwrap()
}

async fn answer(
    cx: &mut Context,
    state: &Mutex<State>,
    issuer: &CertifiedIssuer<'static, KeyPair>,
) -> Result<Response> {
    let signed: Value = serde_json::from_slice(&cx.bytes().await?).unwrap_or_default();
    let payload: Value = serde_json::from_slice(&decoded(&signed["payload"])).unwrap_or_default();
    let (path, base) = (cx.path().to_owned(), format!("https://{}", cx.host().unwrap()));
    cx.set_header("replay-nonce", "n")?;
    let failure = {
        let mut state = state.lock().unwrap();
        state.requests.push((path.clone(), payload.clone()));
        state.user_agent = cx.header("user-agent").unwrap().into();
        state
            .failures
            .get(&path)
            .or(state.failures.get(payload["identifiers"][0]["value"].as_str().unwrap_or_default()))
            .cloned()
    };
    match failure {
        Some((0, _)) => std::future::pending().await,
        Some((status, Value::String(text))) => return Ok((status, text).into_response()),
        Some((status, problem)) => return Ok((status, problem).into_response()),
        None => {}
    }

    let mut state = state.lock().unwrap();
    let number = path.rsplit('/').next().unwrap().parse().unwrap_or(state.issued.len());
    let order = |status: &str| {
        let urls = ["authorization", "finalize", "certificate"].map(|kind| format!("{base}/{kind}/{number}"));
        json!({"status": status, "authorizations": [urls[0]], "finalize": urls[1], "certificate": urls[2], "replaces": payload["replaces"]})
    };
    cx.set_header("location", format!("{base}/order/{number}"))?;
    let body = match path.split('/').nth(1).unwrap() {
        "dir" => json!({
            "newNonce": format!("{base}/nonce"),
            "newAccount": format!("{base}/account"),
            "newOrder": format!("{base}/new-order"),
            "renewalInfo": format!("{base}/window"),
        }),
        "nonce" | "account" => json!({"status": "valid"}),
        "new-order" | "order" => order(if number < state.issued.len() { "valid" } else { "ready" }),
        "authorization" => {
            json!({"status": "valid", "identifier": {"type": "dns", "value": "one.test"}, "challenges": []})
        }
        "finalize" => {
            let mut request = CertificateSigningRequestParams::from_der(&decoded(&payload["csr"]).into())?;
            request.params.use_authority_key_identifier_extension = true;
            request.params.serial_number = Some((number as u64 + 1).into());
            state.issued.push(request.signed_by(issuer)?.pem());
            order("valid")
        }
        "certificate" => return Ok(state.issued[number].clone().into_response()),
        _ => {
            let serial = decoded(&path.rsplit('.').next().into())[0];
            let year = state.windows.get(usize::from(serial) - 1).unwrap_or(&3000);
            json!({"suggestedWindow": {"start": format!("{year}-01-01T00:00:00Z"), "end": format!("{year}-01-02T00:00:00Z")}})
        }
    };
    Ok(body.into_response())
}
