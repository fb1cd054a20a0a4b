//! A bounded local search over the suppliers' stock, for trees too large to search exactly.

use super::{Levels, leaf};
use crate::model::Limit;
use crate::solver::costs::is_cheaper;
use crate::solver::pace::{Halt, Pace};
use crate::solver::tree::{Missing, Tree};

const MOST_EFFORT: f64 = 5e9;

/// Moves one supplier's stock at a time, in ever smaller strides, while that lowers the cost.
/// `trial_effort` is the effort of costing one plan.
pub(super) fn good_levels(
    tree: &Tree,
    trial_effort: f64,
    levels: &mut Levels,
    pace: &mut Pace,
) -> Result<(), Limit> {
    let mut descent = Descent { tree, levels, cost: f64::INFINITY, effort: 0.0, trial_effort };
    // From no stock, through the median, to all that helps: one of them is feasible if any plan is.
    for risk in [1.0, 0.5, 0.1, 0.0] {
        descent.try_plan(|_, missing| missing.survival.stock_for(risk), pace)?;
    }
    let suppliers: Vec<usize> =
        (0..tree.points.len()).filter(|&at| descent.levels[at].is_some()).collect();
    let largest = descent.levels.iter().flatten().max().copied().unwrap_or(0);
    let mut stride = (largest / 4).max(1).next_power_of_two() as i32;
    while stride > 0 && descent.effort < MOST_EFFORT {
        let mut moved = false;
        for &supplier in &suppliers {
            for change in [-stride, stride] {
                while descent.try_change(supplier, change, pace)? {
                    moved = true;
                }
            }
        }
        stride /= if moved { 1 } else { 2 };
    }
    Ok(())
}

struct Descent<'a> {
    tree: &'a Tree<'a>,
    levels: &'a mut Levels,
    cost: f64,
    effort: f64,
    trial_effort: f64,
}

impl Descent<'_> {
    fn try_change(&mut self, supplier: usize, change: i32, pace: &mut Pace) -> Result<bool, Limit> {
        if self.effort >= MOST_EFFORT {
            return Ok(false);
        }
        let mut wanted = self.levels.clone();
        wanted[supplier] = wanted[supplier].map(|stock| stock.saturating_add_signed(change));
        self.try_plan(|at, _| wanted[at].unwrap_or(0), pace)
    }

    /// Keeps the plan with the suppliers near `wanted` if it is cheaper.
    fn try_plan(
        &mut self,
        wanted: impl Fn(usize, &Missing) -> u32,
        pace: &mut Pace,
    ) -> Result<bool, Limit> {
        self.effort += self.trial_effort;
        let (mut levels, mut cost) = (vec![None; self.levels.len()], 0.0);
        let walked = self.tree.walk(|at, missing| {
            pace.poll()?;
            let point = &self.tree.points[at];
            let stock = leaf::settle(point, missing, wanted(at, missing), pace)?;
            levels[at] = Some(stock).filter(|_| point.is_priced() && !point.is_leaf());
            cost += point.figures(missing, stock).cost();
            Ok(stock)
        });
        if let Err(Halt::Stopped(limit)) = walked {
            return Err(limit);
        }
        let better = walked.is_ok() && is_cheaper(cost, self.cost);
        if better {
            (*self.levels, self.cost) = (levels, cost);
        }
        pace.finish_step();
        Ok(better)
    }
}
