//! Jobs that are submitted together, and compared.

use super::finish::{Ending, seal, seal_and_charge};
use super::job_record::{read_state, select_jobs};
use super::signals::Change;
use super::sql::{Row, Sql};
use super::{Error, JobRecord, NewJob, Result, Store, Submitted, retry_collisions};
use crate::api::v1::{Job, JobState};

const IN_BATCH: &str = "WHERE j.batch_id = ? AND j.workspace || '' = {workspace}";

impl Store {
    /// Adds all of the jobs or none. For a retry, it returns only the first one's `Before`.
    pub(crate) async fn submit_batch(&self, jobs: &[NewJob]) -> Result<Vec<Submitted>> {
        let jobs: Vec<_> = jobs.iter().map(|job| (&self.workspace, job)).collect();
        retry_collisions(|| async {
            let (mut tx, mut endings) = (self.database.begin().await?, Vec::new());
            let (mut outcomes, charges) = self.add_jobs(&mut tx, &jobs, &mut endings).await?;
            if matches!(outcomes.first(), Some(Ok(Submitted::Before(_)))) {
                return Ok(vec![outcomes.swap_remove(0)?]);
            }
            let submitted = outcomes.into_iter().collect::<Result<_>>()?;
            let sealed = seal_and_charge(&mut tx, endings, charges).await?;
            let changes = sealed.into_iter().map(Change::Finished).chain([Change::Queued]);
            self.commit(tx, changes.collect()).await?;
            Ok(submitted)
        })
        .await
    }

    /// The batch's jobs in order, each with only its id, scenario, state, result and failure.
    pub(crate) async fn batch(&self, id: &str) -> Result<Vec<Job>> {
        let sql = Sql::new("SELECT id, scenario, state, summary, failure FROM jobs j");
        let rows = self.fetch(sql.then(IN_BATCH).then("ORDER BY j.id || ''").bind(id)).await?;
        if rows.is_empty() {
            return Err(Error::BatchNotFound(id.to_owned()));
        }
        let job = |row: &Row| {
            Ok(Job {
                id: row.get("id")?,
                scenario: row.text_or_empty("scenario")?,
                state: read_state(row)?.into(),
                result: row.message("summary")?,
                failure: row.text_or_empty("failure")?,
                ..Job::default()
            })
        };
        rows.iter().map(job).collect()
    }

    pub(crate) async fn is_batch_under_way(&self, id: &str) -> Result<bool> {
        let sql = Sql::new("SELECT id FROM jobs j").then(IN_BATCH).bind(id);
        Ok(self.fetch_first(sql.then("AND finish_time IS NULL LIMIT 1")).await?.is_some())
    }

    /// Ends the batch's waiting jobs, and tells the workers of the others to stop.
    pub(crate) async fn cancel_batch(&self, id: &str) -> Result<()> {
        let mut tx = self.database.begin().await?;
        let unfinished = |head: Sql, tail| {
            let sql = head.then(IN_BATCH).bind(id).then("AND j.finish_time IS NULL");
            sql.then(tail).within(&self.workspace)
        };
        tx.execute(unfinished(Sql::new("SELECT id FROM jobs j"), "ORDER BY id {lock}")?).await?;
        tx.execute(unfinished(Sql::new("UPDATE jobs AS j SET cancel_requested = 1"), "")?).await?;
        let waiting = unfinished(select_jobs(), "AND j.state || '' = 'queued' ORDER BY j.id")?;
        let ending = |row: &Row| Ok(Ending::new(JobRecord::read(row)?, JobState::Cancelled));
        let endings = tx.fetch(waiting).await?.iter().map(ending).collect::<Result<_>>()?;
        let sealed = seal(&mut tx, endings).await?;
        let changes = sealed.into_iter().map(Change::Finished).chain([Change::CancelRequested]);
        self.commit(tx, changes.collect()).await
    }
}
