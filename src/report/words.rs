//! The API's enumerations, goals and times in plain words.

use super::Tone;
use super::format::{counted, target, trimmed};
use crate::api::v1::goal::Kind;
use crate::api::v1::{Goal, Job, JobState, LeastInvestment, PointPlan, Termination};

/// In UTC, to the second.
pub(crate) fn time(moment: Option<prost_types::Timestamp>) -> String {
    let whole = |moment| prost_types::Timestamp { nanos: 0, ..moment }.to_string();
    moment.map(whole).unwrap_or_default()
}

/// An enum value's name without its prefix: `JOB_STATE_QUEUED` as `queued`.
pub(crate) fn variant(name: &str, prefix: &str) -> String {
    match name.strip_prefix(prefix).unwrap_or(name) {
        "UNSPECIFIED" => String::new(),
        name => name.to_lowercase().replace('_', " "),
    }
}

/// The words as the start of a sentence.
pub(crate) fn capitalised(words: &str) -> String {
    let mut letters = words.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

pub(crate) fn state(job: &Job) -> String {
    state_name(job.state())
}

pub(crate) fn state_name(state: JobState) -> String {
    variant(state.as_str_name(), "JOB_STATE_")
}

pub(crate) fn state_tone(state: JobState) -> Tone {
    match state {
        JobState::Unspecified | JobState::Queued => Tone::Plain,
        JobState::Running => Tone::Busy,
        JobState::Succeeded => Tone::Good,
        JobState::Failed => Tone::Bad,
        JobState::Cancelled => Tone::Caution,
    }
}

pub(crate) fn termination(termination: Termination) -> String {
    variant(termination.as_str_name(), "TERMINATION_")
}

/// What set a stock level, in a word or two.
pub(crate) fn decider(plan: &PointPlan) -> String {
    variant(plan.decided_by().as_str_name(), "DECIDER_")
}

pub(crate) fn goal_kind(job: &Job) -> Option<&Kind> {
    job.goal.as_ref()?.kind.as_ref()
}

/// The goal as a list of jobs has it, where scripts may read it.
pub(crate) fn goal(goal: Option<&Goal>) -> String {
    describe(goal, |number| number.to_string())
}

/// The goal as a heading.
pub(crate) fn goal_title(goal: Option<&Goal>) -> String {
    capitalised(&describe(goal, |number| trimmed(number, if number < 1e3 { 6 } else { 2 })))
}

fn describe(goal: Option<&Goal>, show: fn(f64) -> String) -> String {
    let kind = match goal.and_then(|goal| goal.kind.as_ref()) {
        Some(Kind::LeastCost(goal)) if !goal.sweep_ready_rates.is_empty() => {
            "ready-rate sweep".into()
        }
        Some(Kind::LeastCost(goal)) if !goal.sweep_fill_rates.is_empty() => {
            "fill-rate sweep".into()
        }
        Some(Kind::LeastCost(_)) | None => "least cost".into(),
        Some(Kind::Budget(goal)) => format!("budget {}", show(goal.max_investment())),
        Some(Kind::BackorderTarget(goal)) => format!("backorders {}", show(goal.max_backorders)),
        Some(Kind::AvailabilityTarget(goal)) => {
            format!("availability {}", target(goal.min_availability))
        }
        Some(Kind::LeastInvestment(goal)) => targets(goal, show),
        Some(Kind::Frontier(_)) => "frontier".into(),
        Some(Kind::Evaluate(_)) => "evaluate".into(),
        Some(Kind::Simulate(_)) => "simulate".into(),
        Some(Kind::Timeline(_)) => "timeline".into(),
    };
    match goal.and_then(|goal| goal.backtest) {
        Some(it) => format!("backtest of {kind} from {}", counted(it.known_periods, "period")),
        None if goal.is_some_and(|goal| !goal.overrides.is_empty()) => kind + ", with overrides",
        None => kind,
    }
}

fn targets(goal: &LeastInvestment, show: fn(f64) -> String) -> String {
    let service = [
        goal.min_fill_rate.map(|least| format!("fill rate {}", target(least))),
        goal.max_waiting_time.map(|most| format!("waiting time {}", show(most))),
        goal.min_availability.map(|least| format!("availability {}", target(least))),
    ];
    let service = service.into_iter().flatten().reduce(|all, next| format!("{all}, {next}"));
    let service = service.map(|words| words + if goal.per_site { " per site" } else { "" });
    let backorders = goal.max_backorders.map(|most| format!("backorders {}", show(most)));
    let all = service.into_iter().chain(backorders).reduce(|all, next| format!("{all}, {next}"));
    all.unwrap_or_else(|| "least investment".to_owned())
}

pub(crate) fn labels(job: &Job) -> String {
    let pairs: Vec<_> = job.labels.iter().map(|(key, value)| format!("{key}={value}")).collect();
    pairs.join(", ")
}

/// A stock point's name. The unnamed item is left out.
pub(crate) fn place(item: &str, site: &str) -> String {
    if item.is_empty() { site.to_owned() } else { format!("{item} at {site}") }
}
