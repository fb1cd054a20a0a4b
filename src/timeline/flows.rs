//! The demand that flows up one tree over time, and the times at which each point must be known.

use super::rate::Rate;
use crate::model::{Profile, System};

/// One point's streams.
#[derive(Clone, Default)]
pub(super) struct Flow {
    pub(super) row: usize,
    /// Its supplier's place in the tree.
    pub(super) supplier: Option<usize>,
    pub(super) failures: Rate,
    /// Own failures and orders, as its shelf sees them.
    pub(super) demand: Rate,
    /// The same, as the failed units reach it.
    arrivals: Rate,
    pub(super) repairs: Rate,
    /// What it does not repair, as that leaves.
    pub(super) orders: Rate,
    /// The time from then until its supplier's shelf sees it: the return to a supplier without stock.
    pub(super) order_delay: f64,
    /// The orders that come before their failed units, with the time between.
    pub(super) returns: Vec<(Rate, f64)>,
    /// The times before each moment at which it or a point below needs its pipeline.
    pub(super) lags: Vec<f64>,
}

/// In the tree's order, so suppliers come first.
pub(super) fn of_tree(system: &System, profile: &Profile, tree: usize) -> Vec<Flow> {
    let mut flows = Vec::new();
    let start = |row: u32, supplier| {
        let (row, site) = (row as usize, system.node(row as usize).site);
        let failures = Rate::following(system.points()[row].failure_rate, profile.spans(site));
        let (demand, arrivals) = (failures.clone(), failures.clone());
        Flow { row, supplier, failures, demand, arrivals, lags: vec![0.0], ..Flow::default() }
    };
    flows.push(start(system.tree(tree)[0], None));
    for place in 0..system.tree(tree).len() {
        flows.extend(system.children(flows[place].row).iter().map(|&it| start(it, Some(place))));
    }
    for place in (0..flows.len()).rev() {
        let (above, rest) = flows.split_at_mut(place);
        let (point, flow) = (&system.points()[rest[0].row], &mut rest[0]);
        flow.repairs = flow.arrivals.part(point.local_share(), 0.0);
        flow.orders = flow.arrivals.part(1.0 - point.local_share(), 0.0);
        flow.lags = distinct(std::mem::take(&mut flow.lags));
        let Some(supplier) = flow.supplier.filter(|_| flow.orders.steady > 0.0) else { continue };
        let supplier = &mut above[supplier];
        if system.points()[supplier.row].stock.unwrap_or(0) == 0 {
            flow.order_delay = point.return_time;
        } else if point.return_time > 0.0 {
            supplier.returns.push((flow.orders.clone(), point.return_time));
        }
        supplier.demand = supplier.demand.plus(&flow.orders.part(1.0, flow.order_delay));
        supplier.arrivals = supplier.arrivals.plus(&flow.orders.part(1.0, point.return_time));
        supplier.lags.extend(flow.lags.iter().map(|lag| lag + point.transit_time));
    }
    flows
}

impl Flow {
    /// Failed units that it has taken orders for, and that are still on their way to it.
    pub(super) fn returning(&self, time: f64) -> f64 {
        self.returns.iter().map(|(orders, trip)| orders.events(time - trip, time)).sum()
    }
}

pub(super) fn distinct(mut times: Vec<f64>) -> Vec<f64> {
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}

/// Each of the `moments` less each of the `lags`. Before 0 nothing changes.
pub(super) fn needed_times(moments: &[f64], lags: &[f64]) -> Vec<f64> {
    distinct(
        lags.iter().flat_map(|lag| moments.iter().map(move |it| (it - lag).max(0.0))).collect(),
    )
}

/// Values at some times.
pub(super) struct Series<T> {
    pub(super) times: Vec<f64>,
    pub(super) values: Vec<T>,
}

impl<T> Series<T> {
    /// The nearest, as lags that are added up in another order round otherwise.
    pub(super) fn at(&self, time: f64) -> &T {
        let later = self.times.partition_point(|&known| known < time).min(self.times.len() - 1);
        let earlier = later.saturating_sub(1);
        &self.values
            [if time - self.times[earlier] < self.times[later] - time { earlier } else { later }]
    }
}
