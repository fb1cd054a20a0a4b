//! The solver's answer, and how far it can be trusted.

use super::Plan;

/// The answer to a [`Goal`](super::Goal).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// How the search ended.
    pub termination: Termination,
    /// Why there is no plan, and what can be reached. Empty where there is one.
    pub explanation: String,
    /// The limit that cut the search short.
    pub limit: Option<Limit>,
    /// The assumptions that made the figures approximate. Empty: they are exact.
    pub approximations: Vec<Approximation>,
    /// Unset for a frontier, a sweep, or where none was found.
    pub plan: Option<Plan>,
    /// What was proven about a budget, a target, or a least cost that is not proven.
    pub bound: Option<Bound>,
    /// One entry for each swept target that was reached.
    pub sweep: Vec<SweepStep>,
    /// Efficient points by rising investment, thinned evenly to 10,000.
    pub frontier: Vec<FrontierPoint>,
    /// Efficient points before thinning.
    pub frontier_size: u64,
    /// Steps of the search that were finished.
    pub work_steps: u64,
}

/// How a search ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Termination {
    /// Proven best.
    Optimal,
    /// Meets every floor, limit and target, but is not proven best.
    Feasible,
    /// Proven impossible.
    Infeasible,
    /// Given stock was evaluated.
    Evaluated,
    /// No plan was found, and no proof that there is none.
    #[default]
    NoPlanFound,
}

/// What cut a run short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// The time limit.
    Time,
    /// It was cancelled.
    Cancelled,
    /// A proof would take more work than the solver spends on one.
    SearchSize,
    /// A simulation ran all its replications without reaching its precision.
    Replications,
}

/// An assumption that makes figures approximate.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Approximation {
    /// Which assumption.
    pub kind: ApproximationKind,
    /// The assumption in words, with the first place where it applies.
    pub description: String,
}

/// The assumptions that the solver can make.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ApproximationKind {
    /// A shop with limited channels repairs items with different mean times.
    MixedRepairTimes,
    /// A shop with limited channels has a `repair_cv` other than 1.
    NonExponentialRepair,
    /// Failed units reach a stocked supplier after different return times.
    UnequalReturnTimes,
    /// A supplier owes lumpy or unsure demand to several sites.
    LumpyShares,
    /// Several items share a shop that has limited channels and gets batches.
    LumpySharedShop,
    /// An unsure rate comes with batches or a supplier.
    UnsureRate,
    /// An unsure rate meets limited channels.
    UnsureRateInQueue,
    /// A frontier's availability was worked out at some of its points, and estimated between them.
    FrontierAvailability,
    /// Streams that wait in one line follow different profiles.
    UnevenProfile,
    /// An assembly waits for its parts.
    SubAssemblies,
    /// Sites lend to each other.
    Pool,
    /// Emergency supply takes demand away from a supplier or a queue.
    EmergencySupply,
}

/// A value that no plan can beat.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bound {
    /// What the bound is about.
    pub kind: BoundKind,
    /// The bound.
    pub value: f64,
    /// The plan's figure minus the bound.
    pub gap: f64,
}

/// What a bound is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BoundKind {
    /// No plan within the budget has fewer backorders.
    BackordersWithinBudget,
    /// No cheaper plan has as few backorders. It proves nothing about availability.
    InvestmentForBackorders,
    /// No cheaper plan reaches the availability target.
    InvestmentForAvailability,
    /// No cheaper plan meets all the targets.
    InvestmentForTargets,
    /// No plan has a lower holding plus shortage cost.
    Cost,
}

/// The outcome for one swept target.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SweepStep {
    /// The rate asked for.
    pub service_target: f64,
    /// How its search ended.
    pub termination: Termination,
    /// Why it has no plan. Empty where it has one.
    pub explanation: String,
    /// Its plan.
    pub plan: Option<Plan>,
}

/// A plan that no other beats on both investment and backorders.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FrontierPoint {
    /// Price times stock.
    pub investment: f64,
    /// Total backorders.
    pub backorders: f64,
    /// The fleet's availability. Unset without a fleet size.
    pub availability: Option<f64>,
}
