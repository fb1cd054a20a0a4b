//! Refusals before a solve, and one check of the answer after it.

mod answer;
mod linked;
mod refusals;
mod targets;

pub(super) use answer::checked;

use super::problem::Problem;
use super::{finite_fleet, sizing};
use crate::model::{Goal, Violations};

/// Lists what a solve of `given` would refuse.
pub(super) fn check(given: &Problem, goal: &Goal) -> Result<(), Violations> {
    goal.check(given.system, &given.options)?;
    linked::check(given, goal)?;
    targets::check(given, goal)?;
    sizing::check_limits(given)?;
    let channels = sizing::first_channels(given);
    let problem = channels.as_ref().map_or(given.clone(), |first| given.with_channels(first));
    match given.options.finite_fleet {
        true => finite_fleet::check(&problem, |row, faults| {
            refusals::check_point(&problem, goal, row, faults)
        })?,
        false => refusals::check(&problem, goal)?,
    }
    sizing::check_effort(&problem, goal)
}
