//! One independent run, from full shelves and idle shops.

mod flow;
mod glimpse;
mod lending;

use rand::{RngExt, SeedableRng};

use super::Random;
use super::availability::{Downtime, Fleet};
use super::calendar::{Calendar, Unit};
use super::failures::{self, Failures, Source};
use super::layout::Layout;
use super::schedule::Schedule;
use super::shelf::{Claim, Shelf, ShelfRecord};
use super::workshop::{Workshop, WorkshopRecord};
use crate::model::Limit;

pub(super) use glimpse::Glimpse;

/// Turns of the event loop between looks at the clock and the cancel flag.
pub(super) const TURNS_BETWEEN_LOOKS: u32 = 4096;

/// What a replication saw after its warm-up.
pub(super) struct Observation {
    /// By row.
    pub(super) shelves: Vec<ShelfRecord>,
    pub(super) workshops: Vec<WorkshopRecord>,
    /// By site.
    pub(super) down: Vec<Downtime>,
    /// Counting the warm-up.
    pub(super) events: u64,
    /// Its drawn rates brought some shop more work than it can do.
    pub(super) swamped: bool,
}

/// `at_mean_rates` is the stream of failures, unless the schedule asks for rates to be drawn.
pub(super) fn run(
    layout: &Layout,
    schedule: &Schedule,
    at_mean_rates: Option<&Failures>,
    seed: u64,
    stop_reason: impl Fn() -> Option<Limit>,
) -> Result<Observation, Limit> {
    let go_on = || stop_reason().map_or(Ok(()), Err);
    go_on()?;
    let (system, mut random) = (layout.system, Random::seed_from_u64(seed));
    let rates = schedule.draws_rates.then(|| failures::draw_rates(system, &mut random));
    let drawn = rates.as_ref().and_then(|rates| {
        Failures::with_probes(system, rates).expect("finite rates around ones that can be sampled")
    });
    let swamped =
        !layout.finite_fleet && rates.is_some_and(|it| failures::swamp_a_shop(system, &it));
    let mut replication = Replication::new(layout, drawn.as_ref().or(at_mean_rates), random);
    replication.observe_until(schedule.warm_up, &go_on)?;
    let seen = replication.observe_until(schedule.warm_up + schedule.horizon, &go_on)?;
    Ok(Observation { swamped, ..seen })
}

pub(super) struct Replication<'a> {
    layout: &'a Layout<'a>,
    /// Unset where nothing fails at random.
    failures: Option<&'a Failures>,
    /// By row and time: the chance that a batch of `failures` really comes. Unset: all do.
    thinning: Option<&'a dyn Fn(usize, f64) -> f64>,
    random: Random,
    now: f64,
    next_failure: f64,
    calendar: Calendar,
    shelves: Vec<Shelf<'a>>,
    workshops: Vec<Workshop>,
    fleets: Vec<Fleet>,
    events: u64,
}

impl<'a> Replication<'a> {
    pub(super) fn new(
        layout: &'a Layout,
        failures: Option<&'a Failures>,
        mut random: Random,
    ) -> Self {
        let first_gap = failures.map(|failures| failures.draw_gap(&mut random));
        Self {
            layout,
            failures,
            thinning: None,
            random,
            now: 0.0,
            next_failure: first_gap.unwrap_or(f64::INFINITY),
            calendar: Calendar::default(),
            shelves: layout.system.points().iter().map(Shelf::full).collect(),
            workshops: layout.system.shops().iter().map(Workshop::idle).collect(),
            fleets: vec![Fleet::whole(layout.cannibalise); layout.system.sites().len()],
            events: 0,
        }
    }

    pub(super) fn thinned_by(self, chance: &'a dyn Fn(usize, f64) -> f64) -> Self {
        Self { thinning: Some(chance), ..self }
    }

    /// Handles every event before `end`.
    pub(super) fn run_until(
        &mut self,
        end: f64,
        go_on: &impl Fn() -> Result<(), Limit>,
    ) -> Result<(), Limit> {
        while (0..TURNS_BETWEEN_LOOKS).all(|_| self.turn(end)) {
            go_on()?;
        }
        Ok(())
    }

    /// Runs until `end`, and returns what happened since the last call.
    pub(super) fn observe_until(
        &mut self,
        end: f64,
        go_on: &impl Fn() -> Result<(), Limit>,
    ) -> Result<Observation, Limit> {
        self.run_until(end, go_on)?;
        Ok(Observation {
            shelves: self.shelves.iter_mut().map(|shelf| shelf.take_record(end)).collect(),
            workshops: self.workshops.iter_mut().map(|shop| shop.take_record(end)).collect(),
            down: self.fleets.iter_mut().map(|fleet| fleet.take_downtime(end)).collect(),
            events: self.events,
            swamped: false,
        })
    }

    /// Fails one unit, and returns whether it found a spare.
    pub(super) fn fail_at(&mut self, time: f64, row: u32) -> bool {
        self.now = self.now.max(time);
        if self.bypass(row) {
            return false;
        }
        let met = self.ask_for_spare(row);
        self.dispatch(Unit::owned_by(row), 1);
        met
    }

    /// Handles the next event. Returns false if there is none before `end`.
    fn turn(&mut self, end: f64) -> bool {
        let due = self.calendar.take_before(self.next_failure.min(end));
        if let Some((time, step, unit, count)) = due {
            self.now = time;
            self.events += u64::from(count);
            self.handle(step, unit, count);
        } else if let Some(failures) = self.failures.filter(|_| self.next_failure < end) {
            self.now = self.next_failure;
            self.next_failure += failures.draw_gap(&mut self.random);
            let Source { row, is_probe } = failures.draw_source(&mut self.random);
            if self
                .thinning
                .is_some_and(|it| self.random.random::<f64>() >= it(row as usize, self.now))
            {
                return true;
            }
            let size = self.layout.routes[row as usize].batches.draw(&mut self.random);
            if is_probe { self.probe(row, size) } else { self.fail(row, size) }
        } else {
            return false;
        }
        true
    }

    /// In a finite fleet, a position that waits for a spare cannot fail.
    fn strikes_a_hole(&mut self, row: u32) -> bool {
        if !self.layout.finite_fleet {
            return false;
        }
        let holes = f64::from(self.shelves[row as usize].holes());
        self.layout.routes[row as usize].installed.is_some_and(|installed| {
            holes > 0.0 && self.random.random::<f64>() * installed.positions < holes
        })
    }

    fn fail(&mut self, row: u32, size: u32) {
        let mut count = 0;
        for _ in 0..size {
            if !self.strikes_a_hole(row) && !self.bypass(row) {
                self.ask_for_spare(row);
                count += 1;
            }
        }
        if count > 0 {
            self.events += u64::from(count);
            self.dispatch(Unit::owned_by(row), count);
        }
    }

    fn ask_for_spare(&mut self, row: u32) -> bool {
        let met = self.shelves[row as usize].demand(self.now, Claim::Own);
        if !met {
            self.open_hole(row);
        }
        met
    }

    /// Tells the site's fleet of a hole that the row's shelf has just counted.
    fn open_hole(&mut self, row: u32) {
        if let Some(item) = self.layout.routes[row as usize].installed {
            let others = self.shelves[row as usize].holes() - 1;
            self.fleets[item.site as usize].open_hole(self.now, item, others);
        }
    }

    fn fill_hole(&mut self, row: u32) {
        if let Some(item) = self.layout.routes[row as usize].installed {
            let others = self.shelves[row as usize].holes();
            self.fleets[item.site as usize].fill_hole(self.now, item, others);
        }
    }

    /// Looks at each shelf that a batch failing now would ask.
    fn probe(&mut self, row: u32, size: u32) {
        let count = (0..size).filter(|_| !self.strikes_a_hole(row)).count() as u32;
        let short = count.saturating_sub(self.shelves[row as usize].on_hand());
        let ways_around = self.ways_around(row, short);
        self.shelves[row as usize].probe_own(count, ways_around);
        let mut next = Some(row);
        while let Some(row) = next {
            self.shelves[row as usize].probe(count);
            let supplier = self.layout.routes[row as usize].supplier;
            next = supplier.filter(|_| self.draw_shop(row).is_none());
        }
    }
}
