//! What one tree comes to with other channels.

use crate::model::{Figures, Limit, System};
use crate::solver::context::{Context, Halt};
use crate::solver::effort::Effort;
use crate::solver::family::Family;
use crate::solver::finite_fleet;
use crate::solver::plan::family_plan;
use crate::solver::pricing::least_cost::{self, MOST_SEARCH_EFFORT};
use crate::solver::problem::{Mode, Problem};

/// The figures of tree `index`, in its order: at `stock(row)`, or else at its cheapest stock.
/// Unset where no plan is found.
pub(super) fn figures(
    problem: &Problem,
    index: usize,
    channels: impl Fn(usize) -> Option<u32>,
    stock: Option<&dyn Fn(usize) -> u32>,
    context: &mut Context,
) -> Result<Option<Vec<Figures>>, Limit> {
    let plan = if problem.options.finite_fleet {
        finite_fleet::trial(problem, index, channels, stock, context)
    } else {
        let family = Family::of_trees(problem, index..index + 1, channels);
        match stock {
            Some(stock) => {
                family_plan(problem, &family, context, |at, _| Ok(stock(family.points[at].row)))
            }
            None => least_cost::solve_tree(problem, index, &family, context)
                .map(|solution| solution.plan)
                .map_err(|unfinished| unfinished.halt),
        }
    };
    match plan {
        Ok(plan) => Ok(Some(plan.points.iter().map(|point| point.figures).collect())),
        Err(Halt::Infeasible(_) | Halt::Stopped(Limit::SearchSize)) => Ok(None),
        Err(Halt::Stopped(limit)) => Err(limit),
    }
}

/// About the effort of [`figures`].
pub(super) fn effort(problem: &Problem, index: usize) -> f64 {
    if problem.options.finite_fleet {
        return finite_fleet::trial_effort(problem, index);
    }
    let effort = Effort::of(problem, index);
    let search =
        if problem.mode == Mode::Cost { effort.search.min(MOST_SEARCH_EFFORT) } else { 0.0 };
    effort.evaluation + search
}

/// The shops that tree `index` uses. Each comes once, since a tree has one point at a site.
pub(super) fn shops_of(system: &System, index: usize) -> impl Iterator<Item = usize> {
    system.tree(index).iter().filter_map(|&row| Some(system.node(row as usize).shop? as usize))
}
