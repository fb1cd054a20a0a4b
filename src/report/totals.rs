//! A plan's totals.

use super::format::{self, Style, count, round_money};
use super::{Estimate, Role, Table, Tone, Value};
use crate::api::v1::{Interval, ResultSummary, Termination, Totals};

pub(crate) struct Total {
    pub(crate) label: &'static str,
    pub(crate) value: f64,
    pub(crate) style: Style,
    /// What it means, or what it is made of. Empty: it is a part of another, for workbooks alone.
    pub(crate) note: String,
    pub(crate) interval: Option<Interval>,
}

/// Every total that the result has.
pub(crate) fn all(result: &ResultSummary) -> Vec<Total> {
    let Some(totals) = &result.totals else { return Vec::new() };
    let run = result.simulation.unwrap_or_default();
    let total = |label, value: Option<f64>, style, note: &str, interval| {
        Some(Total { label, value: value?, style, note: note.to_owned(), interval })
    };
    let part = |label, value, style| total(label, Some(value), style, "", None);
    let held = match changes_today(result) {
        true => format!("{} to buy, {} surplus", count(totals.to_buy), count(totals.surplus)),
        false => "spares in all".to_owned(),
    };
    let priced = if totals.investment > Some(0.0) { "price of all spares" } else { "" };
    let spent = if totals.to_move > 0 { "on purchases and moves" } else { "on purchases" };
    let (available, waiting) = ("of the fleet, an estimate", "failures waiting, on average");
    let all = [
        total("Stock", Some(totals.stock as f64), Style::Count, &held, None),
        part("To buy", totals.to_buy as f64, Style::Count),
        part("Surplus", totals.surplus as f64, Style::Count),
        total("Investment", totals.investment, Style::Sum, priced, None),
        total("To spend", totals.new_money, Style::Sum, spent, None),
        total("Availability", totals.availability, Style::Share, available, run.availability),
        total(
            "Fill rate",
            totals.fill_rate,
            Style::Share,
            "of failures met from the shelf",
            run.fill_rate,
        ),
        total(
            "Waiting time",
            totals.waiting_time,
            Style::Mean,
            "for a spare, on average",
            run.waiting_time,
        ),
        total("Backorders", Some(totals.backorders), Style::Mean, waiting, run.backorders),
        total("Cost", Some(totals.cost), Style::Sum, &cost_parts(totals), run.cost),
        part("Holding cost", totals.holding_cost, Style::Sum),
        part("Shortage cost", totals.shortage_cost, Style::Sum),
        part("Shipment cost", totals.shipment_cost, Style::Sum).filter(|it| it.value > 0.0),
        part("Channel cost", totals.channel_cost, Style::Sum),
    ];
    all.into_iter().flatten().collect()
}

/// The totals that a page leads with.
pub(crate) fn leading(result: &ResultSummary) -> Vec<Total> {
    all(result).into_iter().filter(|total| !total.note.is_empty()).collect()
}

/// Whether the plan is set against stock that is held today. Without any, every spare is a buy.
pub(crate) fn changes_today(result: &ResultSummary) -> bool {
    let differs = |totals: &Totals| totals.to_buy != totals.stock || totals.surplus > 0;
    result.termination() != Termination::Evaluated && result.totals.as_ref().is_some_and(differs)
}

fn cost_parts(totals: &Totals) -> String {
    let parts = [
        ("holding", totals.holding_cost),
        ("shortage", totals.shortage_cost),
        ("shipments", totals.shipment_cost),
        ("channels", totals.channel_cost),
    ];
    let parts = parts.into_iter().filter(|(_, cost)| *cost > 0.0);
    parts.map(|(name, cost)| format!("{} {name}", round_money(cost))).collect::<Vec<_>>().join(", ")
}

/// The simulated totals, beside the solver's.
pub(crate) fn simulated(result: &ResultSummary) -> Table {
    let estimate = |it: Total| Some((it.label, Estimate::new(it.interval?, it.style)));
    let rows: Vec<_> = leading(result).into_iter().filter_map(estimate).collect();
    let agreement = |estimate: &Estimate| match estimate.solver_is_inside {
        _ if estimate.solver.is_empty() => Value::default(),
        true => Value { tone: Some(Tone::Good), .."inside".into() },
        false => Value { tone: Some(Tone::Caution), .."outside".into() },
    };
    Table::of(&rows)
        .add("Total", Role::Key, |(label, _)| *label)
        .figure("95% interval", |(_, estimate)| estimate.range.as_str())
        .figure("Solver", |(_, estimate)| estimate.solver.as_str())
        .text("Agreement", |(_, estimate)| agreement(estimate))
        .titled(
            "Simulation against the solver",
            "By chance, a correct value falls outside about one interval in twenty.",
        )
}

/// The totals that two results both have, side by side.
pub(crate) fn compared(before: &ResultSummary, after: &ResultSummary) -> Table {
    let pairs = all(before).into_iter().filter_map(|before| {
        let after = all(after).into_iter().find(|after| after.label == before.label)?;
        (!before.note.is_empty() || !after.note.is_empty()).then_some((before, after))
    });
    let pairs: Vec<_> = pairs.collect();
    Table::of(&pairs)
        .add("Total", Role::Key, |(before, _)| before.label)
        .figure("Before", |(before, _)| before.style.show(before.value))
        .figure("After", |(_, after)| after.style.show(after.value))
        .add("Change", Role::Answer, |(before, after)| {
            let change = Value::from(before.style.change(before.value, after.value));
            match before.style {
                Style::Share => change,
                _ => change.noted(format::growth(before.value, after.value)),
            }
        })
        .titled("Totals", "")
}
