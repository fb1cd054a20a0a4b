//! The efficient pairs of investment and backorders: each tree's convex hull, merged by slope
//! (marginal analysis; Sherbrooke, 2004, section 2.6).

mod anchors;
mod bands;
mod checkpoints;
mod grid;
mod holdings;
mod hull;
mod item;
mod margin;
mod merge;
mod priced;

use super::context::{Context, Halt, is_tiny};
use super::problem::Problem;
use crate::model::{Approximation, ApproximationKind, FrontierPoint, Limit, Solution, Termination};
use merge::Frontier;

const MOST_LISTED_POINTS: usize = 10_000;

/// How many times its availability goes through every tree, for lack of memory.
pub(super) fn availability_passes(sites_with_fleets: usize) -> usize {
    (sites_with_fleets * MOST_LISTED_POINTS).div_ceil(checkpoints::TABLE_CELLS)
}

/// The bytes that its availability takes.
pub(super) fn table_bytes(sites_with_fleets: usize) -> usize {
    8 * (sites_with_fleets * MOST_LISTED_POINTS * rayon::current_num_threads())
        .min(checkpoints::TABLE_CELLS)
}

pub(super) fn list(problem: &Problem, context: &mut Context) -> Result<Solution, Halt> {
    if problem.system.has_links() {
        return priced::list(problem, context);
    }
    let frontier = context.one_step(|context| Frontier::new(problem, context))?;
    let places = checkpoints::spread(0, frontier.steps.len(), MOST_LISTED_POINTS);
    let list = || -> Vec<FrontierPoint> {
        let mut listed = places.iter().peekable();
        let points = frontier.points().enumerate();
        points.filter(|(place, _)| listed.next_if_eq(&place).is_some()).map(|it| it.1).collect()
    };
    let mut availability = || match problem.has_fleet() {
        true => context.one_step(|context| availability(&frontier, &places, context)),
        false => Ok((Vec::new(), false)),
    };
    let (found, mut points) = match is_tiny(problem.system) {
        true => (availability(), list()),
        false => rayon::join(availability, list),
    };
    let limit = found.as_ref().err().copied().or(frontier.is_sampled.then_some(Limit::SearchSize));
    let (shares, is_estimated) = found.unwrap_or_default();
    points.iter_mut().zip(shares).for_each(|(point, share)| point.availability = Some(share));
    let estimate = is_estimated.then(|| Approximation {
        kind: ApproximationKind::FrontierAvailability,
        description:
            "with a named shop's queue or redundant units, availability is worked out at some \
                      points and estimated between them; a budget gives any point's own"
                .to_owned(),
    });
    Ok(Solution {
        termination: if frontier.is_sampled { Termination::Feasible } else { Termination::Optimal },
        limit,
        approximations: estimate.into_iter().collect(),
        frontier: points,
        frontier_size: frontier.steps.len() as u64 + 1,
        ..Solution::default()
    })
}

/// The availability at `places`, and whether some of it is estimated.
fn availability(
    frontier: &Frontier,
    places: &[usize],
    context: &mut Context,
) -> Result<(Vec<f64>, bool), Limit> {
    let mut shares = checkpoints::availability(frontier, places, context)?;
    let is_estimated = frontier.problem.needs_distributions()
        && anchors::correct(frontier, places, &mut shares, context)?;
    Ok((shares, is_estimated))
}
