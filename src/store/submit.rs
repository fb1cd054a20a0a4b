//! Adds jobs, each exactly once.

use std::collections::HashMap;
use std::sync::Arc;

use prost::Message;
use uuid::Uuid;

use super::database::Transaction;
use super::finish::{Ending, state_row};
use super::job_record::unless_empty;
use super::leases::{LEASE_MILLIS, Standing};
use super::sql::{Row, Sql, Value, values};
use super::systems::Catalog;
use super::{Answer, Error, JobRecord, Lease, PackedSystem, Result, Store, time};
use crate::api::v1::{Job, JobState, Revision};

#[derive(Debug)]
pub(crate) struct NewJob {
    pub(crate) id: Uuid,
    /// Its goal, options, labels, caller, `request_id` and `replay_of`.
    pub(crate) request: Job,
    /// Tells a retry from another request under the same `request_id`.
    pub(crate) request_hash: String,
    pub(crate) input: Input,
    pub(crate) lane: &'static str,
    pub(crate) start: Start,
}

#[derive(Debug)]
pub(crate) enum Input {
    Stored(Revision),
    Named(String, Arc<PackedSystem>),
    Unnamed(Arc<PackedSystem>),
}

#[derive(Debug)]
pub(crate) enum Start {
    /// Wait for a worker, unless this many jobs do already.
    Queued { most_waiting: u64 },
    /// This process has room and takes the lease at once, which saves a commit.
    Leased,
    /// This process has solved it already, so one commit both stores and finishes it.
    Answered(Box<Answer>),
}

#[derive(Debug)]
pub(crate) enum Submitted {
    Queued(JobRecord),
    Leased(Lease),
    /// The job as it began, and the state that it ended in.
    Answered(JobRecord, JobState),
    /// An earlier call with this `request_id` made the job with this id.
    Before(String),
}

/// The job that a `request_id` has made.
struct Claimant {
    job_id: String,
    request_hash: String,
}

impl Claimant {
    fn read(row: &Row) -> Result<Self> {
        Ok(Self { job_id: row.get("id")?, request_hash: row.get("request_hash")? })
    }

    fn job_for(&self, request_id: &str, request_hash: &str) -> Result<String> {
        let job_id = self.job_id.clone();
        if self.request_hash == request_hash {
            Ok(job_id)
        } else {
            Err(Error::RequestIdReused { request_id: request_id.to_owned(), job_id })
        }
    }
}

fn select_claimants<'a>(request_ids: impl IntoIterator<Item = &'a str>) -> Sql {
    Sql::new("SELECT id, caller, request_id, request_hash FROM jobs")
        .then("WHERE request_id IS NOT NULL AND request_id IN")
        .list(request_ids)
}

impl Store {
    /// The id of the job that this very request has made before, if it has.
    pub(crate) async fn earlier_job(&self, request: &Job, hash: &str) -> Result<Option<String>> {
        let sql = select_claimants([request.request_id.as_str()]).then("AND caller || '' = ?");
        let row = self.database.fetch_first(sql.bind(&request.caller)).await?;
        row.map(|row| Claimant::read(&row)?.job_for(&request.request_id, hash)).transpose()
    }

    /// Adds what it can of `jobs`. A job that is refused leaves nothing behind.
    pub(super) async fn add_jobs(
        &self,
        tx: &mut Transaction,
        jobs: &[&NewJob],
        endings: &mut Vec<Ending>,
    ) -> Result<Vec<Result<Submitted>>> {
        let mut intake = Intake::read(tx, jobs).await?;
        let outcomes: Vec<_> = jobs.iter().map(|job| intake.admit(job, &self.name)).collect();
        endings.append(&mut intake.endings);
        intake.write(tx).await?;
        Ok(outcomes)
    }
}

/// What one transaction knows and adds while it admits jobs.
#[derive(Default)]
struct Intake {
    catalog: Catalog,
    claimants: HashMap<(String, String), Claimant>,
    waiting: u64,
    jobs: Vec<Vec<Value>>,
    labels: Vec<[Value; 3]>,
    endings: Vec<Ending>,
}

impl Intake {
    async fn read(tx: &mut Transaction, jobs: &[&NewJob]) -> Result<Self> {
        let names = jobs.iter().filter_map(|job| match &job.input {
            Input::Stored(revision) => Some(revision.system_name.as_str()),
            Input::Named(name, _) => Some(name.as_str()),
            Input::Unnamed(_) => None,
        });
        let names: Vec<_> = names.collect();
        let catalog = Catalog::lock(tx, &names).await?;

        let mut claimants = HashMap::new();
        let request_ids: Vec<_> =
            jobs.iter().filter_map(|job| unless_empty(&job.request.request_id)).collect();
        if !request_ids.is_empty() {
            for row in tx.fetch(select_claimants(request_ids)).await? {
                claimants
                    .insert((row.get("caller")?, row.get("request_id")?), Claimant::read(&row)?);
            }
        }

        let mut waiting = 0;
        if jobs.iter().any(|job| matches!(job.start, Start::Queued { .. })) {
            let sql = Sql::new("SELECT count(*) AS waiting FROM jobs WHERE state = 'queued'");
            waiting = tx.fetch(sql).await?.first().map_or(Ok(0), |row| row.count("waiting"))?;
        }
        Ok(Self { catalog, claimants, waiting, ..Self::default() })
    }

    fn admit(&mut self, new: &NewJob, worker: &str) -> Result<Submitted> {
        let key = (new.request.caller.clone(), new.request.request_id.clone());
        if let Some(claimant) = self.claimants.get(&key) {
            return claimant.job_for(&key.1, &new.request_hash).map(Submitted::Before);
        }
        if matches!(new.start, Start::Queued { most_waiting } if self.waiting >= most_waiting) {
            return Err(Error::QueueFull(self.waiting));
        }
        let mut record = new_record(new, self.revision(new)?);
        if !key.1.is_empty() {
            let (job_id, request_hash) = (record.job.id.clone(), new.request_hash.clone());
            self.claimants.insert(key, Claimant { job_id, request_hash });
        }
        if let Start::Queued { .. } = new.start {
            self.waiting += 1;
            self.add(new, &record, None);
            return Ok(Submitted::Queued(record));
        }
        record.start_attempt(worker);
        let mut lease = Lease::new(record);
        let Start::Answered(answer) = &new.start else {
            self.add(new, &lease.record, Some(&lease.token));
            return Ok(Submitted::Leased(lease));
        };
        // The solve began as the job was made.
        let job = &mut lease.record.job;
        job.attempts[0].start_time = job.create_time;
        let mut ending = Ending::answered(&lease, Standing::default(), answer);
        self.add(new, &ending.record, None);
        ending.is_written = true;
        Ok(Submitted::Answered(lease.record, self.endings.push_mut(ending).record.job.state()))
    }

    fn revision(&mut self, new: &NewJob) -> Result<Revision> {
        let caller = &new.request.caller;
        match &new.input {
            Input::Stored(revision) => {
                // An archived system stays open to audit.
                if new.request.replay_of.is_empty() {
                    self.catalog.require_open(&revision.system_name)?;
                }
                Ok(revision.clone())
            }
            Input::Named(name, system) => self.catalog.put(name, system, caller, None),
            Input::Unnamed(system) => Ok(self.catalog.put_unnamed(new.id, system, caller)),
        }
    }

    fn add(&mut self, new: &NewJob, record: &JobRecord, lease_token: Option<&str>) {
        let job = &record.job;
        let request_id = unless_empty(&job.request_id);
        let fixed = values![
            &job.system_name,
            job.revision,
            job.goal.as_ref().map(Message::encode_to_vec),
            job.options.as_ref().map(Message::encode_to_vec),
            &job.caller,
            request_id,
            request_id.map(|_| &new.request_hash),
            unless_empty(&job.replay_of),
            job.create_time.map(time::to_millis),
            new.lane,
            lease_token,
        ];
        self.jobs.push(state_row(record).into_iter().chain(fixed).collect());
        self.labels.extend(job.labels.iter().map(|(name, value)| values![&job.id, name, value]));
    }

    async fn write(self, tx: &mut Transaction) -> Result<()> {
        self.catalog.write(tx).await?;
        // Both databases call the second of the VALUES, here the state, column2.
        let tail = Sql::new(
            ") INSERT INTO jobs (id, state, attempts, progress, progress_version, summary,
                result_hash, failure, solver_version, finish_time, system_name, revision, goal,
                options, caller, request_id, request_hash, replay_of, create_time, lane,
                lease_token, lease_expiry)
            SELECT *, CASE WHEN column2 = 'running' THEN {now} + ? END FROM new",
        );
        tx.execute_rows("WITH new AS (", self.jobs, tail.bind(LEASE_MILLIS)).await?;
        tx.insert("INSERT INTO job_labels (job_id, name, value)", self.labels).await
    }
}

fn new_record(new: &NewJob, revision: Revision) -> JobRecord {
    // Searches by time rely on this being the id's own time: its first 48 bits.
    let create_time = time::from_millis((new.id.as_u128() >> 80) as i64);
    let job = Job {
        id: new.id.to_string(),
        state: JobState::Queued.into(),
        system_name: revision.system_name,
        revision: revision.number,
        input_hash: revision.content_hash,
        create_time: Some(create_time),
        ..new.request.clone()
    };
    JobRecord {
        job,
        progress_version: 0,
        input_caller: revision.caller,
        input_time: revision.create_time,
    }
}
