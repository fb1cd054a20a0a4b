//! The facts that the chain seals about a job.

use std::collections::BTreeMap;

use prost::Message;
use prost_types::Timestamp;
use serde::Serialize;
use serde_json::Value;

use crate::store::JobRecord;
use crate::store::job_record::state_name;

/// A later release may add a field to this struct, but never rename one or change how it is
/// written: old entries are checked against this.
#[derive(Serialize)]
struct Entry<'a> {
    sequence: u64,
    job_id: &'a str,
    state: &'a str,
    caller: &'a str,
    system_name: &'a str,
    revision: u32,
    input_hash: &'a str,
    input_caller: &'a str,
    input_time: String,
    goal: Option<String>,
    options: Option<String>,
    labels: &'a BTreeMap<String, String>,
    request_id: &'a str,
    replay_of: &'a str,
    cancel_requested: bool,
    result_hash: &'a str,
    failure: &'a str,
    solver_version: &'a str,
    create_time: String,
    finish_time: String,
    attempts: Vec<Attempt<'a>>,
    #[serde(skip_serializing_if = "str::is_empty")]
    batch_id: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    scenario: &'a str,
}

/// Attempts are compared whole, so this can never gain a field.
#[derive(Serialize)]
struct Attempt<'a> {
    worker: &'a str,
    start_time: String,
    end_time: String,
    outcome: String,
}

impl<'a> Entry<'a> {
    fn of(record: &'a JobRecord) -> Self {
        let job = &record.job;
        let attempts = job.attempts.iter().map(|attempt| Attempt {
            worker: &attempt.worker,
            start_time: time(attempt.start_time),
            end_time: time(attempt.end_time),
            outcome: attempt.outcome().as_str_name().replace("ATTEMPT_OUTCOME_", "").to_lowercase(),
        });
        Self {
            sequence: job.audit_sequence,
            job_id: &job.id,
            state: state_name(job.state()),
            caller: &job.caller,
            system_name: &job.system_name,
            revision: job.revision,
            input_hash: &job.input_hash,
            input_caller: &record.input_caller,
            input_time: time(record.input_time),
            goal: job.goal.as_ref().map(|goal| hex::encode(goal.encode_to_vec())),
            options: job.options.map(|options| hex::encode(options.encode_to_vec())),
            labels: &job.labels,
            request_id: &job.request_id,
            replay_of: &job.replay_of,
            cancel_requested: job.cancel_requested,
            result_hash: &job.result_hash,
            failure: &job.failure,
            solver_version: &job.solver_version,
            create_time: time(job.create_time),
            finish_time: time(job.finish_time),
            attempts: attempts.collect(),
            batch_id: &job.batch_id,
            scenario: &job.scenario,
        }
    }
}

/// RFC 3339, to the millisecond.
pub(super) fn time(time: Option<Timestamp>) -> String {
    time.and_then(|time| {
        jiff::Timestamp::from_millisecond(crate::store::time::to_millis(time)).ok()
    })
    .map(|time| format!("{time:.3}"))
    .unwrap_or_default()
}

pub(super) fn text(record: &JobRecord) -> String {
    serde_json::to_string(&Entry::of(record)).expect("an entry holds only text, numbers and lists")
}

/// Describes the first sealed fact that the stored job no longer bears out.
pub(super) fn contradiction(sealed: &str, record: &JobRecord) -> Option<String> {
    let stored = text(record);
    if stored == sealed {
        return None;
    }
    let (Ok(Value::Object(sealed)), Ok(Value::Object(stored))) =
        (serde_json::from_str(sealed), serde_json::from_str(&stored))
    else {
        return Some("its entry is not a JSON object".to_owned());
    };
    // Facts that were added since the entry was sealed are not in it, and so are not checked.
    sealed.iter().find_map(|(name, was)| {
        let is = stored.get(name).unwrap_or(&Value::Null);
        (is != was).then(|| format!("its {name} changed from {was} to {is}"))
    })
}
