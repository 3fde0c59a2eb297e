use crate::http::{HeaderName, HeaderValue};
use crate::{Context, Middleware, Next, Response, Result, RouteInfo, StatusCode};
use tracing::field::{self, Empty};
use tracing::level_filters::LevelFilter;
use tracing::{Instrument, Level, Span};

const KNOWN_METHODS: [&str; 9] =
    ["CONNECT", "DELETE", "GET", "HEAD", "OPTIONS", "PATCH", "POST", "PUT", "TRACE"];

/// Runs each request in a `tracing` span, so that every line logged for it has its `request_id`. Add it first.
///
/// The span has OpenTelemetry's names for HTTP. The id is also [`Context::request_id`] and the header `X-Request-Id`. From a
/// trusted proxy, that header is taken over, and `traceparent` gives the fields `trace_id` and `parent_span_id`.
pub fn trace() -> impl Middleware<Result<Response>> {
    async |cx: &mut Context, next: Next| {
        let id = from_proxy(cx, "x-request-id").filter(|id| is_plain_id(id)).map(str::to_owned);
        let id = id.or_else(|| cx.request_id()).unwrap_or_else(new_id);
        // Without a subscriber, nobody would read the fields.
        let span = if LevelFilter::current() >= Level::INFO { span_of(cx, &id) } else { Span::none() };
        let id = HeaderValue::try_from(id)?;
        cx.set_request_id(id.clone())?;
        cx.set_header(const { HeaderName::from_static("x-request-id") }, id)?;

        let mut unfinished = Unfinished(Some(&span));
        let response = next.run(cx).instrument(span.clone()).await;
        unfinished.0 = None;
        if !span.is_disabled() {
            record_outcome(&span, cx, response.status());
        }
        span.in_scope(|| tracing::info!(target: "sitelet::trace", "answered"));
        Ok(response)
    }
}

fn from_proxy<'a>(cx: &'a Context, header: &str) -> Option<&'a str> {
    cx.is_from_trusted_proxy().then(|| cx.header(header)).flatten()
}

fn known_method(cx: &Context) -> Option<&'static str> {
    KNOWN_METHODS.into_iter().find(|known| *known == cx.method().as_str())
}

fn name_of(cx: &Context, route: Option<&RouteInfo>) -> String {
    let method = known_method(cx).unwrap_or("HTTP");
    route.map_or_else(|| method.to_owned(), |route| format!("{method} {}", route.pattern))
}

fn span_of(cx: &Context, id: &str) -> Span {
    let (trace_id, parent_span_id) = from_proxy(cx, "traceparent").and_then(parent).unzip();
    let known = known_method(cx);
    // tracing-opentelemetry takes no new name once the span has been entered.
    let name = name_of(cx, cx.expected_route());
    tracing::info_span!(
        target: "sitelet::trace",
        "request",
        request_id = %id,
        trace_id,
        parent_span_id,
        otel.name = name,
        otel.kind = "server",
        otel.status_code = Empty,
        http.request.method = known.unwrap_or("_OTHER"),
        http.route = Empty,
        http.response.status_code = Empty,
        url.path = &*cx.path_for_log(),
        url.scheme = if cx.is_secure() { "https" } else { "http" },
        client.address = cx.client_ip().map(field::display),
        user_agent.original = cx.header("user-agent"),
        "error.type" = Empty,
    )
}

fn record_outcome(span: &Span, cx: &Context, status: StatusCode) {
    if let Some(route) = cx.route() {
        span.record("http.route", route.pattern.as_str());
    }
    span.record("http.response.status_code", i64::from(status.as_u16()));
    if status.is_server_error() {
        span.record("otel.status_code", "ERROR").record("error.type", status.as_str());
    }
}

pub(super) fn new_id() -> String {
    uuid::Uuid::new_v4().simple().encode_lower(&mut uuid::Uuid::encode_buffer()).to_owned()
}

/// Logs a request that is dropped because its client has left.
struct Unfinished<'a>(Option<&'a Span>);

impl Drop for Unfinished<'_> {
    fn drop(&mut self) {
        if let Some(span) = self.0 {
            span.in_scope(|| tracing::info!(target: "sitelet::trace", "abandoned before its answer"));
        }
    }
}

/// A proxy may pass on whatever the client sent.
fn is_plain_id(id: &str) -> bool {
    (1..=200).contains(&id.len())
        && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.:/+=@".contains(&byte))
}

/// The trace's and the parent span's ids in a W3C `traceparent`.
fn parent(header: &str) -> Option<(&str, &str)> {
    let [version, trace, span, flags, ref more @ ..] = header.split('-').collect::<Vec<_>>()[..] else {
        return None;
    };
    let is_hex = |text: &str, len: usize| {
        text.len() == len && text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
    };
    let is_id = |id: &str, len: usize| is_hex(id, len) && id.bytes().any(|byte| byte != b'0');
    // Only a later version can have further parts.
    let is_version = is_hex(version, 2) && version != "ff" && (version != "00" || more.is_empty());
    (is_version && is_id(trace, 32) && is_id(span, 16) && is_hex(flags, 2)).then_some((trace, span))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_malformed_traceparent_is_ignored() {
        let ids = "4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7";
        let is_read = |form: &str| {
            super::parent(&form.replace("ids", ids).replace("IDS", &ids.to_uppercase())).is_some()
        };
        assert_eq!(["00-ids-01", "01-ids-00-more"].map(is_read), [true; 2]);
        let malformed =
            ["zz-ids-01", "ff-ids-01", "00-IDS-01", "00-ids-1", "00-ids-zz", "00-ids-01-more", "00-ids"];
        assert_eq!(malformed.map(is_read), [false; 7]);
    }
}
