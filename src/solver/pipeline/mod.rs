//! The only place that builds a distribution.
//!
//! A point's pipeline is the units in its own shop, plus those in transit, plus its share of its
//! supplier's backorders (Kim and Shin; Graves, 1985).

mod approximation;
mod backlog;
mod demand;
mod shop;

pub(super) use approximation::approximations;
pub(super) use backlog::{Backlog, Claim};
pub(super) use demand::Demand;
pub(super) use shop::{WAITS, mean_waiting};

use std::sync::Arc;

use super::problem::Problem;
use crate::model;
use crate::probability::{Batches, Column, Count, Distribution, Flow, Survival};
use backlog::Tables;
use shop::InShop;

/// The units missing from a point, given the stock above it.
pub(super) struct Pipeline {
    pub distribution: Distribution,
    pub survival: Survival,
    pub means: model::Pipeline,
    /// For each shared queue that feeds it, if they were asked for.
    pub given: Vec<Given<Self>>,
    factors: Count,
    lumpy: Option<Box<Tables>>,
}

/// Something for each length of the wait at one shared shop.
#[derive(Clone)]
pub(super) struct Given<T> {
    pub shop: u32,
    pub chances: [f64; WAITS],
    pub by_wait: Box<[T; WAITS]>,
}

impl<T> Given<T> {
    pub fn map<'a, U>(&'a self, change: impl FnMut(&'a T) -> U) -> Given<U> {
        let by_wait = Box::new(self.by_wait.each_ref().map(change));
        Given { shop: self.shop, chances: self.chances, by_wait }
    }
}

/// Demand that is lumpy or unsure.
struct Bursts {
    demand: Demand,
    batches: Batches,
    /// α, the share of it that is repaired here.
    repaired: f64,
}

/// The terms of a point's pipeline that do not depend on any stock.
#[derive(Clone)]
pub(super) struct Resupply {
    shop: InShop,
    travelling: f64,
    /// θ, its share of its supplier's demand.
    pub supplier_share: f64,
    /// Unset: Poisson.
    bursts: Option<Arc<Bursts>>,
    /// Its shop, if pipelines are to be conditioned on the wait there.
    watched_shop: Option<u32>,
}

impl Resupply {
    /// With `channels`, the point's shop must be able to keep up.
    pub fn new(problem: &Problem, row: usize, channels: Option<u32>) -> Self {
        let bursts = problem.system.node(row).is_lumpy.then(|| {
            let demand = Demand::at(problem.system, row);
            let repaired = problem.point(row).local_share();
            Arc::new(Bursts { batches: demand.batches(), demand, repaired })
        });
        let (demand, travelling) = (bursts.as_ref().map(|it| &it.demand), problem.travelling(row));
        let shop = InShop::new(problem, row, channels, demand, travelling);
        let supplier_share = problem.supplier_share(row);
        Self { shop, travelling, supplier_share, bursts, watched_shop: None }
    }

    /// Conditions this point's pipelines, and those below it, on the wait at its `shop`.
    pub fn watch(&mut self, shop: u32) {
        self.watched_shop = Some(shop);
    }

    pub fn pipeline(&self, backlog: &Backlog) -> Pipeline {
        let own_shop = || self.shop.split();
        let mut pipeline = self.compose(backlog, own_shop());
        let above = backlog.given.iter();
        pipeline.given.extend(above.map(|it| it.map(|backlog| self.compose(backlog, own_shop()))));
        if let Some(shop) = self.watched_shop
            && let Some((chances, counts)) = self.shop.by_wait()
        {
            let by_wait = Box::new(counts.map(|count| self.compose(backlog, (0.0, count))));
            pipeline.given.push(Given { shop, chances, by_wait });
        }
        pipeline
    }

    /// The pipeline of an assembly, of which these units wait for a part (Muckstadt, 1973).
    pub fn pipeline_with_parts(&self, backlog: &Backlog, awaiting: Count) -> Pipeline {
        let ((unqueued, queued), parts) = (self.shop.split(), awaiting.mean());
        let mut pipeline = self.compose(backlog, (unqueued, queued.plus(awaiting)));
        pipeline.means.parts = parts;
        pipeline
    }

    /// `others` with the point's units in its shop and in transit.
    pub fn add_to(&self, others: Count) -> Count {
        self.add_own(others, self.shop.split(), 0.0)
    }

    fn compose(&self, backlog: &Backlog, in_shop: (f64, Count)) -> Pipeline {
        let owed = backlog.owed_to(self.claim());
        let means = model::Pipeline {
            shop: self.shop.mean(),
            supplier: owed.mean(),
            transit: self.travelling,
            parts: 0.0,
        };
        // A sole child is owed the backorders as they are, which leaves out that its own units
        // rise and fall with the same unsure rate.
        let alongside = if self.supplier_share == 1.0 { means.supplier } else { 0.0 };
        let factors = self.add_own(owed, in_shop, alongside);
        let lumpy = self.bursts.as_ref().map(|bursts| {
            let repaired = bursts.repaired;
            let wait_per_place =
                repaired * self.shop.wait_per_place() + (1.0 - repaired) * backlog.wait_per_place();
            Box::new(Tables::new(Arc::clone(bursts), wait_per_place))
        });
        let distribution = factors.distribution();
        let survival = Survival::new(&distribution);
        Pipeline { distribution, survival, means, given: Vec::new(), factors, lumpy }
    }

    fn add_own(&self, owed: Count, (unqueued, queued): (f64, Count), alongside: f64) -> Count {
        let under_way = self.travelling + unqueued;
        let Some(Bursts { demand, .. }) = self.bursts.as_deref() else {
            return owed.plus_poisson(under_way).plus(queued);
        };
        let widened =
            |flow: Flow| Flow { ratio: flow.ratio + 2.0 * alongside * demand.doubt, ..flow };
        demand.flows(under_way).map(widened).fold(owed, Count::plus_flow).plus(queued)
    }

    pub fn claim(&self) -> Claim<'_> {
        let (share, own_mean) = (self.supplier_share, self.own_mean());
        Claim { share, bursts: self.bursts.as_deref(), own_mean }
    }

    /// The mean of the pipeline when the supplier is never short.
    pub fn own_mean(&self) -> f64 {
        self.shop.mean() + self.travelling
    }

    /// The pipeline when the supplier is never short.
    pub fn own_part(&self) -> Survival {
        Survival::new(&self.add_own(Count::default(), self.shop.split(), 0.0).distribution())
    }

    /// The same count, with the units of a unit's own batch that stand before it. Unset: none do.
    pub fn behind_batch(&self, own_part: &Survival) -> Option<Survival> {
        let batches = &self.bursts.as_ref()?.batches;
        (!batches.are_single()).then(|| batches.behind(own_part))
    }
}

impl Pipeline {
    /// Whether its demand comes in batches or at an unsure rate.
    pub fn is_lumpy(&self) -> bool {
        self.lumpy.is_some()
    }

    fn behind_batch(&self) -> &Survival {
        self.lumpy.as_ref().map_or(&self.survival, |tables| tables.behind_batch(&self.survival))
    }
}

/// What a pipeline z means for a shelf with any stock, whether it was worked out alone or swept
/// with its siblings. K is the number of units of a unit's own batch that stand before it.
pub(super) trait Shelf {
    /// E[(z − stock)⁺].
    fn backorders(&self, stock: u32) -> f64;
    /// P(z + K ≥ stock): a unit is filled if fewer than `stock` are missing or before it
    /// (Feeney and Sherbrooke, 1966).
    fn unfilled(&self, stock: u32) -> f64;
    /// The smallest stock with P(z > stock) ≤ `risk`.
    fn stock_for(&self, risk: f64) -> u32;
    /// The smallest stock above 0 that leaves at most this share of units unfilled.
    fn stock_to_fill(&self, risk: f64) -> u32;
}

impl Shelf for Pipeline {
    #[inline]
    fn backorders(&self, stock: u32) -> f64 {
        self.survival.backorders(stock)
    }

    #[inline]
    fn unfilled(&self, stock: u32) -> f64 {
        stock.checked_sub(1).map_or(1.0, |below| self.behind_batch().above(below))
    }

    fn stock_for(&self, risk: f64) -> u32 {
        self.survival.stock_for(risk)
    }

    fn stock_to_fill(&self, risk: f64) -> u32 {
        self.behind_batch().stock_for(risk) + 1
    }
}

impl Shelf for Column<'_> {
    #[inline]
    fn backorders(&self, stock: u32) -> f64 {
        Column::backorders(self, stock)
    }

    #[inline]
    fn unfilled(&self, stock: u32) -> f64 {
        let cell = |below: u32| self.behind_batch.get(below as usize).copied().unwrap_or(0.0);
        stock.checked_sub(self.first + 1).map_or(1.0, cell)
    }

    fn stock_for(&self, risk: f64) -> u32 {
        self.falls_to(self.above, risk)
    }

    fn stock_to_fill(&self, risk: f64) -> u32 {
        self.falls_to(self.behind_batch, risk) + 1
    }
}
