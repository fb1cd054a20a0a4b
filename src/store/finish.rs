//! Brings jobs to their final state, together with their results and audit records.

use std::sync::Arc;

use prost::Message;

use super::audit::Charges;
use super::database::Transaction;
use super::job_record::{select_jobs, state_name, unless_empty};
use super::leases::Standing;
use super::signals::{Change, Finished};
use super::sql::{Sql, Value, values};
use super::{Chunk, Error, JobRecord, Lease, PackedResult, Result, Store, leases, time};
use crate::api::v1::{AttemptOutcome, JobState, Progress};

const INSERT_CHUNKS: &str = "INSERT INTO result_chunks (job_id, position, sections, data)";

/// What a worker made of its job.
#[derive(Debug)]
pub(crate) struct Answer {
    pub(crate) progress: Option<Progress>,
    /// The result, or why there is none.
    pub(crate) outcome: Result<PackedResult, String>,
}

#[derive(Debug)]
pub(crate) struct Completion {
    pub(crate) lease: Arc<Lease>,
    pub(crate) answer: Answer,
}

/// A job in its final state, and the chunks that it has not staged.
pub(super) struct Ending {
    pub(super) record: JobRecord,
    chunks: Vec<Chunk>,
    /// Of the whole result.
    chunk_count: u32,
    bytes: i64,
    /// Whether its row says so already.
    pub(super) is_written: bool,
}

impl Ending {
    pub(super) fn new(mut record: JobRecord, state: JobState) -> Self {
        record.job.set_state(state);
        record.job.finish_time = Some(time::now());
        record.job.solver_version = env!("SOLVER_VERSION").to_owned();
        Self { record, chunks: Vec::new(), chunk_count: 0, bytes: 0, is_written: false }
    }

    pub(super) fn answered(lease: &Lease, mut standing: Standing, answer: &Answer) -> Self {
        standing.advance(answer.progress.as_ref());
        let mut record = standing.applied_to(lease);
        record.end_attempt(AttemptOutcome::Finished);
        let job = &mut record.job;
        // A cancel that was acknowledged holds, however far the worker had come.
        let state = match &answer.outcome {
            _ if job.cancel_requested => JobState::Cancelled,
            Ok(_) => JobState::Succeeded,
            Err(failure) => {
                // PostgreSQL text cannot hold a NUL.
                job.failure = failure.replace('\0', " ");
                JobState::Failed
            }
        };
        let Ok(result) = &answer.outcome else { return Self::new(record, state) };
        job.result = Some(result.summary.clone());
        job.result_hash.clone_from(&result.hash);
        let chunk_count = result.chunks.last().map_or(0, |last| last.position + 1);
        let (chunks, bytes) = (result.chunks.clone(), result.bytes);
        Self { chunks, chunk_count, bytes, ..Self::new(record, state) }
    }

    pub(super) fn state_row(&self) -> [Value; 11] {
        state_row(&self.record, Some(self.chunk_count))
    }
}

fn chunk_row(job_id: &str, chunk: &Chunk) -> [Value; 4] {
    values![job_id, chunk.position, chunk.sections.0, chunk.data.clone()]
}

impl Store {
    /// Writes a large result ahead, a little at a time, so that other writers get their turns.
    /// What is left in `result` commits with the final state, which makes all of it visible.
    pub(crate) async fn stage(&self, lease: &Lease, result: &mut PackedResult) -> Result<()> {
        const CHUNKS_AT_ONCE: usize = 8;
        while result.chunks.len() > CHUNKS_AT_ONCE {
            let mut tx = self.database.begin().await?;
            leases::require(&mut tx, lease).await?;
            let rows = result.chunks[..CHUNKS_AT_ONCE].iter();
            let rows = rows.map(|chunk| chunk_row(lease.job_id(), chunk)).collect();
            // A commit whose answer was lost is repeated.
            tx.execute_rows(INSERT_CHUNKS, rows, Sql::new("ON CONFLICT DO NOTHING")).await?;
            tx.commit().await?;
            result.chunks.drain(..CHUNKS_AT_ONCE);
        }
        Ok(())
    }

    /// Ends a job that no worker holds; tells the worker of any other to stop.
    pub(crate) async fn cancel(&self, id: &str) -> Result<JobRecord> {
        let mut tx = self.database.begin().await?;
        let lock = Sql::new(
            "SELECT coalesce(lease_expiry, 0) - {now} AS lease_left FROM jobs
            WHERE id = ? AND workspace || '' = {workspace} {lock}",
        );
        let locked = tx.fetch(lock.bind(id).within(&self.workspace)?).await?;
        let found = tx.fetch(select_jobs().then("WHERE j.id = ?").bind(id)).await?;
        let (Some(locked), Some(found)) = (locked.first(), found.first()) else {
            return Err(Error::JobNotFound(id.to_owned()));
        };
        let mut record = JobRecord::read(found)?;
        if record.is_finished() {
            return Ok(record);
        }
        record.job.cancel_requested = true;
        tx.execute(Sql::new("UPDATE jobs SET cancel_requested = 1 WHERE id = ?").bind(id)).await?;
        let mut changes = vec![Change::CancelRequested];
        if locked.get::<i64>("lease_left")? < 0 {
            leases::discard_staged(&mut tx, id).await?;
            record.end_attempt(AttemptOutcome::Lost);
            for finished in
                seal(&mut tx, vec![Ending::new(record.clone(), JobState::Cancelled)]).await?
            {
                record = finished.record.clone();
                changes.push(Change::Finished(finished));
            }
        }
        self.commit(tx, changes).await?;
        Ok(record)
    }
}

/// Adds an ending for each job whose lease still holds, and returns its state.
pub(super) async fn complete(
    tx: &mut Transaction,
    completions: &[&Completion],
    endings: &mut Vec<Ending>,
) -> Result<Vec<Result<JobState>>> {
    if completions.is_empty() {
        return Ok(Vec::new());
    }
    let leases: Vec<&Lease> = completions.iter().map(|completion| &*completion.lease).collect();
    let standings = leases::check(tx, &leases).await?;
    let states = completions.iter().zip(standings).map(|(completion, standing)| {
        let standing = standing.ok_or(Error::LeaseLost)?;
        let ending = Ending::answered(&completion.lease, standing, &completion.answer);
        Ok(endings.push_mut(ending).record.job.state())
    });
    Ok(states.collect())
}

/// Writes the final states, and chains them. The transaction has locked the jobs.
pub(super) async fn seal(tx: &mut Transaction, endings: Vec<Ending>) -> Result<Vec<Arc<Finished>>> {
    seal_and_charge(tx, endings, Charges::default()).await
}

/// Also counts what else the transaction has stored.
pub(super) async fn seal_and_charge(
    tx: &mut Transaction,
    mut endings: Vec<Ending>,
    mut charges: Charges,
) -> Result<Vec<Arc<Finished>>> {
    let (mut chunks, mut jobs) = (Vec::new(), Vec::new());
    for ending in &endings {
        chunks.extend(ending.chunks.iter().map(|chunk| chunk_row(&ending.record.job.id, chunk)));
        jobs.extend((!ending.is_written).then(|| ending.state_row()));
        charges.add(&ending.record.workspace, ending.bytes);
    }
    tx.insert(INSERT_CHUNKS, chunks).await?;
    let head = "WITH new (id, state, attempts, progress, progress_version, summary, result_hash,
        failure, solver_version, finish_time, chunk_count) AS (";
    let update = Sql::new(
        ") UPDATE jobs SET state = new.state, attempts = new.attempts, progress = new.progress,
            progress_version = new.progress_version, summary = new.summary,
            result_hash = new.result_hash, failure = new.failure,
            solver_version = new.solver_version, finish_time = new.finish_time,
            chunk_count = new.chunk_count, lease_token = NULL, lease_expiry = NULL
        FROM new WHERE jobs.id = new.id",
    );
    tx.execute_rows(head, jobs, update).await?;

    let mut heads = charges.lock(tx).await?;
    endings.iter_mut().try_for_each(|ending| heads.append(&mut ending.record))?;
    heads.write(tx).await?;

    let finished = endings.into_iter().map(|Ending { record, chunks, .. }| {
        let whole = chunks.first().is_none_or(|first| first.position == 0);
        Arc::new(Finished { record, chunks: whole.then_some(chunks) })
    });
    Ok(finished.collect())
}

/// The job's id, and the columns that change as it runs.
pub(super) fn state_row(record: &JobRecord, chunk_count: Option<u32>) -> [Value; 11] {
    let job = &record.job;
    values![
        &job.id,
        state_name(job.state()),
        record.encoded_attempts(),
        job.progress.as_ref().map(Message::encode_to_vec),
        record.progress_version as i64,
        job.result.as_ref().map(Message::encode_to_vec),
        unless_empty(&job.result_hash),
        unless_empty(&job.failure),
        unless_empty(&job.solver_version),
        job.finish_time.map(time::to_millis),
        chunk_count,
    ]
}
