//! Removes the rows of old results, and pins the jobs that keep theirs.
//!
//! Jobs enter the chain as they finish, so a sweep walks the chain and remembers how far it came.
//! Sweeps and pins take turns by locking the workspace's row.

use prost_types::Duration;

use super::audit::Charges;
use super::database::Transaction;
use super::sql::{Row, Sql};
use super::{Error, JobRecord, Result, Store, time};
use crate::api::v1::Job;

/// These two keep each commit short.
const RECORDS_AT_ONCE: u32 = 256;
const CHUNKS_AT_ONCE: u32 = 512;

/// A run of the chain whose jobs are old enough.
#[derive(Default)]
struct Stretch {
    after: u64,
    last: u64,
    /// Those of its jobs that have rows and no pin.
    expired: Vec<Job>,
    pinned: Vec<String>,
}

impl Store {
    /// Deals with the next jobs that finished over `age` ago. Returns whether there may be more.
    pub(crate) async fn remove_old_rows(&self, age: Duration) -> Result<bool> {
        let mut stretch = self.next_stretch(age).await?;
        if stretch.last == stretch.after {
            return Ok(false);
        }
        // A removal must not hide damage, nor seal a summary that was altered.
        for job in std::mem::take(&mut stretch.expired) {
            match self.check_rows(&job).await {
                Ok(()) => stretch.expired.push(job),
                Err(Error::RowsRemoved(_)) => {}
                Err(Error::Damaged(cause)) => {
                    tracing::error!(job = job.id, cause, "retention keeps a damaged result");
                }
                Err(other) => return Err(other),
            }
        }
        let mut tx = self.database.begin().await?;
        if self.lock_sweep(&mut tx).await? == stretch.after && stretch.pins_stand(&mut tx).await? {
            let sql = Sql::new("UPDATE workspaces SET swept_sequence = ? WHERE name = {workspace}");
            tx.execute(sql.bind(stretch.last as i64).within(&self.workspace)?).await?;
            self.remove_rows(&mut tx, &stretch.expired).await?;
            tx.commit().await?;
        }
        Ok(true)
    }

    async fn next_stretch(&self, age: Duration) -> Result<Stretch> {
        // One row first, as nearly every look finds nothing to do.
        let sql = Sql::new(
            "SELECT w.swept_sequence, {now} - ? AS cutoff, a.sequence, j.finish_time FROM workspaces w
            JOIN audit_records a ON a.workspace = w.name AND a.sequence = w.swept_sequence + 1
            LEFT JOIN jobs j ON j.id = a.job_id WHERE w.name = {workspace}",
        );
        let Some(next) = self.fetch_first(sql.bind(time::duration_to_millis(age))).await? else {
            return Ok(Stretch::default());
        };
        let (after, cutoff) = (next.count("swept_sequence")?, next.get::<i64>("cutoff")?);
        let is_young = |row: &Row| Ok::<_, Error>(row.maybe("finish_time")? > Some(cutoff));
        let (mut stretch, mut chunks) = (Stretch { after, last: after, ..Stretch::default() }, 0);
        if is_young(&next)? {
            return Ok(stretch);
        }
        for row in self.chain_rows(after, RECORDS_AT_ONCE).await? {
            if is_young(&row)? || chunks >= CHUNKS_AT_ONCE {
                break;
            }
            stretch.last = row.count("audit_sequence")?;
            let count = row.maybe_count::<u32>("chunk_count")?.unwrap_or(1);
            if row.maybe::<Vec<u8>>("summary")?.is_none() || count == 0 {
                continue;
            }
            match JobRecord::read(&row)?.job {
                job if job.removal_sequence > 0 => {}
                job if job.pinned => stretch.pinned.push(job.id),
                job => {
                    chunks += count;
                    stretch.expired.push(job);
                }
            }
        }
        Ok(stretch)
    }

    /// Returns how far the chain has been swept.
    async fn lock_sweep(&self, tx: &mut Transaction) -> Result<u64> {
        let sql = Sql::new("SELECT swept_sequence FROM workspaces WHERE name = {workspace} {lock}");
        let row = tx.fetch(sql.within(&self.workspace)?).await?.pop();
        row.ok_or_else(|| self.workspace_not_found())?.count("swept_sequence")
    }

    async fn remove_rows(&self, tx: &mut Transaction, jobs: &[Job]) -> Result<()> {
        if jobs.is_empty() {
            return Ok(());
        }
        let ids = || jobs.iter().map(|job| &job.id);
        let delete = Sql::new("DELETE FROM result_chunks WHERE job_id IN").list(ids());
        let mut charges = Charges::default();
        charges.add(&self.workspace, 0);
        for row in tx.fetch(delete.then("RETURNING CAST(length(data) AS BIGINT) AS bytes")).await? {
            charges.add(&self.workspace, -row.get::<i64>("bytes")?);
        }
        let mut heads = charges.lock(tx).await?;
        let place = heads.append_removal(&self.workspace, jobs)?;
        let update =
            Sql::new("UPDATE jobs SET removal_sequence = ? WHERE id IN").bind(place as i64);
        tx.execute(update.list(ids())).await?;
        heads.write(tx).await
    }

    pub(crate) async fn set_pinned(&self, id: &str, pinned: bool) -> Result<JobRecord> {
        let mut tx = self.database.begin().await?;
        self.lock_sweep(&mut tx).await?;
        let update = Sql::new(
            "UPDATE jobs SET pinned = ? WHERE id = ? AND workspace || '' = {workspace}
            RETURNING removal_sequence",
        );
        let row = tx.fetch(update.bind(pinned).bind(id).within(&self.workspace)?).await?.pop();
        let row = row.ok_or_else(|| Error::JobNotFound(id.to_owned()))?;
        if pinned && row.maybe::<i64>("removal_sequence")?.is_some() {
            return Err(Error::RowsRemoved(id.to_owned()));
        }
        if !pinned {
            // A sweep that has passed the job must come back for it.
            let rewind = Sql::new(
                "UPDATE workspaces SET swept_sequence = a.sequence - 1 FROM audit_records a
                WHERE name = {workspace} AND a.job_id = ? AND a.sequence <= swept_sequence",
            );
            tx.execute(rewind.bind(id).within(&self.workspace)?).await?;
        }
        tx.commit().await?;
        self.job(id).await
    }
}

impl Stretch {
    /// Locks its jobs, and says whether they are still pinned as they were, and have their rows.
    async fn pins_stand(&self, tx: &mut Transaction) -> Result<bool> {
        let ids: Vec<_> = self.expired.iter().map(|job| &job.id).chain(&self.pinned).collect();
        if ids.is_empty() {
            return Ok(true);
        }
        let sql = Sql::new("SELECT id, pinned, removal_sequence FROM jobs WHERE id IN").list(ids);
        for row in tx.fetch(sql.then("ORDER BY id {lock}")).await? {
            if row.flag("pinned")? != self.pinned.contains(&row.get("id")?)
                || row.maybe::<i64>("removal_sequence")?.is_some()
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
