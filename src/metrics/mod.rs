//! The Prometheus metrics. All but those of the API itself are made from a snapshot when asked for.

mod daemon;
mod families;
mod plan;

use std::time::Duration;

use families::Families;
use prometheus::{HistogramOpts, HistogramVec, IntCounterVec, Opts, Registry, TextEncoder};

use crate::controller::Snapshot;

/// The media type of what [`Metrics::render`] gives.
pub const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

/// What the API counts about itself.
pub struct Metrics {
    registry: Registry,
    requests: IntCounterVec,
    request_seconds: HistogramVec,
}

impl Metrics {
    pub fn new() -> prometheus::Result<Self> {
        let requests = Opts::new("pathweight_http_requests_total", "Requests to the API.");
        let requests = IntCounterVec::new(requests, &["method", "route", "code"])?;
        let seconds = HistogramOpts::new(
            "pathweight_http_request_duration_seconds",
            "Time taken to answer the API's requests.",
        );
        let seconds = seconds.buckets(vec![0.005, 0.025, 0.05, 0.25, 1.0, 5.0, 30.0, 120.0]);
        let request_seconds = HistogramVec::new(seconds, &["method"])?;
        let registry = Registry::new();
        registry.register(Box::new(requests.clone()))?;
        registry.register(Box::new(request_seconds.clone()))?;
        Ok(Self { registry, requests, request_seconds })
    }

    /// `method` and `route` must come from fixed sets, since each value is kept for ever.
    pub fn count_request(&self, method: &str, route: &str, code: &str, took: Duration) {
        self.requests.with_label_values(&[method, route, code]).inc();
        self.request_seconds.with_label_values(&[method]).observe(took.as_secs_f64());
    }

    /// `own_files` says whether each file that the API itself follows is sound.
    pub fn render(
        &self,
        snapshot: &Snapshot,
        own_files: &[(&str, bool)],
    ) -> prometheus::Result<String> {
        let mut families = Families(self.registry.gather());
        plan::describe(&mut families, snapshot);
        daemon::describe(&mut families, snapshot, own_files);
        TextEncoder::new().encode_to_string(&families.0)
    }
}
