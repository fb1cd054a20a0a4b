//! The columns of each readable table, the most needed first.

use crate::api::v1::{
    CurvePoint, FrontierPoint, Interval, PointPlan, Purchase, ShopPlan, SitePlan, SweepStep,
};
use crate::cli::print::grid::Grid;
use crate::cli::print::words::{self, count, mean, money, percent, target};

fn range(interval: Option<Interval>, show: fn(f64) -> String) -> Option<String> {
    interval.map(|interval| format!("{}-{}", show(interval.low), show(interval.high)))
}

fn solver(interval: Option<Interval>, show: fn(f64) -> String) -> Option<String> {
    interval?.solver.map(show)
}

fn named_points(points: &[PointPlan]) -> Grid<'_, PointPlan> {
    Grid::of(points)
        .figure("Target", |point| point.service_target.map(target))
        .text("Item", |point| point.item.clone())
        .text("Site", |point| point.site.clone())
}

pub(super) fn plan(points: &[PointPlan]) -> Grid<'_, PointPlan> {
    let has_costs = points.iter().any(|point| point.cost > 0.0);
    let has_stock_today =
        points.iter().any(|point| point.to_buy != point.stock || point.surplus > 0);
    let change = |units| (has_stock_today && units > 0).then(|| count(units));
    named_points(points)
        .figure("Stock", |point| count(point.stock))
        .figure("Ready", |point| percent(point.ready_rate))
        .figure("Fill", |point| percent(point.fill_rate))
        .figure("Demanded", |point| point.backtest.as_ref().map(|it| count(it.demanded)))
        .figure("Filled", |point| point.backtest.as_ref().map(|it| count(it.filled.round() as u64)))
        .figure("Backorders", |point| mean(point.backorders))
        .figure("Cost", |point| has_costs.then(|| money(point.cost)))
        .text("Decided by", words::decider)
        .figure("Buy", |point| change(point.to_buy))
        .figure("Surplus", |point| change(point.surplus))
        .figure("On hand", |point| mean(point.on_hand))
}

pub(super) fn reasons(points: &[PointPlan]) -> Grid<'_, PointPlan> {
    named_points(points)
        .figure("Cheapest", |point| point.cost_minimum_stock.map(count))
        .figure("Floor", |point| point.floor_stock.map(count))
        .figure("In shop", |point| point.pipeline.map(|units| mean(units.shop)))
        .figure("At supplier", |point| point.pipeline.map(|units| mean(units.supplier)))
        .figure("In transit", |point| point.pipeline.map(|units| mean(units.transit)))
}

pub(super) fn intervals(points: &[PointPlan]) -> Grid<'_, PointPlan> {
    named_points(points)
        .figure("Ready", |point| range(point.intervals.as_ref()?.ready_rate, percent))
        .figure("Solver", |point| solver(point.intervals.as_ref()?.ready_rate, percent))
        .figure("Fill", |point| range(point.intervals.as_ref()?.fill_rate, percent))
        .figure("Solver", |point| solver(point.intervals.as_ref()?.fill_rate, percent))
        .figure("Backorders", |point| range(point.intervals.as_ref()?.backorders, mean))
        .figure("Solver", |point| solver(point.intervals.as_ref()?.backorders, mean))
}

/// A point at one of the stock levels around its plan.
type Level<'a> = (&'a PointPlan, &'a CurvePoint);

pub(super) fn levels(points: &[PointPlan]) -> Vec<Level<'_>> {
    points.iter().flat_map(|point| point.curve.iter().map(move |at| (point, at))).collect()
}

pub(super) fn curves<'a>(levels: &'a [Level<'a>]) -> Grid<'a, Level<'a>> {
    let has_costs = levels.iter().any(|(_, at)| at.cost > 0.0);
    Grid::of(levels)
        .figure("Target", |(point, _)| point.service_target.map(target))
        .text("Item", |(point, _)| point.item.clone())
        .text("Site", |(point, _)| point.site.clone())
        .figure("Stock", |(_, at)| count(at.stock))
        .figure("Ready", |(_, at)| percent(at.ready_rate))
        .figure("Fill", |(_, at)| percent(at.fill_rate))
        .figure("Backorders", |(_, at)| mean(at.backorders))
        .figure("Cost", |(_, at)| has_costs.then(|| money(at.cost)))
        .text("", |(point, at)| (at.stock == point.stock).then(|| "<- plan".to_owned()))
}

fn named_shops(shops: &[ShopPlan]) -> Grid<'_, ShopPlan> {
    Grid::of(shops)
        .figure("Target", |shop| shop.service_target.map(target))
        .text("Site", |shop| shop.site.clone())
        .text("Shop", |shop| shop.shop.clone())
        .text("Item", |shop| shop.item.clone())
}

pub(super) fn shops(shops: &[ShopPlan]) -> Grid<'_, ShopPlan> {
    let channels = |shop: &ShopPlan| match shop.channels {
        None => "unlimited".to_owned(),
        Some(channels) if shop.channels_chosen => format!("chosen: {}", count(channels)),
        Some(channels) => count(channels),
    };
    named_shops(shops)
        .figure("Channels", channels)
        .figure("Busy", |shop| mean(shop.busy_channels))
        .figure("Utilisation", |shop| shop.utilisation.map(percent))
        .figure("Mean wait", |shop| mean(shop.mean_wait))
        .figure("95% interval", |shop| range(shop.mean_wait_interval, mean))
        .figure("Solver", |shop| solver(shop.mean_wait_interval, mean))
}

pub(super) fn savings(shops: &[ShopPlan]) -> Grid<'_, ShopPlan> {
    named_shops(shops)
        .figure("Cost", |shop| shop.extra_channel.map(|saving| money(saving.cost)))
        .figure("Backorders", |shop| shop.extra_channel.map(|saving| mean(saving.backorders)))
        .figure("Stock", |shop| shop.extra_channel.map(|saving| saving.stock.to_string()))
}

pub(super) fn sites(sites: &[SitePlan]) -> Grid<'_, SitePlan> {
    Grid::of(sites)
        .figure("Target", |site| site.service_target.map(target))
        .text("Site", |site| site.site.clone())
        .figure("Systems", |site| count(site.fleet_size))
        .figure("Backorders", |site| mean(site.backorders))
        .figure("Availability", |site| percent(site.availability))
        .figure("95% interval", |site| range(site.availability_interval, percent))
        .figure("Solver", |site| solver(site.availability_interval, percent))
}

pub(super) fn purchases(purchases: &[Purchase]) -> Grid<'_, Purchase> {
    Grid::of(purchases)
        .text("Item", |buy| buy.item.clone())
        .text("Site", |buy| buy.site.clone())
        .figure("Units", |buy| count(buy.quantity))
        .figure("Investment", |buy| money(buy.investment))
        .figure("Backorders saved", |buy| mean(buy.backorders_saved))
        .figure("Per 1,000 spent", |buy| mean(1000.0 * buy.benefit_per_money))
}

pub(super) fn frontier(points: &[FrontierPoint]) -> Grid<'_, FrontierPoint> {
    Grid::of(points)
        .figure("Investment", |point| money(point.investment))
        .figure("Backorders", |point| mean(point.backorders))
        .figure("Availability", |point| point.availability.map(percent))
}

pub(super) fn sweep(steps: &[SweepStep]) -> Grid<'_, SweepStep> {
    Grid::of(steps)
        .figure("Target", |step| target(step.service_target))
        .text("Result", |step| words::termination(step.termination()))
        .figure("Stock", |step| step.totals.map(|totals| count(totals.stock)))
        .figure("Backorders", |step| step.totals.map(|totals| mean(totals.backorders)))
        .figure("Cost", |step| step.totals.map(|totals| money(totals.cost)))
        .figure("Investment", |step| step.totals?.investment.map(money))
        .figure("Availability", |step| step.totals?.availability.map(percent))
}
