//! What a backtest's plans promised, beside what they delivered.

use maud::{Markup, html};

use super::View;
use crate::api::v1::{BacktestOutcome, BacktestSummary, DemandModel, ResultSummary};
use crate::console::chart::{Plot, Series, Style};
use crate::console::layout::card;
use crate::console::table::{self, Table};
use crate::report::backtest::{misses, model, outcomes};

pub(super) fn cards(view: &View, summary: &ResultSummary) -> Markup {
    let Some(backtest) = summary.backtest.as_deref() else { return Markup::default() };
    let rows = outcomes(backtest);
    let body = html! {
        div.plots {
            @for plan in [DemandModel::Fitted, DemandModel::Poisson] {
                @let outcomes: Vec<_> = backtest.outcomes.iter().filter(|it| it.model() == plan).collect();
                @if let Some(plot) = plot(backtest, &outcomes) { (plot) }
            }
        }
        (Table::drawn(&rows, None))
    };
    let link = |item: &str, site: &str| view.link(item, site);
    html! {
        (card("backtest", &rows.title, &rows.note, body))
        (table::card("misses", &misses(backtest), Some(&link), Markup::default()))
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
        Some(_) => ("units filled", "Service target", Style::Share),
        None => ("units filled so far", "Period", Style::Count),
    };
    Some(Plot {
        title: format!("{} plan: {what}", model(first)),
        x_name,
        x_unit,
        y_unit: Style::Share,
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
