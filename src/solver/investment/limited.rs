//! Budgets and backorder targets.

use super::allocation::{Allocation, Crossing, Resource};
use super::between::Search;
use super::extremes;
use super::frontier::{Frontier, LEAST_FINE_GAIN, LEAST_GAIN};
use super::hull::SAME_INVESTMENT;
use super::{conclude, unresolved};
use crate::model::{Bound, BoundKind, Limit, Plan, Solution, Termination};
use crate::solver::check::{rounded, with_digits};
use crate::solver::evaluate;
use crate::solver::pace::{Halt, Pace};
use crate::solver::problem::Problem;

/// The fewest backorders within `budget`.
pub(super) fn budget(problem: &Problem, budget: f64, pace: &mut Pace) -> Result<Solution, Halt> {
    let rounding = budget * SAME_INVESTMENT;
    let first = pace.one_step(|pace| {
        let frontier = Frontier::new(problem, None, LEAST_GAIN, pace)?;
        let crossing = Crossing::find(&frontier, Resource::Investment, budget + rounding)
            .ok_or_else(|| too_little_money(&frontier, budget))?;
        Ok(first_plan(frontier, crossing, 2.0 * rounding, pace)?)
    });
    let (best, limit) = match first {
        Ok(first) => search(first, pace),
        Err(Halt::Stopped(limit)) => return unsearched(problem, budget + rounding, limit, pace),
        Err(infeasible) => return Err(infeasible),
    };
    let (mut plan, stop) = conclude(problem, &best.stock, pace)?;
    let investment = plan.totals.investment.unwrap_or(0.0);
    if investment > budget * (1.0 + 1e-9) {
        return Ok(unresolved("the budget"));
    }
    plan.totals.investment = Some(investment.min(budget));
    let reached = plan.totals.backorders;
    Ok(solution(plan, BoundKind::BackordersWithinBudget, reached, &best, stop.or(limit)))
}

/// The least investment for at most `target` backorders.
pub(super) fn backorder_target(
    problem: &Problem,
    target: f64,
    pace: &mut Pace,
) -> Result<Solution, Halt> {
    let first = pace.one_step(|pace| {
        let (frontier, crossing) = cross_target(problem, target, pace)?;
        let Some(crossing) = crossing else { return Ok(None) };
        let rounding = 2.0 * (crossing.capacity - target);
        Ok::<_, Halt>(Some(first_plan(frontier, crossing, rounding, pace)?))
    })?;
    let Some(first) = first else { return out_of_reach(problem, target, pace) };
    let capacity = first.crossing.capacity;
    let (mut best, mut limit) = search(first, pace);
    let (mut plan, stop) = conclude(problem, &best.stock, pace)?;
    if plan.totals.backorders > target + 4.0 * (capacity - target).max(0.0) {
        return Ok(unresolved("the backorder target"));
    }
    if capacity < target {
        // The search kept a margin, so it proves nothing about plans inside that margin.
        (best.proven, best.bound, limit) =
            (false, 0.0, limit.filter(|&limit| limit != Limit::SearchSize));
    }
    plan.totals.backorders = plan.totals.backorders.min(target);
    let reached = plan.totals.investment.unwrap_or(0.0);
    Ok(solution(plan, BoundKind::InvestmentForBackorders, reached, &best, stop.or(limit)))
}

/// Finds the target on the frontier, drawn finer if the units left off it would matter.
fn cross_target<'a>(
    problem: &'a Problem,
    target: f64,
    pace: &mut Pace,
) -> Result<(Frontier<'a>, Option<Crossing>), Halt> {
    let mut cross = |least_gain| -> Result<_, Halt> {
        let frontier = Frontier::new(problem, None, least_gain, pace)?;
        // Rounding is forgiven where it is a trifle, and otherwise kept clear of.
        let noise = 2.0 * frontier.noise + 1e-13 * target;
        let capacity = if noise < 1e-4 * target { target + noise } else { target - noise };
        let crossing = Crossing::find(&frontier, Resource::Backorders, capacity);
        Ok((frontier, crossing))
    };
    let (frontier, crossing) = cross(LEAST_GAIN)?;
    let slope = crossing.map(|crossing| crossing.slope.unwrap_or(f64::INFINITY));
    if slope.is_some_and(|slope| frontier.left_off(slope) <= 1e-3 * target) {
        return Ok((frontier, crossing));
    }
    drop(frontier);
    cross(LEAST_FINE_GAIN)
}

struct FirstPlan<'a> {
    frontier: Frontier<'a>,
    crossing: Crossing,
    best: Allocation,
}

/// A limit within `rounding` of a hull point asks for that point.
fn first_plan<'a>(
    frontier: Frontier<'a>,
    crossing: Crossing,
    rounding: f64,
    pace: &mut Pace,
) -> Result<FirstPlan<'a>, Limit> {
    let on_hull =
        crossing.slope.is_none() || crossing.capacity - crossing.within.resource <= rounding;
    let best = if on_hull {
        Allocation::on_hull(&frontier, &crossing, pace)?
    } else {
        Allocation::filled(&frontier, &crossing, pace)?
    };
    Ok(FirstPlan { frontier, crossing, best })
}

/// Frees the frontier before the plan's figures need the memory.
fn search(first: FirstPlan, pace: &mut Pace) -> (Allocation, Option<Limit>) {
    let FirstPlan { frontier, crossing, mut best } = first;
    let slope = crossing.slope.filter(|_| !best.proven);
    let limit = slope
        .and_then(|slope| Search::new(&frontier, crossing, slope).improve(&mut best, pace).err());
    (best, limit)
}

fn solution(
    plan: Plan,
    kind: BoundKind,
    reached: f64,
    best: &Allocation,
    limit: Option<Limit>,
) -> Solution {
    let gap = best.objective - best.bound;
    let closed = best.proven && gap <= 1e-10 * (1.0 + reached);
    let value = if closed { reached } else { best.bound.clamp(0.0, reached) };
    Solution {
        termination: if best.proven { Termination::Optimal } else { Termination::Feasible },
        limit,
        bound: Some(Bound { kind, value, gap: reached - value }),
        plan: Some(plan),
        ..Solution::default()
    }
}

/// After a stop that left no frontier: the least stock allowed, if the budget covers it.
fn unsearched(
    problem: &Problem,
    budget: f64,
    limit: Limit,
    pace: &mut Pace,
) -> Result<Solution, Halt> {
    match evaluate::conclude(problem, 0..problem.system.tree_count(), pace, extremes::least_plan) {
        Ok((plan, stop))
            if plan.totals.investment.is_some_and(|investment| investment <= budget) =>
        {
            let termination = Termination::Feasible;
            Ok(Solution {
                termination,
                limit: stop.or(Some(limit)),
                plan: Some(plan),
                ..Solution::default()
            })
        }
        Err(stopped @ Halt::Stopped(_)) => Err(stopped),
        _ => Err(limit.into()),
    }
}

fn too_little_money(frontier: &Frontier, budget: f64) -> Halt {
    let needs = |tree: usize| frontier.curves[tree].vertices[0].investment;
    let trees = 0..frontier.curves.len();
    let least = money(frontier.points().next().unwrap_or_default().investment);
    let dearest = trees.max_by(|&a, &b| needs(a).total_cmp(&needs(b))).unwrap_or(0);
    let item = &frontier.problem.point(frontier.problem.system.tree(dearest)[0] as usize).item;
    let largest_part = match frontier.curves.len() {
        2.. if !item.is_empty() => format!("; {item} needs the most, {}", money(needs(dearest))),
        _ => String::new(),
    };
    Halt::Infeasible(format!(
        "the service floors and min_stock need an investment of at least {least}, but the budget \
         is {}{largest_part}",
        money(budget)
    ))
}

/// Without the last digits of a sum's rounding, yet close enough to be given as a budget.
fn money(amount: f64) -> String {
    with_digits(amount, 15)
}

fn out_of_reach(problem: &Problem, target: f64, pace: &mut Pace) -> Result<Solution, Halt> {
    let (fullest, cause) = pace.one_step(|pace| extremes::fullest_plan(problem, pace))?;
    let fewest = fullest.totals.backorders;
    if fewest <= target {
        return Ok(unresolved("the backorder target"));
    }
    Err(Halt::Infeasible(format!(
        "max_stock leaves at least {fewest} backorders, but the target is {}; {cause}",
        rounded(target)
    )))
}
