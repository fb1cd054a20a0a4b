//! Stock levels, their figures, and why they were chosen. Costs are per unit of time.

use super::Service;

/// Stock for every point of a system.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// In the order of the system's points.
    pub points: Vec<PointPlan>,
    /// Shops that repair anything.
    pub shops: Vec<ShopPlan>,
    /// Sites with a fleet size.
    pub sites: Vec<SitePlan>,
    /// What to buy, best value first. Needs today's stock and prices.
    pub purchases: Vec<Purchase>,
    /// Sums over all points.
    pub totals: Totals,
    /// What the fleet gets, then each site and each group that has failures.
    pub service: Vec<ServicePlan>,
    /// The stock on hand that changes site, if the plan starts from it.
    pub moves: Vec<Move>,
    /// What to buy of each item, dearest first. Needs today's stock and prices.
    pub orders: Vec<Order>,
}

/// The service that a plan gives to some of the failures.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ServicePlan {
    /// Whose failures.
    pub scope: ServiceScope,
    /// What they get.
    pub reached: Service,
    /// What was asked for.
    pub target: Service,
    /// For each target that binds, the money that one more point would take at the margin. A point
    /// of waiting time is a hundredth of its target.
    pub cost_per_point: Service,
}

/// Some of a system's failures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ServiceScope {
    /// All of them.
    #[default]
    Fleet,
    /// Those at the site of the stock point with this index.
    Site(usize),
    /// Those in the group of the stock point with this index.
    Group(usize),
}

/// Units of the stock on hand that go to another site.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Move {
    /// The index of the stock point that gives them.
    pub from: usize,
    /// The index of the one that gets them.
    pub to: usize,
    /// How many.
    pub quantity: u32,
    /// What moving them costs.
    pub cost: f64,
}

/// The purchases of one item, over all its sites.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Order {
    /// The index of one of the item's stock points.
    pub point: usize,
    /// Units to buy.
    pub quantity: u64,
    /// What they cost.
    pub investment: f64,
}

/// The plan for one stock point.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PointPlan {
    /// The stock, and what it gives.
    pub figures: Figures,
    /// What set the stock level.
    pub decided_by: Decider,
    /// The cheapest stock without floors or limits, at a point that supplies no others.
    pub cost_minimum_stock: Option<u32>,
    /// The least stock that meets the service floors.
    pub floor_stock: Option<u32>,
    /// Where the missing units are.
    pub pipeline: Pipeline,
    /// Figures at nearby stock levels, if asked for.
    pub curve: Vec<Figures>,
    /// How its failures are served, if it has a pool or emergency supply.
    pub supply: Option<Supply>,
}

/// How the failures at a point with a pool or emergency supply are served.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Supply {
    /// Share of them met by a loan within the pool.
    pub lateral_share: f64,
    /// Share of them met by emergency supply.
    pub emergency_share: f64,
    /// Their mean wait for a unit, over all ways.
    pub waiting_time: f64,
}

/// What one stock level gives at one point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Figures {
    /// Spares held.
    pub stock: u32,
    /// Share of time with no backorder.
    pub ready_rate: f64,
    /// Share of demands met from the shelf.
    pub fill_rate: f64,
    /// Mean demands waiting, counting orders from the sites below.
    pub backorders: f64,
    /// Mean units on the shelf.
    pub on_hand: f64,
    /// Cost of units on the shelf.
    pub holding_cost: f64,
    /// Cost of the backorders owed to the site's own failures.
    pub shortage_cost: f64,
    /// Cost of loans and emergency shipments.
    pub shipment_cost: f64,
}

impl Figures {
    /// Holding plus shortage plus shipment cost.
    pub fn cost(&self) -> f64 {
        self.holding_cost + self.shortage_cost + self.shipment_cost
    }
}

/// What set a stock level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decider {
    /// It is the cheapest; at a supplier, counting the sites below.
    Cost,
    /// `min_ready_rate` allows no less.
    ReadyRate,
    /// `min_fill_rate` allows no less.
    FillRate,
    /// `min_stock` allows no less.
    MinStock,
    /// `max_stock` allows no more.
    MaxStock,
    /// Nothing asks for stock.
    NoRequirement,
    /// The budget or target.
    Goal,
    /// It was given.
    #[default]
    Given,
}

/// Mean units missing from a stock point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Pipeline {
    /// Waiting or in repair at its own shop.
    pub shop: f64,
    /// Owed by its supplier.
    pub supplier: f64,
    /// Travelling, or on order from outside.
    pub transit: f64,
    /// Off the channel, waiting for one of their parts.
    pub parts: f64,
}

/// One repair shop under a plan.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ShopPlan {
    /// The index of a stock point that uses it.
    pub point: usize,
    /// Channels, as given or chosen. Unset: unlimited.
    pub channels: Option<u32>,
    /// Whether the solver chose them.
    pub channels_chosen: bool,
    /// Mean channels at work.
    pub busy_channels: f64,
    /// Mean time that a unit waits for a channel.
    pub mean_wait: f64,
    /// What one more channel would save, if asked for.
    pub extra_channel: Option<ChannelSaving>,
}

/// The effect of one more channel.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ChannelSaving {
    /// Fall in holding plus shortage cost, before paying for the channel.
    pub cost: f64,
    /// Fall in total backorders.
    pub backorders: f64,
    /// Fall in spares held.
    pub stock: i64,
}

/// One site's fleet under a plan.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SitePlan {
    /// The index of a stock point at the site.
    pub point: usize,
    /// Systems operated.
    pub fleet_size: u32,
    /// Share of them that wait for no spare.
    pub availability: f64,
    /// Mean own failures waiting, over all items.
    pub backorders: f64,
}

/// Units to buy for one stock point.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Purchase {
    /// The stock point's index.
    pub point: usize,
    /// Planned stock less today's, and less any units moved here.
    pub quantity: u32,
    /// What they cost.
    pub investment: f64,
    /// The rise in total backorders if this buy alone were left out.
    pub backorders_saved: f64,
}

/// A plan's sums.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Totals {
    /// Spares held.
    pub stock: u64,
    /// Mean own failures waiting.
    pub backorders: f64,
    /// Cost of units on the shelf.
    pub holding_cost: f64,
    /// Cost of backorders.
    pub shortage_cost: f64,
    /// Cost of loans and emergency shipments.
    pub shipment_cost: f64,
    /// Cost of the channels of shops that have a `channel_cost`.
    pub channel_cost: f64,
    /// Price times stock. Unset if a point holds stock and has no price.
    pub investment: Option<f64>,
    /// The fleet's availability. Unset without a fleet size.
    pub availability: Option<f64>,
    /// The share of all own failures that are met from the shelf. Unset without any.
    pub fill_rate: Option<f64>,
    /// The mean time that they wait.
    pub waiting_time: Option<f64>,
    /// What the purchases and moves cost. Needs today's stock and prices.
    pub new_money: Option<f64>,
}

impl Totals {
    /// Holding plus shortage plus shipment plus channel cost.
    pub fn cost(&self) -> f64 {
        self.holding_cost + self.shortage_cost + self.shipment_cost + self.channel_cost
    }
}
