//! The new money that a plan takes, when the stock on hand is already paid for and may be moved.

use crate::model::StockPoint;
use crate::solver::problem::Problem;

/// How one item's plan is reached from the stock on hand.
pub(in crate::solver) struct Outlay {
    /// By point: the units that come from other sites.
    pub moved_in: Vec<u32>,
    /// Buys and moves, as a search counts them.
    pub searched: f64,
}

fn on_hand(point: &StockPoint) -> u32 {
    point.stock.unwrap_or(0)
}

/// How a search counts moves.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Tariff {
    /// A move costs at least this share of the unit's price.
    least: f64,
}

impl Tariff {
    /// Where money is the objective, a free move gets a small cost, so that no needless one is made.
    pub fn of(problem: &Problem) -> Self {
        Self { least: if problem.has_budget { 0.0 } else { 1e-7 } }
    }

    /// Moves the surplus to the points where it saves the most. The points must be one item's.
    pub fn outlay<'a>(self, plan: impl Iterator<Item = (&'a StockPoint, u32)>) -> Outlay {
        let (mut surplus, mut searched, mut short, mut count) = (0_u64, 0.0, Vec::new(), 0);
        for (at, (point, stock)) in plan.enumerate() {
            count = at + 1;
            surplus += u64::from(on_hand(point).saturating_sub(stock));
            if stock > on_hand(point) {
                short.push((at, point, stock - on_hand(point)));
            }
        }
        if surplus > 0 {
            short.sort_by(|a, b| self.saving(b.1).total_cmp(&self.saving(a.1)));
        }
        let mut moved_in = vec![0; count];
        for (at, point, needed) in short {
            let moved =
                if self.saving(point) < 0.0 { 0 } else { surplus.min(needed.into()) as u32 };
            (moved_in[at], surplus) = (moved, surplus - u64::from(moved));
            searched += self.transfer(point) * f64::from(moved)
                + point.unit_price.unwrap_or(0.0) * f64::from(needed - moved);
        }
        Outlay { moved_in, searched }
    }

    /// What a unit moved here saves over one bought.
    pub fn saving(self, point: &StockPoint) -> f64 {
        point.unit_price.unwrap_or(0.0) - self.transfer(point)
    }

    fn transfer(self, point: &StockPoint) -> f64 {
        point.transfer_cost.max(self.least * point.unit_price.unwrap_or(0.0))
    }

    /// The most by which a search can overstate the cost of moving one item's stock.
    pub fn overstated<'a>(self, points: impl Iterator<Item = &'a StockPoint> + Clone) -> f64 {
        let extra = points.clone().map(|point| self.transfer(point) - point.transfer_cost);
        extra.fold(0.0, f64::max) * points.map(|point| f64::from(on_hand(point))).sum::<f64>()
    }

    /// One point's part of the outlay when a spare unit of the item is worth `worth`.
    ///
    /// This is the Lagrangian of "no more moved in than out": summed over the item's points it is
    /// never above the true outlay, and equals it at the best `worth`.
    #[inline]
    pub fn at_worth(self, point: &StockPoint, stock: u32, worth: f64) -> f64 {
        let change = f64::from(stock) - f64::from(on_hand(point));
        let inward = (self.transfer(point) + worth).min(point.unit_price.unwrap_or(0.0));
        change * if change > 0.0 { inward } else { worth }
    }

    /// How fast [`Self::at_worth`] rises with `worth`: the units that the point would move in.
    pub fn wanted_at(self, point: &StockPoint, stock: u32, worth: f64) -> f64 {
        let change = f64::from(stock) - f64::from(on_hand(point));
        if change > 0.0 && worth >= self.saving(point) { 0.0 } else { change }
    }
}
