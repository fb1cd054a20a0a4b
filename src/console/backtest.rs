//! A backtest in words and figures, for the console and the terminal alike.

use super::format;
use crate::api::v1::{
    BacktestMiss, BacktestOutcome, BacktestService, BacktestSummary, DemandModel,
};

/// A heading, and the figure under it. An empty figure is not known.
pub(crate) type Column<Row> = (&'static str, fn(&Row) -> String);

/// One figure of one plan, promised and delivered.
pub(crate) struct Comparison {
    pub(crate) target: String,
    pub(crate) plan: &'static str,
    pub(crate) figure: &'static str,
    pub(crate) promised: String,
    pub(crate) delivered: String,
}

pub(crate) const MISS_COLUMNS: [Column<BacktestMiss>; 5] = [
    ("Stock", |miss| format::count(miss.stock)),
    ("Demanded", |miss| format::count(miss.demanded)),
    ("Missed", |miss| format::trimmed(miss.missed, 1)),
    ("Largest period known", |miss| format::count(miss.largest_known)),
    ("Largest replayed", |miss| format::count(miss.largest_replayed)),
];

pub(crate) fn model(outcome: &BacktestOutcome) -> &'static str {
    match outcome.model() {
        DemandModel::Fitted => "Fitted",
        DemandModel::Poisson => "Poisson",
        DemandModel::Unspecified => "Other",
    }
}

/// The figures of every plan. A plan's target and name stand on its first row alone.
pub(crate) fn comparisons(backtest: &BacktestSummary) -> Vec<Comparison> {
    const FIGURES: [Column<BacktestService>; 4] = [
        ("Units filled", |it| format::optional(it.fill_rate, format::percent)),
        ("Mean over parts", |it| format::optional(it.mean_fill_rate, format::percent)),
        ("Backorders", |it| format::mean(it.backorders)),
        ("Availability", |it| format::optional(it.availability, format::percent)),
    ];
    let of_plan = |outcome: &BacktestOutcome| {
        let both = |show| {
            [outcome.promised, outcome.delivered].map(|it| format::optional(it.as_ref(), show))
        };
        let mut figures = Vec::from(FIGURES.map(|(name, show)| (name, both(show))));
        let investment = format::optional(outcome.investment, format::money);
        figures.push(("Spares", [format::count(outcome.stock), String::new()]));
        figures.push(("Investment", [investment, String::new()]));
        figures.retain(|(_, values)| values.iter().any(|value| !value.is_empty()));
        if outcome.promised.is_none() {
            figures = vec![("No plan", Default::default())];
        }
        let mut heading =
            Some((format::optional(outcome.service_target, format::target), model(outcome)));
        figures.into_iter().map(move |(figure, [promised, delivered])| {
            let (target, plan) = heading.take().unwrap_or_default();
            Comparison { target, plan, figure, promised, delivered }
        })
    };
    backtest.outcomes.iter().flat_map(of_plan).collect()
}

/// What was replayed, and what was left out.
pub(crate) fn scope(backtest: &BacktestSummary) -> Vec<String> {
    let points = |count: u32| format::counted(count, "stock point");
    let mut lines = vec![format!(
        "Planned from {}, then replayed over the next {}: {} at {}.",
        format::counted(backtest.known_periods, "period"),
        format::count(backtest.replayed_periods),
        format::counted(backtest.demanded, "unit"),
        points(backtest.replayed_points),
    )];
    let left_out = [
        (backtest.instant_points, "with no lead time, where one spare would fill everything"),
        (backtest.unplanned_points, "first used after the known periods, or given a rate of 0"),
    ];
    let left_out = left_out.into_iter().filter(|(count, _)| *count > 0);
    lines.extend(left_out.map(|(count, why)| format!("Left out: {} {why}.", points(count))));
    lines
}
