//! Figures, times and names of things, as people read them.

use crate::api::v1::{self, goal::Kind};
pub(in crate::cli) use crate::console::format::{
    changed, count, counted, mean, money, percent, target,
};

/// In UTC, to the second.
pub(in crate::cli) fn time(moment: Option<prost_types::Timestamp>) -> String {
    let whole = |moment| prost_types::Timestamp { nanos: 0, ..moment }.to_string();
    moment.map(whole).unwrap_or_default()
}

/// An enum value's name without its prefix: `JOB_STATE_QUEUED` as `queued`.
pub(in crate::cli) fn variant(name: &str, prefix: &str) -> String {
    match name.strip_prefix(prefix).unwrap_or(name) {
        "UNSPECIFIED" => String::new(),
        name => name.to_lowercase().replace('_', " "),
    }
}

pub(in crate::cli) fn state(job: &v1::Job) -> String {
    variant(job.state().as_str_name(), "JOB_STATE_")
}

pub(in crate::cli) fn termination(termination: v1::Termination) -> String {
    variant(termination.as_str_name(), "TERMINATION_")
}

pub(in crate::cli) fn decider(plan: &v1::PointPlan) -> String {
    variant(plan.decided_by().as_str_name(), "DECIDER_")
}

pub(in crate::cli) fn goal_kind(job: &v1::Job) -> Option<&Kind> {
    job.goal.as_ref()?.kind.as_ref()
}

pub(in crate::cli) fn goal(goal: Option<&v1::Goal>) -> String {
    match goal.and_then(|goal| goal.backtest) {
        Some(it) => {
            format!("backtest of {} from {}", kind(goal), counted(it.known_periods, "period"))
        }
        None => kind(goal),
    }
}

fn kind(goal: Option<&v1::Goal>) -> String {
    match goal.and_then(|goal| goal.kind.as_ref()) {
        Some(Kind::LeastCost(goal)) if !goal.sweep_ready_rates.is_empty() => {
            "ready-rate sweep".into()
        }
        Some(Kind::LeastCost(goal)) if !goal.sweep_fill_rates.is_empty() => {
            "fill-rate sweep".into()
        }
        Some(Kind::LeastCost(_)) | None => "least cost".into(),
        Some(Kind::Budget(goal)) => format!("budget {}", goal.max_investment()),
        Some(Kind::BackorderTarget(goal)) => format!("backorders {}", goal.max_backorders),
        Some(Kind::AvailabilityTarget(goal)) => {
            format!("availability {}", target(goal.min_availability))
        }
        Some(Kind::Frontier(_)) => "frontier".into(),
        Some(Kind::Evaluate(_)) => "evaluate".into(),
        Some(Kind::Simulate(_)) => "simulate".into(),
    }
}

pub(in crate::cli) fn labels(job: &v1::Job) -> String {
    let pairs: Vec<_> = job.labels.iter().map(|(key, value)| format!("{key}={value}")).collect();
    pairs.join(", ")
}
