//! Follows given stock through demand that varies over time, such as a month of double flying.
//!
//! The equations of the shops are solved exactly. The simulator checks them, and covers the rest.

mod count;
mod fleet;
mod flows;
mod pipelines;
mod rate;
mod refusals;
mod shop;

use crate::model::{
    Approximation, ApproximationKind, Control, Limit, Profile, System, Timeline, TimelineSettings,
    Violations,
};
use crate::simulation::Sampling;

/// Lists what would make [`follow`] refuse, without following.
pub fn check(system: &System, settings: &TimelineSettings) -> Result<(), Violations> {
    let profile = Profile::new(system, settings)?;
    match settings.replications {
        Some(replications) => Sampling::new(system, &profile, settings, replications).map(drop),
        None => refusals::check(system, &profile, settings),
    }
}

/// About the bytes of the figures, which each thread of a simulation sums apart.
pub(crate) fn memory(system: &System, settings: &TimelineSettings) -> u64 {
    const BYTES_PER_FIGURE: f64 = 80.0;
    let copies = settings.replications.map_or(1, |_| 1 + rayon::current_num_threads());
    ((copies * system.points().len()) as f64 * settings.moments() * BYTES_PER_FIGURE) as u64
}

/// Finds the figures at each moment on the current rayon pool, with the same bits at any thread count.
pub fn follow(
    system: &System,
    settings: &TimelineSettings,
    control: &Control,
) -> Result<Timeline, Violations> {
    let profile = Profile::new(system, settings)?;
    let found = match settings.replications {
        Some(replications) => Sampling::new(system, &profile, settings, replications)?
            .run(control)
            .map(|seen| fleet::sum_up(system, &profile, seen.points, &seen.availability)),
        None => {
            refusals::check(system, &profile, settings)?;
            solve(system, &profile, control)
        }
    };
    Ok(found.unwrap_or_else(|limit| Timeline { limit: Some(limit), ..Timeline::default() }))
}

fn solve(system: &System, profile: &Profile, control: &Control) -> Result<Timeline, Limit> {
    let (points, estimated) = pipelines::follow(system, profile, control)?;
    let availability = fleet::availability(system, &points);
    let label = |row: usize| system.points()[row].label();
    let mixed = estimated.map(|row| Approximation {
        kind: ApproximationKind::UnevenProfile,
        description: format!(
            "the sites' shares of a queue or of a supplier's backorders change over time, and are \
             taken from the latest demand (first for {})",
            label(row)
        ),
    });
    let returned =
        (0..points.len()).find(|&row| has_unequal_returns(system, row)).map(|row| Approximation {
            kind: ApproximationKind::UnequalReturnTimes,
            description: format!("failed units reach {} after different return times", label(row)),
        });
    let approximations = mixed.into_iter().chain(returned).collect();
    Ok(Timeline { approximations, ..fleet::sum_up(system, profile, points, &availability) })
}

/// Its own failures count as returned at once.
fn has_unequal_returns(system: &System, row: usize) -> bool {
    let point = &system.points()[row];
    let senders = system
        .children(row)
        .iter()
        .map(|&it| it as usize)
        .filter(|&it| system.node(it).orders > 0.0);
    let mut trips = senders
        .map(|it| system.points()[it].return_time)
        .chain((point.failure_rate > 0.0).then_some(0.0));
    point.stock.unwrap_or(0) > 0
        && trips.next().is_some_and(|first| trips.any(|trip| trip != first))
}
