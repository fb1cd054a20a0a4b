//! The plan: a row for each stock point.

use maud::{Markup, html};

use super::View;
use super::rows::Listing;
use super::simulation::estimate;
use crate::api::v1::{Interval, PointIntervals, PointPlan};
use crate::console::layout::{self, field, nothing};
use crate::console::links::{self, Query};
use crate::console::table::Table;
use crate::console::{chart, format, words};

pub(super) fn card(view: &View, points: &Listing<PointPlan>) -> Markup {
    let filtered = !view.filter().is_empty();
    if points.rows.is_empty() && !filtered {
        return Markup::default();
    }
    let one_plan = points.rows.iter().all(|point| point.service_target.is_none());
    let total = (one_plan && !filtered).then_some(view.revision.stock_point_count.into());
    let body = html! {
        @if view.medium.is_served() && (filtered || !points.is_whole()) { (filters(view)) }
        @if points.rows.is_empty() {
            (nothing("No stock point matches. Names are case-sensitive and must be whole."))
        } @else {
            (table(view, &points.rows))
            @if points.rows.iter().any(|point| point.pipeline.is_some()) {
                div.legend { "Pipeline, the mean units missing:" (chart::pipeline_key(None)) }
            }
            (points.footer(view, total))
        }
    };
    layout::card(&points.id, "Plan", "", body)
}

fn filters(view: &View) -> Markup {
    let plan = view.path() + "#points";
    html! {
        form.filters action=(plan) role="search" {
            (field("Item", "item", view.query.get("item"), "Any"))
            (field("Site", "site", view.query.get("site"), "Any"))
            div.actions {
                button.primary { "Filter" }
                @if !view.filter().is_empty() { a.button href=(plan) { "Clear" } }
            }
        }
    }
}

fn table<'a>(view: &View, points: &'a [PointPlan]) -> Table<'a, PointPlan> {
    let has_costs = points.iter().any(|point| point.cost > 0.0);
    let has_stock_today =
        points.iter().any(|point| point.to_buy != point.stock || point.surplus > 0);
    let overrules_cost = points
        .iter()
        .any(|point| point.cost_minimum_stock.is_some_and(|stock| stock != point.stock));
    Table::new("Plan", points)
        .text("Target", |point| format::optional(point.service_target, format::target))
        .text("Item", |point| {
            let item = Query::point(&point.item, "").at(&view.path()) + "#points";
            html! { @if !point.item.is_empty() { (view.medium.link(&item, &point.item)) } }
        })
        .text("Site", |point| {
            view.medium.link(&links::point(&view.job.id, &point.item, &point.site), &point.site)
        })
        .column("Stock", "number stock", |point| format::count(point.stock))
        .text("Decided by", decider)
        .number("Cheapest", |point| {
            format::optional(point.cost_minimum_stock.filter(|_| overrules_cost), format::count)
        })
        .number("Buy", |point| format::count_if_any(if has_stock_today { point.to_buy } else { 0 }))
        .number("Surplus", |point| format::count_if_any(point.surplus))
        .number("Ready rate", |point| {
            estimate(point.ready_rate, interval(point, |all| all.ready_rate), format::percent)
        })
        .number("Fill rate", |point| {
            estimate(point.fill_rate, interval(point, |all| all.fill_rate), format::percent)
        })
        .number("Backorders", |point| {
            estimate(point.backorders, interval(point, |all| all.backorders), format::mean)
        })
        .number("On hand", |point| {
            estimate(point.on_hand, interval(point, |all| all.on_hand), format::mean)
        })
        .number("Cost", |point| {
            let cost = estimate(point.cost, interval(point, |all| all.cost), format::money);
            if has_costs { cost } else { Markup::default() }
        })
        .column("Pipeline", "gauge", pipeline)
}

fn interval(point: &PointPlan, pick: fn(&PointIntervals) -> Option<Interval>) -> Option<Interval> {
    point.intervals.as_deref().and_then(pick)
}

fn decider(point: &PointPlan) -> Markup {
    html! { span.unbroken title=(words::reason(point)) { (words::decider(point)) } }
}

fn pipeline(point: &PointPlan) -> Markup {
    html! {
        @if let Some(pipeline) = &point.pipeline {
            span.meter {
                (chart::pipeline_bar(pipeline))
                span { (format::mean(chart::pipeline_total(pipeline))) }
            }
        }
    }
}
