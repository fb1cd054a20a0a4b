//! Why a stock point holds what it does: its cost and service at the levels around the plan's.

use maud::{Markup, html};
use tonic::Status;

use super::View;
use crate::api::Client;
use crate::api::v1::{
    CurvePoint, Decider, GetCurvesRequest, GetCurvesResponse, PointPlan, ResultSummary,
};
use crate::console::chart::{self, Plot, Series, Style};
use crate::console::layout::{self, Medium, nothing};
use crate::console::links::{self, Query};
use crate::console::{format, words};
use crate::report::why;

const WIDEST_RADIUS: u32 = 50;

fn framed(note: &str, body: Markup) -> Markup {
    layout::card("curves", "Why these levels", note, body)
}

/// The curves of the first item in `points`. A served page leaves them to be fetched afterwards.
pub(super) async fn card(
    client: &Client,
    view: &View,
    summary: &ResultSummary,
    points: &[PointPlan],
) -> Markup {
    let one_solved_plan = summary.totals.is_some() && summary.simulation.is_none();
    let Some(first) = points.first().filter(|_| one_solved_plan) else { return Markup::default() };
    match view.medium {
        Medium::Served => {
            let curves = view.filter().with("item", &first.item).at(&(view.path() + "/curves"));
            framed("", nothing(html! { a #deferred href=(curves) { "Draw the curves" } }))
        }
        // A report is worth having without its curves, as long as it says why they are missing.
        Medium::Saved => draw(client, view, &first.item).await.unwrap_or_else(|status| {
            framed("", nothing(format!("The curves could not be drawn: {}", status.message())))
        }),
    }
}

pub(super) async fn draw(client: &Client, view: &View, item: &str) -> Result<Markup, Status> {
    let request = GetCurvesRequest {
        job_id: view.job.id.clone(),
        item: item.to_owned(),
        site: view.query.get("site").to_owned(),
        curve_radius: WIDEST_RADIUS,
    };
    let mut curves = client.results().get_curves(request).await?.into_inner();
    let mut points = std::mem::take(&mut curves.points);
    // A point where nothing asks for stock has no choice to show.
    if points.iter().any(|point| point.decided_by() != Decider::NoRequirement) {
        points.retain(|point| point.decided_by() != Decider::NoRequirement);
    }
    points.sort_by_key(why::serves_others);
    let (most, others) = match view.medium {
        Medium::Served => (3, "Choose a site in the plan to see its curves."),
        Medium::Saved => (12, "The console draws any other stock point."),
    };
    let leaves_some_out = points.len() > most || view.revision.item_count > 1;
    let others = if leaves_some_out { others } else { "" };
    let note = format!("Each stock point’s own figures, with all other stock as planned. {others}");
    Ok(framed(
        &note,
        html! { @for point in points.iter().take(most) { (panel(view, &curves, point)) } },
    ))
}

fn panel(view: &View, curves: &GetCurvesResponse, point: &PointPlan) -> Markup {
    let history = Query::point(&point.item, &point.site).at(links::RECOMMENDATIONS);
    html! {
        article.point {
            div.reason {
                h3 { (words::place(&point.item, &point.site)) }
                p { strong { "Hold " (format::count(point.stock)) ". " } (why::explain(curves, point)) }
                @if let Some(pipeline) = &point.pipeline {
                    div.split {
                        small { "Pipeline, the mean units missing" }
                        (chart::pipeline_bar(pipeline))
                        (chart::pipeline_key(Some(pipeline)))
                    }
                }
                @if view.medium.is_served() { a href=(history) { "Recommendations over time" } }
            }
            @for plot in plots(view, curves, point) { (plot) }
        }
    }
}

fn plots(view: &View, curves: &GetCurvesResponse, point: &PointPlan) -> [Plot; 2] {
    let radius = radius(point);
    let levels = || point.curve.iter().filter(|level| level.stock.abs_diff(point.stock) <= radius);
    let series = |name, read: fn(&CurvePoint) -> f64| {
        Series::new(name, levels().map(|level| (level.stock.into(), read(level))))
    };
    let plot = |title, y_unit, series| Plot {
        title,
        x_name: "Spares held",
        x_unit: Style::Count,
        y_unit,
        series,
        choice: Some(point.stock.into()),
    };
    // Budgets and targets weigh backorders, whatever the costs.
    let margin = why::margin(curves, point).filter(|margin| !margin.supplies_others);
    let price = if let Some(margin) = margin {
        let worth = levels().zip(levels().skip(1)).map(|(fewer, level)| {
            let saved = fewer.backorders - level.backorders;
            (f64::from(level.stock), why::SUM * saved / margin.unit_price)
        });
        let worth: Vec<_> = worth.collect();
        let ends = worth.first().into_iter().chain(worth.last());
        let cut_off = ends.filter_map(|&(stock, _)| Some((stock, why::SUM * curves.cut_off?)));
        let cut_off = Series::new("Cut-off", cut_off);
        let title = "Backorders removed per 1,000 spent".to_owned();
        plot(title, Style::Mean, vec![Series::new("This spare", worth), cut_off])
    } else if curves.margins.is_empty()
        && point.decided_by() != Decider::Goal
        && levels().any(|level| level.cost > 0.0)
    {
        let title = format!("Cost per {}", view.time_unit());
        plot(title, Style::Money, vec![series("Cost", |level| level.cost)])
    } else {
        let backorders = series("Backorders", |level| level.backorders);
        plot("Backorders".to_owned(), Style::Mean, vec![backorders])
    };
    let rates = vec![
        series("Ready rate", |level| level.ready_rate),
        series("Fill rate", |level| level.fill_rate),
    ];
    [price, plot("Service".to_owned(), Style::Share, rates)]
}

/// Levels to show either side: about three deviations of the pipeline, and past the cheapest.
fn radius(point: &PointPlan) -> u32 {
    let spread = 3.0 * point.pipeline.as_ref().map_or(0.0, chart::pipeline_total).sqrt();
    let to_cheapest = point.cost_minimum_stock.map_or(0, |stock| stock.abs_diff(point.stock));
    (spread as u32).max(to_cheapest.saturating_add(3)).max(4)
}
