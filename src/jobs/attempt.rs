//! One turn at a job: load it, solve it, store the answer.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use super::lanes::Lane;
use super::solving::{self, Solving};
use super::worker::Place;
use super::{Error, Task, Worker, free};
use crate::api::trace::Parent;
use crate::api::v1::{Job, JobState};
use crate::model::Control;
use crate::store::{self, Answer, Completion, Lease, state_name};

const RETRY_PAUSE: Duration = Duration::from_millis(500);

pub(super) struct Attempt {
    pub(super) lease: Arc<Lease>,
    pub(super) control: Arc<Control>,
    pub(super) started: Instant,
    pub(super) lease_lost: CancellationToken,
}

impl Attempt {
    pub(super) fn new(lease: Lease, control: Arc<Control>) -> Self {
        let (started, lease_lost) = (Instant::now(), CancellationToken::new());
        Self { lease: Arc::new(lease), control, started, lease_lost }
    }

    /// `solving` is the job's, where its task was in memory already.
    pub(super) async fn run(
        &self,
        worker: &Worker,
        lane: &Arc<Lane>,
        place: &mut Place,
        solving: Option<Solving>,
    ) {
        let job = &self.lease.record.job;
        async {
            let ending = tokio::select! {
                biased;
                () = self.lease_lost.cancelled() => Some(Err(store::Error::LeaseLost)),
                () = worker.stopping.cancelled() => None,
                answer = self.answer(worker, lane, place, solving) => {
                    worker.stopping.run_until_cancelled(self.store(worker, answer)).await
                }
            };
            // Frees the threads of a solve that was left behind.
            self.control.cancel();
            match ending {
                Some(ending) => report(worker, job, self.started, ending),
                None => match worker.store.hand_back(&self.lease).await {
                    Ok(()) => tracing::info!("handed back to the queue"),
                    Err(error) => tracing::warn!(%error, "cannot hand the job back"),
                },
            }
        }
        .instrument(span(&job.id, job.attempts.len()))
        .await;
    }

    async fn answer(
        &self,
        worker: &Worker,
        lane: &Arc<Lane>,
        place: &mut Place,
        solving: Option<Solving>,
    ) -> Answer {
        if let Some(solving) = solving {
            return solving.await;
        }
        match self.prepare(worker, place).await {
            Ok(task) => {
                solving::solve(worker, lane, place.seat.is_outnumbered, task, &self.control).await
            }
            Err(error) => solving::answer(Err(error), &self.control),
        }
    }

    /// The job may have been queued under another budget, by an older release, or with the
    /// estimate of another scenario.
    async fn prepare(&self, worker: &Worker, place: &mut Place) -> Result<Task, Error> {
        let task = self.load(worker).await?.checked(&worker.memory).await?;
        let need = task.memory();
        if worker.memory.covers(&place.memory, need) {
            return Ok(task);
        }
        free(task.system);
        self.control.begin("waiting for memory", 1);
        worker.memory.grow(&mut place.memory, need).await;
        self.load(worker).await
    }

    async fn load(&self, worker: &Worker) -> Result<Task, Error> {
        self.control.begin("reading the system", 1);
        let store = worker.store.within(Arc::clone(&self.lease.record.workspace));
        loop {
            match Task::load(&store, &self.lease.record.job, None).await {
                Err(Error::Store(error)) if is_passing(&error) => pause(&error).await,
                settled => return settled,
            }
        }
    }

    /// Keeps trying while the database is away or full: the answer is not thrown away.
    async fn store(&self, worker: &Worker, mut answer: Answer) -> store::Result<JobState> {
        if let Ok(result) = &mut answer.outcome {
            while let Err(error) = worker.store.stage(&self.lease, result).await {
                if !is_passing(&error) {
                    return Err(error);
                }
                pause(&error).await;
            }
        }
        let completion = Arc::new(Completion { lease: Arc::clone(&self.lease), answer });
        loop {
            match worker.store.finish(Arc::clone(&completion)).await {
                Err(error) if is_passing(&error) => pause(&error).await,
                settled => return settled,
            }
        }
    }
}

pub(super) fn span(job_id: &str, attempt: usize) -> tracing::Span {
    tracing::info_span!("job", id = job_id, attempt)
}

/// Logs and counts how an attempt ended.
pub(super) fn report(
    worker: &Worker,
    job: &Job,
    started: Instant,
    ending: store::Result<JobState>,
) {
    match ending.map(state_name) {
        Ok(state) => {
            worker.metrics.finished.get_or_create(&[("state", state)]).inc();
            let seconds = started.elapsed().as_secs_f64();
            tracing::info!(
                state,
                system = job.system_name,
                caller = job.caller,
                trace_id = Parent::parse(&job.trace_parent).map(|parent| parent.trace_id),
                seconds,
                "finished"
            );
        }
        Err(store::Error::LeaseLost) => {
            worker.metrics.lost_leases.inc();
            tracing::warn!("the lease is lost, so this attempt is dropped");
        }
        Err(error) => tracing::error!(%error, "cannot store the answer; the job will run again"),
    }
}

fn is_passing(error: &store::Error) -> bool {
    use store::Error::{Collision, DiskFull, Unavailable, Unusable};
    // A database that was usable at the start is so again once its files or password are mended.
    matches!(error, Unavailable(_) | Unusable(_) | DiskFull(_) | Collision(_))
}

async fn pause(error: &store::Error) {
    tracing::warn!(%error, "trying again");
    tokio::time::sleep(RETRY_PAUSE).await;
}
