//! What is asked and what is answered: a validated [`System`], a [`Goal`] and a [`Solution`].
//!
//! The fields mean what those of the same names in `proto/rotable/v1` do, with the same ranges.

mod assembly;
mod control;
mod cost_curve;
mod estimate;
mod goal;
mod history;
mod names;
mod network;
mod plan;
mod pool;
mod sets;
mod shop;
mod solution;
mod stock_point;
mod system;
mod targets;
mod timeline;
mod violation;

pub use assembly::Assembly;
pub use control::{Control, Progress};
pub use cost_curve::CostCurve;
pub use estimate::{
    Estimate, SimulatedPoint, SimulatedShop, SimulatedSite, SimulatedSupply, Simulation,
    SimulationSettings,
};
pub use goal::{Floor, Goal, Options};
pub use plan::{
    ChannelSaving, Decider, Figures, Move, Order, Pipeline, Plan, PointPlan, Purchase, ServicePlan,
    ServiceScope, ShopPlan, SitePlan, Supply, Totals,
};
pub use solution::{
    Approximation, ApproximationKind, Bound, BoundKind, FrontierPoint, Limit, Solution, SweepStep,
    Termination,
};
pub use stock_point::StockPoint;
pub use system::System;
pub use targets::{Service, Targets};
pub use timeline::{FleetMoment, PointMoment, ProfileSpan, Timeline, TimelineSettings};
pub use violation::{Violation, Violations};

pub(crate) use assembly::Part;
pub(crate) use history::{Fit, FitMethod, History};
pub(crate) use names::{closest_name, name_fault};
pub(crate) use network::Node;
pub(crate) use sets::DisjointSets;
pub(crate) use shop::Shop;
pub(crate) use timeline::Profile;
pub(crate) use violation::Range;

pub(crate) const MAX_STOCK_POINTS: usize = 2_000_000;
pub(crate) const MAX_CHANNELS: u32 = 100_000;
pub(crate) const MAX_STOCK: u32 = 100_000_000;
pub(crate) const MAX_CURVE_RADIUS: u32 = 50;
