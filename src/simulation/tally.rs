//! Gathers one family's replications, and states what they show at each point and shop.

use super::interval::{Confidence, Moments, Ratio};
use super::layout::Layout;
use super::replication::Observation;
use super::schedule::Schedule;
use super::shelf::{Served, ShelfRecord};
use super::totals::Totals;
use crate::model::{
    Estimate, Pipeline, SimulatedPoint, SimulatedShop, SimulatedSupply, StockPoint, System,
};

/// Counting fewer demands than this in a replication gives a poor fill rate.
const FEWEST_COUNTED_DEMANDS: f64 = 1000.0;
pub(super) const UNBOUNDED: f64 = f64::INFINITY;

pub(super) struct Tally<'a> {
    system: &'a System,
    layout: &'a Layout<'a>,
    pub(super) schedule: &'a Schedule,
    replications: u32,
    /// Replications whose drawn rates swamped a shop.
    pub(super) swamped: u32,
    pub(super) events: u64,
    points: Vec<PointTally>,
    shops: Vec<ShopTally>,
}

#[derive(Clone, Default)]
struct PointTally {
    short: Moments,
    empty: Moments,
    missed: Ratio,
    backorders: Moments,
    on_hand: Moments,
    cost: Moments,
    /// These three are by own failure.
    lateral: Ratio,
    emergency: Ratio,
    wait: Ratio,
    /// This and the rest are sums over the replications.
    own_backorders: f64,
    holding_cost: f64,
    shortage_cost: f64,
    shipment_cost: f64,
    pipeline: Pipeline,
}

#[derive(Clone, Default)]
struct ShopTally {
    busy: Moments,
    wait: Ratio,
}

impl PointTally {
    fn add(&mut self, record: &ShelfRecord, own: Served, horizon: f64, count: f64) {
        self.short.add(record.time_short / horizon, count);
        self.empty.add(record.time_empty / horizon, count);
        self.lateral.add(own.lateral, own.failures, count);
        self.emergency.add(own.emergency, own.failures, count);
        self.wait.add(record.holes, own.failures, count);
        self.backorders.add(record.backorders / horizon, count);
        self.on_hand.add(record.on_hand / horizon, count);
        self.cost.add(record.cost() / horizon, count);
        self.own_backorders += record.holes / horizon;
        self.holding_cost += record.holding_cost / horizon;
        self.shortage_cost += record.shortage_cost / horizon;
        self.shipment_cost += record.shipment_cost / horizon;
        self.pipeline.parts += record.pipeline.parts / horizon;
        self.pipeline.shop += record.pipeline.shop / horizon;
        self.pipeline.supplier += record.pipeline.supplier / horizon;
        self.pipeline.transit += record.pipeline.transit / horizon;
    }
}

impl<'a> Tally<'a> {
    pub(super) fn new(layout: &'a Layout<'a>, schedule: &'a Schedule) -> Self {
        let system = layout.system;
        Self {
            system,
            layout,
            schedule,
            replications: 0,
            swamped: 0,
            events: 0,
            points: vec![PointTally::default(); system.points().len()],
            shops: vec![ShopTally::default(); system.shops().len()],
        }
    }

    pub(super) fn replications(&self) -> u32 {
        self.replications
    }

    /// Returns the replication's sums over the family.
    pub(super) fn add(&mut self, seen: Observation) -> Totals {
        self.replications += 1;
        self.swamped += u32::from(seen.swamped);
        self.events += seen.events;
        let (count, Schedule { horizon, draws_rates, .. }) =
            (self.replications.into(), self.schedule);
        let mut totals = Totals { down: seen.down, span: *horizon, ..Totals::default() };
        for row in self.system.order().iter().map(|&row| row as usize) {
            let (record, tally) = (&seen.shelves[row], &mut self.points[row]);
            let own = if *draws_rates { record.own_probes } else { record.own };
            tally.add(record, own, *horizon, count);
            match *draws_rates && !self.layout.routes[row].has_shaped_demand {
                true => tally.missed.add(record.probe_misses, record.probes, count),
                false => tally.missed.add(record.misses, record.demands, count),
            }
            totals.backorders += record.holes / horizon;
            totals.cost += record.cost() / horizon;
            totals.failures += own.failures / horizon;
            totals.missed += own.missed / horizon;
        }
        for ((tally, record), shop) in
            self.shops.iter_mut().zip(&seen.workshops).zip(self.system.shops())
        {
            tally.busy.add(record.time_busy / horizon, count);
            tally.wait.add(record.time_waited, record.arrivals, count);
            totals.cost += shop.channel_cost.unwrap_or(0.0) * f64::from(shop.channels.unwrap_or(0));
        }
        totals
    }

    /// The farthest that an end of any rate's interval lies from its estimate.
    pub(super) fn precision(&self) -> f64 {
        let confidence = Confidence::new(self.replications);
        (0..self.points.len())
            .flat_map(|row| [self.ready_rate(row, confidence), self.fill_rate(row, confidence)])
            .map(Estimate::reach)
            .fold(0.0, f64::max)
    }

    pub(super) fn points(&self) -> impl Iterator<Item = SimulatedPoint> {
        let confidence = Confidence::new(self.replications);
        (0..self.points.len()).map(move |row| self.point(row, confidence))
    }

    pub(super) fn shops(&self) -> impl Iterator<Item = SimulatedShop> {
        let confidence = Confidence::new(self.replications);
        (0..self.shops.len()).map(move |index| self.shop(index, confidence))
    }

    pub(super) fn own_backorders(&self, row: usize) -> f64 {
        self.points[row].own_backorders / f64::from(self.replications)
    }

    /// The share of a replication that one stock-out at `row` might last.
    pub(super) fn episode(&self, row: usize) -> f64 {
        self.schedule.memory[row] / self.schedule.horizon
    }

    pub(super) fn episode_cost(&self, row: usize) -> f64 {
        self.episode(row) * cost_of_one_unit(&self.system.points()[row])
    }

    /// The own failures that one stock-out might miss, per unit of a replication's time.
    pub(super) fn episode_failures(&self, row: usize) -> f64 {
        let point = &self.system.points()[row];
        let one_batch = f64::from(point.failure_rate > 0.0) * point.lumpiness();
        (point.failure_rate * self.episode(row)).max(one_batch / self.schedule.horizon)
    }

    fn ready_rate(&self, row: usize, confidence: Confidence) -> Estimate {
        confidence.complement(self.points[row].short, self.episode(row))
    }

    fn fill_rate(&self, row: usize, confidence: Confidence) -> Estimate {
        let (tally, demand) = (&self.points[row], self.system.node(row).demand);
        let certain = |rate| Estimate { mean: rate, low: rate, high: rate };
        if demand == 0.0 {
            return certain(1.0);
        }
        if self.system.points()[row].stock.unwrap_or(0) == 0 {
            return certain(0.0);
        }
        // A slow mover's Poisson demands find the shelf empty as often as the clock does.
        let ratio = self.schedule.ratios[row];
        let is_slow = demand * self.schedule.horizon < FEWEST_COUNTED_DEMANDS;
        let is_poisson = ratio == 1.0 && !self.layout.routes[row].has_shaped_demand;
        if !self.layout.finite_fleet && is_poisson && is_slow {
            return confidence.complement(tally.empty, self.episode(row));
        }
        let episode = self.episode(row).max(ratio / tally.missed.mean_whole());
        confidence.complement(tally.missed.pooled().unwrap_or(tally.empty), episode)
    }

    fn point(&self, row: usize, confidence: Confidence) -> SimulatedPoint {
        let (tally, episode) = (&self.points[row], self.episode(row));
        let stock = f64::from(self.system.points()[row].stock.unwrap_or(0));
        let count = f64::from(self.replications);
        SimulatedPoint {
            ready_rate: self.ready_rate(row, confidence),
            fill_rate: self.fill_rate(row, confidence),
            backorders: confidence.interval(tally.backorders, UNBOUNDED, episode),
            on_hand: confidence.interval(tally.on_hand, stock, episode),
            cost: confidence.interval(tally.cost, UNBOUNDED, self.episode_cost(row)),
            holding_cost: tally.holding_cost / count,
            shortage_cost: tally.shortage_cost / count,
            pipeline: Pipeline {
                shop: tally.pipeline.shop / count,
                supplier: tally.pipeline.supplier / count,
                transit: tally.pipeline.transit / count,
                parts: tally.pipeline.parts / count,
            },
            supply: self.supply(row, confidence),
        }
    }

    fn supply(&self, row: usize, confidence: Confidence) -> Option<SimulatedSupply> {
        let (tally, point) = (&self.points[row], &self.system.points()[row]);
        let rate = Some(point.failure_rate).filter(|&rate| rate > 0.0)?;
        let by_failure = |ratio: Ratio, ceiling, episode| {
            confidence.interval(ratio.pooled().unwrap_or_default(), ceiling, episode)
        };
        let share = |ratio, is_possible: bool| {
            by_failure(ratio, 1.0, f64::from(is_possible) * self.episode_failures(row) / rate)
        };
        Some(SimulatedSupply {
            lateral_share: share(tally.lateral, self.system.node(row).is_pooled),
            emergency_share: share(tally.emergency, point.emergency_time.is_some()),
            waiting_time: by_failure(tally.wait, UNBOUNDED, self.episode(row) / rate),
            shipment_cost: tally.shipment_cost / f64::from(self.replications),
        })
    }

    fn shop(&self, index: usize, confidence: Confidence) -> SimulatedShop {
        let (shop, tally) = (&self.system.shops()[index], &self.shops[index]);
        let repair_time = shop.load / shop.arrivals;
        let (channels, one_wait) = match shop.channels {
            Some(channels) => (channels.into(), repair_time / tally.wait.mean_whole().max(1.0)),
            None => (UNBOUNDED, 0.0),
        };
        let one_repair = repair_time / self.schedule.horizon;
        let wait = tally.wait.pooled().unwrap_or_default();
        SimulatedShop {
            point: shop.users[0] as usize,
            busy_channels: confidence.interval(tally.busy, channels, one_repair),
            mean_wait: confidence.interval(wait, UNBOUNDED, one_wait),
        }
    }
}

/// About what one unit more or less, on the shelf or short, changes the point's cost by.
fn cost_of_one_unit(point: &StockPoint) -> f64 {
    let stock = point.stock.unwrap_or(0).max(1);
    let holding = point.holding_cost_curve.as_ref().map(|cost| cost.at(stock) - cost.at(stock - 1));
    let shortage = point.shortage_cost_curve.as_ref().map(|cost| cost.at(1));
    point
        .holding_cost
        .or(holding)
        .unwrap_or(0.0)
        .max(point.shortage_cost.or(shortage).unwrap_or(0.0))
}
