//! `BatchService`.

use std::collections::HashSet;
use std::time::Duration;

use prost::Message;
use sha2::{Digest, Sha256};
use tokio::time::{Instant, sleep, timeout_at};
use tonic::{Request, Status};

use super::generated::batch_service_server::BatchService;
use super::submit::{Order, request_hash};
use super::watch::POLL_PERIOD;
use super::{Reply, Services, fields, reply};
use crate::api::input::plan_job;
use crate::api::overrides::MOST_OVERRIDES;
use crate::api::v1::*;
use crate::jobs::{self, Task, compute};
use crate::model::System;
use crate::server::status::{Reason, invalid, shorten};
use crate::store::Among;

const MOST_SCENARIOS: usize = 5000;
/// Rows times overrides, which are matched against each other before the batch is accepted.
const MOST_MATCHES: usize = 2_000_000_000;
const LONGEST_WAIT: Duration = Duration::from_secs(60);

#[tonic::async_trait]
impl BatchService for Services {
    async fn submit_batch(
        &self,
        request: Request<SubmitBatchRequest>,
    ) -> Reply<SubmitBatchResponse> {
        let id = self.accept_batch(request.into_inner()).await?;
        reply(SubmitBatchResponse { batch: Some(self.compared(id).await?) })
    }

    async fn get_batch(&self, request: Request<GetBatchRequest>) -> Reply<GetBatchResponse> {
        let GetBatchRequest { batch_id, wait } = request.into_inner();
        let id = fields::id("batch_id", "a batch", &batch_id)?;
        let wait = Duration::try_from(wait.unwrap_or_default()).ok();
        let wait = wait.filter(|&wait| wait <= LONGEST_WAIT);
        let wait = wait.ok_or_else(|| invalid("wait", "must be from 0 to 60 s"))?;
        self.await_batch(&id, Instant::now() + wait).await?;
        reply(GetBatchResponse { batch: Some(self.compared(id).await?) })
    }

    async fn cancel_batch(
        &self,
        request: Request<CancelBatchRequest>,
    ) -> Reply<CancelBatchResponse> {
        let id = fields::id("batch_id", "a batch", &request.get_ref().batch_id)?;
        self.store.cancel_batch(&id).await?;
        tracing::info!(batch = id, caller = &*self.caller.name, "cancel requested");
        reply(CancelBatchResponse { batch: Some(self.compared(id).await?) })
    }
}

impl Services {
    async fn accept_batch(&self, request: SubmitBatchRequest) -> Result<String, Status> {
        let SubmitBatchRequest {
            system_name,
            revision,
            goal,
            options,
            labels,
            request_id,
            scenarios,
        } = request;
        if system_name.is_empty() && plan_job(goal.as_ref()).is_none() {
            return Err(invalid("system_name", "is required"));
        }
        let system = None;
        let common =
            SubmitJobRequest { system, system_name, revision, goal, options, labels, request_id };
        let job = Order::new(&self.caller.name, common)?.job;
        check_scenarios(&scenarios, &job)?;
        let request_hash = request_hash(&job, &digest(&scenarios));
        if let Some(first) = self.store.earlier_job(&job, &request_hash).await? {
            return Ok(first);
        }
        self.require_quota(0).await?;
        let (count, most) = (scenarios.len(), self.worker.most_waiting(self.quotas()));
        if count as u64 > most {
            let message = format!("the batch has {count} jobs, and at most {most} may wait");
            return Err(Reason::QUOTA_EXCEEDED.status(message));
        }

        let (request, revision) = self.on_its_revision(&self.traced(job)).await?;
        let _room = self.room_for(2 * revision.stock_point_count).await;
        let Task { system, question, .. } = Task::load(&self.store, &request, None).await?;
        let (system, scenarios) = check_names(system, scenarios).await?;
        let batch = jobs::Batch { request, request_hash, revision, system, question, scenarios };
        Ok(self.worker.submit_batch(&self.store, self.quotas(), batch).await?)
    }

    async fn await_batch(&self, id: &str, deadline: Instant) -> Result<(), Status> {
        /// Jobs may finish by the thousand, and each look reads the batch.
        const PAUSE: Duration = Duration::from_millis(10);
        let mut finished = self.store.on_finished();
        while Instant::now() < deadline && self.store.is_batch_under_way(id).await? {
            self.worker.notice_watcher(|| Among::Batch(id.to_owned()));
            let _ =
                timeout_at(deadline.min(Instant::now() + POLL_PERIOD), finished.changed()).await;
            sleep(PAUSE).await;
        }
        Ok(())
    }

    async fn compared(&self, id: String) -> Result<Batch, Status> {
        let jobs = self.store.batch(&id).await?;
        let is_unfinished =
            |job: &&Job| matches!(job.state(), JobState::Queued | JobState::Running);
        let unfinished_count = jobs.iter().filter(is_unfinished).count() as u32;
        let baseline = jobs.first().and_then(|first| first.result.as_ref()?.totals);
        let scenarios = jobs.into_iter().map(|job| outcome(job, baseline)).collect();
        Ok(Batch { id, unfinished_count, scenarios })
    }
}

fn check_scenarios(scenarios: &[Scenario], common: &Job) -> Result<(), Status> {
    if !(1..=MOST_SCENARIOS).contains(&scenarios.len()) {
        let cause = format!("must have 1 to {MOST_SCENARIOS} entries, but has {}", scenarios.len());
        return Err(invalid("scenarios", cause));
    }
    if common.goal.as_ref().is_some_and(|goal| goal.backtest.is_some()) {
        return Err(invalid("goal.backtest", "replays the demand that there was, in no scenario"));
    }
    let mut names = HashSet::new();
    for (index, Scenario { name, overrides }) in scenarios.iter().enumerate() {
        let field = format!("scenarios[{index}].name");
        fields::name(&field, name)?;
        fields::text(&field, name, 100)?;
        if !names.insert(name) {
            return Err(invalid(field, format!("another scenario is called {name:?} too")));
        }
        if common.overrides().len() + overrides.len() > MOST_OVERRIDES {
            let cause = format!("a job may have {MOST_OVERRIDES}");
            return Err(invalid(format!("scenarios[{index}].overrides"), cause));
        }
    }
    Ok(())
}

fn digest(scenarios: &[Scenario]) -> String {
    let encodings = scenarios.iter().map(Message::encode_length_delimited_to_vec);
    hex::encode(encodings.fold(Sha256::new(), Digest::chain_update).finalize())
}

/// Refuses a misspelt field or name now, and not in a job of its own.
async fn check_names(
    system: System,
    scenarios: Vec<Scenario>,
) -> Result<(System, Vec<Scenario>), Status> {
    let overrides: usize = scenarios.iter().map(|scenario| scenario.overrides.len()).sum();
    let rows = system.points().len();
    if rows * overrides > MOST_MATCHES {
        let most = MOST_MATCHES / rows;
        let message = format!("a batch on {rows} stock points may have {most} overrides in all");
        return Err(Reason::TOO_LARGE.status(message));
    }
    let check = move || {
        for (index, scenario) in scenarios.iter().enumerate() {
            let mut checks = scenario.overrides.iter().map(|it| it.check(system.points()));
            if let Some(faults) = checks.find_map(Result::err) {
                let field = format!("scenarios[{index}].overrides");
                return Ok(Err(invalid(field, &faults.first()[0].description)));
            }
        }
        Ok(Ok((system, scenarios)))
    };
    compute(rows + overrides, check).await?
}

fn outcome(job: Job, baseline: Option<Totals>) -> ScenarioOutcome {
    let result = job.result.unwrap_or_default();
    let change = result.totals.zip(baseline).map(|(own, first)| TotalsChange {
        stock: own.stock.cast_signed() - first.stock.cast_signed(),
        backorders: own.backorders - first.backorders,
        cost: own.cost - first.cost,
        investment: own.investment.zip(first.investment).map(|(own, first)| own - first),
        availability: own.availability.zip(first.availability).map(|(own, first)| own - first),
    });
    ScenarioOutcome {
        name: job.scenario,
        job_id: job.id,
        state: job.state,
        termination: result.termination,
        totals: result.totals,
        change,
        exact: result.exact,
        warning_count: result.warnings.len() as u32,
        explanation: shorten(job.failure + &result.explanation, 297),
    }
}
