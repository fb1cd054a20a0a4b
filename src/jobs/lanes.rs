//! Jobs queue by size, and each runs on threads of its own, so a short job never waits for a long
//! one to end.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};
use tokio::sync::Semaphore;

use super::Task;
use crate::api::input::Method;
use crate::model::Goal;

const SMALL: &str = "small";

pub(super) struct Lane {
    /// Stored with each job, so it can never change.
    pub(super) name: &'static str,
    /// One permit for each job that may run at once.
    pub(super) room: Arc<Semaphore>,
    /// Whether jobs may be waiting, which a new job must not overtake.
    pub(super) has_queue: AtomicBool,
    threads: usize,
    /// Sharing a pool would let a thread take up a long job while a short one waits on its stack.
    idle_pools: Mutex<Vec<Arc<ThreadPool>>>,
}

pub(super) struct Lanes([Arc<Lane>; 3]);

impl Lanes {
    pub(super) fn new(threads: usize) -> Self {
        let lane = |name, jobs, threads| {
            Arc::new(Lane {
                name,
                room: Arc::new(Semaphore::new(jobs)),
                has_queue: AtomicBool::new(false),
                threads,
                idle_pools: Mutex::default(),
            })
        };
        Self([lane(SMALL, 128, 1), lane("medium", 8, threads), lane("large", 2, threads)])
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Arc<Lane>> {
        self.0.iter()
    }

    pub(super) fn for_task(&self, task: &Task) -> &Arc<Lane> {
        let [small, medium, large] = &self.0;
        let rows = task.system.points().len();
        let (rows, is_long) = match &task.question.method {
            Method::Simulate(_) => (rows, true),
            Method::Solve(Goal::Sweep(_, targets), options) => {
                (rows * targets.len(), options.finite_fleet)
            }
            Method::Solve(goal, options) => (rows, options.finite_fleet && *goal != Goal::Evaluate),
        };
        match rows {
            ..=1000 if !is_long => small,
            ..=50_000 => medium,
            _ => large,
        }
    }
}

impl Lane {
    pub(super) fn is_small(&self) -> bool {
        self.name == SMALL
    }

    /// Runs `work` on a pool that nothing else is using. It must not panic.
    pub(super) fn spawn(
        self: &Arc<Self>,
        work: impl FnOnce() + Send + 'static,
    ) -> Result<(), ThreadPoolBuildError> {
        const STACK_BYTES: usize = 16 << 20;
        let idle = self.idle_pools.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let pool = idle.map(Ok).unwrap_or_else(|| {
            let builder =
                ThreadPoolBuilder::new().num_threads(self.threads).stack_size(STACK_BYTES);
            builder.thread_name(|_| "solver".to_owned()).build().map(Arc::new)
        })?;
        let (lane, own_pool) = (Arc::clone(self), Arc::clone(&pool));
        pool.spawn(move || {
            work();
            lane.idle_pools.lock().unwrap_or_else(PoisonError::into_inner).push(own_pool);
        });
        Ok(())
    }
}
