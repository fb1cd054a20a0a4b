//! The threads that solve one lane's jobs.
//!
//! A pool runs one job at a time: sharing it would let a thread take up a long job while a short
//! one waits on its stack. Waking a pool costs more than most small jobs do, so a job first waits a
//! moment for one that is at work.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};
use tokio::sync::oneshot;
use tokio::time::timeout;

const PATIENCE: Duration = Duration::from_millis(5);
const STACK_BYTES: usize = 16 << 20;

pub(super) struct Crew {
    threads: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    waiting: VecDeque<Box<dyn FnOnce() + Send>>,
    /// When a pool that is still at work last began any.
    latest_start: Option<Instant>,
    idle_pools: Vec<Arc<ThreadPool>>,
}

impl Crew {
    pub(super) fn new(threads: usize) -> Arc<Self> {
        Arc::new(Self { threads, state: Mutex::default() })
    }

    /// Returns once `work` has begun. It must not panic.
    pub(super) async fn begin(
        self: &Arc<Self>,
        goes_first: bool,
        work: impl FnOnce() + Send + 'static,
    ) {
        let (begin, mut begun) = oneshot::channel();
        let work = Box::new(move || {
            if begin.send(()).is_ok() {
                work();
            }
        });
        match goes_first {
            true => self.state().waiting.push_front(work),
            false => self.state().waiting.push_back(work),
        }
        loop {
            if let Err(error) = self.add_pool_unless_one_is_due() {
                tracing::warn!(%error, "cannot start a thread; trying again");
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
            if timeout(PATIENCE, &mut begun).await.is_ok() {
                return;
            }
        }
    }

    /// A pool that has just begun a job will most likely be free at once.
    fn add_pool_unless_one_is_due(self: &Arc<Self>) -> Result<(), ThreadPoolBuildError> {
        let mut state = self.state();
        if state.waiting.is_empty() || state.latest_start.is_some_and(|at| at.elapsed() < PATIENCE)
        {
            return Ok(());
        }
        state.latest_start = Some(Instant::now());
        let idle = state.idle_pools.pop();
        drop(state);
        let pool = idle.map(Ok).unwrap_or_else(|| {
            let builder =
                ThreadPoolBuilder::new().num_threads(self.threads).stack_size(STACK_BYTES);
            builder.thread_name(|_| "solver".to_owned()).build().map(Arc::new)
        })?;
        let (crew, own_pool) = (Arc::clone(self), Arc::clone(&pool));
        pool.spawn(move || crew.work_through(own_pool));
        Ok(())
    }

    fn work_through(&self, pool: Arc<ThreadPool>) {
        loop {
            let mut state = self.state();
            let Some(work) = state.waiting.pop_front() else {
                state.latest_start = None;
                return state.idle_pools.push(pool);
            };
            state.latest_start = Some(Instant::now());
            drop(state);
            work();
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[tokio::test]
async fn work_does_not_wait_for_earlier_work_to_end() {
    const JOBS: usize = 5;
    let (crew, all_running) = (Crew::new(1), Arc::new(std::sync::Barrier::new(JOBS)));
    let begin = |_| {
        let all_running = Arc::clone(&all_running);
        crew.begin(false, move || _ = all_running.wait())
    };
    let all = futures_util::future::join_all((0..JOBS).map(begin));
    timeout(Duration::from_secs(60), all).await.expect("one waits for another");
}
