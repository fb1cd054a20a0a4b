//! Results that hold many plans: a frontier, or a sweep of service targets.

use maud::{Markup, html};

use super::View;
use crate::api::v1::{FrontierPoint, ResultSummary, SweepStep, Totals};
use crate::console::chart::{Plot, Series, Style};
use crate::console::format;
use crate::console::layout::card;
use crate::console::table::Table;
use crate::report::rows;

const LISTED_POINTS: usize = 15;

pub(super) fn frontier(summary: &ResultSummary, whole: &[FrontierPoint]) -> Markup {
    let Some(last) = whole.last() else { return Markup::default() };
    let points = without_flat_tail(whole, last);
    let plot = |name: &'static str, y_unit, read: fn(&FrontierPoint) -> Option<f64>| {
        let points = points.iter().filter_map(|point| Some((point.investment, read(point)?)));
        Plot {
            title: name.to_owned(),
            x_name: "Investment",
            x_unit: Style::Money,
            y_unit,
            series: vec![Series::new(name, points)],
            choice: None,
        }
    };
    let listed = rows::spread(points, LISTED_POINTS);
    let body = html! {
        div.plots {
            (plot("Availability", Style::Share, |point| point.availability))
            (plot("Backorders", Style::Mean, |point| Some(point.backorders)))
        }
        (Table::drawn(&rows::frontier(&listed, summary.frontier_size), None))
        @if listed.len() < whole.len() {
            footer { p.quiet {
                "The table lists " (listed.len()) " of the points, spread evenly."
                @if points.len() < whole.len() {
                    " Past the last, the frontier runs almost flat to an investment of "
                    (format::round_money(last.investment)) "."
                }
            } }
        }
    };
    let note = format!(
        "{}: no plan has both less investment and fewer backorders. \
         For the plan at one of them, solve with its investment as the budget.",
        format::counted(summary.frontier_size, "efficient point"),
    );
    card("frontier", "Frontier", &note, body)
}

/// Stops once a thousandth of the gain is left, as the rest would crowd out the part that matters.
fn without_flat_tail<'a>(points: &'a [FrontierPoint], last: &FrontierPoint) -> &'a [FrontierPoint] {
    let left = |point: &FrontierPoint| {
        (point.backorders - last.backorders, last.availability() - point.availability())
    };
    let at_start = points.first().map(left).unwrap_or_default();
    let flat = |left: (f64, f64)| left.0 <= 1e-3 * at_start.0 && left.1 <= 1e-3 * at_start.1;
    points.iter().map(left).position(flat).map_or(points, |end| &points[..=end])
}

pub(super) fn sweep(view: &View, steps: &[SweepStep]) -> Markup {
    if steps.is_empty() {
        return Markup::default();
    }
    let mut rising: Vec<_> = steps
        .iter()
        .filter_map(|step| Some((step.service_target, step.totals.as_ref()?)))
        .collect();
    rising.sort_by(|a, b| a.0.total_cmp(&b.0));
    let plot = |title, name, y_unit, read: fn(&Totals) -> f64| Plot {
        title,
        x_name: "Service target",
        x_unit: Style::Share,
        y_unit,
        series: vec![Series::new(name, rising.iter().map(|&(target, sums)| (target, read(sums))))],
        choice: None,
    };
    let table = rows::sweep(steps);
    let body = html! {
        div.plots {
            @if rising.iter().any(|(_, sums)| sums.cost > 0.0) {
                (plot(format!("Cost per {}", view.time_unit()), "Cost", Style::Money, |sums| sums.cost))
            }
            (plot("Spares".to_owned(), "Spares", Style::Count, |sums| sums.stock as f64))
        }
        (Table::drawn(&table, None))
    };
    card("sweep", "The price of service", &table.note, body)
}
