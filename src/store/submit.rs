//! Adds jobs, each exactly once.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use prost::Message;
use uuid::Uuid;

use super::audit::Charges;
use super::catalog::Catalog;
use super::database::Transaction;
use super::finish::{Ending, state_row};
use super::job_record::unless_empty;
use super::leases::{LEASE_MILLIS, Standing};
use super::sql::{Row, Sql, Value, values};
use super::{Answer, Error, JobRecord, Lease, PackedSystem, Result, Store, time};
use crate::api::v1::{Job, JobState, Revision};

#[derive(Debug)]
pub(crate) struct NewJob {
    pub(crate) id: Uuid,
    /// Its goal, options, labels, caller, `request_id`, `replay_of`, batch and scenario.
    pub(crate) request: Job,
    /// Tells a retry from another request under the same `request_id`.
    pub(crate) request_hash: String,
    pub(crate) input: Input,
    pub(crate) lane: &'static str,
    /// The bytes that it is expected to need.
    pub(crate) memory: u64,
    /// Whether its plan belongs in the history of recommendations.
    pub(crate) recommends: bool,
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
    /// Wait for a worker, unless this many of the workspace's jobs do already.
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
        .then("WHERE workspace = {workspace} AND request_id IS NOT NULL AND request_id IN")
        .list(request_ids)
}

impl Store {
    /// The id of the job that this very request has made before, if it has.
    pub(crate) async fn earlier_job(&self, request: &Job, hash: &str) -> Result<Option<String>> {
        if request.request_id.is_empty() {
            return Ok(None);
        }
        let sql = select_claimants([request.request_id.as_str()]).then("AND caller || '' = ?");
        let row = self.fetch_first(sql.bind(&request.caller)).await?;
        row.map(|row| Claimant::read(&row)?.job_for(&request.request_id, hash)).transpose()
    }

    /// Adds what it can of `jobs`. A job that is refused leaves nothing behind.
    pub(super) async fn add_jobs(
        &self,
        tx: &mut Transaction,
        jobs: &[(&Arc<str>, &NewJob)],
        endings: &mut Vec<Ending>,
    ) -> Result<(Vec<Result<Submitted>>, Charges)> {
        let mut by_workspace = BTreeMap::<_, Vec<_>>::new();
        jobs.iter()
            .for_each(|&(workspace, job)| by_workspace.entry(workspace).or_default().push(job));
        let mut intake = Intake::default();
        for (workspace, jobs) in by_workspace {
            intake.read(tx, workspace, &jobs).await?;
        }
        let outcomes = jobs.iter().map(|(workspace, job)| intake.admit(workspace, job, &self.name));
        let outcomes = outcomes.collect();
        endings.append(&mut intake.endings);
        Ok((outcomes, intake.write(tx).await?))
    }
}

/// The columns of a new job that are stored as they are given.
macro_rules! inserted {
    () => {
        "id, state, attempts, progress, progress_version, summary, result_hash, failure,
        solver_version, finish_time, chunk_count, workspace, system_name, revision, goal, options,
        caller, request_id, request_hash, replay_of, create_time, lane, memory, batch_id, scenario,
        lease_token, trace"
    };
}

/// What one transaction knows and adds while it admits jobs.
#[derive(Default)]
struct Intake {
    catalog: Catalog,
    /// By workspace, caller and `request_id`.
    claimants: HashMap<(Arc<str>, String, String), Claimant>,
    waiting: HashMap<Arc<str>, u64>,
    jobs: Vec<Vec<Value>>,
    labels: Vec<[Value; 4]>,
    endings: Vec<Ending>,
}

impl Intake {
    async fn read(
        &mut self,
        tx: &mut Transaction,
        workspace: &Arc<str>,
        jobs: &[&NewJob],
    ) -> Result<()> {
        let names = jobs.iter().filter_map(|job| match &job.input {
            Input::Stored(revision) => Some(revision.system_name.as_str()),
            Input::Named(name, _) => Some(name.as_str()),
            Input::Unnamed(_) => None,
        });
        let mut names: Vec<_> = names.collect();
        names.dedup();
        self.catalog.lock(tx, workspace, &names).await?;

        let request_ids: Vec<_> =
            jobs.iter().filter_map(|job| unless_empty(&job.request.request_id)).collect();
        if !request_ids.is_empty() {
            for row in tx.fetch(select_claimants(request_ids).within(workspace)?).await? {
                let key = (Arc::clone(workspace), row.get("caller")?, row.get("request_id")?);
                self.claimants.insert(key, Claimant::read(&row)?);
            }
        }

        if jobs.iter().any(|job| matches!(job.start, Start::Queued { .. })) {
            let sql = Sql::new(
                "SELECT count(*) AS waiting FROM jobs
                WHERE workspace = {workspace} AND state = 'queued'",
            );
            for row in tx.fetch(sql.within(workspace)?).await? {
                self.waiting.insert(Arc::clone(workspace), row.count("waiting")?);
            }
        }
        Ok(())
    }

    fn admit(&mut self, workspace: &Arc<str>, new: &NewJob, worker: &str) -> Result<Submitted> {
        let key =
            (Arc::clone(workspace), new.request.caller.clone(), new.request.request_id.clone());
        if let Some(claimant) = self.claimants.get(&key) {
            return claimant.job_for(&key.2, &new.request_hash).map(Submitted::Before);
        }
        let waiting = self.waiting.get(workspace).copied().unwrap_or(0);
        if matches!(new.start, Start::Queued { most_waiting } if waiting >= most_waiting) {
            return Err(Error::QueueFull(waiting));
        }
        let mut record = new_record(workspace, new, self.revision(workspace, new)?);
        if !key.2.is_empty() {
            let (job_id, request_hash) = (record.job.id.clone(), new.request_hash.clone());
            self.claimants.insert(key, Claimant { job_id, request_hash });
        }
        if let Start::Queued { .. } = new.start {
            self.waiting.insert(Arc::clone(workspace), waiting + 1);
            self.add(new, &record, state_row(&record, None), None);
            return Ok(Submitted::Queued(record));
        }
        record.start_attempt(worker);
        let mut lease = Lease::new(record);
        let Start::Answered(answer) = &new.start else {
            self.add(new, &lease.record, state_row(&lease.record, None), Some(&lease.token));
            return Ok(Submitted::Leased(lease));
        };
        // The solve began as the job was made.
        let job = &mut lease.record.job;
        job.attempts[0].start_time = job.create_time;
        let mut ending = Ending::answered(&lease, Standing::default(), answer);
        self.add(new, &ending.record, ending.state_row(), None);
        ending.is_written = true;
        Ok(Submitted::Answered(lease.record, self.endings.push_mut(ending).record.job.state()))
    }

    fn revision(&mut self, workspace: &Arc<str>, new: &NewJob) -> Result<Revision> {
        let caller = &new.request.caller;
        match &new.input {
            Input::Stored(revision) => {
                // An archived system stays open to audit.
                if new.request.replay_of.is_empty() {
                    self.catalog.require_open(workspace, &revision.system_name)?;
                }
                Ok(revision.clone())
            }
            Input::Named(name, system) => self.catalog.put(workspace, name, system, caller, None),
            Input::Unnamed(system) => {
                Ok(self.catalog.put_unnamed(workspace, new.id, system, caller))
            }
        }
    }

    fn add(
        &mut self,
        new: &NewJob,
        record: &JobRecord,
        state: [Value; 11],
        lease_token: Option<&str>,
    ) {
        let (workspace, job) = (&*record.workspace, &record.job);
        let request_id = unless_empty(&job.request_id);
        let fixed = values![
            workspace,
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
            i64::try_from(new.memory).unwrap_or(i64::MAX),
            unless_empty(&job.batch_id),
            unless_empty(&job.scenario),
            lease_token,
            unless_empty(&job.trace_parent).map(|parent| format!("{parent} {}", job.trace_state)),
            new.recommends,
        ];
        self.jobs.push(state.into_iter().chain(fixed).collect());
        self.labels.extend(
            job.labels.iter().map(|(name, value)| values![workspace, &job.id, name, value]),
        );
    }

    async fn write(self, tx: &mut Transaction) -> Result<Charges> {
        let charges = self.catalog.write(tx).await?;
        let head = concat!("WITH new (", inserted!(), ", recommends) AS (");
        let tail = Sql::new(") INSERT INTO jobs (name_set, lease_expiry,").then(inserted!()).then(
            ") SELECT (SELECT name_set FROM revisions r WHERE new.recommends = 1
                    AND r.workspace = new.workspace AND r.system_name = new.system_name
                    AND r.number = new.revision),
                CASE WHEN state = 'running' THEN {now} + ? END,",
        );
        let tail = tail.bind(LEASE_MILLIS).then(inserted!()).then("FROM new");
        tx.execute_rows(head, self.jobs, tail).await?;
        tx.insert("INSERT INTO job_labels (workspace, job_id, name, value)", self.labels).await?;
        Ok(charges)
    }
}

fn new_record(workspace: &Arc<str>, new: &NewJob, revision: Revision) -> JobRecord {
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
        workspace: Arc::clone(workspace),
        progress_version: 0,
        input_caller: revision.caller,
        input_time: revision.create_time,
    }
}
