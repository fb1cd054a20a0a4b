//! A bounded local search over the suppliers' stock, for trees too large to search exactly.

use super::{Levels, leaf};
use crate::model::Limit;
use crate::solver::context::{Context, Halt};
use crate::solver::family::Family;
use crate::solver::measures::is_cheaper;
use crate::solver::pipeline::Pipeline;

const MOST_EFFORT: f64 = 5e9;

/// Adds, removes or hands down stock at one supplier at a time, in ever smaller strides, while that
/// lowers the cost. `start` is tried first, and `trial_effort` is the effort of costing one plan.
pub(super) fn good_levels(
    family: &Family,
    start: &[Option<u32>],
    trial_effort: f64,
    levels: &mut Levels,
    context: &mut Context,
) -> Result<(), Limit> {
    let mut descent = Descent { family, levels, cost: f64::INFINITY, effort: 0.0, trial_effort };
    descent.try_plan(|at, _| start.get(at).copied().flatten().unwrap_or(0), context)?;
    // From no stock, through the median, to all that helps: one of them is feasible if any plan is.
    for risk in [1.0, 0.5, 0.1, 0.0] {
        descent.try_plan(|_, pipeline| pipeline.survival.stock_for(risk), context)?;
    }
    let suppliers: Vec<usize> =
        (0..family.points.len()).filter(|&at| descent.levels[at].is_some()).collect();
    let largest = descent.levels.iter().flatten().max().copied().unwrap_or(0);
    let mut stride = (largest / 4).max(1).next_power_of_two() as i32;
    while stride > 0 && descent.effort < MOST_EFFORT {
        let mut moved = false;
        for &supplier in &suppliers {
            let below = family.points[supplier]
                .children
                .clone()
                .filter(|at| suppliers.binary_search(at).is_ok());
            let below: Vec<usize> = below.collect();
            let mut takers: Vec<&[usize]> = vec![&[]];
            takers.extend(below.chunks(1).chain((below.len() > 1).then_some(&below[..])));
            for (takers, change) in takers.into_iter().flat_map(|it| [(it, -stride), (it, stride)])
            {
                while descent.try_change(supplier, takers, change, context)? {
                    moved = true;
                }
            }
        }
        stride /= if moved { 1 } else { 2 };
    }
    Ok(())
}

struct Descent<'a> {
    family: &'a Family<'a>,
    levels: &'a mut Levels,
    cost: f64,
    effort: f64,
    trial_effort: f64,
}

impl Descent<'_> {
    /// Each of the `takers` gets `change`, and the supplier gives it or, with no takers, gets it.
    fn try_change(
        &mut self,
        supplier: usize,
        takers: &[usize],
        change: i32,
        context: &mut Context,
    ) -> Result<bool, Limit> {
        if self.effort >= MOST_EFFORT {
            return Ok(false);
        }
        let mut wanted = self.levels.clone();
        let own =
            if takers.is_empty() { change } else { change.saturating_mul(-(takers.len() as i32)) };
        for (at, change) in takers.iter().map(|&at| (at, change)).chain([(supplier, own)]) {
            wanted[at] = wanted[at].map(|stock| stock.saturating_add_signed(change));
        }
        self.try_plan(|at, _| wanted[at].unwrap_or(0), context)
    }

    /// Keeps the plan with the suppliers near `wanted` if it is cheaper.
    fn try_plan(
        &mut self,
        wanted: impl Fn(usize, &Pipeline) -> u32,
        context: &mut Context,
    ) -> Result<bool, Limit> {
        self.effort += self.trial_effort;
        let (mut levels, mut cost) = (vec![None; self.levels.len()], 0.0);
        let walked = self.family.walk(|at, pipeline| {
            context.poll()?;
            let point = &self.family.points[at];
            let stock = leaf::settle(point, pipeline, wanted(at, pipeline), context)?;
            levels[at] = Some(stock).filter(|_| point.is_priced() && !point.is_leaf());
            cost += point.figures(pipeline, stock).cost();
            Ok(stock)
        });
        if let Err(Halt::Stopped(limit)) = walked {
            return Err(limit);
        }
        let better = walked.is_ok() && is_cheaper(cost, self.cost);
        if better {
            (*self.levels, self.cost) = (levels, cost);
        }
        context.finish_step();
        Ok(better)
    }
}
