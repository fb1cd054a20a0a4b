//! Finds a job from what a person typed.

use tonic::Status;

use super::Client;
use super::v1::{GetJobRequest, Job};

impl Client {
    /// The job with this id, or with this unique start of one.
    pub(crate) async fn job(&self, id: &str) -> Result<Job, Status> {
        let reply = self.jobs().get_job(GetJobRequest { job_id: id.to_owned() }).await?;
        Ok(reply.into_inner().job.unwrap_or_default())
    }

    /// Completes the start of an id. A whole one needs no call.
    pub(crate) async fn whole_id(&self, id: String) -> Result<String, Status> {
        if uuid::Uuid::try_parse(&id).is_ok() { Ok(id) } else { Ok(self.job(&id).await?.id) }
    }
}
