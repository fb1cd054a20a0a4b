//! The calls that many tests make. Those that return no `Result` must succeed.

use tonic::{Code, Status, Streaming};
use tonic_types::StatusExt;

use super::v1::*;
use super::{Client, eventually, in_time};

/// The reason in the error's `ErrorInfo`.
pub fn reason(status: &Status) -> String {
    status.get_details_error_info().map(|info| info.reason).unwrap_or_default()
}

#[track_caller]
pub fn assert_refused<T>(outcome: Result<T, Status>, code: Code, expected: &str) -> Status {
    let Err(status) = outcome else { panic!("the call succeeded, in place of {expected}") };
    assert_eq!((status.code(), reason(&status).as_str()), (code, expected), "{status}");
    status
}

pub async fn next<T>(stream: &mut Streaming<T>) -> T {
    in_time("a message", stream.message()).await.unwrap().expect("one more message")
}

/// Reads a stream to its end.
pub async fn rest<T>(mut stream: Streaming<T>) -> Result<Vec<T>, Status> {
    let reading = async {
        let mut messages = Vec::new();
        while let Some(message) = stream.message().await? {
            messages.push(message);
        }
        Ok(messages)
    };
    in_time("the end of a stream", reading).await
}

pub fn outcomes(job: &Job) -> Vec<AttemptOutcome> {
    job.attempts.iter().map(Attempt::outcome).collect()
}

impl JobEvent {
    pub fn finished(&self) -> Option<&Job> {
        if let Some(job_event::Kind::Finished(job)) = &self.kind { Some(job) } else { None }
    }

    pub fn points(&self) -> &[PointPlan] {
        if let Some(job_event::Kind::Page(page)) = &self.kind { &page.points } else { &[] }
    }
}

impl Client {
    pub async fn try_submit(&self, request: SubmitJobRequest) -> Result<Job, Status> {
        Ok(self.jobs().submit_job(request).await?.into_inner().job.unwrap())
    }

    /// Gives the job's id.
    pub async fn submit(&self, request: SubmitJobRequest) -> String {
        self.try_submit(request).await.unwrap().id
    }

    /// Runs a job to its end, which must be success.
    pub async fn run(&self, request: SubmitJobRequest) -> Job {
        let job = self.finished(&self.submit(request).await).await;
        assert_eq!(job.state(), JobState::Succeeded, "{}", job.failure);
        job
    }

    pub async fn job(&self, id: &str) -> Job {
        let request = GetJobRequest { job_id: id.into() };
        self.jobs().get_job(request).await.unwrap().into_inner().job.unwrap()
    }

    pub async fn cancel(&self, id: &str) -> Job {
        let request = CancelJobRequest { job_id: id.into() };
        self.jobs().cancel_job(request).await.unwrap().into_inner().job.unwrap()
    }

    pub async fn watch(
        &self,
        id: &str,
        cursor: &str,
    ) -> Result<Streaming<WatchJobResponse>, Status> {
        let request =
            WatchJobRequest { job_id: id.into(), cursor: cursor.into(), ..Default::default() };
        Ok(self.jobs().watch_job(request).await?.into_inner())
    }

    /// Every event after the cursor.
    pub async fn events(&self, id: &str, cursor: &str) -> Vec<JobEvent> {
        let responses = rest(self.watch(id, cursor).await.unwrap()).await.unwrap();
        responses.into_iter().map(|response| response.event.unwrap()).collect()
    }

    pub async fn finished(&self, id: &str) -> Job {
        let request = WatchJobRequest { job_id: id.into(), omit_pages: true, ..Default::default() };
        let stream = self.jobs().watch_job(request).await.unwrap().into_inner();
        let last = rest(stream).await.unwrap().pop().unwrap().event.unwrap();
        last.finished().expect("a final event").clone()
    }

    /// Waits until the job's attempt of that number, from 1, has begun.
    pub async fn await_attempt(&self, id: &str, number: usize) {
        let begun = async || (self.job(id).await.attempts.len() >= number).then_some(());
        eventually("an attempt", begun).await;
    }

    pub async fn pages(&self, id: &str, filter: ResultFilter) -> Vec<ResultPage> {
        let request = StreamResultRequest { job_id: id.into(), filter: Some(filter) };
        let stream = self.results().stream_result(request).await.unwrap().into_inner();
        rest(stream).await.unwrap().into_iter().map(|response| response.page.unwrap()).collect()
    }

    pub async fn points(&self, id: &str) -> Vec<PointPlan> {
        let pages = self.pages(id, ResultFilter::default()).await;
        pages.into_iter().flat_map(|page| page.points).collect()
    }

    pub async fn stock(&self, id: &str) -> Vec<u32> {
        self.points(id).await.iter().map(|point| point.stock).collect()
    }

    /// Every page of a search.
    pub async fn search(&self, mut request: ListJobsRequest) -> Vec<Job> {
        let mut jobs = Vec::new();
        loop {
            let page = self.jobs().list_jobs(request.clone()).await.unwrap().into_inner();
            jobs.extend(page.jobs);
            if page.next_page_token.is_empty() {
                return jobs;
            }
            request.page_token = page.next_page_token;
        }
    }

    pub async fn all_jobs(&self) -> Vec<Job> {
        self.search(ListJobsRequest { page_size: 500, ..Default::default() }).await
    }

    pub async fn feed(
        &self,
        after_sequence: u64,
    ) -> Result<Streaming<WatchFinishedJobsResponse>, Status> {
        let request = WatchFinishedJobsRequest { after_sequence };
        Ok(self.jobs().watch_finished_jobs(request).await?.into_inner())
    }

    /// The length of the audit chain, which must be intact.
    pub async fn verified(&self) -> usize {
        let verdict = self.audit().verify_chain(VerifyChainRequest::default()).await.unwrap();
        assert_eq!(verdict.get_ref().fault, None);
        verdict.get_ref().verified_count as usize
    }
}
