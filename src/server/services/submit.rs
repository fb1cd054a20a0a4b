//! Checks a request, and makes a job of it.

use std::sync::Arc;

use prost::Message;
use sha2::{Digest, Sha256};
use tonic::Status;
use uuid::Uuid;

use super::intake::Intake;
use super::{Services, fields};
use crate::api::input::{Question, plan_job};
use crate::api::trace;
use crate::api::v1::{self, Job, Revision};
use crate::jobs::{self, Accepted, Submission, Task, compute, overridden};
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
        match plan_job(goal.as_ref()) {
            Some(plan) if names_system => {
                let cause = "brings its own system, so the request must name none";
                return Err(invalid(plan.field, cause));
            }
            Some(plan) if fields::job_id(plan.field, plan.id)? != plan.id => {
                return Err(invalid(plan.field, "must be written as in the job's `id`"));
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

/// Stored for good, so what it covers can never change.
pub(super) fn request_hash(job: &Job, content_hash: &str) -> String {
    // Each has several spellings of its default.
    let least_cost = v1::goal::Kind::LeastCost(v1::LeastCost::default());
    let mut job = job.clone();
    job.goal.take_if(|goal| {
        *goal
            == v1::Goal {
                kind: goal.kind.clone().filter(|kind| *kind == least_cost),
                ..Default::default()
            }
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
            let (task, packed) = self.checked_inline(&job, Intake::of(system).await?).await?;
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
        let job = self.traced(job);
        let submission =
            Submission { store, quotas, id, request: job, request_hash, input, task, watched };
        Ok(match self.worker.submit(submission).await? {
            Accepted::New(record) => *record,
            Accepted::Before(id) => self.store.job(&id).await?,
        })
    }

    /// It comes after the request's hash, as a retry may have another trace.
    pub(super) fn traced(&self, job: Job) -> Job {
        let trace::Context { parent: trace_parent, state: trace_state } = self.trace.clone();
        Job { trace_parent, trace_state, ..job }
    }

    /// Loads the stored system that `job` names, and checks the job against it.
    pub(super) async fn checked_stored(&self, job: &Job) -> Result<(Task, Revision), jobs::Error> {
        let (job, revision) = self.on_its_revision(job).await?;
        let _room = self.room_for(revision.stock_point_count).await;
        let at_hand = self.last_stored.take(&revision.content_hash);
        let task = Task::load(&self.store, &job, at_hand).await?;
        Ok((task.checked(&self.worker.memory).await?, revision))
    }

    /// The job with its revision's name and number, and that revision.
    pub(super) async fn on_its_revision(&self, job: &Job) -> Result<(Job, Revision), jobs::Error> {
        let source = match plan_job(job.goal.as_ref()) {
            Some(plan) => &self.store.job(plan.id).await?.job,
            None => job,
        };
        let revision = self.store.revision(&source.system_name, source.revision).await?;
        if revision.system_archived && job.replay_of.is_empty() {
            return Err(store::Error::SystemArchived(revision.system_name).into());
        }
        let system_name = revision.system_name.clone();
        Ok((Job { system_name, revision: revision.number, ..job.clone() }, revision))
    }

    pub(super) async fn checked_inline(
        &self,
        job: &Job,
        intake: Intake,
    ) -> Result<(Task, store::PackedSystem), jobs::Error> {
        let (mut system, packed) = intake.validate().await?;
        let question = Question::new(job.goal.as_ref(), job.options.as_ref())?;
        if !job.overrides().is_empty() {
            let (changes, time_unit) = (job.overrides().to_vec(), packed.content.time_unit.clone());
            system = compute(system.points().len(), move || {
                Ok(overridden(system.points().to_vec(), &time_unit, &changes)?)
            })
            .await?;
        }
        Ok((Task::new(system, question).checked(&self.worker.memory).await?, packed))
    }
}
