//! What there is to say about a job as a whole.

use crate::api::v1::{self, BoundKind, JobState, Limit, Termination, goal::Kind};
use crate::cli::Outcome;
use crate::cli::print::grid::Facts;
use crate::cli::print::words::{self, count, counted, mean, money, percent};

pub(super) fn has_rows(job: &v1::Job) -> bool {
    job.result.as_ref().is_some_and(|result| {
        result.totals.is_some()
            || result.frontier_size > 0
            || result.sweep.iter().any(|step| step.totals.is_some())
    })
}

/// Negative, with the reason, unless the job has every plan that was asked of it.
pub(super) fn outcome(job: &v1::Job) -> Outcome {
    let steps = job.result.iter().flat_map(|result| &result.sweep);
    let missed = steps.filter(|step| step.totals.is_none()).map(|step| {
        format!("No plan for {}: {}", words::target(step.service_target), step.explanation)
    });
    let missed: Vec<_> = missed.collect();
    if !missed.is_empty() {
        return Outcome::Negative(missed.join("\n"));
    }
    if has_rows(job) {
        return Outcome::Done;
    }
    let reason = match (job.state(), &job.result) {
        (JobState::Failed, _) => format!("failed: {}", job.failure),
        (JobState::Cancelled, _) => "was cancelled before it had a plan.".to_owned(),
        (_, Some(result)) if result.termination() == Termination::Infeasible => {
            format!("is infeasible: {}", result.explanation)
        }
        (_, Some(result)) => format!("found no plan: {}", result.explanation),
        (_, None) => format!("is still {}; `rotable jobs watch` waits for it.", words::state(job)),
    };
    Outcome::Negative(format!("Job {} {reason}", job.id))
}

/// What a reader of CSV or JSON should know as well.
pub(super) fn brief(job: &v1::Job) -> String {
    let Some(result) = &job.result else { return String::new() };
    let mut lines = vec![format!("Job {}: {}.", job.id, ending(result))];
    lines.extend(
        result.approximations.iter().map(|why| format!("Approximate: {}", why.description)),
    );
    lines.extend(result.backtest.iter().flat_map(|found| super::backtest::brief(found)));
    lines.join("\n")
}

fn ending(result: &v1::ResultSummary) -> String {
    let termination = match result.termination() {
        Termination::Optimal => "proven optimal".to_owned(),
        Termination::Feasible => "feasible, not proven optimal".to_owned(),
        Termination::Evaluated if result.simulation.is_some() => "simulated".to_owned(),
        other => words::termination(other),
    };
    let limit = match result.limit() {
        Limit::Unspecified => "",
        Limit::Time => "; stopped at the time limit",
        Limit::Cancelled => "; cancelled before the end",
        Limit::SearchSize => "; a proof would take too much work",
        Limit::Replications => "; stopped at the most replications, short of the precision",
    };
    termination + limit
}

pub(super) fn headline(job: &v1::Job) -> String {
    let finite = job.options.is_some_and(|options| options.finite_fleet);
    format!(
        "Job {}: {} revision {}, {}{}",
        job.id,
        job.system_name,
        job.revision,
        words::goal(job.goal.as_ref()),
        if finite { ", finite fleet" } else { "" },
    )
}

/// The totals, and how far they can be trusted.
pub(super) fn figures(job: &v1::Job) -> Facts {
    let mut facts = Facts::default();
    let Some(result) = &job.result else { return facts };
    if let Some(totals) = &result.totals {
        add_totals(&mut facts, totals, result.simulation.unwrap_or_default());
    }
    add_verdict(&mut facts, result, job);
    facts
}

pub(super) fn add_verdict(facts: &mut Facts, result: &v1::ResultSummary, job: &v1::Job) {
    facts.add("Result", ending(result));
    facts.add("Why", result.explanation.clone());
    facts.add("Bound", result.bound.map(|bound| describe_bound(bound, job)));
    facts.add("Simulation", result.simulation.map(|run| describe_run(run, job)));
    facts.add("Swamped", result.simulation.as_ref().and_then(crate::console::format::swamped));
    if result.exact && result.simulation.is_none() && has_rows(job) {
        facts.add("Figures", "exact".to_owned());
    }
    for approximation in &result.approximations {
        facts.add("Approximate", approximation.description.clone());
    }
}

fn add_totals(facts: &mut Facts, totals: &v1::Totals, simulated: v1::SimulationSummary) {
    facts.add("Stock", counted(totals.stock, "unit"));
    if totals.surplus > 0 || totals.to_buy != totals.stock && totals.to_buy > 0 {
        let (to_buy, surplus) = (count(totals.to_buy), count(totals.surplus));
        facts.add("Against today", format!("{to_buy} to buy, {surplus} surplus"));
    }
    facts.add("Investment", totals.investment.map(money));
    facts.add("Backorders", estimate(totals.backorders, simulated.backorders, mean));
    if totals.cost > 0.0 {
        let parts = [
            ("holding", totals.holding_cost),
            ("shortage", totals.shortage_cost),
            ("channels", totals.channel_cost),
        ];
        let parts = parts.into_iter().filter(|(_, cost)| *cost > 0.0);
        let parts: Vec<_> = parts.map(|(name, cost)| format!("{name} {}", money(cost))).collect();
        facts.add("Cost", estimate(totals.cost, simulated.cost, money));
        facts.add("  of which", parts.join(", "));
    }
    let availability = totals.availability.map(|share| match simulated.availability {
        None => format!("{} (an estimate)", percent(share)),
        interval => estimate(share, interval, percent),
    });
    facts.add("Availability", availability);
}

fn estimate(value: f64, interval: Option<v1::Interval>, show: fn(f64) -> String) -> String {
    let Some(v1::Interval { low, high, solver }) = interval else { return show(value) };
    let solver = solver.map(|value| format!("; solver {}", show(value))).unwrap_or_default();
    format!("{} (95% interval {} to {}{solver})", show(value), show(low), show(high))
}

fn describe_bound(bound: v1::Bound, job: &v1::Job) -> String {
    let (claim, show): (_, fn(f64) -> String) = match bound.kind() {
        BoundKind::BackordersWithinBudget => ("backorders within the budget are", mean),
        BoundKind::InvestmentForAvailability => ("investment for the availability is", money),
        _ if matches!(words::goal_kind(job), Some(Kind::AvailabilityTarget(_))) => {
            ("investment for as few backorders (not for the availability) is", money)
        }
        _ => ("investment for the target is", money),
    };
    format!("{claim} at least {}; gap {}", show(bound.value), show(bound.gap))
}

fn describe_run(run: v1::SimulationSummary, job: &v1::Job) -> String {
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

/// Who asked what, when, and the hashes that prove it.
pub(super) fn provenance(job: &v1::Job) -> Facts {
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

fn describe_options(options: v1::Options) -> String {
    let flags = [
        options.finite_fleet.then(|| "--finite-fleet".to_owned()),
        options.time_limit.map(|limit| format!("--time-limit {limit}")),
        (options.curve_radius > 0).then(|| format!("--curve {}", options.curve_radius)),
        options.channel_savings.then(|| "--channel-savings".to_owned()),
    ];
    flags.into_iter().flatten().collect::<Vec<_>>().join(" ")
}
