//! What a simulation is asked, and what it estimates.

use super::{Limit, Pipeline};

/// How to simulate the points' `stock`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SimulationSettings {
    /// The same seed gives the same answer, at any thread count.
    pub seed: u64,
    /// Failures slow down while systems wait for spares.
    pub finite_fleet: bool,
    /// Stop once every rate's 95% interval is within this of its estimate. Unset: 0.005.
    pub precision: Option<f64>,
    /// Stop after this many replications. Unset: 256, or up to 4,096 where rates are uncertain.
    pub max_replications: Option<u32>,
    /// Time measured in each replication. Unset: chosen from the system.
    pub horizon: Option<f64>,
    /// Time discarded before that. Unset: chosen from the system.
    pub warm_up: Option<f64>,
    /// In place of `precision`: stop once the fleet's fill rate and availability are so precise.
    pub fleet_precision: Option<f64>,
    /// Units are moved between a site's systems, to gather the holes on the fewest.
    pub cannibalise: bool,
    /// Runs all families as one, as release 0.1.0 did, so that its results can be repeated.
    pub(crate) undivided: bool,
}

/// A simulated figure with its 95% confidence interval.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate.
    pub mean: f64,
    /// The interval's lower end.
    pub low: f64,
    /// The interval's upper end.
    pub high: f64,
}

impl Estimate {
    /// The farthest that an end of the interval lies from the estimate.
    pub(crate) fn reach(self) -> f64 {
        (self.high - self.mean).max(self.mean - self.low)
    }
}

/// A simulation's answer. It has no rows if it was stopped before each family's second replication.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Simulation {
    /// In the order of the system's points.
    pub points: Vec<SimulatedPoint>,
    /// Shops that repair anything.
    pub shops: Vec<SimulatedShop>,
    /// Sites with a fleet size.
    pub sites: Vec<SimulatedSite>,
    /// Own failures waiting, over all points.
    pub backorders: Estimate,
    /// Holding plus shortage plus shipment plus channel cost.
    pub cost: Estimate,
    /// The fleet's availability. Unset without a fleet size.
    pub availability: Option<Estimate>,
    /// The share of the sites' own failures that was met from the shelf. Unset without any.
    pub fill_rate: Option<Estimate>,
    /// Their mean wait for a unit. Unset without any.
    pub waiting_time: Option<Estimate>,
    /// Sets of points that share no shop, pool or part, and were simulated apart.
    pub families: u32,
    /// The fewest independent runs of any family.
    pub fewest_replications: u32,
    /// The most. This and the next three are the largest over the families.
    pub replications: u32,
    /// Those whose drawn rates brought some shop more work than it can do.
    pub swamped_replications: u32,
    /// Time measured in each.
    pub horizon: f64,
    /// Time discarded in each.
    pub warm_up: f64,
    /// Failures, arrivals and repairs processed in all.
    pub events: u64,
    /// The widest half-interval of any ready or fill rate.
    pub precision: f64,
    /// The limit that came before the precision was reached.
    pub limit: Option<Limit>,
    /// Steps that were finished.
    pub work_steps: u64,
}

/// Estimates for one stock point. The fields mean what they do in [`Figures`](super::Figures).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SimulatedPoint {
    /// Share of time with no backorder.
    pub ready_rate: Estimate,
    /// Share of demands met from the shelf.
    pub fill_rate: Estimate,
    /// Demands waiting.
    pub backorders: Estimate,
    /// Units on the shelf.
    pub on_hand: Estimate,
    /// Holding plus shortage plus shipment cost.
    pub cost: Estimate,
    /// Mean cost of units on the shelf.
    pub holding_cost: f64,
    /// Mean cost of own backorders.
    pub shortage_cost: f64,
    /// Where the missing units were.
    pub pipeline: Pipeline,
    /// How its own failures were served. Unset if it has none.
    pub supply: Option<SimulatedSupply>,
}

/// How one point's own failures were served.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SimulatedSupply {
    /// Share of them met by a loan within the pool.
    pub lateral_share: Estimate,
    /// Share of them met by emergency supply.
    pub emergency_share: Estimate,
    /// Their mean wait for a unit, over all ways.
    pub waiting_time: Estimate,
    /// Mean cost of loans and emergencies, per unit of time.
    pub shipment_cost: f64,
}

/// Estimates for one shop.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SimulatedShop {
    /// The index of a stock point that uses it.
    pub point: usize,
    /// Channels at work.
    pub busy_channels: Estimate,
    /// Time that a unit waits for a channel.
    pub mean_wait: Estimate,
}

/// Estimates for one site's fleet.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SimulatedSite {
    /// The index of a stock point at the site.
    pub point: usize,
    /// Share of its systems that wait for no spare.
    pub availability: Estimate,
    /// Mean own failures waiting, over all items.
    pub backorders: f64,
}
