//! Checks a request, and makes a job of it.

use std::sync::Arc;

use prost::Message;
use sha2::{Digest, Sha256};
use tonic::Status;
use uuid::Uuid;

use super::intake::Intake;
use super::{Services, fields};
use crate::api::input::{Question, simulated_job};
use crate::api::trace;
use crate::api::v1::{self, Job, Revision};
use crate::jobs::{self, Accepted, Submission, Task, compute};
use crate::server::status::invalid;
use crate::store::{self, Input, JobRecord};

/// A request for a job.
pub(super) struct Order {
    /// All that the caller says about the job. Revision 0 means the latest.
    pub(super) job: Job,
    pub(super) system: Option<v1::System>,
}

impl Order {
    pub(super) fn new(caller: &str, request: v1::SubmitJobRequest) -> Result<Self, Status> {
        let v1::SubmitJobRequest {
            system,
            system_name,
            revision,
            goal,
            options,
            labels,
            request_id,
        } = request;
        fields::optional_name("system_name", &system_name)?;
        fields::labels(&labels)?;
        fields::request_id(&request_id)?;
        let names_system = system.is_some() || !system_name.is_empty() || revision != 0;
        match simulated_job(goal.as_ref()) {
            Some(_) if names_system => {
                return Err(invalid(
                    PLAN_FIELD,
                    "brings its own system, so the request must name none",
                ));
            }
            Some(id) if fields::job_id(PLAN_FIELD, id)? != id => {
                return Err(invalid(PLAN_FIELD, "must be written as in the job's `id`"));
            }
            None if system.is_none() && system_name.is_empty() => {
                return Err(invalid(
                    "system",
                    "is required, unless system_name names a stored one",
                ));
            }
            None if system.is_some() && revision != 0 => {
                return Err(invalid("revision", "must be 0 when the request carries a system"));
            }
            _ => {}
        }
        let caller = caller.to_owned();
        let job = Job {
            system_name,
            revision,
            goal,
            options,
            labels,
            request_id,
            caller,
            ..Job::default()
        };
        Ok(Self { job, system })
    }
}

const PLAN_FIELD: &str = "goal.simulate.plan_job_id";

/// Stored for good, so what it covers can never change.
fn request_hash(job: &Job, content_hash: &str) -> String {
    // Each has several spellings of its default.
    let least_cost = v1::goal::Kind::LeastCost(v1::LeastCost::default());
    let mut job = job.clone();
    job.goal.take_if(|goal| {
        goal.backtest.is_none() && goal.kind.as_ref().is_none_or(|kind| *kind == least_cost)
    });
    job.options.take_if(|options| *options == v1::Options::default());
    hex::encode(Sha256::new_with_prefix(job.encode_to_vec()).chain_update(content_hash).finalize())
}

impl Services {
    /// Returns the new job, which has this `id`, or the job of an earlier call.
    pub(super) async fn submit(
        &self,
        id: Uuid,
        order: Order,
        watched: bool,
    ) -> Result<JobRecord, Status> {
        let Order { job, system } = order;
        let (task, input, request_hash) = if let Some(system) = system {
            let (task, packed) = checked_inline(&job, Intake::of(system).await?).await?;
            let (hash, packed) =
                (request_hash(&job, &packed.content.content_hash), Arc::new(packed));
            let input = match job.system_name.as_str() {
                "" => Input::Unnamed(packed),
                name => Input::Named(name.to_owned(), packed),
            };
            (task, input, hash)
        } else {
            // The system may have changed since the first call, and a retry must not depend on it.
            let hash = request_hash(&job, "");
            if let Some(earlier) = self.store.earlier_job(&job, &hash).await? {
                return Ok(self.store.job(&earlier).await?);
            }
            let (task, revision) = self.checked_stored(&job).await?;
            (task, Input::Stored(revision), hash)
        };
        let new_rows = match &input {
            Input::Stored(_) => 0,
            Input::Named(_, system) | Input::Unnamed(system) => system.content.stock_point_count,
        };
        if let Err(refusal) = self.require_quota(new_rows).await {
            // The retry of a request that was accepted needs no room.
            let earlier = self.store.earlier_job(&job, &request_hash).await?;
            return Ok(self.store.job(&earlier.ok_or(refusal)?).await?);
        }
        let (store, quotas) = (self.store.clone(), self.quotas());
        // A retry may come from another span, so the request's hash leaves this out.
        let trace::Context { parent: trace_parent, state: trace_state } = self.trace.clone();
        let job = Job { trace_parent, trace_state, ..job };
        let submission =
            Submission { store, quotas, id, request: job, request_hash, input, task, watched };
        Ok(match self.worker.submit(submission).await? {
            Accepted::New(record) => *record,
            Accepted::Before(id) => self.store.job(&id).await?,
        })
    }

    /// Loads the stored system that `job` names, and checks the job against it.
    pub(super) async fn checked_stored(&self, job: &Job) -> Result<(Task, Revision), jobs::Error> {
        let source = match simulated_job(job.goal.as_ref()) {
            Some(id) => &self.store.job(id).await?.job,
            None => job,
        };
        let revision = self.store.revision(&source.system_name, source.revision).await?;
        if revision.system_archived && job.replay_of.is_empty() {
            return Err(store::Error::SystemArchived(revision.system_name).into());
        }
        let system_name = revision.system_name.clone();
        let pinned = Job { system_name, revision: revision.number, ..job.clone() };
        let _room = self.room_for(revision.stock_point_count).await;
        let at_hand = self.last_stored.take(&revision.content_hash);
        Ok((checked(Task::load(&self.store, &pinned, at_hand).await?).await?, revision))
    }
}

pub(super) async fn checked_inline(
    job: &Job,
    intake: Intake,
) -> Result<(Task, store::PackedSystem), jobs::Error> {
    let (system, packed) = intake.validate().await?;
    let question = Question::new(job.goal.as_ref(), job.options.as_ref())?;
    Ok((checked(Task::new(system, question)).await?, packed))
}

async fn checked(task: Task) -> Result<Task, jobs::Error> {
    compute(task.system.points().len(), move || Ok(task.check().map(|()| task)?)).await
}
