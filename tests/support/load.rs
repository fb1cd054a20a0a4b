//! Callers that retry and resume as the manual tells them to, and remember what they were told.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::{Stream, StreamExt, TryStreamExt};
use tokio::task::{JoinHandle, JoinSet};
use tokio::time::{sleep, timeout};
use tonic::{Code, Status};

use super::requests::{self, PAPER_STOCK};
use super::v1::*;
use super::waiting::POLL_PERIOD;
use super::{Client, eventually, in_time, outcomes, reason};

const SMALL_CALLERS: usize = 6;
/// A paused server says nothing, so after this long a caller tries another.
const SILENCE: Duration = Duration::from_secs(3);
const MOST_LOST_ATTEMPTS: usize = 5;

pub struct Load {
    shared: Arc<Shared>,
    callers: JoinSet<Vec<Watcher>>,
    feed: JoinHandle<()>,
}

#[derive(Default)]
struct Shared {
    servers: Mutex<Vec<Client>>,
    turn: AtomicUsize,
    requests: AtomicUsize,
    acknowledged: AtomicUsize,
    stopping: AtomicBool,
    fed: Mutex<Vec<Job>>,
}

/// What one kind of job gave on a calm server.
struct Kind {
    request: Box<dyn Fn(usize) -> SubmitJobRequest + Send + Sync>,
    stock: Vec<u32>,
    /// Unset where each job has an input of its own.
    result_hash: Option<String>,
}

impl Kind {
    fn small() -> Self {
        let request = Box::new(requests::paper_variant);
        Self { request, stock: PAPER_STOCK.into(), result_hash: None }
    }

    async fn like(client: &Client, request: SubmitJobRequest) -> Self {
        let job = client.run(request.clone()).await;
        let (stock, result_hash) = (client.stock(&job.id).await, Some(job.result_hash));
        Self { request: Box::new(move |_| request.clone()), stock, result_hash }
    }
}

impl Load {
    /// Starts callers of small, slow and bulky jobs, and one that follows the feed.
    pub async fn start(client: &Client) -> Self {
        let mut kinds = vec![
            Kind::like(client, requests::simulation(16)).await,
            Kind::like(client, requests::bulky()).await,
        ];
        let shared = Arc::new(Shared { acknowledged: kinds.len().into(), ..Shared::default() });
        kinds.extend(std::iter::repeat_with(Kind::small).take(SMALL_CALLERS));
        let callers = kinds.into_iter().map(|kind| Arc::clone(&shared).call(kind)).collect();
        Self { feed: tokio::spawn(Arc::clone(&shared).follow_feed()), shared, callers }
    }

    /// Sends new calls to these servers in turn. Calls under way stay where they are.
    pub fn direct_to(&self, servers: &[Client]) {
        *self.shared.servers.lock().unwrap() = servers.into();
    }

    /// Submits one more job, and gives its id.
    pub async fn add(&self, client: &Client, request: SubmitJobRequest) -> String {
        self.shared.acknowledged.fetch_add(1, Relaxed);
        client.submit(request).await
    }

    pub async fn await_more_jobs(&self, count: usize) {
        let acknowledged = || self.shared.acknowledged.load(Relaxed);
        let goal = acknowledged() + count;
        eventually("more jobs", async || (acknowledged() >= goal).then_some(())).await;
    }

    /// Waits for every job, and checks the history against all that the callers were told.
    pub async fn settle(self, client: &Client) -> Vec<Job> {
        self.shared.stopping.store(true, Relaxed);
        let watchers = in_time("every final event", self.callers.join_all()).await;
        let jobs = client.all_jobs().await;
        assert_eq!(jobs.len(), self.shared.acknowledged.load(Relaxed), "one job for each request");
        jobs.iter().for_each(assert_finished_once);
        let stored: BTreeMap<_, _> = jobs.iter().map(|job| (&job.id, job)).collect();
        for watcher in watchers.iter().flatten() {
            assert_eq!(stored.get(&watcher.job_id).copied(), watcher.finished.as_ref());
        }

        let caught_up = async || {
            let fed = self.shared.fed.lock().unwrap();
            (fed.len() >= jobs.len() || self.feed.is_finished()).then(|| fed.clone())
        };
        let fed = eventually("the feed", caught_up).await;
        self.feed.abort();
        assert!(fed.iter().map(|job| job.audit_sequence).eq(1..=jobs.len() as u64));
        assert_eq!(fed.iter().map(|job| &job.id).collect::<BTreeSet<_>>().len(), jobs.len());
        fed.iter().for_each(|job| assert_eq!(stored[&job.id], job));
        assert_eq!(client.verified().await, jobs.len());
        jobs
    }
}

fn assert_finished_once(job: &Job) {
    let outcomes = outcomes(job);
    let count = |kind| outcomes.iter().filter(|&&outcome| outcome == kind).count();
    match job.state() {
        JobState::Succeeded => {
            assert_eq!(count(AttemptOutcome::Finished), 1, "{job:?}");
            assert_eq!(outcomes.last(), Some(&AttemptOutcome::Finished), "{job:?}");
        }
        _ => {
            let expected = (JobState::Failed, vec![AttemptOutcome::Lost; MOST_LOST_ATTEMPTS]);
            assert_eq!((job.state(), outcomes), expected, "{job:?}");
        }
    }
}

/// The answer, unless the server went away, fell silent or asked for a retry.
async fn heard<T>(call: impl Future<Output = Result<T, Status>>) -> Option<T> {
    let status = match timeout(SILENCE, call).await.ok()? {
        Ok(answer) => return Some(answer),
        Err(status) => status,
    };
    let is_from_transport = reason(&status).is_empty();
    assert!(is_from_transport || status.code() == Code::Unavailable, "{status}");
    sleep(5 * POLL_PERIOD).await;
    None
}

impl Shared {
    async fn server(&self) -> Client {
        loop {
            let servers = self.servers.lock().unwrap().clone();
            match self.turn.fetch_add(1, Relaxed).checked_rem(servers.len()) {
                Some(turn) => return servers[turn].clone(),
                None => sleep(POLL_PERIOD).await,
            }
        }
    }

    /// Solves one job after another. A broken watch is resumed on the side.
    async fn call(self: Arc<Self>, kind: Kind) -> Vec<Watcher> {
        let (kind, mut watchers) = (Arc::new(kind), JoinSet::new());
        while !self.stopping.load(Relaxed) {
            let number = self.requests.fetch_add(1, Relaxed);
            let request = requests::identified(&format!("order-{number}"), (kind.request)(number));
            let mut watcher = Watcher::default();
            while watcher.job_id.is_empty() {
                let mut jobs = self.server().await.jobs();
                if let Some(stream) = heard(jobs.solve(requests::watched(request.clone()))).await {
                    watcher.read(stream.into_inner().map_ok(|response| response.event)).await;
                }
            }
            self.acknowledged.fetch_add(1, Relaxed);
            watchers.spawn(Arc::clone(&self).resume(watcher, Arc::clone(&kind)));
            sleep(POLL_PERIOD).await;
        }
        watchers.join_all().await
    }

    async fn resume(self: Arc<Self>, mut watcher: Watcher, kind: Arc<Kind>) -> Watcher {
        while watcher.finished.is_none() {
            let server = self.server().await;
            if let Some(stream) = heard(server.watch(&watcher.job_id, &watcher.cursor)).await {
                watcher.read(stream.map_ok(|response| response.event)).await;
            }
        }
        let stock = std::mem::take(&mut watcher.stock);
        if let Some(job) = watcher.finished.as_ref().filter(|job| job.result.is_some()) {
            assert!(stock == kind.stock, "job {} streamed other rows", job.id);
            assert!(kind.result_hash.iter().all(|hash| *hash == job.result_hash), "{job:?}");
        }
        watcher
    }

    async fn follow_feed(self: Arc<Self>) {
        let mut after = 0;
        loop {
            let Some(mut feed) = heard(self.server().await.feed(after)).await else { continue };
            while let Some(Some(response)) = heard(feed.message()).await {
                let job = response.job.unwrap();
                after = job.audit_sequence;
                self.fed.lock().unwrap().push(job);
            }
        }
    }
}

/// One job's events, over as many streams as it takes.
#[derive(Default)]
struct Watcher {
    job_id: String,
    cursor: String,
    stock: Vec<u32>,
    finished: Option<Job>,
}

impl Watcher {
    async fn read(
        &mut self,
        mut events: impl Stream<Item = Result<Option<JobEvent>, Status>> + Unpin,
    ) {
        while let Some(Some(Some(event))) = heard(events.try_next()).await {
            assert_eq!(self.finished, None, "nothing follows the final event");
            if let Some(job_event::Kind::Accepted(job)) = &event.kind {
                assert_eq!(std::mem::replace(&mut self.job_id, job.id.clone()), "");
            }
            self.stock.extend(event.points().iter().map(|point| point.stock));
            self.finished = event.finished().cloned();
            self.cursor = event.cursor;
        }
    }
}
