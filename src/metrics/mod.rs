//! Figures for Prometheus.

mod requests;

use crate::context::{BoxFuture, Call, Context, Handler, Next};
use crate::error::Result;
use crate::site::{Route, Site};
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;
use requests::Requests;
use std::sync::Arc;

/// # Metrics
impl Site {
    /// Measures this site's requests, and serves the figures for Prometheus at `path`.
    #[doc = needs!("metrics")]
    ///
    /// Call it on the root site. Anyone can read the route until you give it a guard.
    #[track_caller]
    pub fn metrics(&mut self, path: &str) -> &mut Route {
        let requests = Arc::new(Requests::new());
        let measured = Arc::clone(&requests);
        self.outermost_middleware(async move |cx: &mut Context, next: Next| measured.measure(cx, next).await);
        self.get(path, async move |cx| {
            let headers =
                [("content-type", "text/plain; version=0.0.4; charset=utf-8"), ("cache-control", "no-store")];
            Ok((headers, report(cx, &requests)? + &own_reports(cx).await))
        })
    }

    /// Adds metrics of your own to those of [`metrics`](Self::metrics), as lines in Prometheus's text format.
    #[doc = needs!("metrics")]
    ///
    /// `report` runs at each scrape. Its text can come from any metrics crate. If it fails, that is logged, and the
    /// other metrics are still served.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> sitelet::Result<()> {
    /// use std::sync::atomic::{AtomicU64, Ordering};
    ///
    /// struct Orders(AtomicU64);
    ///
    /// let mut site = sitelet::Site::new();
    /// site.state(Orders(AtomicU64::new(3)));
    /// site.metrics("/metrics");
    /// site.add_metrics(async |cx| {
    ///     let orders = cx.state::<Orders>()?.0.load(Ordering::Relaxed);
    ///     Ok(format!("# TYPE shop_orders_total counter\nshop_orders_total {orders}"))
    /// });
    ///
    /// let page = site.build()?.client().get("/metrics").send().await?;
    /// assert!(page.text().contains("shop_orders_total 3"));
    /// # Ok(()) }
    /// ```
    pub fn add_metrics(&mut self, report: impl Handler<Result<String>>) -> &mut Self {
        fn call<'a, H: Call<'a, Result<String>>>(
            report: H,
            cx: &'a mut Context,
        ) -> BoxFuture<'a, Result<String>> {
            Box::pin(report(cx))
        }
        self.slots.entry::<OwnReports>().0.push(Box::new(move |cx| call(report.clone(), cx)));
        self
    }
}

/// In a site's slots.
#[derive(Default)]
struct OwnReports(Vec<Box<Report>>);

type Report = dyn for<'a> Fn(&'a mut Context) -> BoxFuture<'a, Result<String>> + Send + Sync;

async fn own_reports(cx: &mut Context) -> String {
    let (shared, mut text) = (cx.shared.clone(), String::new());
    for scope in &shared.scopes {
        for report in scope.slots.get::<OwnReports>().map_or(&[][..], |reports| &reports.0) {
            match report(cx).await {
                // An encoder for OpenMetrics ends with a line after which nothing may come.
                Ok(lines) => text.extend([lines.trim().trim_end_matches("# EOF").trim_end(), "\n"]),
                Err(error) => shared.log.error(format_args!("a report of add_metrics failed: {error:?}")),
            }
        }
    }
    text
}

fn report(cx: &Context, requests: &Requests) -> Result<String> {
    let mut registry = Registry::default();
    requests.register(&mut registry);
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
