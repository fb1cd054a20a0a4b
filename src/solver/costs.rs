//! One point's figures and costs at a stock level.

use super::problem::has_holding_cost;
use super::tree::{Missing, Point};
use crate::model::{CostCurve, Figures, MAX_STOCK};
use crate::probability::Survival;

/// Whether `cost` is below `best` by more than rounding. Ties go to the level tried first.
pub(super) fn is_cheaper(cost: f64, best: f64) -> bool {
    cost < best * (1.0 - 1e-11)
}

/// Holding and shortage cost for each unit.
#[derive(Clone, Copy)]
pub(super) struct Rates {
    pub holding: f64,
    pub shortage: f64,
}

impl Rates {
    /// The smallest stock that minimises holding plus shortage cost. Unset: more is always cheaper.
    ///
    /// One more unit changes the cost by h − (h + b)·P(z > s), which only grows with s.
    pub fn cheapest_stock(self, stock_for: impl Fn(f64) -> u32) -> Option<u32> {
        (self.holding > 0.0 || self.shortage == 0.0).then(|| stock_for(self.risk()))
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

    pub fn figures(&self, missing: &Missing, stock: u32) -> Figures {
        let survival = &missing.survival;
        let empty_shelf = stock.checked_sub(1).map_or(1.0, |below| survival.above(below));
        Figures {
            stock,
            ready_rate: 1.0 - survival.above(stock),
            fill_rate: if self.has_demand { 1.0 - empty_shelf } else { 1.0 },
            backorders: survival.backorders(stock),
            on_hand: survival.on_hand(stock),
            holding_cost: self.holding_cost(missing, stock),
            shortage_cost: self.shortage_cost(missing, stock),
        }
    }

    /// The figures at up to `radius` levels either side of `stock`.
    pub fn curve(&self, missing: &Missing, stock: u32, radius: u32) -> Vec<Figures> {
        let levels = stock.saturating_sub(radius)..=(stock + radius).min(MAX_STOCK);
        levels.map(|level| self.figures(missing, level)).collect()
    }

    pub fn holding_cost(&self, missing: &Missing, stock: u32) -> f64 {
        let on_hand_above = |units| missing.survival.on_hand(stock.saturating_sub(units));
        match &self.spec.holding_cost_curve {
            Some(curve) => expected_cost(curve, on_hand_above),
            None => self.spec.holding_cost.unwrap_or(0.0) * on_hand_above(0) + 0.0,
        }
    }

    /// Counts only the backorders owed to the site's own failures.
    pub fn shortage_cost(&self, missing: &Missing, stock: u32) -> f64 {
        let survival = &missing.survival;
        let Some(curve) = &self.spec.shortage_cost_curve else {
            let rate = self.spec.shortage_cost.unwrap_or(0.0);
            return rate * self.own_share * survival.backorders(stock) + 0.0;
        };
        if self.own_share == 1.0 {
            expected_cost(curve, |units| survival.backorders(stock + units))
        } else if self.own_share == 0.0 {
            0.0
        } else {
            let own = Survival::new(&missing.backlog(stock).thin(self.own_share).distribution());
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
