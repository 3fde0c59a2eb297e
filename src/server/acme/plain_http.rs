//! What the plain HTTP port answers: the authority's challenges, and otherwise a redirect to HTTPS.

use super::challenges;
use super::settings::Settings;
use crate::context::{Context, Next};
use crate::error::Result;
use crate::request::Mode;
use crate::request::headers::without_port;
use crate::response::{Redirect, Reply, Response};
use http::StatusCode;
use std::sync::atomic::Ordering::Relaxed;

const CHALLENGE_PATH: &str = "/.well-known/acme-challenge/";

/// The root site's first middleware.
pub(super) async fn answer(cx: &mut Context, next: Next, settings: &Settings) -> Result<Response> {
    let is_from_network = cx.origin.mode == Mode::Server && cx.origin.depth == 0 && cx.origin.peer.is_some();
    if cx.origin.secure || !is_from_network {
        return Ok(next.run(cx).await);
    }
    let host = cx.host().unwrap_or_default();
    let listed = settings.listed(without_port(host));
    // The whole path, since the authority knows of no base path.
    if let Some((name, token)) = listed.zip(cx.uri().path().strip_prefix(CHALLENGE_PATH)) {
        let proof = Box::pin(challenges::http_answer(&settings.store, name, token)).await;
        return Ok(proof.map_or(StatusCode::NOT_FOUND.into_response(), Reply::into_response));
    }
    // A trusted proxy can say that the client used HTTPS.
    if cx.is_secure() {
        return Ok(next.run(cx).await);
    }
    // A client that came to port 80 goes on to 443, whichever ports those are forwarded to.
    let has_own_port = host != without_port(host) && !host.ends_with(":80");
    let port = Some(settings.https_port.load(Relaxed)).filter(|port| has_own_port && *port != 443);
    let port = port.map(|port| format!(":{port}")).unwrap_or_default();
    let target =
        cx.uri().path_and_query().map(|target| target.as_str()).filter(|target| target.starts_with('/'));
    let name = listed.unwrap_or(&settings.names[0]);
    Ok(Redirect::permanent(format!("https://{name}{port}{}", target.unwrap_or("/"))).into_response())
}
