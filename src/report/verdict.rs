//! How a job's search ended, and how far its figures can be trusted.

use super::format::{self, count, counted, mean, money, percent};
use super::{Facts, Tone, timeline, words};
use crate::api::input::plan_job;
use crate::api::v1::goal::Kind;
use crate::api::v1::{
    Bound, BoundKind, Job, JobState, Limit, ResultSummary, SimulationSummary, Termination,
};

/// A gap this small is far within what any forecast of demand knows, and so no cause for alarm.
const SLIGHT_GAP: f64 = 0.01;

pub(crate) fn has_rows(job: &Job) -> bool {
    job.result.as_ref().is_some_and(|result| {
        result.totals.is_some()
            || result.frontier_size > 0
            || result.timeline.is_some()
            || result.sweep.iter().any(|step| step.totals.is_some())
    })
}

/// Why the job lacks a plan that was asked of it, if it does.
pub(crate) fn shortfall(job: &Job) -> Option<String> {
    let steps = job.result.iter().flat_map(|result| &result.sweep);
    let missed = steps.filter(|step| step.totals.is_none()).map(|step| {
        format!("No plan for {}: {}", format::target(step.service_target), step.explanation)
    });
    let missed: Vec<_> = missed.collect();
    if !missed.is_empty() {
        return Some(missed.join("\n"));
    }
    let reason = match (job.state(), &job.result) {
        _ if has_rows(job) => return None,
        (JobState::Failed, _) => format!("failed: {}", job.failure),
        (JobState::Cancelled, _) => "was cancelled before it had a plan.".to_owned(),
        (_, Some(result)) if result.termination() == Termination::Infeasible => {
            format!("is infeasible: {}", result.explanation)
        }
        (_, Some(result)) => format!("found no plan: {}", result.explanation),
        (_, None) => format!("is still {}; `rotable jobs watch` waits for it.", words::state(job)),
    };
    Some(format!("Job {} {reason}", job.id))
}

/// How the search ended, in a few words.
pub(crate) fn ending(result: &ResultSummary) -> (Tone, String) {
    let gap = result.bound.as_ref().map(gap_share);
    let (tone, words) = match result.termination() {
        Termination::Optimal => (Tone::Good, "proven optimal".to_owned()),
        Termination::Feasible => match gap.filter(|gap| *gap <= SLIGHT_GAP) {
            Some(gap) => {
                let rounded_up = (gap * 1e4).ceil().max(1.0) / 1e4;
                (Tone::Good, format!("feasible, within {} of its bound", percent(rounded_up)))
            }
            None => (Tone::Caution, "feasible, not proven optimal".to_owned()),
        },
        Termination::Infeasible => (Tone::Bad, "proven impossible".to_owned()),
        Termination::NoPlanFound => (Tone::Bad, "no plan found".to_owned()),
        Termination::Evaluated if result.simulation.is_some() => (Tone::Plain, "simulated".into()),
        Termination::Evaluated => (Tone::Plain, "evaluated".to_owned()),
        Termination::Unspecified => (Tone::Plain, "finished".to_owned()),
    };
    let limit = match result.limit() {
        Limit::Unspecified => return (tone, words),
        Limit::SearchSize if tone == Tone::Good => return (tone, words),
        Limit::SearchSize => "a proof would take too much work",
        Limit::Time => "stopped at the time limit",
        Limit::Cancelled => "cancelled before the end",
        Limit::Replications => "stopped at the most replications, short of the precision",
    };
    (if tone == Tone::Bad { tone } else { Tone::Caution }, format!("{words}; {limit}"))
}

/// What stands behind the ending: any overrides, explanation, bound and approximation.
pub(crate) fn grounds(job: &Job, result: &ResultSummary) -> Facts {
    let mut facts = Facts::default();
    facts.add("Plan of job", plan_job(job.goal.as_ref()).map(|plan| plan.id.to_owned()));
    job.overrides().iter().for_each(|change| facts.add("Override", change.to_string()));
    let removed = "removed by retention; `rotable jobs replay` rebuilds them";
    facts.add("Rows", job.rows_removed.then(|| removed.to_owned()));
    facts.add("Why", result.explanation.clone());
    facts.add("Bound", result.bound.as_ref().map(|bound| describe_bound(bound, job)));
    facts.add("Simulation", result.simulation.as_ref().map(|run| describe_run(run, job)));
    facts.add("Simulation", result.timeline.as_deref().and_then(timeline::sampling));
    facts.add("Swamped", result.simulation.as_ref().and_then(swamped));
    if result.exact && result.simulation.is_none() && has_rows(job) {
        facts.add("Figures", "exact".to_owned());
    }
    for approximation in &result.approximations {
        facts.add("Approximate", approximation.description.clone());
    }
    facts
}

/// The ending and its grounds.
pub(crate) fn facts(job: &Job, result: &ResultSummary) -> Facts {
    let mut facts = Facts::default();
    facts.add("Result", ending(result).1);
    facts.0.extend(grounds(job, result).0);
    facts
}

fn gap_share(bound: &Bound) -> f64 {
    if bound.gap > 0.0 { bound.gap / bound.value.abs() } else { 0.0 }
}

fn describe_bound(bound: &Bound, job: &Job) -> String {
    let (claim, show): (_, fn(f64) -> String) = match bound.kind() {
        BoundKind::BackordersWithinBudget => ("backorders within the budget are", mean),
        BoundKind::InvestmentForAvailability => ("investment for the availability is", money),
        BoundKind::InvestmentForBackorders
            if matches!(words::goal_kind(job), Some(Kind::AvailabilityTarget(_))) =>
        {
            ("investment for as few backorders (not for the availability) is", money)
        }
        BoundKind::InvestmentForBackorders => ("investment for the target is", money),
        BoundKind::InvestmentForTargets => ("investment for the targets is", money),
        BoundKind::Cost => ("cost is", money),
        BoundKind::Unspecified => ("the best is", mean),
    };
    let is_new = job.options.is_some_and(|options| options.from_stock);
    let claim = if is_new { claim.replace("investment", "new money") } else { claim.to_owned() };
    format!("{claim} at least {}; gap {}", show(bound.value), show(bound.gap))
}

fn describe_run(run: &SimulationSummary, job: &Job) -> String {
    let seed = match words::goal_kind(job) {
        Some(Kind::Simulate(settings)) => settings.seed,
        _ => 0,
    };
    format!(
        "seed {seed}, {}, {}; rates within {}",
        counted(run.replications, "replication"),
        counted(run.events, "event"),
        percent(run.precision),
    )
}

/// A caution, if some of a simulation's drawn rates were more than a shop can keep up with.
fn swamped(run: &SimulationSummary) -> Option<String> {
    (run.swamped_replications > 0).then(|| {
        format!(
            "In {} of {}, the drawn rates were more than a shop can keep up with. Those queues \
             never settle, so the figures get worse with the horizon.",
            count(run.swamped_replications),
            counted(run.replications, "replication"),
        )
    })
}

#[test]
fn only_a_wide_gap_or_an_early_stop_is_an_alarm() {
    let feasible = |gap, limit: Limit| {
        ending(&ResultSummary {
            termination: Termination::Feasible.into(),
            limit: limit.into(),
            bound: Some(Bound { value: 1e6, gap, ..Bound::default() }),
            ..ResultSummary::default()
        })
    };
    let slight = (Tone::Good, "feasible, within 0.02% of its bound".to_owned());
    assert_eq!(feasible(140.0, Limit::SearchSize), slight);
    assert_eq!(feasible(140.0, Limit::Time).0, Tone::Caution);
    assert_eq!(feasible(20_000.0, Limit::Unspecified).0, Tone::Caution);
}
