//! Runs jobs: claims them, solves them off the async threads, keeps their leases and stores their
//! results.

mod attempt;
mod batch;
mod crew;
mod dispatch;
mod heartbeat;
mod lanes;
mod maintenance;
mod memory;
mod metrics;
mod offload;
mod room;
mod solving;
mod stored_plan;
mod task;
#[cfg(test)]
mod tests;
mod variation;
mod worker;

pub(crate) use batch::Batch;
pub(crate) use memory::MemoryBudget;
pub(crate) use offload::{MODEST_ROWS, compute, free};
pub(crate) use stored_plan::StoredPlan;
pub(crate) use task::{BYTES_PER_ROW, Task, recommends};
pub(crate) use variation::{load_system, overridden};
pub(crate) use worker::{Accepted, Scope, Submission, Worker, WorkerSettings};

use crate::model::Violations;
use crate::store;

/// Why a job cannot be made ready to run.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Invalid(#[from] Violations),
    #[error("job {0} has not finished")]
    NotFinished(String),
    #[error("job {0} has no single plan from the solver")]
    NoPlan(String),
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error("the solver panicked: {0}")]
    Panic(String),
}

impl Error {
    fn from_panic(payload: &(dyn std::any::Any + Send)) -> Self {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| payload.downcast_ref::<&str>().copied());
        Self::Panic(text.unwrap_or("no message").to_owned())
    }
}
