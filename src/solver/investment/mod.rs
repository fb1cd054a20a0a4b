//! The goals that weigh investment against backorders: the frontier, budgets and targets.

mod allocation;
mod availability;
mod bands;
mod between;
mod checkpoints;
mod extremes;
mod frontier;
mod grid;
mod holdings;
mod hull;
mod knapsack;
mod limited;
mod market;
mod nearby;
mod offer;
mod pareto;

use super::evaluate;
use super::pace::{Halt, Pace, is_tiny};
use super::problem::Problem;
use crate::model::{FrontierPoint, Goal, Limit, Plan, Solution, Termination};
use frontier::{Frontier, LEAST_GAIN};

const MOST_LISTED_POINTS: usize = 10_000;

pub(super) fn solve(problem: &Problem, goal: &Goal, pace: &mut Pace) -> Solution {
    let outcome = match *goal {
        Goal::Budget(most) => limited::budget(problem, most, pace),
        Goal::BackorderTarget(most) => limited::backorder_target(problem, most, pace),
        Goal::AvailabilityTarget(least) => availability::target(problem, least, pace),
        _ => list_frontier(problem, pace),
    };
    outcome.unwrap_or_else(Solution::from)
}

/// How many times a frontier's availability goes through every tree, for lack of memory.
pub(super) fn availability_passes(sites_with_fleets: usize) -> usize {
    (sites_with_fleets * MOST_LISTED_POINTS).div_ceil(checkpoints::TABLE_CELLS)
}

fn list_frontier(problem: &Problem, pace: &mut Pace) -> Result<Solution, Halt> {
    let frontier = pace.one_step(|pace| Frontier::new(problem, None, LEAST_GAIN, pace))?;
    let places = checkpoints::spread(0, frontier.steps.len(), MOST_LISTED_POINTS);
    let list = || -> Vec<FrontierPoint> {
        let mut listed = places.iter().peekable();
        let points = frontier.points().enumerate();
        points.filter(|(place, _)| listed.next_if_eq(&place).is_some()).map(|it| it.1).collect()
    };
    let mut availability = || match problem.has_fleet() {
        true => pace.one_step(|pace| checkpoints::availability(&frontier, &places, pace)),
        false => Ok(Vec::new()),
    };
    let (shares, mut points) = match is_tiny(problem.system) {
        true => (availability(), list()),
        false => rayon::join(availability, list),
    };
    for (point, &share) in points.iter_mut().zip(shares.iter().flatten()) {
        point.availability = Some(share);
    }
    let limit = shares.err();
    Ok(Solution {
        termination: Termination::Optimal,
        limit,
        frontier: points,
        frontier_size: frontier.steps.len() as u64 + 1,
        ..Solution::default()
    })
}

/// The figures for the `stock` that a search chose, even if the search was stopped, and the limit
/// that left its buys unranked.
fn conclude(
    problem: &Problem,
    stock: &[u32],
    pace: &mut Pace,
) -> Result<(Plan, Option<Limit>), Halt> {
    evaluate::conclude(problem, 0..problem.system.tree_count(), pace, |problem, pace| {
        evaluate::plan(problem, pace, |row| stock[row])
    })
}

/// The answer when a plan cannot be shown to meet `goal`, though one may exist.
fn unresolved(goal: &str) -> Solution {
    let explanation = format!(
        "{goal} lies closer to the best that stock can do than the figures are accurate; loosen it \
         a little"
    );
    Solution { explanation, ..Solution::default() }
}
