//! Corrects a frontier's availability where the formula fails: behind a named shop's queue, and with
//! redundant units. It is worked out at as many points as time allows, and follows the formula between them.

use super::checkpoints::spread;
use super::merge::Frontier;
use crate::model::Limit;
use crate::solver::context::Context;
use crate::solver::{effort, plan};

const MOST_EFFORT: f64 = 6e9;
const FEWEST: usize = 17;

/// `availability` is the formula's at `places`. Returns whether some of it is now an estimate.
pub(super) fn correct(
    frontier: &Frontier,
    places: &[usize],
    availability: &mut [f64],
    context: &mut Context,
) -> Result<bool, Limit> {
    let (problem, last) = (frontier.problem, places.len() - 1);
    let count = ((MOST_EFFORT / effort::availability(problem)) as usize)
        .clamp(FEWEST, places.len().max(FEWEST));
    // Half are spread by availability, which does most of its rising within a few points.
    let rise = |step: usize| {
        availability[0] + (availability[last] - availability[0]) * step as f64 / (count / 2) as f64
    };
    let mut anchors = spread(0, last, if count > last { count } else { count.div_ceil(2) });
    anchors.extend(
        (1..count / 2)
            .map(|step| availability.partition_point(|&share| share < rise(step)).min(last)),
    );
    anchors.sort_unstable();
    anchors.dedup();
    let systems =
        || problem.system.sites().iter().map(|site| site.fleet_size.map_or(0.0, f64::from));
    context.begin(
        "allowing for queues and redundancy",
        2 * anchors.len() * problem.system.points().len(),
    );
    let mut before: Option<(usize, f64)> = None;
    for &anchor in &anchors {
        let logs = plan::site_logs(problem, &frontier.stock(places[anchor], context)?, context)?;
        let exact = systems().zip(logs).map(|(systems, log)| systems * log.exp()).sum::<f64>()
            / systems().sum::<f64>();
        let formula = std::mem::replace(&mut availability[anchor], exact);
        if let Some((first, first_formula)) = before.replace((anchor, formula)) {
            for index in first + 1..anchor {
                let by_formula = (availability[index] - first_formula) / (formula - first_formula);
                let along = if by_formula.is_finite() {
                    by_formula
                } else {
                    (index - first) as f64 / (anchor - first) as f64
                };
                availability[index] =
                    availability[first] + (exact - availability[first]) * along.clamp(0.0, 1.0);
            }
        }
    }
    Ok(anchors.len() < places.len())
}
