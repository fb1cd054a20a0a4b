//! `AuditService`.

use tonic::{Request, Status};
use uuid::Uuid;

use super::generated::audit_service_server::AuditService;
use super::streaming::{Outbox, Stream, respond};
use super::submit::Order;
use super::{Reply, Services, compare, fields, open, reply};
use crate::api::chunks::Sections;
use crate::api::v1::export_chain_response::Kind;
use crate::api::v1::*;
use crate::server::status::{Reason, invalid};
use crate::store::Store;

#[tonic::async_trait]
impl AuditService for Services {
    type CompareJobsStream = Stream<CompareJobsResponse>;
    type ExportChainStream = Stream<ExportChainResponse>;

    async fn list_recommendations(
        &self,
        request: Request<ListRecommendationsRequest>,
    ) -> Reply<ListRecommendationsResponse> {
        reply(self.recommendations(request.into_inner()).await?)
    }

    async fn replay_job(&self, request: Request<ReplayJobRequest>) -> Reply<ReplayJobResponse> {
        let (caller, ReplayJobRequest { job_id, request_id }) = open(request)?;
        fields::request_id(&request_id)?;
        let Job { id, system_name, revision, goal, options, result, .. } =
            self.finished_job("job_id", &job_id).await?.job;
        if result.is_none() {
            return Err(Reason::JOB_HAS_NO_PLAN.status(format!("job {id} has no result to replay")));
        }
        let (caller, replay_of) = (caller.to_string(), id);
        let job = Job {
            system_name,
            revision,
            goal,
            options,
            caller,
            request_id,
            replay_of,
            ..Job::default()
        };
        let record = self.submit(Uuid::now_v7(), Order { job, system: None }, false).await?;
        reply(ReplayJobResponse { job: Some(record.job) })
    }

    async fn compare_jobs(
        &self,
        request: Request<CompareJobsRequest>,
    ) -> Reply<Self::CompareJobsStream> {
        let before = self.finished_job("before_job_id", &request.get_ref().before_job_id).await?;
        let after = self.finished_job("after_job_id", &request.get_ref().after_job_id).await?;
        respond(|outbox| compare::jobs(self.store.clone(), [before.job, after.job], outbox))
    }

    async fn verify_chain(
        &self,
        request: Request<VerifyChainRequest>,
    ) -> Reply<VerifyChainResponse> {
        let known_hash = request.get_ref().known_hash.to_ascii_lowercase();
        if ![0, 64].contains(&known_hash.len()) || hex::decode(&known_hash).is_err() {
            return Err(invalid("known_hash", "must be 64 hexadecimal digits"));
        }
        reply(self.store.verify_chain(&known_hash).await?)
    }

    async fn export_chain(
        &self,
        request: Request<ExportChainRequest>,
    ) -> Reply<Self::ExportChainStream> {
        const RECORDS_AT_ONCE: usize = 100;
        let (store, mut after) = (self.store.clone(), request.get_ref().after_sequence);
        // Jobs that finish meanwhile are left to the next export, or this one might never end.
        let last = store.chain_length().await?;
        respond(|outbox| async move {
            while after < last {
                let most = (last - after).min(RECORDS_AT_ONCE as u64);
                let records = store.chain_after(after, most as u32).await?;
                if records.is_empty() {
                    return Err(
                        Reason::DATA_DAMAGED.status(format!("the records after {after} are gone"))
                    );
                }
                for record in records {
                    after = export_record(&store, record, &outbox).await?;
                }
            }
            Ok(())
        })
    }
}

/// Sends the record, its input and its result. Returns its sequence number.
async fn export_record(
    store: &Store,
    record: ChainRecord,
    outbox: &Outbox<ExportChainResponse>,
) -> Result<u64, Status> {
    let (job, sequence) = (record.job.clone(), record.sequence);
    let send = |kind| outbox.send(ExportChainResponse { sequence, kind: Some(kind) });
    send(Kind::Record(Box::new(record))).await;
    let Some(job) = job else { return Ok(sequence) };

    let mut time_unit = store.revision(&job.system_name, job.revision).await?.time_unit;
    let mut input = store.read_input(&job.system_name, job.revision, 0);
    while let Some(chunk) = input.next().await? {
        let time_unit = std::mem::take(&mut time_unit);
        send(Kind::Input(System { time_unit, ..chunk.decode()? })).await;
    }
    let sections = if job.rows_removed { Sections::default() } else { Sections::ALL };
    let mut result = store.read_result(&job.id, sections, 0);
    while let Some(chunk) = result.next().await? {
        send(Kind::Page(chunk.decode()?)).await;
    }
    Ok(sequence)
}
