//! Simulated figures, beside the solver's.

use maud::{Markup, html};

use super::View;
use crate::api::v1::{Interval, ResultSummary};
use crate::console::format;
use crate::console::layout::{self, Tone};
use crate::console::table::Table;

type Format = fn(f64) -> String;

/// A figure and, if it was simulated, its interval and the solver's value.
pub(super) fn estimate(value: f64, interval: Option<Interval>, show: Format) -> Markup {
    html! {
        (show(value))
        @if let Some(interval) = &interval {
            small { (span(interval, show)) }
            @if let Some(solver) = interval.solver {
                @if covers(interval, solver) {
                    small { "solver " (show(solver)) }
                } @else {
                    small.toned.caution { "solver " (show(solver)) ", outside" }
                }
            }
        }
    }
}

fn span(interval: &Interval, show: Format) -> String {
    format!("{} – {}", show(interval.low), show(interval.high))
}

/// Allows for the solver's own accuracy, since a figure that never varied has no width.
fn covers(interval: &Interval, solver: f64) -> bool {
    let slack = 1e-9 * (1.0 + solver.abs());
    interval.low - slack <= solver && solver <= interval.high + slack
}

pub(super) fn card(view: &View, summary: &ResultSummary) -> Markup {
    let Some(run) = &summary.simulation else { return Markup::default() };
    let cost = format!("Cost per {}", view.time_unit());
    let figures: [(&str, Option<Interval>, Format); 3] = [
        ("Backorders", run.backorders, format::mean),
        (&cost, run.cost, format::money),
        ("Availability", run.availability, format::percent),
    ];
    let rows: Vec<_> = figures
        .into_iter()
        .filter_map(|(name, interval, show)| Some((name, interval?, show)))
        .collect();
    let table = Table::new("Simulation", &rows)
        .text("Figure", |(name, ..)| *name)
        .number("95% interval", |(_, interval, show)| span(interval, *show))
        .number("Solver", |(_, interval, show)| format::optional(interval.solver, show))
        .text("Agreement", |(_, interval, _)| match interval.solver {
            Some(solver) if covers(interval, solver) => Tone::Good.badge("Inside"),
            Some(_) => Tone::Caution.badge("Outside"),
            None => Markup::default(),
        });
    let note = format!(
        "{} of length {} after a warm-up of {}; {}. Every rate is known to ±{:.2} points. \
         By chance, a correct value falls outside about one interval in twenty.",
        format::counted(run.replications, "replication"),
        format::trimmed(run.horizon, 1),
        format::trimmed(run.warm_up, 1),
        format::counted(run.events, "event"),
        100.0 * run.precision,
    );
    layout::card(
        "simulation",
        "Simulation against the solver",
        &note,
        html! { (table) @if let Some(caution) = format::swamped(run) { footer { p { (caution) } } } },
    )
}
