//! The least investment for an availability.
//!
//! Availability is not a sum over items, so the hull only guides this search. It takes the first
//! hull point that meets the target, then weighs each site's backorders by what they cost in
//! availability there and looks again. It then trades away what the plan has beyond the target.
//! Smaller systems go on to swap units, and tiny ones are proven.

mod exhaustive;
mod moves;
mod swaps;
mod trades;

use super::allocation::{Crossing, Resource};
use super::frontier::{Frontier, LEAST_FINE_GAIN, LEAST_GAIN};
use super::{checkpoints, conclude, extremes, unresolved};
use crate::model::{Bound, BoundKind, Limit, Plan, Solution, Termination};
use crate::solver::evaluate;
use crate::solver::pace::{Halt, Pace};
use crate::solver::problem::Problem;
use moves::Mover;

const REWEIGHINGS: usize = 3;
/// Another reweighing follows only one that saved this share of the investment.
const WORTHWHILE_SAVING: f64 = 1e-4;
/// The ways of adding up availability agree to within this.
const ROUNDING: f64 = 1e-13;

/// A plan that meets the target.
struct Candidate {
    /// By row.
    stock: Vec<u32>,
    investment: f64,
}

pub(super) fn target(problem: &Problem, target: f64, pace: &mut Pace) -> Result<Solution, Halt> {
    let least = target * (1.0 - ROUNDING);
    let first = pace.one_step(|pace| {
        for least_gain in [LEAST_GAIN, LEAST_FINE_GAIN] {
            let frontier = Frontier::new(problem, None, least_gain, pace)?;
            if let Some(candidate) = first_to_reach(&frontier, least, pace)? {
                return Ok(Some((frontier, candidate)));
            }
        }
        Ok::<_, Halt>(None)
    })?;
    let Some((frontier, mut best)) = first else { return out_of_reach(problem, target, pace) };
    let least_possible = frontier.points().next().unwrap_or_default().investment;
    let limit = if best.investment <= least_possible {
        None
    } else {
        improve(problem, frontier.least_gain, least, &mut best, pace).err()
    };
    let (mut plan, stop) = conclude(problem, &best.stock, pace)?;
    let reached = plan.totals.availability.unwrap_or(0.0);
    if reached < target - 1e-9 {
        return Ok(unresolved("the availability target"));
    }
    plan.totals.availability = Some(reached.max(target));
    let (termination, bound) = match limit {
        None => (Termination::Optimal, proven_bound(&plan)),
        Some(_) => (Termination::Feasible, backorder_bound(&frontier, &plan)),
    };
    let limit = stop.or(limit);
    Ok(Solution { termination, limit, bound: Some(bound), plan: Some(plan), ..Solution::default() })
}

/// The first place on the frontier with an availability of `least`, found by narrowing in on it.
fn first_to_reach(
    frontier: &Frontier,
    least: f64,
    pace: &mut Pace,
) -> Result<Option<Candidate>, Limit> {
    let sites = frontier.problem.system.sites().len();
    let checkpoints = ((1 << 18) / sites).clamp(8, 4096);
    let (mut first, mut last) = (0, frontier.steps.len());
    loop {
        let places = checkpoints::spread(first, last, checkpoints);
        let shares = checkpoints::availability(frontier, &places, pace)?;
        let Some(reached) = shares.iter().position(|&share| share >= least) else {
            return Ok(None);
        };
        (first, last) =
            (reached.checked_sub(1).map_or(first, |before| places[before] + 1), places[reached]);
        if first == last {
            let investment = frontier.points().nth(last).unwrap_or_default().investment;
            let stock = frontier.stock(&frontier.vertices_at(last), pace)?;
            return Ok(Some(Candidate { stock, investment }));
        }
    }
}

/// Makes `best` cheaper. Fails with the limit that kept it from a proof.
fn improve(
    problem: &Problem,
    least_gain: f64,
    least: f64,
    best: &mut Candidate,
    pace: &mut Pace,
) -> Result<(), Limit> {
    for _ in 0..REWEIGHINGS {
        let found =
            match pace.one_step(|pace| reweigh(problem, least_gain, least, &best.stock, pace)) {
                Ok(Some(found)) if found.investment < best.investment => found,
                Err(Halt::Stopped(limit)) => return Err(limit),
                _ => break,
            };
        let saving = 1.0 - found.investment / best.investment;
        *best = found;
        if saving < WORTHWHILE_SAVING {
            break;
        }
    }
    let mut mover = Mover::new(problem);
    if let Some(mut state) = pace.one_step(|pace| mover.start(best, pace))? {
        trades::improve(&mut mover, &mut state, least, best, pace)?;
        swaps::improve(mover, state, least, best, pace)?;
    }
    *best = pace.one_step(|pace| exhaustive::cheapest(problem, least, best, pace))?;
    Ok(())
}

/// Searches the frontier on which each backorder counts for the availability that it costs under
/// `stock`: the slope of N·A, which is A/(1 − backorders/(N·q)).
fn reweigh(
    problem: &Problem,
    least_gain: f64,
    least: f64,
    stock: &[u32],
    pace: &mut Pace,
) -> Result<Option<Candidate>, Halt> {
    let system = problem.system;
    let plan = evaluate::plan(problem, pace, |row| stock[row])?;
    let mut sites = vec![None; system.sites().len()];
    plan.sites.iter().for_each(|site| sites[system.node(site.point).site as usize] = Some(site));
    let weights = plan.points.iter().enumerate().map(|(row, point)| {
        let Some(site) = sites[system.node(row).site as usize] else { return 0.0 };
        let installed = f64::from(site.fleet_size) * problem.point(row).quantity();
        let factor = 1.0 - problem.own_share(row) * point.figures.backorders / installed;
        if factor > 0.0 { (site.availability / factor).min(1.0) } else { 0.0 }
    });
    let weights: Vec<f64> = weights.collect();
    drop(plan);
    let frontier = Frontier::new(problem, Some(&weights), least_gain, pace)?;
    Ok(first_to_reach(&frontier, least, pace)?)
}

fn proven_bound(plan: &Plan) -> Bound {
    let value = plan.totals.investment.unwrap_or(0.0);
    Bound { kind: BoundKind::InvestmentForAvailability, value, gap: 0.0 }
}

/// The least that any plan with as few backorders as `plan` could cost.
fn backorder_bound(frontier: &Frontier, plan: &Plan) -> Bound {
    let investment = plan.totals.investment.unwrap_or(0.0);
    // The frontier's last point stands in for any with fewer backorders, which cost more.
    let fewest = frontier.points().last().unwrap_or_default().backorders;
    let backorders = (plan.totals.backorders + frontier.noise).max(fewest);
    let crossing = Crossing::find(frontier, Resource::Backorders, backorders);
    let value = crossing.map_or(0.0, |crossing| crossing.bound(frontier)).clamp(0.0, investment);
    Bound { kind: BoundKind::InvestmentForBackorders, value, gap: investment - value }
}

fn out_of_reach(problem: &Problem, target: f64, pace: &mut Pace) -> Result<Solution, Halt> {
    let (fullest, cause) = pace.one_step(|pace| extremes::fullest_plan(problem, pace))?;
    let highest = fullest.totals.availability.unwrap_or(0.0);
    if highest >= target {
        return Ok(unresolved("the availability target"));
    }
    Err(Halt::Infeasible(format!(
        "max_stock allows an availability of at most {highest}, but the target is {target}; {cause}"
    )))
}
