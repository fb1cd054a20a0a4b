//! Hands jobs to workers. Every write that a worker makes checks its lease's token.

use std::collections::HashMap;

use prost::Message;
use uuid::Uuid;

use super::database::Transaction;
use super::finish::{Ending, seal};
use super::job_record::select_jobs;
use super::open::{SCHEMA_VERSION, require_own_schema};
use super::signals::Change;
use super::sql::{Sql, values};
use super::{Error, JobRecord, Result, Store};
use crate::api::v1::{AttemptOutcome, JobState, Progress};

/// Short enough that a crashed server's jobs resume within 10 s, and 24 times the renewal period.
pub(super) const LEASE_MILLIS: i64 = 6000;
const MOST_LOST_ATTEMPTS: usize = 5;

/// One attempt's right to run a job.
#[derive(Clone, Debug)]
pub(crate) struct Lease {
    /// The job as it stood when it was claimed.
    pub(crate) record: JobRecord,
    pub(super) token: String,
}

impl Lease {
    pub(super) fn new(record: JobRecord) -> Self {
        Self { record, token: Uuid::now_v7().simple().to_string() }
    }

    pub(crate) fn job_id(&self) -> &str {
        &self.record.job.id
    }
}

/// Which jobs a worker asks for.
#[derive(Clone, Debug)]
pub(crate) struct Wanted {
    pub(crate) lane: &'static str,
    pub(crate) most: u32,
    /// Unset: any job.
    pub(crate) only: Option<String>,
    /// Jobs that it is running. It would gain nothing by taking over from itself.
    pub(crate) except: Vec<String>,
}

/// What has changed about a job whose lease still holds.
#[derive(Default)]
pub(crate) struct Standing {
    pub(crate) cancel_requested: bool,
    pub(super) progress: Option<Progress>,
    pub(super) progress_version: u64,
}

/// Locks the leases' jobs, and returns each one's standing unless its lease is lost.
pub(super) async fn check(
    tx: &mut Transaction,
    leases: &[&Lease],
) -> Result<Vec<Option<Standing>>> {
    let sql =
        Sql::new("SELECT lease_token, cancel_requested, progress, progress_version FROM jobs");
    let sql = sql.then("WHERE id IN").list(leases.iter().map(|lease| lease.job_id()));
    let mut held = HashMap::new();
    for row in tx.fetch(sql.then("ORDER BY id {lock}")).await? {
        let standing = Standing {
            cancel_requested: row.flag("cancel_requested")?,
            progress: row.message("progress")?,
            progress_version: row.count("progress_version")?,
        };
        held.insert(row.text_or_empty("lease_token")?, standing);
    }
    Ok(leases.iter().map(|lease| held.remove(&lease.token)).collect())
}

pub(super) async fn require(tx: &mut Transaction, lease: &Lease) -> Result<Standing> {
    check(tx, &[lease]).await?.pop().flatten().ok_or(Error::LeaseLost)
}

/// Removes what an attempt that did not finish has staged.
pub(super) async fn discard_staged(tx: &mut Transaction, job_id: &str) -> Result<()> {
    tx.execute(Sql::new("DELETE FROM result_chunks WHERE job_id = ?").bind(job_id)).await
}

impl Wanted {
    /// Abandoned jobs, then waiting ones. Each is a query that one index answers.
    fn candidates(&self) -> [Sql; 2] {
        let abandoned = "state = 'running' AND lease_expiry < {now} AND lane || '' = ?";
        [abandoned, "state = 'queued' AND lane = ?"].map(|condition| {
            let mut sql = Sql::new("SELECT id FROM jobs WHERE").then(condition).bind(self.lane);
            if let Some(id) = &self.only {
                sql = sql.then("AND id = ?").bind(id);
            }
            sql.then("ORDER BY id LIMIT ?").bind(self.most + self.except.len() as u32)
        })
    }

    fn takes(&self, id: &String) -> bool {
        !self.except.contains(id)
    }
}

impl Store {
    /// Leases the oldest jobs that are waiting or abandoned.
    pub(crate) async fn claim(&self, wanted: &Wanted) -> Result<Vec<Lease>> {
        let mut tx = self.database.begin().await?;
        let mut ids: Vec<String> = Vec::new();
        for sql in wanted.candidates() {
            for row in tx.fetch(sql.then("{lock_free_rows}")).await? {
                ids.extend(Some(row.get("id")?).filter(|id| wanted.takes(id)));
            }
        }
        ids.truncate(wanted.most as usize);
        if ids.is_empty() {
            return Ok(Vec::new());
        }
        require_own_schema(&tx.fetch(Sql::new("SELECT").then(SCHEMA_VERSION)).await?)?;

        let (mut leases, mut endings) = (Vec::new(), Vec::new());
        let jobs = select_jobs().then("WHERE j.id IN").list(&ids).then("ORDER BY j.id");
        for row in tx.fetch(jobs).await? {
            let mut record = JobRecord::read(&row)?;
            if !record.job.attempts.is_empty() {
                discard_staged(&mut tx, &record.job.id).await?;
            }
            record.end_attempt(AttemptOutcome::Lost);
            if let Some(ending) = give_up(&record) {
                endings.push(ending);
            } else {
                record.start_attempt(&self.name);
                leases.push(Lease::new(record));
            }
        }
        let rows = leases
            .iter()
            .map(|lease| values![lease.job_id(), &lease.token, lease.record.encoded_attempts()]);
        let update = Sql::new(
            ") UPDATE jobs SET state = 'running', lease_token = new.token, attempts = new.attempts,
                lease_expiry = {now} + ? FROM new WHERE jobs.id = new.id",
        );
        tx.execute_rows(
            "WITH new (id, token, attempts) AS (",
            rows.collect(),
            update.bind(LEASE_MILLIS),
        )
        .await?;
        let finished = seal(&mut tx, endings).await?;
        self.commit(tx, finished.into_iter().map(Change::Finished).collect()).await?;
        Ok(leases)
    }

    /// Whether there is a job to claim. It takes no lock, so that an idle worker never holds up a writer.
    pub(crate) async fn has_work(&self, wanted: &Wanted) -> Result<bool> {
        for sql in wanted.candidates().into_iter().rev() {
            for row in self.database.fetch(sql).await? {
                if wanted.takes(&row.get("id")?) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Extends the leases and records their progress. A lease that is lost has no standing.
    pub(crate) async fn renew(
        &self,
        renewals: &[(&Lease, Option<Progress>)],
    ) -> Result<Vec<Option<Standing>>> {
        let mut tx = self.database.begin().await?;
        let leases: Vec<_> = renewals.iter().map(|renewal| renewal.0).collect();
        let mut standings = check(&mut tx, &leases).await?;
        let (mut rows, mut changes) = (Vec::new(), Vec::new());
        for ((lease, progress), standing) in renewals.iter().zip(&mut standings) {
            let Some(standing) = standing else { continue };
            if standing.advance(progress.as_ref()) {
                changes.push(Change::Progressed(lease.job_id().to_owned()));
            }
            let progress = standing.progress.as_ref().map(Message::encode_to_vec);
            rows.push(values![lease.job_id(), progress, standing.progress_version as i64]);
        }
        let update = Sql::new(
            ") UPDATE jobs SET progress = new.progress, progress_version = new.version,
                lease_expiry = {now} + ? FROM new WHERE jobs.id = new.id",
        );
        tx.execute_rows("WITH new (id, progress, version) AS (", rows, update.bind(LEASE_MILLIS))
            .await?;
        self.commit(tx, changes).await?;
        Ok(standings)
    }

    /// Returns a job to the queue. The attempt does not count against it.
    pub(crate) async fn hand_back(&self, lease: &Lease) -> Result<()> {
        let mut tx = self.database.begin().await?;
        let standing = require(&mut tx, lease).await?;
        discard_staged(&mut tx, lease.job_id()).await?;
        let mut record = standing.applied_to(lease);
        record.end_attempt(AttemptOutcome::HandedBack);
        if record.job.cancel_requested {
            let finished = seal(&mut tx, vec![Ending::new(record, JobState::Cancelled)]).await?;
            return self.commit(tx, finished.into_iter().map(Change::Finished).collect()).await;
        }
        let sql = Sql::new(
            "UPDATE jobs SET state = 'queued', lease_token = NULL, lease_expiry = NULL, attempts = ?
            WHERE id = ?",
        );
        tx.execute(sql.bind(record.encoded_attempts()).bind(lease.job_id())).await?;
        self.commit(tx, vec![Change::Queued]).await
    }
}

impl Standing {
    /// Takes `progress` if it is news, and says whether it was.
    pub(super) fn advance(&mut self, progress: Option<&Progress>) -> bool {
        let news = progress.is_some() && progress != self.progress.as_ref();
        if news {
            self.progress = progress.cloned();
            self.progress_version += 1;
        }
        news
    }

    pub(super) fn applied_to(self, lease: &Lease) -> JobRecord {
        let mut record = lease.record.clone();
        record.job.cancel_requested = self.cancel_requested;
        record.job.progress = self.progress;
        record.progress_version = self.progress_version;
        record
    }
}

/// Ends a job that should get no further attempt.
fn give_up(record: &JobRecord) -> Option<Ending> {
    let attempts = record.job.attempts.iter();
    let lost = attempts.filter(|attempt| attempt.outcome() == AttemptOutcome::Lost).count();
    if record.job.cancel_requested {
        Some(Ending::new(record.clone(), JobState::Cancelled))
    } else if lost >= MOST_LOST_ATTEMPTS {
        let mut record = record.clone();
        record.job.failure = format!(
            "its worker died or stalled on each of {lost} attempts; the job may need more memory \
             than the server has"
        );
        Some(Ending::new(record, JobState::Failed))
    } else {
        None
    }
}
