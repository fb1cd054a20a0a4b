//! A worker's hold on a job. Every write that a worker makes checks its lease's token.

use std::collections::HashMap;

use prost::Message;
use uuid::Uuid;

use super::database::Transaction;
use super::finish::{Ending, seal};
use super::signals::Change;
use super::sql::{Sql, values};
use super::{Error, JobRecord, Result, Store};
use crate::api::v1::{AttemptOutcome, JobState, Progress};

/// Short enough that a crashed server's jobs resume within 10 s, and 24 times the renewal period.
pub(super) const LEASE_MILLIS: i64 = 6000;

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

/// What has changed about a job whose lease still holds.
#[derive(Default)]
pub(crate) struct Standing {
    pub(crate) cancel_requested: bool,
    pinned: bool,
    pub(super) progress: Option<Progress>,
    pub(super) progress_version: u64,
}

/// Locks the leases' jobs, and returns each one's standing unless its lease is lost.
pub(super) async fn check(
    tx: &mut Transaction,
    leases: &[&Lease],
) -> Result<Vec<Option<Standing>>> {
    let sql = Sql::new(
        "SELECT lease_token, cancel_requested, pinned, progress, progress_version FROM jobs",
    );
    let sql = sql.then("WHERE id IN").list(leases.iter().map(|lease| lease.job_id()));
    let mut held = HashMap::new();
    for row in tx.fetch(sql.then("ORDER BY id {lock}")).await? {
        let standing = Standing {
            cancel_requested: row.flag("cancel_requested")?,
            pinned: row.flag("pinned")?,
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

impl Store {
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
        record.job.pinned = self.pinned;
        record.job.progress = self.progress;
        record.progress_version = self.progress_version;
        record
    }
}
