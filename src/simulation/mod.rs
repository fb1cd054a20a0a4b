//! Follows units through failure, queue, repair, return and resupply.
//!
//! No figure here comes from a formula of the solver's, so each can check the other.

mod availability;
mod calendar;
mod failures;
mod history;
mod interval;
mod layout;
mod level;
mod replication;
mod schedule;
mod shelf;
mod tally;
mod time_scales;
mod workshop;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};
use rayon::prelude::*;

use crate::model::{Control, Limit, Simulation, SimulationSettings, System, Violations};
use failures::Failures;
pub(crate) use history::{Delivery, Recording};
use layout::Layout;
use schedule::Schedule;
use tally::Tally;

/// A generator whose stream is the same on every platform and in every release.
type Random = Xoshiro256PlusPlus;

/// Fewer replications than this say too little about their own spread to stop on.
const FEWEST_REPLICATIONS: u32 = 16;
/// The precision is tested at fixed counts, so the stop does not depend on the threads.
const TEST_EVERY: u32 = 8;

/// Lists what would make [`simulate`] refuse, without simulating.
pub fn check(system: &System, settings: &SimulationSettings) -> Result<(), Violations> {
    Schedule::new(system, settings).map(drop)
}

/// Simulates the points' `stock` on the current rayon pool, with the same bits at any thread count.
pub fn simulate(
    system: &System,
    settings: &SimulationSettings,
    control: &Control,
) -> Result<Simulation, Violations> {
    let schedule = Schedule::new(system, settings)?;
    let layout = Layout::new(system, settings.finite_fleet);
    let failures = Failures::new(system, |row| system.points()[row].failure_rate)?;
    let mut tally = Tally::new(&layout, &schedule);
    control.begin("simulating", schedule.max_replications.into());
    let limit =
        replicate(&layout, &schedule, failures.as_ref(), settings.seed, control, &mut tally).err();
    Ok(Simulation { limit, ..tally.finish() })
}

/// Adds replications to the tally, in order, until it is precise enough or a limit is reached.
/// One replication is one step of work.
fn replicate(
    layout: &Layout,
    schedule: &Schedule,
    failures: Option<&Failures>,
    seed: u64,
    control: &Control,
    tally: &mut Tally,
) -> Result<(), Limit> {
    let mut seeds = Random::seed_from_u64(seed);
    let at_once = rayon::current_num_threads().min(schedule.most_at_once);
    while tally.replications() < schedule.max_replications {
        let wave: Vec<(u32, u64)> = (tally.replications()..schedule.max_replications)
            .take(at_once)
            .map(|index| (index, seeds.next_u64()))
            .collect();
        let observations: Vec<_> = wave
            .into_par_iter()
            .map(|(index, seed)| {
                replication::run(layout, schedule, failures, seed, || {
                    control.stop_reason(index.into())
                })
            })
            .collect();
        for observation in observations {
            tally.add(&observation?);
            control.advance(1);
            let done = tally.replications();
            let due = done >= FEWEST_REPLICATIONS && done.is_multiple_of(TEST_EVERY);
            if (due || done == schedule.max_replications) && tally.precision() <= schedule.precision
            {
                return Ok(());
            }
        }
    }
    Err(Limit::Replications)
}
