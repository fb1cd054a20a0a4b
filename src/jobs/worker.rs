//! Takes on jobs while it has room for them.

use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use prometheus_client::registry::Registry;
use tokio::sync::{Notify, OwnedSemaphorePermit};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tracing::Instrument;
use uuid::Uuid;

use super::attempt::{self, Attempt};
use super::lanes::{Lane, Lanes};
use super::metrics::Metrics;
use super::solving::{self, Solver, Solving};
use super::{Task, free, heartbeat};
use crate::api::v1::Job;
use crate::model::Control;
use crate::store::{self, Input, JobRecord, NewJob, Start, Store, Submitted, Wanted};

/// Finds abandoned jobs, and those that another process added to a SQLite file.
const POLL_PERIOD: Duration = Duration::from_millis(500);

/// How long a small job's first commit waits for its answer, which then needs no second one.
pub(super) const HEAD_START: Duration = Duration::from_millis(20);

/// Which jobs this process runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scope {
    All,
    /// Those that its callers wait for.
    Watched,
    None,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct WorkerSettings {
    pub(crate) scope: Scope,
    pub(crate) threads: usize,
    pub(crate) most_waiting: u64,
}

/// A job that has passed its checks.
pub(crate) struct Submission {
    pub(crate) id: Uuid,
    pub(crate) request: Job,
    pub(crate) request_hash: String,
    pub(crate) input: Input,
    pub(crate) task: Task,
    /// Whether the caller goes on to watch it.
    pub(crate) watched: bool,
}

pub(crate) enum Accepted {
    New(Box<JobRecord>),
    /// A retry of the request that made the job with this id.
    Before(String),
}

pub(crate) struct Worker {
    pub(super) store: Store,
    pub(super) metrics: Metrics,
    pub(super) solver: Solver,
    settings: WorkerSettings,
    lanes: Lanes,
    running: Mutex<HashMap<String, Arc<Attempt>>>,
    room_made: Notify,
    tasks: TaskTracker,
    /// Take no more jobs.
    draining: CancellationToken,
    /// Hand back the unfinished ones.
    pub(super) stopping: CancellationToken,
}

impl Worker {
    pub(crate) fn start(
        store: Store,
        settings: WorkerSettings,
        metrics: &mut Registry,
    ) -> Arc<Self> {
        Self::start_with(store, settings, metrics, Task::run)
    }

    pub(super) fn start_with(
        store: Store,
        settings: WorkerSettings,
        metrics: &mut Registry,
        solver: Solver,
    ) -> Arc<Self> {
        let worker = Arc::new(Self {
            store,
            metrics: Metrics::new(metrics),
            solver,
            settings,
            lanes: Lanes::new(settings.threads),
            running: Mutex::default(),
            room_made: Notify::new(),
            tasks: TaskTracker::new(),
            draining: CancellationToken::new(),
            stopping: CancellationToken::new(),
        });
        let beating = heartbeat::beat(Arc::clone(&worker));
        tokio::spawn(worker.stopping.clone().run_until_cancelled_owned(beating));
        if settings.scope == Scope::All {
            worker.tasks.spawn(Arc::clone(&worker).dispatch());
        }
        worker
    }

    /// Stores the job and, if there is room, starts it.
    pub(crate) async fn submit(
        self: &Arc<Self>,
        submission: Submission,
    ) -> store::Result<Accepted> {
        // On a task of its own, as a caller that hangs up must not strand a leased job.
        let accepting = self.tasks.spawn(Box::pin(Arc::clone(self).accept(submission)));
        accepting.await.map_err(|error| store::Error::Unavailable(error.to_string()))?
    }

    async fn accept(self: Arc<Self>, submission: Submission) -> store::Result<Accepted> {
        let Submission { id, request, request_hash, input, task, watched } = submission;
        let lane = self.lanes.for_task(&task);
        let wanted = match self.settings.scope {
            Scope::All => !lane.has_queue.load(Relaxed),
            Scope::Watched => watched,
            Scope::None => false,
        };
        let room = (wanted && !self.draining.is_cancelled())
            .then(|| Arc::clone(&lane.room).try_acquire_owned().ok())
            .flatten();
        let (control, started) = (Arc::new(Control::default()), Instant::now());
        let mut ready = match room {
            Some(room) => Some((room, solving::solve(&self, lane, task, &control))),
            None => {
                free(task.system);
                None
            }
        };
        let span = attempt::span(&id.to_string(), 1);
        let start = match &mut ready {
            None => Start::Queued { most_waiting: self.settings.most_waiting },
            Some((_, solving)) if watched && lane.is_small() => {
                let answer = tokio::time::timeout(HEAD_START, solving).instrument(span.clone());
                answer.await.map_or(Start::Leased, |answer| Start::Answered(Box::new(answer)))
            }
            Some(_) => Start::Leased,
        };
        let job = NewJob { id, request, request_hash, input, lane: lane.name, start };
        let submitted = self.store.submit(job).await;
        if !matches!(submitted, Ok(Submitted::Leased(_))) {
            control.cancel();
            ready.take().into_iter().for_each(|(room, _)| self.give_up(room, lane));
        }
        let record = match submitted? {
            Submitted::Before(id) => return Ok(Accepted::Before(id)),
            Submitted::Queued(record) => record,
            Submitted::Answered(record, state) => {
                span.in_scope(|| attempt::report(&self, &record.job, started, Ok(state)));
                record
            }
            Submitted::Leased(lease) => {
                let record = lease.record.clone();
                if let Some((room, solving)) = ready {
                    self.run(Attempt::new(lease, control), lane, room, Some(solving));
                }
                record
            }
        };
        let job = &record.job;
        tracing::debug!(parent: &span, system = job.system_name, caller = job.caller, "accepted");
        Ok(Accepted::New(Box::new(record)))
    }

    /// Says that a caller is waiting for this job.
    pub(crate) fn notice_watcher(self: &Arc<Self>, job_id: &str) {
        if self.settings.scope == Scope::Watched && !self.running().contains_key(job_id) {
            let (worker, id) = (Arc::clone(self), job_id.to_owned());
            self.tasks.spawn(async move { worker.claim(Some(id)).await });
        }
    }

    async fn dispatch(self: Arc<Self>) {
        let mut queued = self.store.on_queued();
        loop {
            self.claim(None).await;
            tokio::select! {
                () = self.draining.cancelled() => return,
                _ = queued.changed() => {}
                () = self.room_made.notified() => {}
                () = tokio::time::sleep(POLL_PERIOD) => {}
            }
        }
    }

    async fn claim(self: &Arc<Self>, only: Option<String>) {
        for lane in self.lanes.iter().take_while(|_| !self.draining.is_cancelled()) {
            if let Err(error) = self.claim_in(lane, only.clone()).await {
                tracing::warn!(%error, "cannot claim jobs");
                return;
            }
        }
    }

    async fn claim_in(
        self: &Arc<Self>,
        lane: &Arc<Lane>,
        only: Option<String>,
    ) -> store::Result<()> {
        let except = self.running().keys().cloned().collect();
        let mut wanted = Wanted { lane: lane.name, most: 1, only, except };
        let has_queue = self.store.has_work(&wanted).await?;
        lane.has_queue.store(has_queue, Relaxed);
        if !has_queue {
            return Ok(());
        }
        let room: Vec<_> =
            std::iter::from_fn(|| Arc::clone(&lane.room).try_acquire_owned().ok()).collect();
        if room.is_empty() {
            return Ok(());
        }
        wanted.most = room.len() as u32;
        let leases = self.store.claim(&wanted).await?;
        lane.has_queue.store(leases.len() == room.len(), Relaxed);
        for (lease, room) in leases.into_iter().zip(room) {
            self.run(Attempt::new(lease, Arc::default()), lane, room, None);
        }
        Ok(())
    }

    fn run(
        self: &Arc<Self>,
        attempt: Attempt,
        lane: &Arc<Lane>,
        room: OwnedSemaphorePermit,
        solving: Option<Solving>,
    ) {
        let attempt = Arc::new(attempt);
        self.running().insert(attempt.lease.job_id().to_owned(), Arc::clone(&attempt));
        let (worker, lane) = (Arc::clone(self), Arc::clone(lane));
        self.tasks.spawn(async move {
            attempt.run(&worker, &lane, solving).await;
            worker.running().remove(attempt.lease.job_id());
            worker.give_up(room, &lane);
        });
    }

    fn give_up(&self, room: OwnedSemaphorePermit, lane: &Lane) {
        drop(room);
        if lane.has_queue.load(Relaxed) {
            self.room_made.notify_one();
        }
    }

    pub(super) fn running(&self) -> MutexGuard<'_, HashMap<String, Arc<Attempt>>> {
        self.running.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Lets running jobs finish until `patience` ends, then returns the rest to the queue.
    pub(crate) async fn drain(&self, patience: impl Future) {
        // If the database does not answer, the leases run out and the jobs come back all the same.
        const HANDING_BACK: Duration = Duration::from_secs(3);
        self.draining.cancel();
        self.tasks.close();
        tokio::select! {
            () = self.tasks.wait() => {}
            _ = patience => {}
        }
        self.stopping.cancel();
        let _ = tokio::time::timeout(HANDING_BACK, self.tasks.wait()).await;
    }
}
