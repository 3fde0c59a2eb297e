//! Measuring requests, also those that are never answered.

use crate::context::{Context, Next};
use crate::response::Response;
use http::StatusCode;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;
use std::time::Instant;

/// OpenTelemetry's advice for this histogram, in seconds.
const BUCKETS: [f64; 14] = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1.0, 2.5, 5.0, 7.5, 10.0];
const COMMON_METHODS: [&str; 7] = ["DELETE", "GET", "HEAD", "OPTIONS", "PATCH", "POST", "PUT"];

/// nginx's status for a request whose client has left.
const ABANDONED: &str = "499";

type Durations = Family<[(&'static str, String); 3], Histogram, fn() -> Histogram>;

pub(super) struct Requests {
    durations: Durations,
    active: Gauge,
}

impl Requests {
    pub(super) fn new() -> Self {
        Self {
            durations: Durations::new_with_constructor(|| Histogram::new(BUCKETS)),
            active: Gauge::default(),
        }
    }

    pub(super) async fn measure(&self, cx: &mut Context, next: Next) -> Response {
        self.active.inc();
        let mut request = Measured { requests: self, cx, start: Instant::now(), status: None };
        let response = next.run(request.cx).await;
        request.status = Some(response.status());
        response
    }

    pub(super) fn register(&self, registry: &mut Registry) {
        registry.register(
            "http_server_request_duration_seconds",
            "Time until the response began",
            self.durations.clone(),
        );
        registry.register(
            "http_server_active_requests",
            "Requests that wait for their response",
            self.active.clone(),
        );
    }
}

/// It is counted when it is dropped.
struct Measured<'a> {
    requests: &'a Requests,
    cx: &'a mut Context,
    start: Instant,
    status: Option<StatusCode>,
}

impl Drop for Measured<'_> {
    fn drop(&mut self) {
        let method = COMMON_METHODS.into_iter().find(|known| *known == self.cx.method().as_str());
        let labels = [
            ("http_request_method", method.unwrap_or("_OTHER").to_owned()),
            ("http_route", self.cx.route().map(|route| route.pattern.clone()).unwrap_or_default()),
            (
                "http_response_status_code",
                self.status.as_ref().map_or(ABANDONED, StatusCode::as_str).to_owned(),
            ),
        ];
        self.requests.durations.get_or_create(&labels).observe(self.start.elapsed().as_secs_f64());
        self.requests.active.dec();
    }
}
