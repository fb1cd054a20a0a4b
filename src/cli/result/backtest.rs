//! A backtest for people and for workbooks.

use std::io::{self, Write};

use crate::api::v1::{BacktestOutcome, BacktestService, BacktestSummary};
use crate::cli::print::Output;
use crate::cli::print::grid::Grid;
use crate::cli::print::words::percent;
use crate::console::backtest::{MISS_COLUMNS, comparisons, model, scope};
use crate::table::{Cell, Sheet};

pub(super) fn write(backtest: &BacktestSummary, out: &mut Output) -> io::Result<()> {
    writeln!(out, "\n{}", scope(backtest).join("\n"))?;
    Grid::of(&comparisons(backtest))
        .figure("Target", |row| row.target.clone())
        .text("Plan", |row| row.plan.to_owned())
        .text("Figure", |row| row.figure.to_owned())
        .figure("Promised", |row| row.promised.clone())
        .figure("Delivered", |row| row.delivered.clone())
        .write_titled("Promised and delivered", out)?;
    let misses = Grid::of(&backtest.worst_points)
        .text("Item", |miss| miss.item.clone())
        .text("Site", |miss| miss.site.clone());
    let misses =
        MISS_COLUMNS.into_iter().fold(misses, |grid, (title, show)| grid.figure(title, show));
    misses.write_titled("The parts that missed most under the fitted plan", out)
}

/// A line for each plan that is not part of a sweep.
pub(super) fn brief(backtest: &BacktestSummary) -> impl Iterator<Item = String> {
    backtest.outcomes.iter().filter(|it| it.service_target.is_none()).filter_map(|outcome| {
        let [promised, delivered] =
            [outcome.promised?.fill_rate?, outcome.delivered?.fill_rate?].map(percent);
        Some(format!(
            "{} plan: promised to fill {promised} of units, and filled {delivered}.",
            model(outcome)
        ))
    })
}

pub(super) fn sheet(backtest: &BacktestSummary) -> Sheet {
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
