//! Turns a network's stock into a plan's rows.

use super::convolution::{Outcome, SteadyState, View};
use super::network::{Base, Network, Stations};
use crate::model::{Decider, Figures, Floor, Limit, MAX_STOCK, Pipeline, PointPlan, Purchase};
use crate::solver::context::Context;
use crate::solver::plan::FamilyPlan;
use crate::solver::problem::{Mode, Problem};

pub(super) struct Report {
    pub plan: FamilyPlan,
    pub shops: Vec<ShopUse>,
}

/// What one item makes of a shop. Fewer units arrive than whole fleets would send.
pub(super) struct ShopUse {
    pub shop: usize,
    pub busy_channels: f64,
    pub mean_wait: f64,
}

/// The stock up to which a report looks.
pub(super) fn reach(problem: &Problem, stock: &[u32]) -> Vec<u32> {
    stock.iter().map(|stock| MAX_STOCK.min(stock + problem.options.curve_radius)).collect()
}

/// About the multiplications in [`report`].
pub(super) fn effort(problem: &Problem, network: &Network, stock: &[u32]) -> f64 {
    let buys = if problem.knows_todays_stock() { stock.len() } else { 0 };
    network.effort(&reach(problem, stock)) * (1 + buys) as f64
}

pub(super) fn report(
    problem: &Problem,
    network: &Network,
    stock: &[u32],
    context: &Context,
) -> Result<Report, Limit> {
    let reach = reach(problem, stock);
    let state = network.steady_state(stock, &reach, context)?;
    let (mut points, mut shops, mut depot_use) = (Vec::new(), Vec::new(), 0.0);
    for (at, view) in state.views.iter().enumerate() {
        context.poll()?;
        let (base, Outcome { figures, mean_missing, working_share }) =
            (view.base, view.at(stock[at]));
        let away = mean_missing - view.at_depot;
        let own = locate(problem, base.away, away, working_share, &mut shops);
        let floor = floor_stock(view, figures);
        let radius = problem.options.curve_radius;
        let levels = (stock[at].saturating_sub(radius)..=reach[at]).filter(|_| radius > 0);
        points.push(PointPlan {
            supply: None,
            figures,
            decided_by: decider(problem.mode, base, stock[at], floor),
            cost_minimum_stock: None,
            floor_stock: floor.map(|floor| floor.0),
            pipeline: Pipeline { supplier: view.at_depot, ..own },
            curve: levels.map(|level| view.at(level).figures).collect(),
        });
        depot_use += base.depot_share * working_share;
    }
    let purchases = purchases(problem, network, stock, &points, context)?;
    if let Some(row) = network.depot_row {
        let figures = depot_figures(problem, row, &state);
        let pipeline = locate(problem, network.depot, figures.backorders, depot_use, &mut shops);
        let decided_by = match problem.mode {
            Mode::Given => Decider::Given,
            _ if problem.point(row).max_stock == Some(0) => Decider::MaxStock,
            _ => Decider::NoRequirement,
        };
        let curve = if problem.options.curve_radius > 0 { vec![figures] } else { Vec::new() };
        points
            .insert(0, PointPlan { figures, decided_by, pipeline, curve, ..PointPlan::default() });
    }
    Ok(Report { plan: FamilyPlan { points, purchases }, shops })
}

/// With no stock, every unit that the depot has is a backorder.
fn depot_figures(problem: &Problem, row: usize, state: &SteadyState) -> Figures {
    Figures {
        shipment_cost: 0.0,
        ready_rate: state.depot_empty,
        fill_rate: f64::from(problem.system.node(row).demand == 0.0),
        backorders: state.views.iter().map(|view| view.at_depot).sum(),
        ..Figures::default()
    }
}

/// Splits `units` between a shop and the road by Little's law, when `flow` of the units that whole
/// fleets would send arrive.
fn locate(
    problem: &Problem,
    stations: Stations,
    units: f64,
    flow: f64,
    shops: &mut Vec<ShopUse>,
) -> Pipeline {
    let (transit, busy_channels) = (flow * stations.travel_load, flow * stations.shop_load);
    let waiting = stations.channels.map_or(0.0, |_| (units - transit - busy_channels).max(0.0));
    if let Some(shop) = stations.shop {
        let arrivals = (flow * problem.system.shops()[shop].arrivals).max(f64::MIN_POSITIVE);
        shops.push(ShopUse { shop, busy_channels, mean_wait: (waiting / arrivals).min(f64::MAX) });
    }
    Pipeline { shop: busy_channels + waiting, transit, ..Pipeline::default() }
}

/// The least stock that meets the floors, and the floor that one less misses. Unset where the
/// stock held misses one itself.
fn floor_stock(view: &View, held: Figures) -> Option<(u32, Option<Floor>)> {
    if !view.base.has_floor() || view.base.missed_floor(&held).is_some() {
        return None;
    }
    let (mut low, mut high, mut missed) = (0, held.stock, None);
    while low < high {
        let middle = low.midpoint(high);
        match view.base.missed_floor(&view.at(middle).figures) {
            None => high = middle,
            floor => (low, missed) = (middle + 1, floor),
        }
    }
    Some((high, missed))
}

fn decider(mode: Mode, base: &Base, stock: u32, floor: Option<(u32, Option<Floor>)>) -> Decider {
    match floor.filter(|floor| floor.0 == stock).and_then(|floor| floor.1) {
        _ if mode == Mode::Given => Decider::Given,
        Some(Floor::ReadyRate) => Decider::ReadyRate,
        Some(Floor::FillRate) => Decider::FillRate,
        None if stock > 0 && stock == base.spec.min_stock => Decider::MinStock,
        None if !base.is_priced() => Decider::NoRequirement,
        None if base.spec.max_stock == Some(stock) => Decider::MaxStock,
        None => Decider::Cost,
    }
}

/// Each buy is weighed by the backorders at all bases, since they share the depot.
fn purchases(
    problem: &Problem,
    network: &Network,
    stock: &[u32],
    points: &[PointPlan],
    context: &Context,
) -> Result<Vec<Purchase>, Limit> {
    let mut purchases = Vec::new();
    let planned: f64 = points.iter().map(|point| point.figures.backorders).sum();
    for (at, base) in network.bases.iter().enumerate().filter(|_| problem.knows_todays_stock()) {
        let quantity = stock[at].saturating_sub(base.spec.stock.unwrap_or(0));
        let Some(price) = base.spec.unit_price.filter(|_| quantity > 0) else { continue };
        let mut without = stock.to_vec();
        without[at] -= quantity;
        let views = network.steady_state(&without, &without, context)?.views;
        let each =
            views.iter().zip(&without).map(|(view, &stock)| view.at(stock).figures.backorders);
        purchases.push(Purchase {
            point: base.row,
            quantity,
            investment: price * f64::from(quantity),
            backorders_saved: (each.sum::<f64>() - planned).max(0.0),
        });
    }
    Ok(purchases)
}
