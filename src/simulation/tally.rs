//! Gathers replications, and states what they show.

use super::interval::{Confidence, Moments, Ratio};
use super::layout::Layout;
use super::replication::Observation;
use super::schedule::Schedule;
use super::shelf::ShelfRecord;
use crate::model::{
    Estimate, Pipeline, SimulatedPoint, SimulatedShop, SimulatedSite, Simulation, StockPoint,
    System,
};

/// Counting fewer demands than this in a replication gives a poor fill rate.
const FEWEST_COUNTED_DEMANDS: f64 = 1000.0;
const UNBOUNDED: f64 = f64::INFINITY;

pub(super) struct Tally<'a> {
    system: &'a System,
    schedule: &'a Schedule,
    finite_fleet: bool,
    replications: u32,
    swamped_replications: u32,
    events: u64,
    points: Vec<PointTally>,
    shops: Vec<ShopTally>,
    /// By site: the share of systems that are down.
    down: Vec<Moments>,
    fleet_down: Moments,
    backorders: Moments,
    cost: Moments,
}

#[derive(Clone, Default)]
struct PointTally {
    short: Moments,
    empty: Moments,
    missed: Ratio,
    backorders: Moments,
    on_hand: Moments,
    cost: Moments,
    /// This and the rest are sums over the replications.
    own_backorders: f64,
    holding_cost: f64,
    shortage_cost: f64,
    pipeline: Pipeline,
}

#[derive(Clone, Default)]
struct ShopTally {
    busy: Moments,
    wait: Ratio,
}

impl PointTally {
    fn add(&mut self, record: &ShelfRecord, schedule: &Schedule, count: f64) {
        let horizon = schedule.horizon;
        self.short.add(record.time_short / horizon, count);
        self.empty.add(record.time_empty / horizon, count);
        match schedule.draws_rates {
            true => self.missed.add(record.probe_misses, record.probes, count),
            false => self.missed.add(record.misses, record.demands, count),
        }
        self.backorders.add(record.backorders / horizon, count);
        self.on_hand.add(record.on_hand / horizon, count);
        self.cost.add((record.holding_cost + record.shortage_cost) / horizon, count);
        self.own_backorders += record.own_backorders / horizon;
        self.holding_cost += record.holding_cost / horizon;
        self.shortage_cost += record.shortage_cost / horizon;
        self.pipeline.shop += record.pipeline.shop / horizon;
        self.pipeline.supplier += record.pipeline.supplier / horizon;
        self.pipeline.transit += record.pipeline.transit / horizon;
    }
}

impl<'a> Tally<'a> {
    pub(super) fn new(layout: &Layout<'a>, schedule: &'a Schedule) -> Self {
        let system = layout.system;
        Self {
            system,
            schedule,
            finite_fleet: layout.finite_fleet,
            replications: 0,
            swamped_replications: 0,
            events: 0,
            points: vec![PointTally::default(); system.points().len()],
            shops: vec![ShopTally::default(); system.shops().len()],
            down: vec![Moments::default(); system.sites().len()],
            fleet_down: Moments::default(),
            backorders: Moments::default(),
            cost: Moments::default(),
        }
    }

    pub(super) fn replications(&self) -> u32 {
        self.replications
    }

    pub(super) fn add(&mut self, seen: &Observation) {
        self.replications += 1;
        self.swamped_replications += u32::from(seen.swamped);
        self.events += seen.events;
        let (count, horizon) = (f64::from(self.replications), self.schedule.horizon);
        let (mut backorders, mut cost) = (0.0, 0.0);
        for row in self.system.order().iter().map(|&row| row as usize) {
            let record = &seen.shelves[row];
            self.points[row].add(record, self.schedule, count);
            backorders += record.own_backorders / horizon;
            cost += (record.holding_cost + record.shortage_cost) / horizon;
        }
        for ((tally, record), shop) in
            self.shops.iter_mut().zip(&seen.workshops).zip(self.system.shops())
        {
            tally.busy.add(record.time_busy / horizon, count);
            tally.wait.add(record.time_waited, record.arrivals, count);
            cost += shop.channel_cost.unwrap_or(0.0) * f64::from(shop.channels.unwrap_or(0));
        }
        for (tally, time) in self.down.iter_mut().zip(&seen.time_down) {
            tally.add(time / horizon, count);
        }
        self.fleet_down.add(seen.share_down(self.system, horizon).unwrap_or(0.0), count);
        self.backorders.add(backorders, count);
        self.cost.add(cost, count);
    }

    /// The farthest that an end of any rate's interval lies from its estimate.
    pub(super) fn precision(&self) -> f64 {
        let confidence = Confidence::new(self.replications);
        (0..self.points.len())
            .flat_map(|row| [self.ready_rate(row, confidence), self.fill_rate(row, confidence)])
            .map(|rate| (rate.high - rate.mean).max(rate.mean - rate.low))
            .fold(0.0, f64::max)
    }

    pub(super) fn finish(&self) -> Simulation {
        let run = Simulation {
            replications: self.replications,
            swamped_replications: self.swamped_replications,
            horizon: self.schedule.horizon,
            warm_up: self.schedule.warm_up,
            events: self.events,
            work_steps: self.replications.into(),
            precision: 1.0,
            ..Simulation::default()
        };
        if self.replications < 2 {
            return run;
        }
        let confidence = Confidence::new(self.replications);
        let rows = || 0..self.points.len();
        let episode = rows().map(|row| self.episode(row)).fold(0.0, f64::max);
        let costliest = rows().map(|row| self.episode_cost(row)).fold(0.0, f64::max);
        let systems: f64 =
            self.system.sites().iter().filter_map(|site| site.fleet_size).map(f64::from).sum();
        Simulation {
            points: rows().map(|row| self.point(row, confidence)).collect(),
            shops: (0..self.shops.len()).map(|index| self.shop(index, confidence)).collect(),
            sites: self.sites(confidence),
            backorders: confidence.interval(self.backorders, UNBOUNDED, episode),
            cost: confidence.interval(self.cost, UNBOUNDED, costliest),
            availability: (systems > 0.0)
                .then(|| confidence.complement(self.fleet_down, episode / systems)),
            precision: self.precision(),
            ..run
        }
    }

    /// The share of a replication that one stock-out at `row` might last.
    fn episode(&self, row: usize) -> f64 {
        self.schedule.memory[row] / self.schedule.horizon
    }

    fn episode_cost(&self, row: usize) -> f64 {
        self.episode(row) * cost_of_one_unit(&self.system.points()[row])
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
        if !self.finite_fleet && ratio == 1.0 && is_slow {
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
            },
        }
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

    fn sites(&self, confidence: Confidence) -> Vec<SimulatedSite> {
        let mut backorders = vec![0.0; self.down.len()];
        let mut episodes = vec![0.0_f64; self.down.len()];
        for row in self.system.order().iter().map(|&row| row as usize) {
            let site = self.system.node(row).site as usize;
            backorders[site] += self.points[row].own_backorders / f64::from(self.replications);
            episodes[site] = episodes[site].max(self.episode(row));
        }
        let sites = self.system.sites().iter().enumerate().filter_map(|(index, site)| {
            let episode = episodes[index] / f64::from(site.fleet_size?);
            Some(SimulatedSite {
                point: site.row as usize,
                availability: confidence.complement(self.down[index], episode),
                backorders: backorders[index],
            })
        });
        sites.collect()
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
