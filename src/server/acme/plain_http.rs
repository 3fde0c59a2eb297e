//! The authority's HTTP challenges, and the redirect from the plain port to HTTPS.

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
    let is_from_outside = cx.origin.mode == Mode::Server && cx.origin.depth == 0;
    let is_plain = is_from_outside && !cx.origin.secure && cx.origin.peer.is_some();
    // The whole path, since the authority knows of no base path. Behind a CDN, it comes over HTTPS.
    if is_from_outside
        && let Some(token) = cx.uri().path().strip_prefix(CHALLENGE_PATH)
        && let Some(name) = settings.listed(without_port(cx.host().unwrap_or_default()))
    {
        match Box::pin(challenges::http_answer(&settings.store, name, token, &cx.shared.log)).await {
            Some(proof) => return Ok(proof.into_response()),
            None if is_plain => return Ok(StatusCode::NOT_FOUND.into_response()),
            None => {}
        }
    }
    // A trusted proxy can say that the client used HTTPS.
    if !is_plain || cx.is_secure() {
        return Ok(next.run(cx).await);
    }
    let host = cx.host().unwrap_or_default();
    // A client that came to port 80 goes on to 443, whichever ports those are forwarded to.
    let has_own_port = host != without_port(host) && !host.ends_with(":80");
    let port = Some(settings.https_port.load(Relaxed)).filter(|port| has_own_port && *port != 443);
    let port = port.map(|port| format!(":{port}")).unwrap_or_default();
    let target =
        cx.uri().path_and_query().map(|target| target.as_str()).filter(|target| target.starts_with('/'));
    let name = settings.listed(without_port(host)).unwrap_or(&settings.names[0]);
    Ok(Redirect::permanent(format!("https://{name}{port}{}", target.unwrap_or("/"))).into_response())
}
