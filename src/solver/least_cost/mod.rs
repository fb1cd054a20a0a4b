//! The least holding plus shortage cost.
//!
//! Only the suppliers' stock needs a search. Given that, each other point has one best level.

mod descent;
mod leaf;
mod search;

pub(super) use leaf::cost_minimum;
pub(super) use search::{choices, subtree_cost};

use super::assemble::{self, Assembly};
use super::effort::Effort;
use super::evaluate::{self, TreePlan, tree_plan};
use super::pace::{Halt, Pace};
use super::problem::Problem;
use super::tree::Tree;
use crate::model::{Floor, Limit, Solution, SweepStep, Termination};

/// A tree whose exact search would take more gets a local search instead.
pub(super) const MOST_SEARCH_EFFORT: f64 = 4e10;

/// The stock wanted at each supplier, by place in the tree. Unset: the least allowed.
type Levels = Vec<Option<u32>>;

pub(super) struct TreeSolution {
    pub plan: TreePlan,
    /// Whether no plan is cheaper.
    pub proven: bool,
}

/// A search that ended early, with the best levels that it had found.
pub(super) struct Unfinished {
    pub halt: Halt,
    levels: Levels,
}

impl From<Limit> for Unfinished {
    fn from(limit: Limit) -> Self {
        Self { halt: limit.into(), levels: Levels::new() }
    }
}

/// Finds one plan: [`solve_once`], or an extension of it.
type Once = fn(&Problem, &mut Pace) -> Solution;

pub(super) fn solve(problem: &Problem, once: Once, pace: &mut Pace) -> Solution {
    pace.begin("choosing stock", problem.system.points().len());
    once(problem, pace)
}

/// One plan for each target, until the run is stopped.
pub(super) fn sweep(
    problem: &Problem,
    floor: Floor,
    targets: &[f64],
    once: Once,
    pace: &mut Pace,
) -> Solution {
    pace.begin("choosing stock", problem.system.points().len() * targets.len());
    let (mut steps, mut limit) = (Vec::new(), None);
    for &service_target in targets {
        let step = once(&problem.with_floor(floor, service_target), pace);
        let Solution { termination, explanation, plan, .. } = step;
        steps.push(SweepStep { service_target, termination, explanation, plan });
        limit = step.limit.or(limit);
        if step.limit.is_some_and(|limit| limit != Limit::SearchSize) {
            break;
        }
        pace.finish_step();
    }
    let all = |termination| {
        steps.len() == targets.len() && steps.iter().all(|step| step.termination == termination)
    };
    let (termination, explanation) = if steps.iter().any(|step| step.plan.is_some()) {
        let proven = all(Termination::Optimal);
        (if proven { Termination::Optimal } else { Termination::Feasible }, String::new())
    } else if all(Termination::Infeasible) {
        (Termination::Infeasible, steps[0].explanation.clone())
    } else {
        (Termination::NoPlanFound, steps[steps.len() - 1].explanation.clone())
    };
    Solution { termination, explanation, limit, sweep: steps, ..Solution::default() }
}

pub(super) fn solve_once(problem: &Problem, pace: &mut Pace) -> Solution {
    let (system, mut assembly) = (problem.system, Assembly::new(problem));
    let (mut solved, mut proven) = (0, true);
    let work =
        |index, pace: &mut Pace| solve_tree(problem, index, &Tree::new(problem, index), pace);
    let outcome = pace.each_tree(system, 0..system.tree_count(), work, |index, solution| {
        assembly.add(index, solution.plan);
        proven &= solution.proven;
        solved += 1;
    });
    let limit = match outcome {
        Ok(()) => (!proven).then_some(Limit::SearchSize),
        Err(Unfinished { halt: Halt::Stopped(limit), levels }) => {
            match settle_the_rest(problem, solved, &levels, &mut assembly, pace) {
                Ok(stop) => stop.or(Some(limit)),
                Err(stopped @ Halt::Stopped(_)) => return stopped.into(),
                Err(Halt::Infeasible(_)) => return Halt::Stopped(limit).into(),
            }
        }
        Err(infeasible) => return infeasible.halt.into(),
    };
    let termination = if limit.is_none() { Termination::Optimal } else { Termination::Feasible };
    assemble::solution(Ok(assembly.finish()), termination, limit)
}

/// After a stop: tree `first` keeps its best `levels`, and later ones get a plan without a search.
/// Returns the limit that left the buys unranked.
fn settle_the_rest(
    problem: &Problem,
    first: usize,
    levels: &[Option<u32>],
    assembly: &mut Assembly,
    pace: &mut Pace,
) -> Result<Option<Limit>, Halt> {
    let (system, mut next) = (problem.system, first);
    let settle = |problem: &Problem, pace: &mut Pace| {
        let work = |index, pace: &mut Pace| {
            let levels = if index == first { levels } else { &[] };
            plan_at(problem, &Tree::new(problem, index), levels, pace)
        };
        pace.each_tree(system, next..system.tree_count(), work, |index, plan| {
            assembly.add(index, plan);
            next = index + 1;
        })
    };
    let ((), stop) = evaluate::conclude(problem, first..system.tree_count(), pace, settle)?;
    if stop.is_some() {
        assembly.drop_purchases();
    }
    Ok(stop)
}

/// The cheapest plan for `tree`, which is the problem's tree `index` with any channels.
pub(super) fn solve_tree(
    problem: &Problem,
    index: usize,
    tree: &Tree,
    pace: &mut Pace,
) -> Result<TreeSolution, Unfinished> {
    let (mut levels, mut proven) = (Levels::new(), true);
    let mut searched = Ok(());
    if tree.points.iter().any(|point| point.is_priced() && !point.is_leaf()) {
        levels.resize(tree.points.len(), None);
        let effort = Effort::of(problem, index);
        proven = effort.search <= MOST_SEARCH_EFFORT;
        searched = if proven {
            search::best_levels(tree, &mut levels, pace)
        } else {
            descent::good_levels(tree, effort.evaluation, &mut levels, pace)
        };
    }
    match searched.map_err(Halt::from).and_then(|()| plan_at(problem, tree, &levels, pace)) {
        Ok(plan) => Ok(TreeSolution { plan, proven }),
        Err(halt) => Err(Unfinished { halt, levels }),
    }
}

/// The plan with the suppliers at `levels`. If that leaves a floor out of reach they hold all that
/// helps, and a floor that is out of reach even then proves that there is no plan.
fn plan_at(
    problem: &Problem,
    tree: &Tree,
    levels: &[Option<u32>],
    pace: &Pace,
) -> Result<TreePlan, Halt> {
    let with_suppliers_at = |wanted: &dyn Fn(usize) -> u32| {
        tree_plan(problem, tree, pace, |at, missing| {
            leaf::settle(&tree.points[at], missing, wanted(at), pace)
        })
    };
    match with_suppliers_at(&|at| levels.get(at).copied().flatten().unwrap_or(0)) {
        Err(Halt::Infeasible(_)) => with_suppliers_at(&|_| u32::MAX),
        outcome => outcome,
    }
}
