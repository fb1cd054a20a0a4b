//! Holding and shortage costs.

use std::ops::RangeInclusive;

use crate::model::{CostCurve, Limit};
use crate::solver::context::Context;
use crate::solver::family::Point;
use crate::solver::pipeline::{Pipeline, Shelf};
use crate::solver::problem::has_holding_cost;

/// Whether `cost` is below `best` by more than rounding. Ties go to the level tried first.
pub(in crate::solver) fn is_cheaper(cost: f64, best: f64) -> bool {
    cost < best * (1.0 - 1e-11)
}

/// Holding and shortage cost for each unit.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Rates {
    pub holding: f64,
    pub shortage: f64,
}

impl Rates {
    /// The smallest stock that minimises holding plus shortage cost. Unset: more is always cheaper.
    ///
    /// One more unit changes the cost by h − (h + b)·P(z > s), which only grows with s.
    pub fn cheapest_stock(self, shelf: &impl Shelf) -> Option<u32> {
        (self.holding > 0.0 || self.shortage == 0.0).then(|| shelf.stock_for(self.risk()))
    }

    pub fn risk(self) -> f64 {
        if self.shortage > 0.0 { self.holding / (self.holding + self.shortage) } else { 1.0 }
    }
}

impl Point<'_> {
    /// Whether least cost weighs this point's stock. Otherwise it holds the least allowed.
    pub fn is_priced(&self) -> bool {
        has_holding_cost(self.spec)
    }

    /// Unset where either cost is a curve.
    pub fn rates(&self) -> Option<Rates> {
        let linear =
            self.spec.holding_cost_curve.is_none() && self.spec.shortage_cost_curve.is_none();
        linear.then(|| Rates {
            holding: self.spec.holding_cost.unwrap_or(0.0),
            shortage: self.spec.shortage_cost.unwrap_or(0.0) * self.own_share,
        })
    }

    /// The cheapest stock at a point that supplies no others, if it had no floors or limits.
    pub fn cost_minimum(
        &self,
        pipeline: &Pipeline,
        context: &Context,
    ) -> Result<Option<u32>, Limit> {
        match self.rates() {
            Some(rates) => Ok(rates.cheapest_stock(pipeline)),
            None => self.cheapest_among(pipeline, 0..=pipeline.stock_for(0.0), context).map(Some),
        }
    }

    /// Tries each level, since a cost curve need not be convex.
    pub fn cheapest_among(
        &self,
        pipeline: &Pipeline,
        levels: RangeInclusive<u32>,
        context: &Context,
    ) -> Result<u32, Limit> {
        let (mut best, mut least) = (*levels.start(), f64::INFINITY);
        for stock in levels {
            context.poll()?;
            // Holding cost never falls, so no higher level can win either.
            let holding = self.holding_cost(pipeline, stock);
            if !is_cheaper(holding, least) {
                break;
            }
            let cost = holding + self.shortage_cost(pipeline, stock);
            if is_cheaper(cost, least) {
                (best, least) = (stock, cost);
            }
        }
        Ok(best)
    }

    pub fn holding_cost(&self, pipeline: &Pipeline, stock: u32) -> f64 {
        let on_hand_above = |units| pipeline.survival.on_hand(stock.saturating_sub(units));
        match &self.spec.holding_cost_curve {
            Some(curve) => expected_cost(curve, on_hand_above),
            None => self.spec.holding_cost.unwrap_or(0.0) * on_hand_above(0) + 0.0,
        }
    }

    /// Counts only the backorders owed to the site's own failures.
    pub fn shortage_cost(&self, pipeline: &Pipeline, stock: u32) -> f64 {
        let survival = &pipeline.survival;
        let Some(curve) = &self.spec.shortage_cost_curve else {
            let rate = self.spec.shortage_cost.unwrap_or(0.0);
            return rate * self.own_share * survival.backorders(stock) + 0.0;
        };
        if self.own_share == 1.0 {
            expected_cost(curve, |units| survival.backorders(stock + units))
        } else if self.own_share == 0.0 {
            0.0
        } else {
            let own = pipeline.own_backlog(stock, self.own_share);
            expected_cost(curve, |units| own.backorders(units))
        }
    }
}

/// E[curve(X)] from `excess(u)` = E[(X − u)⁺]: each segment's slope times the mean units on it.
fn expected_cost(curve: &CostCurve, excess: impl Fn(u32) -> f64) -> f64 {
    let breakpoints = curve.breakpoints();
    let (mut start, mut start_cost, mut past_start) = (0, 0.0, excess(0));
    let mut total = 0.0;
    for (number, &(end, end_cost)) in (1..).zip(breakpoints) {
        let past_end = if number == breakpoints.len() { 0.0 } else { excess(end) };
        let slope = (end_cost - start_cost) / f64::from(end - start);
        total += slope * (past_start - past_end).max(0.0);
        (start, start_cost, past_start) = (end, end_cost, past_end);
    }
    total
}
