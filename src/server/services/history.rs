//! What past jobs recommended for one stock point.

use std::time::{Duration, Instant};

use memchr::memmem;
use prost::Message;
use tonic::Status;

use super::paging::{Tokens, list_size};
use super::results::Matches;
use super::{Services, fields};
use crate::api::input::Question;
use crate::api::v1::*;
use crate::jobs::recommends;
use crate::store::{self, PointSearch};

/// Large plans take a while to read, so a page ends after this long, however little it has found.
const SEARCH_TIME: Duration = Duration::from_secs(2);
const JOBS_AT_ONCE: u32 = 100;

impl Services {
    pub(super) async fn recommendations(
        &self,
        mut request: ListRecommendationsRequest,
    ) -> Result<ListRecommendationsResponse, Status> {
        fields::optional_name("item", &request.item)?;
        fields::name("site", &request.site)?;
        fields::optional_name("system_name", &request.system_name)?;
        let size = list_size(std::mem::take(&mut request.page_size)) as usize;
        let token = std::mem::take(&mut request.page_token);
        let (tokens, began) = (Tokens::new(&request), Instant::now());

        let ListRecommendationsRequest { item, site, system_name, .. } = &request;
        let before_id = tokens.read("page_token", &token)?;
        let mut search = PointSearch { item, site, system_name, before_id };
        let mut page = ListRecommendationsResponse::default();
        loop {
            let records = self.store.jobs_naming(&search, JOBS_AT_ONCE).await?;
            let is_last = records.len() < JOBS_AT_ONCE as usize;
            for job in records.into_iter().map(|record| record.job) {
                if let Some(last) = &search.before_id
                    && (page.recommendations.len() == size || began.elapsed() > SEARCH_TIME)
                {
                    page.next_page_token = tokens.write(last);
                    return Ok(page);
                }
                search.before_id = Some(job.id.clone());
                page.recommendations.extend(self.recommendation(job, item, site).await?);
            }
            if is_last {
                return Ok(page);
            }
        }
    }

    async fn recommendation(
        &self,
        job: Job,
        item: &str,
        site: &str,
    ) -> Result<Option<Recommendation>, Status> {
        let question = Question::new(job.goal.as_ref(), job.options.as_ref());
        let has_plan = job.result.as_ref().is_some_and(|result| result.totals.is_some());
        if job.state() != JobState::Succeeded
            || !has_plan
            || !question.is_ok_and(|question| recommends(&question, &job))
        {
            return Ok(None);
        }
        let plan = if job.rows_removed { None } else { self.planned(&job, item, site).await? };
        if plan.is_none() && !(job.rows_removed && self.input_holds(&job, item, site).await?) {
            return Ok(None);
        }
        let Job { id: job_id, system_name, revision, caller, finish_time, goal, .. } = job;
        Ok(Some(Recommendation { job_id, system_name, revision, caller, finish_time, plan, goal }))
    }

    async fn planned(
        &self,
        job: &Job,
        item: &str,
        site: &str,
    ) -> Result<Option<PointPlan>, Status> {
        let mut matches = Matches::points(&self.store, &job.id, item, site)?;
        while let Some((_, page)) = matches.next().await? {
            if let Some(plan) = page.points.into_iter().find(|point| point.item == item) {
                return Ok(Some(plan));
            }
        }
        Ok(None)
    }

    async fn input_holds(&self, job: &Job, item: &str, site: &str) -> store::Result<bool> {
        let mut chunks = self.store.read_input(&job.system_name, job.revision, 0);
        while let Some(chunk) = chunks.next().await? {
            let bytes = chunk.expand()?;
            if memmem::find(&bytes, item.as_bytes()).is_some() {
                let rows = System::decode(bytes.as_slice())?.stock_points;
                if rows.iter().any(|row| row.item == item && row.site == site) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
