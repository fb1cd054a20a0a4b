//! Takes on jobs while it has room for them.

use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use prometheus_client::registry::Registry;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tracing::Instrument;
use uuid::Uuid;

use super::attempt::{self, Attempt};
use super::lanes::{Lane, Lanes};
use super::memory::{Grant, MemoryBudget};
use super::metrics::Metrics;
use super::room::Seat;
use super::solving::{self, Solver, Solving};
use super::{Task, free, heartbeat, recommends};
use crate::api::v1::{Job, Quotas};
use crate::model::Control;
use crate::store::{self, Input, JobRecord, Lease, NewJob, Start, Store, Submitted};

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
    /// The bytes that running jobs may take together.
    pub(crate) memory: u64,
    /// In each workspace that has no quota of its own.
    pub(crate) most_waiting: u64,
    /// In each workspace that has none of its own.
    pub(crate) retention: Option<prost_types::Duration>,
}

/// A job that has passed its checks.
pub(crate) struct Submission {
    /// Its workspace's handle.
    pub(crate) store: Store,
    pub(crate) quotas: Quotas,
    pub(crate) id: Uuid,
    pub(crate) request: Job,
    pub(crate) request_hash: String,
    pub(crate) input: Input,
    pub(crate) task: Task,
    /// Whether the caller goes on to watch it.
    pub(crate) watched: bool,
}

/// What a job holds while it runs.
pub(super) struct Place {
    pub(super) seat: Seat,
    pub(super) memory: Grant,
}

impl Place {
    pub(super) fn give_up(self, lane: &Lane) {
        drop(self);
        if lane.has_queue.load(Relaxed) {
            lane.room_made.notify_one();
        }
    }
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
    pub(super) settings: WorkerSettings,
    pub(super) lanes: Lanes,
    pub(crate) memory: MemoryBudget,
    running: Mutex<HashMap<String, Arc<Attempt>>>,
    /// One claim at a time, so that two lanes cannot each take a suspect.
    pub(super) claiming: tokio::sync::Mutex<()>,
    pub(super) tasks: TaskTracker,
    /// Take no more jobs.
    pub(super) draining: CancellationToken,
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
            memory: MemoryBudget::new(settings.memory),
            running: Mutex::default(),
            claiming: tokio::sync::Mutex::default(),
            tasks: TaskTracker::new(),
            draining: CancellationToken::new(),
            stopping: CancellationToken::new(),
        });
        let beating = heartbeat::beat(Arc::clone(&worker));
        tokio::spawn(worker.stopping.clone().run_until_cancelled_owned(beating));
        if settings.scope == Scope::All {
            for lane in worker.lanes.iter() {
                worker.tasks.spawn(Arc::clone(&worker).dispatch(Arc::clone(lane)));
            }
            let sweeping = Arc::clone(&worker).apply_retention();
            tokio::spawn(worker.draining.clone().run_until_cancelled_owned(sweeping));
            let watching = Arc::clone(&worker).watch_leases();
            tokio::spawn(worker.draining.clone().run_until_cancelled_owned(watching));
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
        let Submission { store, quotas, id, request, request_hash, input, task, watched } =
            submission;
        let (memory, recommends) = (task.memory(), recommends(&task.question, &request));
        let lane = self.lanes.for_task(&task, memory, &self.memory);
        let place = self.place_at_once(lane, memory, &store, quotas, watched);
        let (control, started) = (Arc::new(Control::default()), Instant::now());
        let mut ready = match place {
            Some(place) => {
                let goes_first = place.seat.is_outnumbered;
                Some((place, solving::solve(&self, lane, goes_first, task, &control)))
            }
            None => {
                free(task.system);
                None
            }
        };
        let span = attempt::span(&id.to_string(), 1);
        let start = match &mut ready {
            None => Start::Queued { most_waiting: self.most_waiting(quotas) },
            Some((_, solving)) if watched && lane.is_small() => {
                let answer = tokio::time::timeout(HEAD_START, solving).instrument(span.clone());
                answer.await.map_or(Start::Leased, |answer| Start::Answered(Box::new(answer)))
            }
            Some(_) => Start::Leased,
        };
        let job =
            NewJob { id, request, request_hash, input, lane: lane.name, memory, recommends, start };
        let submitted = store.submit(job).await;
        if !matches!(submitted, Ok(Submitted::Leased(_))) {
            control.cancel();
            ready.take().into_iter().for_each(|(place, _)| place.give_up(lane));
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
                if let Some((place, solving)) = ready {
                    self.run(lease, control, lane, place, Some(solving));
                }
                record
            }
        };
        let job = &record.job;
        tracing::debug!(parent: &span, system = job.system_name, caller = job.caller, "accepted");
        Ok(Accepted::New(Box::new(record)))
    }

    /// A place for a new job, unless it has to go through the queue.
    pub(super) fn place_at_once(
        &self,
        lane: &Lane,
        need: u64,
        store: &Store,
        quotas: Quotas,
        watched: bool,
    ) -> Option<Place> {
        let wanted = match self.settings.scope {
            Scope::All => true,
            Scope::Watched => watched,
            Scope::None => false,
        };
        // Only a claim counts the jobs that run on other replicas.
        let may_start =
            wanted && quotas.max_running_jobs.is_none() && !self.draining.is_cancelled();
        let seat = may_start.then(|| lane.room.walk_in(store.workspace_name()))??;
        Some(Place { seat, memory: self.memory.try_take(need)? })
    }

    /// The jobs that a workspace may have in the queue.
    pub(crate) fn most_waiting(&self, quotas: Quotas) -> u64 {
        quotas.max_queued_jobs.map_or(self.settings.most_waiting, u64::from)
    }

    pub(super) fn run(
        self: &Arc<Self>,
        lease: Lease,
        control: Arc<Control>,
        lane: &Arc<Lane>,
        mut place: Place,
        solving: Option<Solving>,
    ) {
        let attempt = Arc::new(Attempt::new(lease, control));
        self.running().insert(attempt.lease.job_id().to_owned(), Arc::clone(&attempt));
        let (worker, lane) = (Arc::clone(self), Arc::clone(lane));
        self.tasks.spawn(async move {
            attempt.run(&worker, &lane, &mut place, solving).await;
            worker.running().remove(attempt.lease.job_id());
            place.give_up(&lane);
            if attempt.lease.record.is_suspect() {
                worker.lanes.iter().for_each(|lane| lane.room_made.notify_one());
            }
        });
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
