//! The least holding plus shortage cost.
//!
//! Only the suppliers' stock needs a search. Given that, each other point has one best level.

mod descent;
mod echelon_costs;
mod leaf;
mod search;

pub(in crate::solver) use search::{choices, subtree_cost};

use crate::model::{Bound, BoundKind, Limit, Solution, Termination};
use crate::solver::context::{Context, Halt};
use crate::solver::effort::Effort;
use crate::solver::family::Family;
use crate::solver::linked::{self, Links, Outcome};
use crate::solver::plan::{self, Assembly, FamilyPlan, family_plan, linked_plan};
use crate::solver::problem::Problem;

/// A tree whose exact search would take more tries Clark and Scarf's recursion first.
const QUICK_SEARCH_EFFORT: f64 = 3e8;
/// A tree whose exact search would take more gets a local search instead.
pub(in crate::solver) const MOST_SEARCH_EFFORT: f64 = 4e10;

/// The stock wanted at each supplier, by place in the tree. Unset: the least allowed.
type Levels = Vec<Option<u32>>;

pub(in crate::solver) struct TreeSolution {
    pub plan: FamilyPlan,
    /// How much cheaper a plan could be. Unset: none is.
    gap: Option<f64>,
}

/// A search that ended early, with the best levels that it had found.
pub(in crate::solver) struct Unfinished {
    pub halt: Halt,
    levels: Levels,
}

impl From<Limit> for Unfinished {
    fn from(limit: Limit) -> Self {
        Self { halt: limit.into(), levels: Levels::new() }
    }
}

pub(in crate::solver) fn solve(problem: &Problem, context: &mut Context) -> Solution {
    let (system, mut assembly) = (problem.system, Assembly::new(problem));
    let (mut solved, mut gap) = (0, None);
    let work = |index, context: &mut Context| {
        let family = Family::new(problem, index);
        match system.linked_trees(index) {
            Some(_) => solve_linked(problem, &family, context)
                .map_err(|halt| Unfinished { halt, levels: Levels::new() }),
            None => solve_tree(problem, index, &family, context),
        }
    };
    let outcome = context.each_tree(system, problem.first_trees(0), work, |index, solution| {
        assembly.add(index, solution.plan);
        gap = solution.gap.into_iter().chain(gap).reduce(|one, others| one + others);
        solved = problem.trees_at(index).end;
    });
    let proven_gap = gap.filter(|_| outcome.is_ok());
    let limit = match outcome {
        Ok(()) => gap.map(|_| Limit::SearchSize),
        Err(Unfinished { halt: Halt::Stopped(limit), levels }) => {
            match settle_the_rest(problem, solved, &levels, &mut assembly, context) {
                Ok(stop) => stop.or(Some(limit)),
                Err(stopped @ Halt::Stopped(_)) => return stopped.into(),
                Err(Halt::Infeasible(_)) => return Halt::Stopped(limit).into(),
            }
        }
        Err(infeasible) => return infeasible.halt.into(),
    };
    let termination = if limit.is_none() { Termination::Optimal } else { Termination::Feasible };
    let solution = plan::solution(assembly.finish(context), termination, limit);
    let bound = solution.plan.as_ref().zip(proven_gap);
    let bound = bound.map(|(plan, gap)| Bound {
        kind: BoundKind::Cost,
        value: (plan.totals.cost() - gap).max(0.0),
        gap,
    });
    Solution { bound, ..solution }
}

/// After a stop: tree `first` keeps its best `levels`, and later ones get a plan without a search.
/// Returns the limit that left the buys unranked.
fn settle_the_rest(
    problem: &Problem,
    first: usize,
    levels: &[Option<u32>],
    assembly: &mut Assembly,
    context: &mut Context,
) -> Result<Option<Limit>, Halt> {
    let (system, mut next) = (problem.system, first);
    let settle = |problem: &Problem, context: &mut Context| {
        let work = |index, context: &mut Context| {
            let levels = if index == first { levels } else { &[] };
            let family = Family::new(problem, index);
            match system.linked_trees(index) {
                Some(_) => linked_plan(problem, &family, context, |at, it| {
                    family.points[at].least_stock(it)
                }),
                None => plan_at(problem, &family, levels, context),
            }
        };
        context.each_tree(system, problem.first_trees(next), work, |index, plan| {
            assembly.add(index, plan);
            next = problem.trees_at(index).end;
        })
    };
    let ((), stop) = plan::conclude(problem, first..system.tree_count(), context, settle)?;
    if stop.is_some() {
        assembly.drop_purchases();
    }
    Ok(stop)
}

/// The cheapest plan that a search finds for a linked family.
fn solve_linked(
    problem: &Problem,
    family: &Family,
    context: &Context,
) -> Result<TreeSolution, Halt> {
    let links = Links::new(problem, family);
    let cost = |_, outcome: &Outcome| (outcome.figures.cost(), outcome.figures.holding_cost);
    let found = linked::search::good_plan((family, &links), &cost, |_| None, context)?;
    let plan = linked_plan(problem, family, context, |at, _| Ok(found.stock(at)))?;
    let has_choice = |at: usize| {
        family.points[at].is_priced() || problem.system.node(family.points[at].row).is_pooled
    };
    let cost = plan.points.iter().map(|point| point.figures.cost()).sum();
    let gap = links.searched().any(has_choice).then_some(cost);
    Ok(TreeSolution { plan, gap })
}

/// The cheapest plan for `tree`, which is the problem's tree `index` with any channels.
pub(in crate::solver) fn solve_tree(
    problem: &Problem,
    index: usize,
    family: &Family,
    context: &mut Context,
) -> Result<TreeSolution, Unfinished> {
    let mut levels = Levels::new();
    search_tree(problem, index, family, &mut levels, context)
        .map_err(|halt| Unfinished { halt, levels })
}

/// Leaves the best `levels` so far if it is stopped.
fn search_tree(
    problem: &Problem,
    index: usize,
    family: &Family,
    levels: &mut Levels,
    context: &mut Context,
) -> Result<TreeSolution, Halt> {
    let cost =
        |plan: &FamilyPlan| plan.points.iter().map(|point| point.figures.cost()).sum::<f64>();
    let gap =
        |plan: &FamilyPlan, bound: f64| Some(cost(plan) - bound).filter(|&gap| gap > 1e-10 * bound);
    let mut bound = None;
    if family.points.iter().any(|point| point.is_priced() && !point.is_leaf()) {
        levels.resize(family.points.len(), None);
        let effort = Effort::of(problem, index);
        let relaxed = if effort.search > QUICK_SEARCH_EFFORT {
            echelon_costs::relax(family, context)?
        } else {
            None
        };
        if let Some(relaxed) = &relaxed {
            let plan = plan_at(problem, family, &relaxed.levels, context)?;
            if gap(&plan, relaxed.bound).is_none() {
                return Ok(TreeSolution { plan, gap: None });
            }
        }
        if effort.search <= MOST_SEARCH_EFFORT {
            search::best_levels(family, levels, context)?;
        } else {
            let start = relaxed.as_ref().map_or(&[][..], |relaxed| &relaxed.levels);
            descent::good_levels(family, start, effort.evaluation, levels, context)?;
            bound = Some(relaxed.map_or(0.0, |relaxed| relaxed.bound));
        }
    }
    let plan = plan_at(problem, family, levels, context)?;
    Ok(TreeSolution { gap: bound.and_then(|bound| gap(&plan, bound)), plan })
}

/// The plan with the suppliers at `levels`. If that leaves a floor out of reach they hold all that
/// helps, and a floor that is out of reach even then proves that there is no plan.
fn plan_at(
    problem: &Problem,
    family: &Family,
    levels: &[Option<u32>],
    context: &Context,
) -> Result<FamilyPlan, Halt> {
    let with_suppliers_at = |wanted: &dyn Fn(usize) -> u32| {
        family_plan(problem, family, context, |at, pipeline| {
            leaf::settle(&family.points[at], pipeline, wanted(at), context)
        })
    };
    match with_suppliers_at(&|at| levels.get(at).copied().flatten().unwrap_or(0)) {
        Err(Halt::Infeasible(_)) => with_suppliers_at(&|_| u32::MAX),
        outcome => outcome,
    }
}
