//! Follows units through failure, queue, repair, return and resupply.
//!
//! No figure here comes from a formula of the solver's, so each can check the other.

mod availability;
mod calendar;
mod cannibalisation;
mod failures;
mod family;
mod findings;
mod history;
mod interval;
mod layout;
mod level;
mod replication;
mod rounds;
mod sampling;
mod schedule;
mod shelf;
mod tally;
mod time_scales;
mod totals;
mod workshop;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use crate::model::{Control, Simulation, SimulationSettings, System, Violations};
use failures::Failures;
use family::Family;
use findings::Findings;
pub(crate) use history::{Delivery, Recording};
use layout::Layout;
use rounds::{Rounds, Setup};
pub(crate) use sampling::Sampling;
use schedule::Schedule;
use tally::Tally;

/// A generator whose stream is the same on every platform and in every release.
type Random = Xoshiro256PlusPlus;

/// The stream from which the replications of the `family`th family take their seeds.
fn family_seeds(seed: u64, family: usize) -> Random {
    Random::seed_from_u64(seed ^ ((family as u64) << 40))
}

/// Lists what would make [`simulate`] refuse, without simulating.
pub fn check(system: &System, settings: &SimulationSettings) -> Result<(), Violations> {
    divide(system, settings).map(drop)
}

/// About the most bytes that [`simulate`] holds at once, for settings that have passed [`check`].
pub(crate) fn memory(system: &System, settings: &SimulationSettings) -> u64 {
    /// A point's layout, tallies and findings.
    const KEPT_PER_POINT: f64 = 1000.0;
    /// A family's own system and tables, however small it is.
    const KEPT_PER_FAMILY: f64 = 3000.0;
    let schedules = divide(system, settings).map(|(_, schedules)| schedules).unwrap_or_default();
    let largest = schedules.iter().map(|schedule| schedule.bytes).fold(0.0, f64::max);
    let running = largest * rayon::current_num_threads() as f64;
    let kept =
        KEPT_PER_POINT * system.points().len() as f64 + KEPT_PER_FAMILY * schedules.len() as f64;
    (kept + running.min(rounds::MEMORY_BUDGET).max(largest)) as u64
}

/// Simulates the points' `stock` on the current rayon pool, with the same bits at any thread count.
pub fn simulate(
    system: &System,
    settings: &SimulationSettings,
    control: &Control,
) -> Result<Simulation, Violations> {
    let (families, schedules) = divide(system, settings)?;
    let setups = families.iter().zip(&schedules).map(|(Family { system, .. }, schedule)| {
        Ok(Setup {
            layout: Layout::new(system, settings.finite_fleet, settings.cannibalise),
            schedule,
            failures: Failures::new(system, |row| system.points()[row].failure_rate)?,
        })
    });
    let setups = setups.collect::<Result<Vec<_>, Violations>>()?;
    let tallies = setups.iter().map(|setup| Tally::new(&setup.layout, setup.schedule));
    let mut findings = Findings::new(system, settings, families.iter().zip(tallies));
    let mut rounds = Rounds::new(&setups, settings);
    let limit = rounds.run(&mut findings, control).err();
    let found = Simulation { limit, work_steps: rounds.work_steps, ..findings.finish() };
    Ok(match settings.undivided {
        true => Simulation {
            families: 0,
            fewest_replications: 0,
            fill_rate: None,
            waiting_time: None,
            ..found
        },
        false => found,
    })
}

fn divide<'a>(
    system: &'a System,
    settings: &SimulationSettings,
) -> Result<(Vec<Family<'a>>, Vec<Schedule>), Violations> {
    let families =
        if settings.undivided { vec![Family::whole(system)] } else { Family::all(system)? };
    let schedules = Schedule::for_each(system, &families, settings)?;
    Ok((families, schedules))
}
