//! Reloading the open page when what it was made from changes.
//!
//! Each page gets a script that asks for the site's version. Asking, unlike an event stream, holds none of a browser's
//! six connections, and needs nothing to outlast a restart.

mod version;

use crate::config::Config;
use crate::context::{Context, Next};
use crate::error::Result;
use crate::origins::is_loopback_host;
use crate::request::headers::{media_quality, without_port};
use crate::request::{ContentType, Mode};
use crate::response::{Reply, Response, error_page, escape_html};
use crate::site::{Feature, Site};
use http::header::{self, HeaderName};
use http::{HeaderValue, Method, StatusCode};
use std::sync::Arc;
use version::Versions;

const SCRIPT_PATH: &str = "/_sitelet/reload.js";
const VERSION_PATH: &str = "/_sitelet/version";
const NO_STORE: (HeaderName, &str) = (header::CACHE_CONTROL, "no-store");

pub(crate) struct LiveReloadFeature;

impl Feature for LiveReloadFeature {
    fn prepare(&self, root: &mut Site, config: &Config) {
        if config.live_reload {
            let versions = Arc::new(Versions::default());
            root.outermost_middleware(async move |cx: &mut Context, next: Next| {
                answer(cx, next, versions).await
            });
        }
    }
}

async fn answer(cx: &mut Context, next: Next, versions: Arc<Versions>) -> Result<Response> {
    // Reloading the answer to a POST would send it again.
    if cx.method() != Method::GET || !is_local(cx) {
        return Ok(next.run(cx).await);
    }
    match cx.path() {
        SCRIPT_PATH => {
            let headers = [(header::CONTENT_TYPE, "text/javascript; charset=utf-8"), NO_STORE];
            Ok((headers, include_str!("reload.js")).into_response())
        }
        VERSION_PATH => Ok(([NO_STORE], versions.current(&cx.shared).await?.text).into_response()),
        _ if may_be_page(cx) => page(cx, next, versions).await,
        _ => Ok(always_checked(next.run(cx).await)),
    }
}

/// On a reload, a browser asks again only for the page, and would keep a stylesheet that has a lifetime.
fn always_checked(mut response: Response) -> Response {
    let forbids_storing = |value: &HeaderValue| value.to_str().is_ok_and(|text| text.contains("no-store"));
    if !response.headers().get(header::CACHE_CONTROL).is_some_and(forbids_storing) {
        response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("private, no-cache"));
    }
    response
}

/// A proxy on this machine has a loopback address too, but speaks for others. It shows in its headers or in the host.
fn is_local(cx: &Context) -> bool {
    let is_passed_on =
        ["forwarded", "x-forwarded-for", "x-real-ip"].iter().any(|name| cx.headers().contains_key(*name));
    let is_loopback = cx.origin.peer.is_some_and(|peer| peer.is_loopback());
    // Behind a gateway, each of several processes would have a version of its own.
    let is_gateway = matches!(cx.origin.mode, Mode::Cgi | Mode::FastCgi);
    let is_own_name = |host: &str| {
        is_loopback_host(host)
            || without_port(host).ends_with(".localhost")
            || without_port(host) == "0.0.0.0"
    };
    let has_other_host = cx.host().is_some_and(|host| !is_own_name(host));
    is_loopback && !has_other_host && !is_passed_on && !is_gateway && cx.origin.depth == 0
}

/// A script's request is for a part of a page at most.
fn may_be_page(cx: &Context) -> bool {
    !cx.headers().contains_key("hx-request")
        && cx
            .header("sec-fetch-dest")
            .is_none_or(|use_for| matches!(use_for, "document" | "iframe" | "frame"))
}

async fn page(cx: &mut Context, next: Next, versions: Arc<Versions>) -> Result<Response> {
    // Taken first, so that a change during the rendering leads to another reload.
    let version = versions.current(&cx.shared).await?;
    if media_quality(cx.headers(), "text/html").is_named() {
        // The script cannot go into a compressed page, and a 304 would keep the page with the old version.
        for name in [header::ACCEPT_ENCODING, header::IF_NONE_MATCH, header::IF_MODIFIED_SINCE] {
            cx.headers_mut().remove(name);
        }
    }
    let mut response = match &version.failure {
        Some(error) => {
            (StatusCode::INTERNAL_SERVER_ERROR, error_page::render(error, cx.headers(), true)).into_response()
        }
        None => next.run(cx).await,
    };
    let is_whole_page = ContentType::of(response.headers()).is("text/html")
        && response.status() != StatusCode::PARTIAL_CONTENT
        && !response.headers().contains_key(header::CONTENT_ENCODING)
        && !response.headers().contains_key(header::CONTENT_DISPOSITION);
    let Some(html) = response.body().as_bytes().filter(|_| is_whole_page) else {
        return Ok(always_checked(response));
    };

    let base = escape_html(&cx.links().public_base());
    let script = format!(r#"<script src="{base}{SCRIPT_PATH}" data-version="{}"></script>"#, version.text);
    let end = html.windows(7).rposition(|tag| tag.eq_ignore_ascii_case(b"</body>")).unwrap_or(html.len());
    let with_script = [&html[..end], script.as_bytes(), &html[end..]].concat();
    response.body_mut().fill(with_script.into());
    for name in [header::CONTENT_LENGTH, header::ETAG, header::LAST_MODIFIED, header::ACCEPT_RANGES] {
        response.headers_mut().remove(name);
    }
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    Ok(response)
}
