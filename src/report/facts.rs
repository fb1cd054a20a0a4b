//! Labelled values, and those that say where a result came from.

use super::words;
use crate::api::v1::{Job, Options};
use crate::table::Cell;

/// Labelled values. One that is empty is left out.
#[derive(Default)]
pub(crate) struct Facts(pub(crate) Vec<(String, Cell)>);

impl Facts {
    pub(crate) fn add(&mut self, label: &str, value: impl Into<Option<String>>) {
        self.add_cell(label, value.into().as_deref());
    }

    pub(crate) fn add_cell(&mut self, label: &str, value: impl Into<Cell>) {
        let value = Some(value.into()).filter(|value| *value != Cell::Empty);
        self.0.extend(value.map(|value| (label.to_owned(), value)));
    }
}

/// Who asked what, when, and the hashes that prove it.
pub(crate) fn provenance(job: &Job) -> Facts {
    let mut facts = Facts::default();
    facts.add("Job", job.id.clone());
    facts.add("System", format!("{}, revision {}", job.system_name, job.revision));
    facts.add("Goal", words::goal(job.goal.as_ref()));
    facts.add("Options", job.options.map(describe_options));
    facts.add("State", words::state(job));
    if job.finish_time.is_none() {
        let progress = job.progress.as_ref();
        facts.add(
            "Progress",
            progress.map(|at| format!("{}, {} of {}", at.phase, at.done, at.total)),
        );
        facts.add("Cancel", job.cancel_requested.then(|| "requested".to_owned()));
    }
    facts.add("Failure", job.failure.clone());
    facts.add("Caller", job.caller.clone());
    facts.add("Labels", words::labels(job));
    facts.add("Request id", job.request_id.clone());
    facts.add("Replay of", job.replay_of.clone());
    facts.add("Batch", job.batch_id.clone());
    facts.add("Scenario", job.scenario.clone());
    facts.add("Pinned", job.pinned.then(|| "yes".to_owned()));
    facts.add("Created", words::time(job.create_time));
    for attempt in &job.attempts {
        let outcome = words::variant(attempt.outcome().as_str_name(), "ATTEMPT_OUTCOME_");
        let outcome = if outcome.is_empty() { "running" } else { &outcome };
        let start = words::time(attempt.start_time);
        facts.add("Attempt", format!("{start} by {}: {outcome}", attempt.worker));
    }
    facts.add("Finished", words::time(job.finish_time));
    facts.add("Solver", job.solver_version.clone());
    facts.add("Input hash", job.input_hash.clone());
    facts.add("Result hash", job.result_hash.clone());
    facts.add_cell("Audit record", Some(job.audit_sequence.cast_signed()).filter(|n| *n > 0));
    facts.add("Audit hash", job.audit_hash.clone());
    facts
}

fn describe_options(options: Options) -> String {
    let flags = [
        options.from_stock.then(|| "--from-stock".to_owned()),
        options.finite_fleet.then(|| "--finite-fleet".to_owned()),
        options.time_limit.map(|limit| format!("--time-limit {limit}")),
        (options.curve_radius > 0).then(|| format!("--curve {}", options.curve_radius)),
        options.cannibalise.then(|| "--cannibalise".to_owned()),
        options.channel_savings.then(|| "--channel-savings".to_owned()),
    ];
    flags.into_iter().flatten().collect::<Vec<_>>().join(" ")
}
