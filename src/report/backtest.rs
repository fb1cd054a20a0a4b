//! A backtest in words and figures.

use super::{Role, Table, format};
use crate::api::v1::{
    BacktestMiss, BacktestOutcome, BacktestService, BacktestSummary, DemandModel,
};
use crate::table::{Cell, Sheet};

/// A heading, and the figure under it. An empty figure is not known.
type Column<Row> = (&'static str, fn(&Row) -> String);

/// One figure of one plan, promised and delivered.
struct Comparison {
    target: String,
    plan: &'static str,
    figure: &'static str,
    promised: String,
    delivered: String,
}

const MISS_COLUMNS: [Column<BacktestMiss>; 5] = [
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
fn comparisons(backtest: &BacktestSummary) -> Vec<Comparison> {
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

pub(crate) fn outcomes(backtest: &BacktestSummary) -> Table {
    Table::of(&comparisons(backtest))
        .add("Target", Role::Key, |row| row.target.as_str())
        .text("Plan", |row| row.plan)
        .text("Figure", |row| row.figure)
        .figure("Promised", |row| row.promised.as_str())
        .figure("Delivered", |row| row.delivered.as_str())
        .titled("Promised and delivered", &scope(backtest).join(" "))
}

pub(crate) fn misses(backtest: &BacktestSummary) -> Table {
    let named = Table::of(&backtest.worst_points).place(|miss| (&miss.item, &miss.site));
    let table =
        MISS_COLUMNS.into_iter().fold(named, |table, (title, show)| table.figure(title, show));
    table.titled("The parts that missed most under the fitted plan", "")
}

/// A line for each plan that is not part of a sweep.
pub(crate) fn brief(backtest: &BacktestSummary) -> impl Iterator<Item = String> {
    backtest.outcomes.iter().filter(|it| it.service_target.is_none()).filter_map(|outcome| {
        let [promised, delivered] =
            [outcome.promised?.fill_rate?, outcome.delivered?.fill_rate?].map(format::percent);
        Some(format!(
            "{} plan: promised to fill {promised} of units, and filled {delivered}.",
            model(outcome)
        ))
    })
}

pub(crate) fn sheet(backtest: &BacktestSummary) -> Sheet {
    type Figure = fn(BacktestService) -> Option<f64>;
    const FIGURES: [(&str, Figure); 4] = [
        ("fill_rate", |it| it.fill_rate),
        ("mean_fill_rate", |it| it.mean_fill_rate),
        ("backorders", |it| Some(it.backorders)),
        ("availability", |it| it.availability),
    ];
    let pairs = FIGURES
        .iter()
        .flat_map(|(name, _)| ["promised", "delivered"].map(|it| format!("{it}_{name}")));
    let headers = ["model", "service_target", "stock", "investment"].map(String::from);
    let row = |outcome: &BacktestOutcome| {
        let stock = outcome.promised.map(|_| outcome.stock.cast_signed());
        let plan: [Cell; 4] = [
            model(outcome).into(),
            outcome.service_target.into(),
            stock.into(),
            outcome.investment.into(),
        ];
        let both = |figure: Figure| {
            [outcome.promised, outcome.delivered].map(|it| it.and_then(figure).into())
        };
        plan.into_iter().chain(FIGURES.iter().flat_map(|(_, figure)| both(*figure))).collect()
    };
    Sheet {
        name: "Backtest".into(),
        headers: headers.into_iter().chain(pairs).collect(),
        rows: backtest.outcomes.iter().map(row).collect(),
    }
}
