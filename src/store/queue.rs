//! The queue: which workspaces wait, a turn for one of them, and jobs whose worker is gone.

use std::sync::Arc;

use super::finish::{Ending, seal};
use super::job_record::select_jobs;
use super::leases::{LEASE_MILLIS, discard_staged};
use super::open::{SCHEMA_VERSION, require_own_schema};
use super::signals::Change;
use super::sql::{Row, Sql, values};
use super::{JobRecord, Lease, Result, Store};
use crate::api::v1::{AttemptOutcome, JobState};

const MOST_LOST_ATTEMPTS: u32 = 5;
/// A job that has lost this many workers may be what kills them. No server runs two such jobs at
/// once, so the one to blame cannot take its neighbours down with it again.
const LOSSES_OF_A_SUSPECT: u32 = 2;

/// Which jobs a worker asks for.
#[derive(Clone, Debug)]
pub(crate) struct Wanted {
    pub(crate) lane: &'static str,
    pub(crate) most: u32,
    pub(crate) among: Among,
    /// Whether one of them may be a suspect.
    pub(crate) takes_suspect: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Among {
    All,
    Job(String),
    Batch(String),
}

/// A workspace that has a job to claim.
pub(crate) struct Waiting {
    pub(crate) name: Arc<str>,
    /// Whether its quota lets another job run.
    pub(crate) may_run: bool,
    /// The bytes that its oldest waiting job needs.
    pub(crate) next_memory: u64,
}

impl Wanted {
    /// The conditions on a job, other than its workspace.
    fn conditions(&self) -> Sql {
        let mut sql = Sql::new("state = 'queued' AND lane = ?").bind(self.lane);
        sql = match &self.among {
            Among::All => sql,
            Among::Job(id) => sql.then("AND id = ?").bind(id),
            Among::Batch(id) => sql.then("AND batch_id = ?").bind(id),
        };
        if !self.takes_suspect {
            sql = sql.then("AND lost_attempts < ?").bind(LOSSES_OF_A_SUSPECT);
        }
        sql
    }
}

impl JobRecord {
    fn lost_attempts(&self) -> u32 {
        let attempts = self.job.attempts.iter();
        attempts.filter(|attempt| attempt.outcome() == AttemptOutcome::Lost).count() as u32
    }

    pub(crate) fn is_suspect(&self) -> bool {
        self.lost_attempts() >= LOSSES_OF_A_SUSPECT
    }
}

const RUNNING_IN_W: &str =
    "(SELECT count(*) FROM jobs WHERE workspace = w.name AND state = 'running')";

impl Store {
    /// It takes no lock, so that an idle worker never holds up a writer.
    pub(crate) async fn waiting_workspaces(&self, wanted: &Wanted) -> Result<Vec<Waiting>> {
        let sql = Sql::new("SELECT * FROM (SELECT name, CASE WHEN max_running_jobs IS NOT NULL")
            .then("THEN max_running_jobs -")
            .then(RUNNING_IN_W)
            .then("END AS room, (SELECT memory FROM jobs WHERE")
            .then_all(wanted.conditions())
            .then("AND workspace = w.name ORDER BY id LIMIT 1) AS memory FROM workspaces w) found")
            .then("WHERE memory IS NOT NULL");
        let waiting = |row: &Row| {
            Ok(Waiting {
                name: row.get::<String>("name")?.into(),
                may_run: row.maybe::<i64>("room")?.is_none_or(|room| room > 0),
                next_memory: row.count("memory")?,
            })
        };
        self.database.fetch(sql).await?.iter().map(waiting).collect()
    }

    /// Leases the workspace's oldest waiting jobs, as far as its quota allows, and until `grant`
    /// has no more memory to give.
    pub(crate) async fn claim<G>(
        &self,
        wanted: &Wanted,
        mut grant: impl FnMut(u64) -> Option<G>,
    ) -> Result<Vec<(Lease, G)>> {
        let mut tx = self.database.begin().await?;
        let mut most = i64::from(wanted.most);
        // Locking comes first and alone, so that the count sees what the last holder claimed.
        let quota = Sql::new(
            "SELECT max_running_jobs FROM workspaces
            WHERE name = {workspace} AND max_running_jobs IS NOT NULL {lock}",
        );
        if let Some(quota) = tx.fetch(quota.within(&self.workspace)?).await?.pop() {
            let sql = Sql::new("SELECT").then(RUNNING_IN_W);
            let sql = sql.then("AS running FROM workspaces w WHERE name = {workspace}");
            for row in tx.fetch(sql.within(&self.workspace)?).await? {
                let room = quota.get::<i64>("max_running_jobs")? - row.get::<i64>("running")?;
                most = room.clamp(0, most);
            }
        }
        let sql = Sql::new("SELECT id, lost_attempts, memory FROM jobs WHERE")
            .then_all(wanted.conditions())
            .then("AND workspace = {workspace} ORDER BY id LIMIT ? {lock_free_rows}");
        let (mut ids, mut grants, mut has_suspect) = (Vec::<String>::new(), Vec::new(), false);
        for row in tx.fetch(sql.bind(most).within(&self.workspace)?).await? {
            let is_suspect = row.count::<u32>("lost_attempts")? >= LOSSES_OF_A_SUSPECT;
            if !(is_suspect && std::mem::replace(&mut has_suspect, true)) {
                let Some(granted) = grant(row.count("memory")?) else { break };
                grants.push(granted);
                ids.push(row.get("id")?);
            }
        }
        if ids.is_empty() {
            return Ok(Vec::new());
        }
        require_own_schema(&tx.fetch(Sql::new("SELECT").then(SCHEMA_VERSION)).await?)?;

        let mut leases = Vec::new();
        let jobs = select_jobs().then("WHERE j.id IN").list(&ids).then("ORDER BY j.id");
        for row in tx.fetch(jobs).await? {
            let mut record = JobRecord::read(&row)?;
            record.start_attempt(&self.name);
            leases.push(Lease::new(record));
        }
        let rows = leases
            .iter()
            .map(|lease| values![lease.job_id(), &lease.token, lease.record.encoded_attempts()]);
        let update = Sql::new(
            ") UPDATE jobs SET state = 'running', lease_token = new.token, attempts = new.attempts,
                lease_expiry = {now} + ? FROM new WHERE jobs.id = new.id",
        );
        let head = "WITH new (id, token, attempts) AS (";
        tx.execute_rows(head, rows.collect(), update.bind(LEASE_MILLIS)).await?;
        tx.commit().await?;
        Ok(leases.into_iter().zip(grants).collect())
    }

    /// Returns to the queue, or ends, the jobs of any workspace whose lease has run out. A worker
    /// passes over `running`, its own: it would gain nothing by taking over from itself.
    pub(crate) async fn requeue_abandoned(&self, running: &[String]) -> Result<()> {
        const LAPSED: &str = "SELECT id FROM jobs WHERE state = 'running' AND lease_expiry < {now}";
        let ids_of = |rows: Vec<Row>| -> Result<Vec<String>> {
            let ids = rows.iter().map(|row| row.get("id")).collect::<Result<Vec<String>>>()?;
            Ok(ids.into_iter().filter(|id| !running.contains(id)).take(1000).collect())
        };
        let lapsed = ids_of(self.database.fetch(Sql::new(LAPSED)).await?)?;
        if lapsed.is_empty() {
            return Ok(());
        }
        let mut tx = self.database.begin().await?;
        require_own_schema(&tx.fetch(Sql::new("SELECT").then(SCHEMA_VERSION)).await?)?;
        let lock = Sql::new(LAPSED).then("AND id IN").list(lapsed).then("{lock_free_rows}");
        let ids = ids_of(tx.fetch(lock).await?)?;
        if ids.is_empty() {
            return Ok(());
        }
        let (mut requeued, mut endings) = (Vec::new(), Vec::new());
        let jobs = select_jobs().then("WHERE j.id IN").list(&ids).then("ORDER BY j.id");
        for row in tx.fetch(jobs).await? {
            let mut record = JobRecord::read(&row)?;
            discard_staged(&mut tx, &record.job.id).await?;
            record.end_attempt(AttemptOutcome::Lost);
            match give_up(&record) {
                Some(ending) => endings.push(ending),
                None => requeued.push(values![
                    &record.job.id,
                    record.encoded_attempts(),
                    record.lost_attempts()
                ]),
            }
        }
        let update = Sql::new(
            ") UPDATE jobs SET state = 'queued', lease_token = NULL, lease_expiry = NULL,
                attempts = new.attempts, lost_attempts = new.lost FROM new WHERE jobs.id = new.id",
        );
        tx.execute_rows("WITH new (id, attempts, lost) AS (", requeued, update).await?;
        let finished = seal(&mut tx, endings).await?.into_iter().map(Change::Finished);
        self.commit(tx, finished.chain([Change::Queued]).collect()).await
    }
}

/// Ends a job that should get no further attempt.
fn give_up(record: &JobRecord) -> Option<Ending> {
    let lost = record.lost_attempts();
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
