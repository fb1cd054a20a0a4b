//! The API's enumerations and goals in plain words.

use maud::Markup;

use super::format;
use super::layout::Tone;
use crate::api::v1::goal::Kind;
use crate::api::v1::{Decider, Goal, Job, JobState, PointPlan, ResultSummary, Termination};

pub(super) fn goal(goal: Option<&Goal>) -> String {
    match goal.and_then(|goal| goal.backtest) {
        Some(it) => {
            format!("Backtest from {}: {}", format::counted(it.known_periods, "period"), kind(goal))
        }
        None => kind(goal),
    }
}

fn kind(goal: Option<&Goal>) -> String {
    let sweep = |targets: &[f64], rate| {
        format!("Least cost at {}", format::counted(targets.len() as u64, rate))
    };
    match goal.and_then(|goal| goal.kind.as_ref()) {
        Some(Kind::LeastCost(goal)) if !goal.sweep_ready_rates.is_empty() => {
            sweep(&goal.sweep_ready_rates, "ready rate")
        }
        Some(Kind::LeastCost(goal)) if !goal.sweep_fill_rates.is_empty() => {
            sweep(&goal.sweep_fill_rates, "fill rate")
        }
        Some(Kind::LeastCost(_)) | None => "Least cost".to_owned(),
        Some(Kind::Budget(goal)) => {
            format!("Budget of {}", format::trimmed(goal.max_investment(), 2))
        }
        Some(Kind::BackorderTarget(goal)) => {
            format!("Backorders of at most {}", format::trimmed(goal.max_backorders, 6))
        }
        Some(Kind::AvailabilityTarget(goal)) => {
            format!("Availability of at least {}", format::target(goal.min_availability))
        }
        Some(Kind::Frontier(_)) => "Frontier".to_owned(),
        Some(Kind::Evaluate(_)) => "Evaluation".to_owned(),
        Some(Kind::Simulate(_)) => "Simulation".to_owned(),
    }
}

pub(super) fn state(state: JobState) -> (Tone, &'static str) {
    match state {
        JobState::Unspecified => (Tone::Plain, "Unknown"),
        JobState::Queued => (Tone::Plain, "Queued"),
        JobState::Running => (Tone::Busy, "Running"),
        JobState::Succeeded => (Tone::Good, "Succeeded"),
        JobState::Failed => (Tone::Bad, "Failed"),
        JobState::Cancelled => (Tone::Caution, "Cancelled"),
    }
}

pub(super) fn state_badge(job: &Job) -> Markup {
    let (tone, name) = state(job.state());
    tone.badge(name)
}

pub(super) fn termination(termination: Termination) -> (Tone, &'static str) {
    match termination {
        Termination::Unspecified => (Tone::Plain, "Finished"),
        Termination::Optimal => (Tone::Good, "Proven optimal"),
        Termination::Feasible => (Tone::Caution, "Feasible, not proven best"),
        Termination::Infeasible => (Tone::Bad, "Proven impossible"),
        Termination::Evaluated => (Tone::Plain, "Given stock evaluated"),
        Termination::NoPlanFound => (Tone::Bad, "No plan found"),
    }
}

pub(super) fn outcome(summary: &ResultSummary) -> (Tone, &'static str) {
    match summary.termination() {
        Termination::Evaluated if summary.simulation.is_some() => (Tone::Plain, "Simulated"),
        other => termination(other),
    }
}

/// What set a stock level, in a word or two.
pub(super) fn decider(point: &PointPlan) -> &'static str {
    match point.decided_by() {
        Decider::Unspecified => "",
        Decider::Cost => "Cost",
        Decider::ReadyRate => "Ready-rate floor",
        Decider::FillRate => "Fill-rate floor",
        Decider::MinStock => "Minimum stock",
        Decider::MaxStock => "Maximum stock",
        Decider::NoRequirement => "No requirement",
        Decider::Goal => "The goal",
        Decider::Given => "Given",
    }
}

/// Whether a stock level is the cheapest only once other sites' costs are counted.
pub(super) fn serves_others(point: &PointPlan) -> bool {
    point.decided_by() == Decider::Cost && point.cost_minimum_stock != Some(point.stock)
}

/// What set a stock level, and what the other considerations asked for.
pub(super) fn reason(point: &PointPlan) -> String {
    let mut reason = match point.decided_by() {
        Decider::Unspecified => "",
        Decider::Cost if serves_others(point) => {
            "This gives the least total cost. What it saves at other sites is not in its own curve."
        }
        Decider::Cost => "No other level costs less.",
        Decider::ReadyRate => "Any fewer would miss the floor on the ready rate.",
        Decider::FillRate => "Any fewer would miss the floor on the fill rate.",
        Decider::MinStock => "The minimum stock allows no fewer.",
        Decider::MaxStock => "The maximum stock allows no more.",
        Decider::NoRequirement => "No holding cost, floor or minimum asks for stock here.",
        Decider::Goal => "The goal set this level, weighed against every other stock point.",
        Decider::Given => "This level was given, not chosen.",
    }
    .to_owned();
    let other = |stock: Option<u32>| stock.filter(|&stock| stock != point.stock).map(format::count);
    if let Some(stock) = other(point.cost_minimum_stock) {
        reason += &format!(" Cost alone would choose {stock}.");
    }
    if let Some(stock) = other(point.floor_stock) {
        reason += &format!(" The service floors alone need {stock}.");
    }
    reason
}

/// A stock point's name. The unnamed item is left out.
pub(super) fn place(item: &str, site: &str) -> String {
    if item.is_empty() { site.to_owned() } else { format!("{item} at {site}") }
}
