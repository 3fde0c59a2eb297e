//! Figures for Prometheus.

use crate::context::{Context, Next};
use crate::error::Result;
use crate::site::{Route, Site};
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;
use std::time::Instant;

/// OpenTelemetry's advice for this histogram, in seconds.
const BUCKETS: [f64; 14] = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1.0, 2.5, 5.0, 7.5, 10.0];
const COMMON_METHODS: [&str; 7] = ["DELETE", "GET", "HEAD", "OPTIONS", "PATCH", "POST", "PUT"];

type Durations = Family<[(&'static str, String); 3], Histogram, fn() -> Histogram>;

/// # Metrics
impl Site {
    /// Measures this site's requests, and serves the figures for Prometheus at `path`.
    #[doc = needs!("metrics")]
    ///
    /// Call it on the root site. Anyone can read the route until you give it a guard.
    #[track_caller]
    pub fn metrics(&mut self, path: &str) -> &mut Route {
        let durations = Durations::new_with_constructor(|| Histogram::new(BUCKETS));
        let measured = durations.clone();
        self.outermost_middleware(async move |cx: &mut Context, next: Next| {
            let start = Instant::now();
            let response = next.run(cx).await;
            let method = COMMON_METHODS.into_iter().find(|known| *known == cx.method().as_str());
            let labels = [
                ("http_request_method", method.unwrap_or("_OTHER").to_owned()),
                ("http_route", cx.route().map(|route| route.pattern.clone()).unwrap_or_default()),
                ("http_response_status_code", response.status().as_str().to_owned()),
            ];
            measured.get_or_create(&labels).observe(start.elapsed().as_secs_f64());
            response
        });
        self.get(path, async move |cx| {
            let headers =
                [("content-type", "text/plain; version=0.0.4; charset=utf-8"), ("cache-control", "no-store")];
            Ok((headers, report(cx, durations)?))
        })
    }
}

fn report(cx: &Context, durations: Durations) -> Result<String> {
    let mut registry = Registry::default();
    registry.register("http_server_request_duration_seconds", "Time until the response began", durations);
    let cache = cx.files().stats();
    for (name, help, value) in [
        ("sitelet_open_connections", "Open connections", cx.server().map(|server| server.connection_count())),
        ("sitelet_sessions", "Sessions in RAM", cx.app().sessions().count_in_ram()),
        (
            "sitelet_body_memory_bytes",
            "Request bodies counted against max_body_memory",
            Some(cx.shared.body_budget.held()),
        ),
        ("sitelet_body_memory_limit_bytes", "The setting max_body_memory", Some(cx.config().max_body_memory)),
        ("sitelet_file_cache_bytes", "Files in the cache", Some(cache.bytes)),
    ] {
        if let Some(value) = value {
            registry.register(name, help, ConstGauge::new(value as f64));
        }
    }
    let counters = [
        ("sitelet_file_cache_hits", "Reads from memory", cache.hits),
        ("sitelet_file_cache_misses", "Reads from the disk", cache.misses),
    ];
    for (name, help, value) in counters {
        registry.register(name, help, ConstCounter::new(value));
    }
    let mut text = String::new();
    encode(&mut text, &registry)?;
    // The encoder writes OpenMetrics. Prometheus's own format, which every scraper reads, names a counter in full.
    for (name, ..) in counters {
        text = text.replace(&format!(" {name} "), &format!(" {name}_total "));
    }
    Ok(text.trim_end_matches("# EOF\n").to_owned())
}
