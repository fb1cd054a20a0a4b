//! `JobService`.

use tokio::time::timeout;
use tonic::{Request, Status};
use uuid::Uuid;

use super::generated::job_service_server::JobService;
use super::paging::{Tokens, list_size};
use super::streaming::{Stream, respond};
use super::submit::Order;
use super::watch::{POLL_PERIOD, Watch};
use super::{Reply, Services, fields, open, reply};
use crate::api::chunks::Sections;
use crate::api::v1::*;
use crate::server::status::{Reason, invalid};
use crate::store::JobFilter;

#[tonic::async_trait]
impl JobService for Services {
    type SolveStream = Stream<SolveResponse>;
    type WatchJobStream = Stream<WatchJobResponse>;
    type WatchFinishedJobsStream = Stream<WatchFinishedJobsResponse>;

    async fn solve(&self, request: Request<SolveRequest>) -> Reply<Self::SolveStream> {
        let (caller, request) = open(request)?;
        let sections = streamed_sections(&request.sections, request.omit_pages)?;
        let id = Uuid::now_v7();
        let mut subscription = self.store.on_job_changed(&id.to_string());
        let mut record = self.submit(id, Order::new(&caller, request.into())?, true).await?;
        if record.job.id != id.to_string() {
            subscription = self.store.on_job_changed(&record.job.id);
            record = self.store.job(&record.job.id).await?;
        }
        let wrap = |event| SolveResponse { event: Some(event) };
        let watch =
            Watch { services: self.clone(), subscription, record, sections, cursor: None, wrap };
        respond(|outbox| watch.run(outbox))
    }

    async fn submit_job(&self, request: Request<SubmitJobRequest>) -> Reply<SubmitJobResponse> {
        let (caller, request) = open(request)?;
        let record = self.submit(Uuid::now_v7(), Order::new(&caller, request)?, false).await?;
        reply(SubmitJobResponse { job: Some(record.job) })
    }

    async fn watch_job(&self, request: Request<WatchJobRequest>) -> Reply<Self::WatchJobStream> {
        let request = request.into_inner();
        let id = fields::job_id("job_id", &request.job_id)?;
        let cursor = Tokens::new(&id).read("cursor", &request.cursor)?;
        let sections = streamed_sections(&request.sections, request.omit_pages)?;
        let subscription = self.store.on_job_changed(&id);
        let record = self.store.job(&id).await?;
        let wrap = |event| WatchJobResponse { event: Some(event) };
        let watch = Watch { services: self.clone(), subscription, record, sections, cursor, wrap };
        respond(|outbox| watch.run(outbox))
    }

    async fn get_job(&self, request: Request<GetJobRequest>) -> Reply<GetJobResponse> {
        let id = &request.get_ref().job_id;
        let job = match fields::job_id("job_id", id) {
            Ok(id) => self.store.job(&id).await?.job,
            Err(_) if is_start_of_id(id) => self.job_starting(&id.to_ascii_lowercase()).await?,
            Err(refusal) => return Err(refusal),
        };
        reply(GetJobResponse { job: Some(job) })
    }

    async fn list_jobs(&self, request: Request<ListJobsRequest>) -> Reply<ListJobsResponse> {
        let mut request = request.into_inner();
        fields::optional_name("system_name", &request.system_name)?;
        fields::optional_name("caller", &request.caller)?;
        fields::labels(&request.labels)?;
        let state =
            JobState::try_from(request.state).map_err(|_| invalid("state", "is not a state"))?;
        let size = list_size(std::mem::take(&mut request.page_size));
        let token = std::mem::take(&mut request.page_token);
        let tokens = Tokens::new(&request);

        let ListJobsRequest { system_name, caller, labels, start_time, end_time, .. } = request;
        let before_id = tokens.read("page_token", &token)?;
        let filter =
            JobFilter { system_name, state, caller, labels, start_time, end_time, before_id };
        let found = self.store.search_jobs(&filter, size + 1).await?;
        let mut jobs = found.records.into_iter().map(|record| record.job).collect();
        let next_page_token = match found.searched_to {
            Some(id) => tokens.write(&id),
            None => tokens.cut(&mut jobs, size, |job: &Job| job.id.clone()),
        };
        reply(ListJobsResponse { jobs, next_page_token })
    }

    async fn cancel_job(&self, request: Request<CancelJobRequest>) -> Reply<CancelJobResponse> {
        let (caller, request) = open(request)?;
        let id = fields::job_id("job_id", &request.job_id)?;
        let record = self.store.cancel(&id).await?;
        let _span = tracing::info_span!("job", id).entered();
        tracing::info!(caller = &*caller, "cancel requested");
        reply(CancelJobResponse { job: Some(record.job) })
    }

    async fn pin_job(&self, request: Request<PinJobRequest>) -> Reply<PinJobResponse> {
        reply(PinJobResponse { job: Some(self.set_pinned(&request.get_ref().job_id, true).await?) })
    }

    async fn unpin_job(&self, request: Request<UnpinJobRequest>) -> Reply<UnpinJobResponse> {
        let job = self.set_pinned(&request.get_ref().job_id, false).await?;
        reply(UnpinJobResponse { job: Some(job) })
    }

    async fn watch_finished_jobs(
        &self,
        request: Request<WatchFinishedJobsRequest>,
    ) -> Reply<Self::WatchFinishedJobsStream> {
        let (store, mut after) = (self.store.clone(), request.get_ref().after_sequence);
        let mut finished = store.on_finished();
        respond(|outbox| async move {
            loop {
                let records = store.chain_after(after, 100).await?;
                if records.is_empty() {
                    let _ = timeout(POLL_PERIOD, finished.changed()).await;
                }
                for ChainRecord { job, sequence, .. } in records {
                    after = sequence;
                    if job.is_some() {
                        outbox.send(WatchFinishedJobsResponse { job }).await;
                    }
                }
            }
        })
    }
}

fn is_start_of_id(text: &str) -> bool {
    const SHAPE: &[u8] = b"00000000-0000-0000-0000-00000000000";
    let fits = |(byte, shape): (u8, &u8)| match shape {
        b'-' => byte == b'-',
        _ => byte.is_ascii_hexdigit(),
    };
    (4..=SHAPE.len()).contains(&text.len()) && text.bytes().zip(SHAPE).all(fits)
}

impl Services {
    async fn set_pinned(&self, id: &str, pinned: bool) -> Result<Job, Status> {
        let job = self.store.set_pinned(&fields::job_id("job_id", id)?, pinned).await?.job;
        tracing::info!(job = job.id, pinned, caller = &*self.caller.name, "pin set");
        Ok(job)
    }

    async fn job_starting(&self, start: &str) -> Result<Job, Status> {
        // `g` sorts after every digit and the hyphen.
        let filter = JobFilter { before_id: Some(format!("{start}g")), ..JobFilter::default() };
        let found = self.store.search_jobs(&filter, 2).await?.records.into_iter();
        let mut jobs = found.map(|record| record.job).filter(|job| job.id.starts_with(start));
        match (jobs.next(), jobs.next()) {
            (Some(job), None) => Ok(job),
            (Some(Job { id: one, .. }), Some(Job { id: other, .. })) => Err(invalid(
                "job_id",
                format!("several jobs' ids start with {start}, such as {one} and {other}"),
            )),
            (None, _) => {
                Err(Reason::JOB_NOT_FOUND.status(format!("no job's id starts with {start}")))
            }
        }
    }
}

fn streamed_sections(listed: &[i32], omit_pages: bool) -> Result<Sections, Status> {
    let sections = fields::sections("sections", listed)?;
    Ok(if omit_pages { Sections::default() } else { sections })
}
