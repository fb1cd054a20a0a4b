//! The head of a job's page: how it stands, how its search ended, and its totals.

use maud::{Markup, html};

use super::View;
use crate::api::v1::{Bound, BoundKind, JobState, Limit, ResultSummary, Termination, Totals};
use crate::console::layout::{Tone, figure};
use crate::console::{format, words};

fn verdict(tone: Tone, title: &str, details: Markup) -> Markup {
    html! { div.verdict.(tone.class()) { h2 { (title) } (details) } }
}

pub(super) fn without_result(view: &View) -> Markup {
    let job = &view.job;
    let (tone, title, cause) = match job.state() {
        JobState::Failed => (Tone::Bad, "The job failed", job.failure.as_str()),
        JobState::Cancelled => (Tone::Caution, "Cancelled", "It stopped before it had an answer."),
        _ => return progress(view),
    };
    html! { section.card #verdict { (verdict(tone, title, html! { p { (cause) } })) } }
}

fn progress(view: &View) -> Markup {
    let job = &view.job;
    let title = match job.state() {
        _ if job.cancel_requested => "Stopping",
        JobState::Queued => "Waiting for a worker",
        _ => "Working",
    };
    let counted = job.progress.as_ref().filter(|progress| progress.total > 0);
    let details = html! {
        p {
            @if let Some(progress) = &job.progress { span.phase { (progress.phase) } }
            @if let Some(progress) = counted {
                ": " (format::count(progress.done)) " of " (format::count(progress.total))
            }
        }
        progress aria-label="Progress" value=[counted.map(|progress| progress.done)]
            max=[counted.map(|progress| progress.total)] {}
        @if view.medium.is_served() {
            p.quiet #connection { "The result will appear here. Leaving does not stop the job." }
            noscript { p { "Without JavaScript, reload the page to follow the job." } }
        } @else {
            p.quiet { "The job had not finished when this report was saved." }
        }
    };
    html! { section.card #progress { (verdict(Tone::Busy, title, details)) } }
}

pub(super) fn card(view: &View, summary: &ResultSummary) -> Markup {
    let (tone, title) = words::outcome(summary);
    let details = html! {
        @if !summary.explanation.is_empty() { p { (summary.explanation) } }
        @if let Some(limit) = limit(summary.limit()) { p { (limit) } }
        @if let Some(bound) = &summary.bound { p { (proof(bound)) } }
        (exactness(summary))
    };
    html! {
        section.card #verdict {
            (verdict(tone, title, details))
            @if let Some(totals) = &summary.totals { (figures(view, totals, summary.termination())) }
        }
    }
}

fn limit(limit: Limit) -> Option<&'static str> {
    match limit {
        Limit::Unspecified => None,
        Limit::Time => Some("The time limit cut the search short."),
        Limit::Cancelled => Some("A caller cancelled the job while it ran."),
        Limit::SearchSize => Some("A proof would take more work than the solver spends on one."),
        Limit::Replications => Some("The replications ran out before the precision was reached."),
    }
}

fn proof(bound: &Bound) -> String {
    let (claim, show): (_, fn(f64) -> String) = match bound.kind() {
        BoundKind::BackordersWithinBudget => {
            ("No plan within the budget has backorders below", format::mean)
        }
        BoundKind::InvestmentForBackorders => {
            ("No plan reaches so few backorders with an investment below", format::money)
        }
        BoundKind::InvestmentForAvailability => {
            ("No plan reaches this availability with an investment below", format::money)
        }
        BoundKind::Unspecified => ("The bound is", format::mean),
    };
    let gap = match bound.gap / (bound.value + bound.gap) {
        share if share >= 5e-5 => format!("{} ({})", show(bound.gap), format::percent(share)),
        share if share > 0.0 => format!("{} (under 0.01%)", show(bound.gap)),
        _ => "zero".to_owned(),
    };
    format!("{claim} {}. The gap to that bound is {gap}.", show(bound.value))
}

fn exactness(summary: &ResultSummary) -> Markup {
    let has_figures =
        summary.totals.is_some() || !summary.sweep.is_empty() || summary.frontier_size > 0;
    html! {
        @if summary.simulation.is_some() {
            p { "The figures are estimates, each with its 95% confidence interval." }
        } @else if summary.exact && has_figures {
            p { "The figures are exact for the model." }
        }
        @if !summary.approximations.is_empty() {
            p { "The solver’s figures are " strong { "approximate" } ":" }
            ul { @for reason in &summary.approximations { li { (reason.description) } } }
        }
    }
}

fn figures(view: &View, totals: &Totals, termination: Termination) -> Markup {
    // Without today's stock every spare is a buy, which says nothing new.
    let all_new = totals.to_buy == totals.stock && totals.surplus == 0;
    let against_today = if all_new || termination == Termination::Evaluated {
        "held in all".to_owned()
    } else {
        format!(
            "{} to buy, {} surplus",
            format::count(totals.to_buy),
            format::count(totals.surplus)
        )
    };
    let costs = [
        ("holding", totals.holding_cost),
        ("shortage", totals.shortage_cost),
        ("channels", totals.channel_cost),
    ];
    let costs = costs.iter().filter(|(_, cost)| *cost > 0.0);
    let costs: Vec<_> =
        costs.map(|(name, cost)| format!("{} {name}", format::round_money(*cost))).collect();
    html! {
        dl.figures {
            (figure("Spares", format::count(totals.stock), &against_today))
            @if let Some(investment) = totals.investment.filter(|&investment| investment > 0.0) {
                (figure("Investment", format::round_money(investment), "price of all spares"))
            }
            @if let Some(availability) = totals.availability {
                (figure("Availability", format::percent(availability), "of the fleet, an estimate"))
            }
            (figure("Backorders", format::mean(totals.backorders), "failures waiting, on average"))
            @if totals.cost > 0.0 {
                @let name = format!("Cost per {}", view.time_unit());
                (figure(&name, format::round_money(totals.cost), &costs.join(", ")))
            }
        }
    }
}
