//! Takes a task to a lane's threads, and brings its answer back.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Instant;

use futures_util::future::BoxFuture;
use tokio::sync::oneshot;

use super::lanes::Lane;
use super::{Error, Task, Worker};
use crate::api::v1::Progress;
use crate::model::{Control, Violations};
use crate::store::{Answer, PackedResult};

pub(super) type Solver = fn(&Task, &Control) -> Result<PackedResult, Violations>;

/// It starts when it is first awaited. Dropping it does not stop it: its control does.
pub(super) type Solving = BoxFuture<'static, Answer>;

pub(super) fn solve(
    worker: &Worker,
    lane: &Arc<Lane>,
    goes_first: bool,
    task: Task,
    control: &Arc<Control>,
) -> Solving {
    let (solver, seconds) = (worker.solver, worker.metrics.solve_seconds.clone());
    let (lane, control) = (Arc::clone(lane), Arc::clone(control));
    Box::pin(async move {
        let started = Instant::now();
        let outcome = on_threads(&lane, goes_first, solver, task, Arc::clone(&control)).await;
        seconds.observe(started.elapsed().as_secs_f64());
        answer(outcome, &control)
    })
}

async fn on_threads(
    lane: &Lane,
    goes_first: bool,
    solver: Solver,
    task: Task,
    control: Arc<Control>,
) -> Result<PackedResult, Error> {
    let (sender, outcome) = oneshot::channel();
    let work = move || {
        let _ = sender.send(catch_unwind(AssertUnwindSafe(|| solver(&task, &control))));
    };
    lane.crew.begin(goes_first, work).await;
    let outcome = outcome.await.map_err(|_| Error::Panic("its thread ended".to_owned()))?;
    Ok(outcome.map_err(|payload| Error::from_panic(&*payload))??)
}

pub(super) fn answer(outcome: Result<PackedResult, Error>, control: &Control) -> Answer {
    let outcome = outcome.map_err(|error| error.to_string());
    if let Err(failure) = &outcome {
        tracing::error!(failure, "the job cannot be answered");
    }
    Answer { progress: progress(control), outcome }
}

pub(super) fn progress(control: &Control) -> Option<Progress> {
    let now = control.progress()?;
    Some(Progress { phase: now.phase.to_owned(), done: now.done, total: now.total })
}
