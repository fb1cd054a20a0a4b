//! What a stock level gives, each figure defined once.

mod availability;
mod cost;
mod floors;
mod ledger;
mod outlay;

pub(super) use availability::{
    LEAST_LOG, LogAvailability, SiteAvailability, fleet_availability, log_by_formula, log_of_most,
    log_of_rest,
};
pub(super) use cost::{Rates, is_cheaper};
pub(super) use ledger::{Ledger, Place, Scope};
pub(super) use outlay::Tariff;

use super::family::Point;
use super::pipeline::{Pipeline, Shelf};
use crate::model::{Figures, MAX_STOCK};

/// An amount that adds up over points, so that it can have a price and a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Measure {
    /// Investment or, from the stock on hand, new money.
    Money,
    /// Own failures that wait. Over the failure rate, it is their mean wait (Little's law).
    Backorders,
    /// Own failures per unit of time that find no spare.
    Unfilled,
    /// Minus the logarithm of the point's factor in its site's availability.
    Downtime,
}

/// A number for each [`Measure`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Amounts(pub [f64; 4]);

impl Amounts {
    #[inline]
    pub fn dot(self, other: Self) -> f64 {
        (self.0[0] * other.0[0] + self.0[1] * other.0[1])
            + (self.0[2] * other.0[2] + self.0[3] * other.0[3])
    }
}

impl std::ops::Index<Measure> for Amounts {
    type Output = f64;

    fn index(&self, measure: Measure) -> &f64 {
        &self.0[measure as usize]
    }
}

impl std::ops::IndexMut<Measure> for Amounts {
    fn index_mut(&mut self, measure: Measure) -> &mut f64 {
        &mut self.0[measure as usize]
    }
}

impl std::ops::Add for Amounts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index] + other.0[index]))
    }
}

impl std::ops::Sub for Amounts {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index] - other.0[index]))
    }
}

impl Point<'_> {
    pub fn figures(&self, pipeline: &Pipeline, stock: u32) -> Figures {
        let survival = &pipeline.survival;
        Figures {
            stock,
            ready_rate: 1.0 - survival.above(stock),
            fill_rate: if self.has_demand { 1.0 - pipeline.unfilled(stock) } else { 1.0 },
            backorders: survival.backorders(stock),
            on_hand: survival.on_hand(stock),
            holding_cost: self.holding_cost(pipeline, stock),
            shortage_cost: self.shortage_cost(pipeline, stock),
            shipment_cost: 0.0,
        }
    }

    /// The figures at up to `radius` levels either side of `stock`.
    pub fn curve(&self, pipeline: &Pipeline, stock: u32, radius: u32) -> Vec<Figures> {
        let levels = stock.saturating_sub(radius)..=(stock + radius).min(MAX_STOCK);
        levels.map(|level| self.figures(pipeline, level)).collect()
    }
}
