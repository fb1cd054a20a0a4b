//! Finds a job from what a person typed.

use tonic::Status;

use super::Client;
use super::v1::goal::Kind;
use super::v1::{GetJobRequest, Goal, Job};

impl Client {
    /// The job with this id, or with this unique start of one.
    pub(crate) async fn job(&self, id: &str) -> Result<Job, Status> {
        let reply = self.jobs().get_job(GetJobRequest { job_id: id.to_owned() }).await?;
        Ok(reply.into_inner().job.unwrap_or_default())
    }

    /// Completes the id of the job whose plan the goal takes.
    pub(crate) async fn complete(&self, goal: &mut Option<Goal>) -> Result<(), Status> {
        let id = match goal.as_mut().and_then(|goal| goal.kind.as_mut()) {
            Some(Kind::Evaluate(goal)) => &mut goal.plan_job_id,
            Some(Kind::Simulate(goal)) => &mut goal.plan_job_id,
            Some(Kind::Timeline(goal)) => &mut goal.plan_job_id,
            _ => return Ok(()),
        };
        // The service names the field in its refusal of anything else.
        if id.len() >= 4 && id.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'-') {
            *id = self.whole_id(std::mem::take(id)).await?;
        }
        Ok(())
    }

    /// Completes the start of an id. A whole one needs no call.
    pub(crate) async fn whole_id(&self, id: String) -> Result<String, Status> {
        if uuid::Uuid::try_parse(&id).is_ok() { Ok(id) } else { Ok(self.job(&id).await?.id) }
    }
}
