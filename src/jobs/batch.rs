//! Takes on a batch of scenarios. Small ones are solved on the spot, so that one commit both stores
//! and finishes them.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::oneshot;
use uuid::Uuid;

use super::lanes::Lane;
use super::task::recommends;
use super::worker::Place;
use super::{Error, Task, Worker, attempt, compute, overridden, solving};
use crate::api::input::Question;
use crate::api::v1::{Job, Override, Quotas, Revision, Scenario};
use crate::model::{Control, System, Violations};
use crate::store::{self, Answer, Input, NewJob, Start, Store, Submitted};

/// The scenarios that are not solved by then go through the queue.
const HEAD_START: Duration = Duration::from_millis(500);

pub(crate) struct Batch {
    /// What its jobs have in common. Only the first gets the `request_id`.
    pub(crate) request: Job,
    pub(crate) request_hash: String,
    pub(crate) revision: Revision,
    /// The system under the overrides that all scenarios share.
    pub(crate) system: System,
    pub(crate) question: Question,
    pub(crate) scenarios: Vec<Scenario>,
}

/// Where a job belongs, by its size.
#[derive(Clone)]
struct Placing {
    lane: Arc<Lane>,
    memory: u64,
}

impl Batch {
    fn task(&self, overrides: &[Override], worker: &Worker) -> Result<(Task, Placing), Violations> {
        let system = overridden(self.system.points().to_vec(), self.system.time_unit(), overrides)?;
        let task = Task::new(system, self.question.clone());
        task.check_within(&worker.memory)?;
        let memory = task.memory();
        let lane = Arc::clone(worker.lanes.for_task(&task, memory, &worker.memory));
        Ok((task, Placing { lane, memory }))
    }

    /// Checking every scenario of a large system would take as long as solving them. The system as
    /// it is may be what the scenarios mend, so the last gets a try too.
    fn sample(&self, worker: &Worker) -> Result<Placing, Violations> {
        let placing = |at: usize| self.task(&self.scenarios[at].overrides, worker).map(|it| it.1);
        placing(0).or_else(|refusal| placing(self.scenarios.len() - 1).or(Err(refusal)))
    }

    /// Answers the first scenarios, for as long as they are small and time allows.
    fn answer_some(&self, worker: &Worker, place: &Place) -> Vec<Answer> {
        let (began, mut answers) = (Instant::now(), Vec::new());
        for scenario in self.scenarios.iter().take_while(|_| began.elapsed() < HEAD_START) {
            let (control, started) = (Control::default(), Instant::now());
            let solve = || {
                let (task, placing) = self.task(&scenario.overrides, worker)?;
                let fits =
                    placing.lane.is_small() && worker.memory.covers(&place.memory, placing.memory);
                fits.then(|| (worker.solver)(&task, &control)).transpose()
            };
            let outcome = match catch_unwind(AssertUnwindSafe(solve)) {
                Ok(Ok(None)) => break,
                Ok(Ok(Some(result))) => Ok(result),
                Ok(Err(faults)) => Err(faults.into()),
                Err(payload) => Err(Error::from_panic(&*payload)),
            };
            worker.metrics.solve_seconds.observe(started.elapsed().as_secs_f64());
            answers.push(solving::answer(outcome, &control));
        }
        answers
    }

    fn job(
        &self,
        id: Uuid,
        first: Uuid,
        scenario: &Scenario,
        at: &Placing,
        start: Start,
    ) -> NewJob {
        let (batch_id, name) = (first.to_string(), scenario.name.clone());
        let mut request = Job { batch_id, scenario: name, ..self.request.clone() };
        if id != first {
            request.request_id.clear();
        }
        if !scenario.overrides.is_empty() {
            request.goal.get_or_insert_default().overrides.extend_from_slice(&scenario.overrides);
        }
        NewJob {
            id,
            recommends: recommends(&self.question, &request),
            request,
            request_hash: self.request_hash.clone(),
            input: Input::Stored(self.revision.clone()),
            lane: at.lane.name,
            memory: at.memory,
            start,
        }
    }
}

impl Worker {
    /// Returns the id of the new batch, or of the one that this request made before.
    pub(crate) async fn submit_batch(
        self: &Arc<Self>,
        store: &Store,
        quotas: Quotas,
        batch: Batch,
    ) -> Result<String, Error> {
        let (batch, started) = (Arc::new(batch), Instant::now());
        let ids: Vec<_> = batch.scenarios.iter().map(|_| Uuid::now_v7()).collect();
        let (worker, sampled) = (Arc::clone(self), Arc::clone(&batch));
        let rows = batch.system.points().len();
        let placing = compute(rows, move || Ok(sampled.sample(&worker)?)).await?;

        let mut answers = self.head_start(store, quotas, &batch, &placing).await.into_iter();
        let most_waiting = self.most_waiting(quotas);
        let job = |(&id, scenario)| {
            let answered = answers.next().map(|answer| Start::Answered(Box::new(answer)));
            let start = answered.unwrap_or(Start::Queued { most_waiting });
            batch.job(id, ids[0], scenario, &placing, start)
        };
        let jobs: Vec<_> = ids.iter().zip(&batch.scenarios).map(job).collect();
        // On a task of its own, as a caller that hangs up must not cut a commit short.
        let store = store.clone();
        let storing = self.tasks.spawn(async move { store.submit_batch(&jobs).await });
        let stored = storing.await.map_err(|error| store::Error::Unavailable(error.to_string()))?;
        for submitted in stored? {
            match submitted {
                Submitted::Before(id) => return Ok(id),
                Submitted::Answered(record, state) => attempt::span(&record.job.id, 1)
                    .in_scope(|| attempt::report(self, &record.job, started, Ok(state))),
                Submitted::Queued(_) | Submitted::Leased(_) => {}
            }
        }
        Ok(ids[0].to_string())
    }

    /// It takes one seat, so it holds up no more than one job would.
    async fn head_start(
        self: &Arc<Self>,
        store: &Store,
        quotas: Quotas,
        batch: &Arc<Batch>,
        Placing { lane, memory }: &Placing,
    ) -> Vec<Answer> {
        // Scenarios differ a little in size.
        let place = || self.place_at_once(lane, 2 * memory, store, quotas, true);
        let Some(place) = lane.is_small().then(place).flatten() else { return Vec::new() };
        let (worker, batch, own_lane) = (Arc::clone(self), Arc::clone(batch), Arc::clone(lane));
        let (sender, answers) = oneshot::channel();
        let work = move || {
            let _ = sender.send(batch.answer_some(&worker, &place));
            place.give_up(&own_lane);
        };
        lane.crew.begin(false, work).await;
        answers.await.unwrap_or_default()
    }
}
