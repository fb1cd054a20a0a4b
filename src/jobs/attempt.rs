//! One turn at a job: load it, solve it, store the answer.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::oneshot;
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use super::lanes::Lane;
use super::{Error, Task, Worker};
use crate::api::v1::{JobState, Progress};
use crate::model::{Control, Violations};
use crate::store::{self, Completion, Lease, PackedResult, state_name};

pub(super) type Solver = fn(&Task, &Control) -> Result<PackedResult, Violations>;

const RETRY_PAUSE: Duration = Duration::from_millis(500);

pub(super) struct Attempt {
    pub(super) lease: Arc<Lease>,
    pub(super) control: Arc<Control>,
    pub(super) started: Instant,
    pub(super) lease_lost: CancellationToken,
}

impl Attempt {
    pub(super) fn new(lease: Lease) -> Self {
        Self {
            lease: Arc::new(lease),
            control: Arc::default(),
            started: Instant::now(),
            lease_lost: CancellationToken::new(),
        }
    }

    pub(super) fn progress(&self) -> Option<Progress> {
        let now = self.control.progress()?;
        Some(Progress { phase: now.phase.to_owned(), done: now.done, total: now.total })
    }

    /// `task` is the job's, where it is in memory already.
    pub(super) async fn run(&self, worker: &Worker, lane: &Arc<Lane>, task: Option<Task>) {
        let job = &self.lease.record.job;
        let span = tracing::info_span!("job", id = job.id, attempt = job.attempts.len());
        async {
            let ending = tokio::select! {
                biased;
                () = self.lease_lost.cancelled() => Some(Err(store::Error::LeaseLost)),
                () = worker.stopping.cancelled() => None,
                outcome = self.answer(worker, lane, task) => {
                    worker.stopping.run_until_cancelled(self.store(worker, outcome)).await
                }
            };
            // Frees the threads of a solve that was left behind.
            self.control.cancel();
            match ending {
                Some(ending) => self.report(worker, ending),
                None => match worker.store.hand_back(&self.lease).await {
                    Ok(()) => tracing::info!("handed back to the queue"),
                    Err(error) => tracing::warn!(%error, "cannot hand the job back"),
                },
            }
        }
        .instrument(span)
        .await;
    }

    async fn answer(
        &self,
        worker: &Worker,
        lane: &Arc<Lane>,
        task: Option<Task>,
    ) -> Result<PackedResult, Error> {
        let task = match task {
            Some(task) => task,
            None => self.load(worker).await?,
        };
        let (sender, answer) = oneshot::channel();
        let (solver, control) = (worker.solver, Arc::clone(&self.control));
        let started = Instant::now();
        let solving = lane.spawn(move || {
            let _ = sender.send(catch_unwind(AssertUnwindSafe(|| solver(&task, &control))));
        });
        solving.map_err(|error| Error::Panic(format!("it could not start a thread: {error}")))?;
        let answer = answer.await.map_err(|_| Error::Panic("its thread ended".to_owned()))?;
        worker.metrics.solve_seconds.observe(started.elapsed().as_secs_f64());
        Ok(answer.map_err(|payload| Error::from_panic(&*payload))??)
    }

    async fn load(&self, worker: &Worker) -> Result<Task, Error> {
        self.control.begin("reading the system", 1);
        loop {
            match Task::load(&worker.store, &self.lease.record.job).await {
                Err(Error::Store(error)) if is_passing(&error) => pause(&error).await,
                settled => return settled,
            }
        }
    }

    /// Keeps trying while the database is away or full: the answer is not thrown away.
    async fn store(
        &self,
        worker: &Worker,
        outcome: Result<PackedResult, Error>,
    ) -> store::Result<JobState> {
        let mut outcome = outcome.map_err(|error| error.to_string());
        match &mut outcome {
            Ok(result) => {
                while let Err(error) = worker.store.stage(&self.lease, result).await {
                    if !is_passing(&error) {
                        return Err(error);
                    }
                    pause(&error).await;
                }
            }
            Err(failure) => tracing::error!(failure, "the job cannot be answered"),
        }
        let lease = Arc::clone(&self.lease);
        let completion = Arc::new(Completion { lease, progress: self.progress(), outcome });
        loop {
            match worker.store.finish(Arc::clone(&completion)).await {
                Err(error) if is_passing(&error) => pause(&error).await,
                settled => return settled,
            }
        }
    }

    fn report(&self, worker: &Worker, ending: store::Result<JobState>) {
        match ending.map(state_name) {
            Ok(state) => {
                worker.metrics.finished.get_or_create(&[("state", state)]).inc();
                let (job, seconds) = (&self.lease.record.job, self.started.elapsed().as_secs_f64());
                tracing::info!(
                    state,
                    system = job.system_name,
                    caller = job.caller,
                    seconds,
                    "finished"
                );
            }
            Err(store::Error::LeaseLost) => {
                worker.metrics.lost_leases.inc();
                tracing::warn!("the lease is lost, so this attempt is dropped");
            }
            Err(error) => {
                tracing::error!(%error, "cannot store the answer; the job will run again")
            }
        }
    }
}

fn is_passing(error: &store::Error) -> bool {
    use store::Error::{Collision, DiskFull, Unavailable};
    matches!(error, Unavailable(_) | DiskFull(_) | Collision(_))
}

async fn pause(error: &store::Error) {
    tracing::warn!(%error, "trying again");
    tokio::time::sleep(RETRY_PAUSE).await;
}
