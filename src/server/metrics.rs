//! Prometheus metrics.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use axum::Router;
use axum::routing::get;
use http::header::CONTENT_TYPE;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;
use tokio::time::timeout;
use tonic::Code;

use super::gate::method_names;
use super::status::describe;
use crate::store::Store;

/// Well within the 10 s that Prometheus waits.
const PATIENCE: Duration = Duration::from_secs(3);
const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

#[derive(Clone)]
pub(super) struct CallCounts(Family<[(&'static str, &'static str); 2], Counter>);

impl CallCounts {
    /// Every counter starts at 0, since a rate misses the event that makes a new one.
    pub(super) fn new() -> Self {
        let counts = Self(Family::default());
        for method in method_names() {
            for code in 0..=Code::Unauthenticated as i32 {
                counts.counter(method, code.into());
            }
        }
        counts
    }

    pub(super) fn count(&self, method: &'static str, code: Code) {
        self.counter(method, code).inc();
    }

    fn counter(&self, method: &'static str, code: Code) -> Counter {
        self.0.get_or_create_owned(&[("method", method), ("code", describe(code).0)])
    }
}

/// Read from the database at each scrape, so every replica reports the same queue.
#[derive(Default)]
struct Queue {
    database_up: Gauge,
    queued: Gauge,
    running: Gauge,
    longest_wait: Gauge<f64, AtomicU64>,
}

pub(super) fn routes(mut registry: Registry, calls: &CallCounts, store: Store) -> Router {
    let queue = Queue::default();
    registry.register("rpcs", "Calls ended, by method and code", calls.0.clone());
    registry.register("database_up", "1 if the database answers", queue.database_up.clone());
    registry.register("queue_depth", "Jobs waiting for a worker", queue.queued.clone());
    registry.register("jobs_running", "Jobs held by any worker", queue.running.clone());
    registry.register(
        "queue_age_seconds",
        "Age of the oldest waiting job",
        queue.longest_wait.clone(),
    );

    let shared = Arc::new((registry, queue, store));
    let scrape = move || async move {
        let (registry, queue, store) = &*shared;
        let backlog = timeout(PATIENCE, store.backlog()).await.ok().and_then(Result::ok);
        queue.database_up.set(backlog.is_some().into());
        if let Some(backlog) = backlog {
            queue.queued.set(backlog.queued);
            queue.running.set(backlog.running);
            queue.longest_wait.set(backlog.longest_wait.as_secs_f64());
        }
        let mut text = String::new();
        let _ = prometheus_client::encoding::text::encode(&mut text, registry);
        ([(CONTENT_TYPE, OPEN_METRICS)], text)
    };
    Router::new().route("/metrics", get(scrape))
}
