//! What this process's worker has done.

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::api::v1::JobState;
use crate::store::state_name;

pub(super) struct Metrics {
    pub(super) solve_seconds: Histogram,
    pub(super) finished: Family<[(&'static str, &'static str); 1], Counter>,
    pub(super) lost_leases: Counter,
}

impl Metrics {
    pub(super) fn new(registry: &mut Registry) -> Self {
        let metrics = Self {
            solve_seconds: Histogram::new(exponential_buckets(1e-4, 4.0, 13)),
            finished: Family::default(),
            lost_leases: Counter::default(),
        };
        for state in [JobState::Succeeded, JobState::Failed, JobState::Cancelled] {
            metrics.finished.get_or_create(&[("state", state_name(state))]).inc_by(0);
        }
        registry.register("solve_seconds", "Time to solve a job", metrics.solve_seconds.clone());
        registry.register("jobs_finished", "Jobs finished here", metrics.finished.clone());
        let help = "Attempts whose job another worker took over";
        registry.register("leases_lost", help, metrics.lost_leases.clone());
        metrics
    }
}
