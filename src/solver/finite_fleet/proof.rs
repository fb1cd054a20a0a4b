//! Branch and bound over boxes of stock levels, which finds the cheapest plan or proves it found.
//!
//! Within a box, a base's rates and shortage cost are best when the others hold their least, and its
//! holding cost is lowest when they hold their most. Together these bound its cost at each level.

use super::convolution::View;
use super::search::Search;
use crate::model::Limit;
use crate::solver::measures::is_cheaper;

/// A box that narrows to this share of its width is narrowed again before it is split.
const WORTH_REPEATING: f64 = 0.8;

#[derive(Clone)]
struct Levels {
    low: Vec<u32>,
    high: Vec<u32>,
}

impl Levels {
    fn width(&self, at: usize) -> u32 {
        self.high[at] - self.low[at]
    }

    fn total_width(&self) -> f64 {
        (0..self.low.len()).map(|at| f64::from(self.width(at))).sum()
    }

    fn halves(self, at: usize) -> [Self; 2] {
        let middle = self.low[at] + self.width(at) / 2;
        let (mut upper, mut lower) = (self.clone(), self);
        (upper.low[at], lower.high[at]) = (middle + 1, middle);
        [upper, lower]
    }
}

impl Search<'_, '_> {
    /// Once this succeeds, no plan from `least` to `most` is cheaper than `best`.
    pub fn exhaust(&mut self) -> Result<(), Limit> {
        let bases = &self.meter.network.bases;
        let mut pending = vec![Levels { low: self.least.clone(), high: self.most.clone() }];
        while let Some(wide) = pending.pop() {
            let Some(narrow) = self.narrow(&wide)? else { continue };
            let open = (0..bases.len()).filter(|&at| bases[at].is_priced() && narrow.width(at) > 0);
            match open.max_by_key(|&at| narrow.width(at)) {
                None => drop(self.try_plan(&narrow.low, self.best.cost)?),
                Some(_) if narrow.total_width() < WORTH_REPEATING * wide.total_width() => {
                    pending.push(narrow);
                }
                Some(widest) => pending.extend(narrow.halves(widest)),
            }
        }
        Ok(())
    }

    /// The part of a box that may hold a cheaper plan.
    fn narrow(&mut self, levels: &Levels) -> Result<Option<Levels>, Limit> {
        let Levels { low, high } = levels;
        let (quiet, busy) = (self.meter.views(low, high)?, self.meter.views(high, high)?);
        let bounds = (0..low.len())
            .map(|at| self.cost_bounds(&quiet[at], &busy[at], low[at]..=high[at]))
            .collect::<Result<Vec<_>, _>>()?;
        let lowest = |bounds: &Vec<f64>| bounds.iter().copied().fold(f64::INFINITY, f64::min);
        let total: f64 = bounds.iter().map(lowest).sum();
        let mut narrow = levels.clone();
        for (at, bounds) in bounds.iter().enumerate() {
            let others = total - lowest(bounds);
            let hopeful = |bound: &f64| is_cheaper(others + bound, self.best.cost);
            let Some((first, last)) =
                bounds.iter().position(hopeful).zip(bounds.iter().rposition(hopeful))
            else {
                return Ok(None);
            };
            (narrow.low[at], narrow.high[at]) = (low[at] + first as u32, low[at] + last as u32);
        }
        Ok(Some(narrow))
    }

    /// The least that a base can cost at each of `levels`: infinite where it misses a floor.
    fn cost_bounds(
        &mut self,
        quiet: &View,
        busy: &View,
        levels: std::ops::RangeInclusive<u32>,
    ) -> Result<Vec<f64>, Limit> {
        let (base, mut bounds) = (quiet.base, Vec::new());
        for stock in levels {
            let (best, worst) =
                (self.meter.figures(quiet, stock)?, self.meter.figures(busy, stock)?);
            bounds.push(match base.missed_floor(&best) {
                Some(_) => f64::INFINITY,
                None => worst.holding_cost + best.shortage_cost,
            });
            if !base.is_priced() && base.missed_floor(&worst).is_none() {
                break;
            }
        }
        Ok(bounds)
    }
}
