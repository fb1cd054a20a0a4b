//! One independent run, from full shelves and idle shops.

use rand::{RngExt, SeedableRng};

use super::Random;
use super::availability::Fleet;
use super::calendar::{Calendar, Step, Unit};
use super::layout::{Failures, Layout};
use super::schedule::Schedule;
use super::shelf::{Shelf, ShelfRecord};
use super::workshop::{Workshop, WorkshopRecord};
use crate::model::Limit;

/// Turns of the event loop between looks at the clock and the cancel flag.
const TURNS_BETWEEN_LOOKS: u32 = 4096;

/// What a replication saw after its warm-up.
pub(super) struct Observation {
    /// By row.
    pub(super) shelves: Vec<ShelfRecord>,
    pub(super) workshops: Vec<WorkshopRecord>,
    /// By site.
    pub(super) time_down: Vec<f64>,
    /// Counting the warm-up.
    pub(super) events: u64,
}

pub(super) fn run(
    layout: &Layout,
    schedule: &Schedule,
    seed: u64,
    stop_reason: impl Fn() -> Option<Limit>,
) -> Result<Observation, Limit> {
    let go_on = || stop_reason().map_or(Ok(()), Err);
    go_on()?;
    let mut replication = Replication::new(layout, seed);
    replication.observe_until(schedule.warm_up, &go_on)?;
    replication.observe_until(schedule.warm_up + schedule.horizon, &go_on)
}

struct Replication<'a> {
    layout: &'a Layout<'a>,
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
    fn new(layout: &'a Layout, seed: u64) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let first_gap = layout.failures.as_ref().map(|failures| failures.draw_gap(&mut random));
        Self {
            layout,
            random,
            now: 0.0,
            next_failure: first_gap.unwrap_or(f64::INFINITY),
            calendar: Calendar::default(),
            shelves: layout.system.points().iter().map(Shelf::full).collect(),
            workshops: layout.system.shops().iter().map(Workshop::idle).collect(),
            fleets: vec![Fleet::default(); layout.system.sites().len()],
            events: 0,
        }
    }

    fn observe_until(
        &mut self,
        end: f64,
        go_on: &impl Fn() -> Result<(), Limit>,
    ) -> Result<Observation, Limit> {
        if let Some(failures) = &self.layout.failures {
            while (0..TURNS_BETWEEN_LOOKS).all(|_| self.turn(failures, end)) {
                go_on()?;
            }
        }
        Ok(Observation {
            shelves: self.shelves.iter_mut().map(|shelf| shelf.take_record(end)).collect(),
            workshops: self.workshops.iter_mut().map(|shop| shop.take_record(end)).collect(),
            time_down: self.fleets.iter_mut().map(|fleet| fleet.take_time_down(end)).collect(),
            events: self.events,
        })
    }

    /// Handles the next event. Returns false if there is none before `end`.
    fn turn(&mut self, failures: &Failures, end: f64) -> bool {
        if let Some((time, step, unit)) = self.calendar.take_before(self.next_failure.min(end)) {
            self.now = time;
            self.events += 1;
            self.handle(step, unit);
        } else if self.next_failure < end {
            self.now = self.next_failure;
            self.next_failure += failures.draw_gap(&mut self.random);
            let row = failures.draw_row(&mut self.random);
            if !self.strikes_a_hole(row) {
                self.events += 1;
                self.fail(row);
            }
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
        let holes = f64::from(self.shelves[row as usize].own_waiting());
        self.layout.routes[row as usize].installed.is_some_and(|installed| {
            holes > 0.0 && self.random.random::<f64>() * installed.positions < holes
        })
    }

    fn fail(&mut self, row: u32) {
        let (unit, shelf) = (Unit::owned_by(row), &mut self.shelves[row as usize]);
        if !shelf.demand(self.now, unit, true)
            && let Some(item) = self.layout.routes[row as usize].installed
        {
            self.fleets[item.site as usize].open_hole(self.now, item, shelf.own_waiting() - 1);
        }
        self.dispatch(unit);
    }

    fn handle(&mut self, step: Step, unit: Unit) {
        let (now, row) = (self.now, unit.at as usize);
        match step {
            Step::Returned => {
                self.shelves[row].travelling.lower(now);
                self.dispatch(unit);
            }
            Step::HandedOver => self.hand_over(unit),
            Step::Repaired => {
                self.shelves[row].in_shop.lower(now);
                let shop = self.layout.routes[row].shop;
                if let Some(next) = shop.and_then(|shop| self.workshops[shop as usize].release(now))
                {
                    self.start_repair(next);
                }
                self.restock(unit);
            }
            Step::Delivered => {
                self.shelves[row].travelling.lower(now);
                self.restock(unit);
            }
        }
    }

    /// Repairs a failed unit where it is, sends it to the supplier, or scraps it and buys another.
    fn dispatch(&mut self, unit: Unit) {
        let route = &self.layout.routes[unit.at as usize];
        let shop = route.shop.filter(|_| self.random.random::<f64>() < route.local_share);
        match (shop, route.supplier) {
            (Some(shop), _) => {
                self.shelves[unit.at as usize].in_shop.raise(self.now);
                if self.workshops[shop as usize].admit(self.now, unit) {
                    self.start_repair(unit);
                }
            }
            (None, Some(supplier)) if self.shelves[supplier as usize].holds_stock() => {
                self.order(supplier, unit);
                self.travel(route.return_time, Step::Returned, Unit::owned_by(supplier));
            }
            (None, Some(_)) => self.travel(route.return_time, Step::HandedOver, unit),
            (None, None) => self.travel(route.transit_time, Step::Delivered, unit),
        }
    }

    fn hand_over(&mut self, unit: Unit) {
        self.shelves[unit.at as usize].travelling.lower(self.now);
        if let Some(supplier) = self.layout.routes[unit.at as usize].supplier {
            self.order(supplier, unit);
            self.dispatch(Unit { at: supplier, ..unit });
        }
    }

    fn order(&mut self, supplier: u32, claim: Unit) {
        if self.shelves[supplier as usize].demand(self.now, claim, false) {
            self.ship(claim);
        } else {
            self.shelves[claim.at as usize].owed.raise(self.now);
        }
    }

    fn start_repair(&mut self, unit: Unit) {
        let duration = self.layout.routes[unit.at as usize].repair_time.draw(&mut self.random);
        self.calendar.add(self.now + duration, Step::Repaired, unit);
    }

    /// Puts a serviceable unit on the shelf, into a system, or on its way down the tree.
    fn restock(&mut self, unit: Unit) {
        let shelf = &mut self.shelves[unit.at as usize];
        let Some(claim) = shelf.receive(self.now, unit) else { return };
        if claim.owner != unit.at {
            let at = self.next_stop(unit.at, claim.owner);
            self.shelves[at as usize].owed.lower(self.now);
            self.ship(Unit { at, ..claim });
        } else if let Some(item) = self.layout.routes[unit.at as usize].installed {
            self.fleets[item.site as usize].fill_hole(self.now, item, shelf.own_waiting());
        }
    }

    /// The child of `from` on the way down to `owner`.
    fn next_stop(&self, from: u32, owner: u32) -> u32 {
        let mut stop = owner;
        while let Some(above) = self.layout.routes[stop as usize].supplier.filter(|&s| s != from) {
            stop = above;
        }
        stop
    }

    fn ship(&mut self, unit: Unit) {
        self.travel(self.layout.routes[unit.at as usize].transit_time, Step::Delivered, unit);
    }

    fn travel(&mut self, duration: f64, step: Step, unit: Unit) {
        self.shelves[unit.at as usize].travelling.raise(self.now);
        if duration > 0.0 {
            self.calendar.add(self.now + duration, step, unit);
        } else {
            self.handle(step, unit);
        }
    }
}
