//! A job as it is stored.

use std::sync::Arc;

use prost::Message;
use prost_types::Timestamp;

use super::sql::{Row, Sql};
use super::{Error, Result, Store, time};
use crate::api::v1::{Attempt, AttemptOutcome, Job, JobState};

const JOB_COLUMNS: &str = "j.*, r.content_hash, r.caller AS input_caller,
    r.create_time AS input_time, a.sequence AS audit_sequence, a.hash AS audit_hash,
    (SELECT CAST({json_object}(name, value) AS TEXT) FROM job_labels WHERE job_id = j.id) AS labels";
/// The job that holds the rows of `j`'s result: itself, an identical replay, or none.
pub(super) const ROWS_HOLDER: &str = "CASE WHEN j.removal_sequence IS NULL THEN j.id ELSE
    (SELECT max(id || '') FROM jobs
    WHERE replay_of = j.id AND result_hash = j.result_hash AND removal_sequence IS NULL)
    END AS rows_holder";
const JOB_TABLES: &str = "FROM jobs j
    LEFT JOIN revisions r
        ON r.workspace = j.workspace AND r.system_name = j.system_name AND r.number = j.revision
    LEFT JOIN audit_records a ON a.job_id = j.id";

pub(super) const STATES: [(JobState, &str); 5] = [
    (JobState::Queued, "queued"),
    (JobState::Running, "running"),
    (JobState::Succeeded, "succeeded"),
    (JobState::Failed, "failed"),
    (JobState::Cancelled, "cancelled"),
];

pub(crate) fn state_name(state: JobState) -> &'static str {
    STATES.iter().find(|known| known.0 == state).map_or("", |known| known.1)
}

pub(super) fn read_state(row: &Row) -> Result<JobState> {
    let name: String = row.get("state")?;
    let known = STATES.iter().find(|known| known.1 == name);
    known.map(|it| it.0).ok_or_else(|| Error::Damaged(format!("{name:?} is not a job's state")))
}

pub(super) fn select_jobs() -> Sql {
    select_job_columns().then(JOB_TABLES)
}

/// The columns that [`JobRecord::read`] needs, from the tables of [`JOB_TABLES`].
pub(super) fn select_job_columns() -> Sql {
    Sql::new("SELECT").then(JOB_COLUMNS).then(",").then(ROWS_HOLDER)
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct JobRecord {
    pub(crate) job: Job,
    pub(crate) workspace: Arc<str>,
    /// Rises whenever the progress changes.
    pub(crate) progress_version: u64,
    /// Who stored the job's revision, and when. The audit chain seals both.
    pub(super) input_caller: String,
    pub(super) input_time: Option<Timestamp>,
}

impl JobRecord {
    pub(crate) fn is_finished(&self) -> bool {
        self.job.finish_time.is_some()
    }

    pub(super) fn read(row: &Row) -> Result<Self> {
        let state = read_state(row)?;
        let labels = row.maybe::<String>("labels")?.map(|labels| serde_json::from_str(&labels));
        let labels = labels.transpose().map_err(|error| Error::Damaged(error.to_string()))?;
        let trace = row.text_or_empty("trace")?;
        let (trace_parent, trace_state) = trace.split_once(' ').unwrap_or_default();
        let job = Job {
            id: row.get("id")?,
            state: state.into(),
            system_name: row.get("system_name")?,
            revision: row.count("revision")?,
            input_hash: row.get("content_hash")?,
            goal: row.message("goal")?,
            options: row.message("options")?,
            labels: labels.unwrap_or_default(),
            caller: row.get("caller")?,
            request_id: row.text_or_empty("request_id")?,
            replay_of: row.text_or_empty("replay_of")?,
            progress: row.message("progress")?,
            cancel_requested: row.flag("cancel_requested")?,
            result: row.message("summary")?,
            result_hash: row.text_or_empty("result_hash")?,
            failure: row.text_or_empty("failure")?,
            solver_version: row.text_or_empty("solver_version")?,
            create_time: Some(time::from_millis(row.get("create_time")?)),
            finish_time: row.maybe("finish_time")?.map(time::from_millis),
            attempts: row.message::<Job>("attempts")?.unwrap_or_default().attempts,
            audit_sequence: row.maybe::<i64>("audit_sequence")?.unwrap_or(0).unsigned_abs(),
            audit_hash: row.text_or_empty("audit_hash")?,
            trace_parent: trace_parent.to_owned(),
            trace_state: trace_state.to_owned(),
            batch_id: row.text_or_empty("batch_id")?,
            scenario: row.text_or_empty("scenario")?,
            pinned: row.flag("pinned")?,
            removal_sequence: row.maybe_count("removal_sequence")?.unwrap_or(0),
            rows_removed: row.maybe::<String>("rows_holder")?.is_none(),
        };
        Ok(Self {
            job,
            workspace: row.get::<String>("workspace")?.into(),
            progress_version: row.count("progress_version")?,
            input_caller: row.get("input_caller")?,
            input_time: Some(time::from_millis(row.get("input_time")?)),
        })
    }

    pub(super) fn start_attempt(&mut self, worker: &str) {
        self.job.set_state(JobState::Running);
        let (worker, start_time) = (worker.to_owned(), Some(time::now()));
        self.job.attempts.push(Attempt { worker, start_time, ..Default::default() });
    }

    /// Ends the running attempt, if there is one.
    pub(super) fn end_attempt(&mut self, outcome: AttemptOutcome) {
        if let Some(attempt) = self.job.attempts.last_mut().filter(|last| last.end_time.is_none()) {
            attempt.end_time = Some(time::now());
            attempt.set_outcome(outcome);
        }
    }

    pub(super) fn encoded_attempts(&self) -> Vec<u8> {
        Job { attempts: self.job.attempts.clone(), ..Default::default() }.encode_to_vec()
    }
}

/// An empty string is stored as NULL.
pub(super) fn unless_empty(text: &str) -> Option<&str> {
    Some(text).filter(|text| !text.is_empty())
}

impl Store {
    pub(crate) async fn job(&self, id: &str) -> Result<JobRecord> {
        let sql = select_jobs().then("WHERE j.id = ? AND j.workspace || '' = {workspace}");
        let row = self.fetch_first(sql.bind(id)).await?;
        JobRecord::read(&row.ok_or_else(|| Error::JobNotFound(id.to_owned()))?)
    }
}
