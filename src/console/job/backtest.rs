//! What a backtest's plans promised, beside what they delivered.

use maud::{Markup, html};

use super::View;
use crate::api::v1::{BacktestOutcome, BacktestSummary, DemandModel, ResultSummary};
use crate::console::backtest::{MISS_COLUMNS, comparisons, model, scope};
use crate::console::chart::{Plot, Series, Unit};
use crate::console::layout::{card, name};
use crate::console::links;
use crate::console::table::Table;

pub(super) fn cards(view: &View, summary: &ResultSummary) -> Markup {
    let Some(backtest) = summary.backtest.as_deref() else { return Markup::default() };
    let rows = comparisons(backtest);
    let body = html! {
        div.plots {
            @for plan in [DemandModel::Fitted, DemandModel::Poisson] {
                @let outcomes: Vec<_> = backtest.outcomes.iter().filter(|it| it.model() == plan).collect();
                @if let Some(plot) = plot(backtest, &outcomes) { (plot) }
            }
        }
        (Table::new("Backtest", &rows)
            .text("Target", |row| &row.target)
            .text("Plan", |row| row.plan)
            .text("Figure", |row| row.figure)
            .number("Promised", |row| &row.promised)
            .number("Delivered", |row| &row.delivered))
    };
    let misses = Table::new("The parts that missed most", &backtest.worst_points)
        .text("Item", |miss| name(&miss.item))
        .text("Site", |miss| {
            view.medium.link(&links::point(&view.job.id, &miss.item, &miss.site), &miss.site)
        });
    let misses =
        MISS_COLUMNS.into_iter().fold(misses, |table, (heading, show)| table.number(heading, show));
    html! {
        (card("backtest", "Promised and delivered", &scope(backtest).join(" "), body))
        @if !backtest.worst_points.is_empty() {
            (card("misses", "The parts that missed most", "Under the fitted plan.", html! { (misses) }))
        }
    }
}

/// One model's fill rate: over time for its one plan, or against the targets of a sweep.
fn plot(backtest: &BacktestSummary, outcomes: &[&BacktestOutcome]) -> Option<Plot> {
    let first = outcomes.first()?;
    let mut points: Vec<(f64, f64, f64)> = Vec::new();
    for outcome in outcomes {
        let Some(promised) = outcome.promised.and_then(|it| it.fill_rate) else { continue };
        match (outcome.service_target, outcome.delivered.and_then(|it| it.fill_rate)) {
            (Some(target), Some(delivered)) => points.push((target, delivered, promised)),
            _ => {
                points.extend(so_far(backtest, outcome).map(|(end, share)| (end, share, promised)))
            }
        }
    }
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (what, x_name, x_unit) = match first.service_target {
        Some(_) => ("units filled", "Service target", Unit::Share),
        None => ("units filled so far", "Period", Unit::Count),
    };
    Some(Plot {
        title: format!("{} plan: {what}", model(first)),
        x_name,
        x_unit,
        y_unit: Unit::Share,
        series: vec![
            Series::new("Delivered", points.iter().map(|&(x, delivered, _)| (x, delivered))),
            Series::new("Promised", points.iter().map(|&(x, _, promised)| (x, promised))),
        ],
        choice: None,
    })
}

/// Each span's last period, and the share of all units until then that were filled.
fn so_far(
    backtest: &BacktestSummary,
    outcome: &BacktestOutcome,
) -> impl Iterator<Item = (f64, f64)> {
    let spans = (1..).zip(backtest.demanded_by_span.iter().zip(&outcome.filled_by_span));
    spans.scan((0.0, 0.0), |sums, (span, (&demanded, filled))| {
        *sums = (sums.0 + filled, sums.1 + demanded as f64);
        let replayed = backtest.replayed_periods.min(span * backtest.periods_per_span);
        Some((f64::from(backtest.known_periods + replayed), sums.0 / sums.1))
    })
}
