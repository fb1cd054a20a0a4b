//! Moves failed units through return, repair and resupply.

use rand::RngExt;

use super::Replication;
use crate::simulation::calendar::{Step, Unit};
use crate::simulation::shelf::Claim;

impl Replication<'_> {
    pub(super) fn handle(&mut self, step: Step, unit: Unit, count: u32) {
        let (now, row) = (self.now, unit.at as usize);
        match step {
            Step::Returned => {
                self.shelves[row].travelling.lower(now, count);
                self.dispatch(unit, count);
            }
            Step::HandedOver => self.hand_over(unit, count),
            Step::Repaired => (0..count).for_each(|_| self.finish_repair(unit)),
            Step::Delivered => {
                self.shelves[row].travelling.lower(now, count);
                (0..count).for_each(|_| self.restock(unit));
            }
            Step::Rushed => {
                self.shelves[row].end_bypass(now);
                self.fill_hole(unit.at);
            }
        }
    }

    /// The row's shop, if it is to repair what has just failed or come in.
    pub(super) fn draw_shop(&mut self, row: u32) -> Option<u32> {
        let route = &self.layout.routes[row as usize];
        route.shop.filter(|_| self.random.random::<f64>() < route.local_share)
    }

    /// Repairs a failed batch where it is, sends it to the supplier, or scraps it and buys another.
    pub(super) fn dispatch(&mut self, unit: Unit, count: u32) {
        let route = &self.layout.routes[unit.at as usize];
        match (self.draw_shop(unit.at), route.supplier) {
            (Some(shop), _) => self.enter_shop(shop as usize, unit, count),
            (None, Some(supplier)) if self.shelves[supplier as usize].keeps_claims() => {
                self.order(supplier, unit, count);
                self.travel(route.return_time, Step::Returned, Unit::owned_by(supplier), count);
            }
            (None, Some(_)) => self.travel(route.return_time, Step::HandedOver, unit, count),
            (None, None) => self.travel(route.transit_time, Step::Delivered, unit, count),
        }
    }

    fn hand_over(&mut self, unit: Unit, count: u32) {
        self.shelves[unit.at as usize].travelling.lower(self.now, count);
        if let Some(supplier) = self.layout.routes[unit.at as usize].supplier {
            self.order(supplier, unit, count);
            self.dispatch(Unit { at: supplier, ..unit }, count);
        }
    }

    fn order(&mut self, supplier: u32, claim: Unit, count: u32) {
        let shelf = &mut self.shelves[supplier as usize];
        let met = (0..count).filter(|_| shelf.demand(self.now, Claim::Order(claim))).count() as u32;
        if met < count {
            self.shelves[claim.at as usize].owed.raise(self.now, count - met);
        }
        if met > 0 {
            self.ship(claim, met);
        }
    }

    /// With unlimited channels a batch takes one repair time. Otherwise its units queue singly.
    fn enter_shop(&mut self, shop: usize, unit: Unit, count: u32) {
        self.shelves[unit.at as usize].in_shop.raise(self.now, count);
        let workshop = &mut self.workshops[shop];
        let admitted = (0..count).filter(|_| workshop.admit(self.now, unit)).count();
        if workshop.is_unlimited() {
            self.start_repair(unit, count);
        } else {
            (0..admitted).for_each(|_| self.start_repair(unit, 1));
        }
    }

    fn start_repair(&mut self, unit: Unit, count: u32) {
        let duration = self.layout.routes[unit.at as usize].repair_time.draw(&mut self.random);
        self.calendar.add(self.now + duration, Step::Repaired, unit, count);
    }

    fn finish_repair(&mut self, unit: Unit) {
        self.shelves[unit.at as usize].in_shop.lower(self.now, 1);
        let shop = self.layout.routes[unit.at as usize].shop;
        if let Some(next) = shop.and_then(|shop| self.workshops[shop as usize].release(self.now)) {
            self.start_repair(next, 1);
        }
        match self.draw_cause(unit.at) {
            Some(part) => self.replace_part(unit, part),
            None => self.restock(unit),
        }
    }

    /// The part that a repair at `row` turns out to need, if any.
    fn draw_cause(&mut self, row: u32) -> Option<u32> {
        let parts = Some(self.layout.routes[row as usize].parts).filter(|it| !it.is_empty())?;
        let mut draw = self.random.random::<f64>();
        let cause = parts.iter().find(|part| {
            draw -= part.cause_probability;
            draw < 0.0
        });
        cause.map(|part| part.row)
    }

    /// The assembly waits off the channel for a spare, and the part's failed unit goes its own way.
    fn replace_part(&mut self, assembly: Unit, part: u32) {
        if self.shelves[part as usize].demand(self.now, Claim::Repair(assembly)) {
            self.restock(assembly);
        } else {
            self.shelves[assembly.at as usize].awaiting_parts.raise(self.now, 1);
        }
        self.dispatch(Unit::owned_by(part), 1);
    }

    /// Puts a serviceable unit on the shelf, into a system or an assembly, or on its way down the tree.
    fn restock(&mut self, mut unit: Unit) {
        while let Some(claim) = self.shelves[unit.at as usize].receive(self.now, unit) {
            match claim {
                Claim::Own => return self.fill_hole(unit.at),
                Claim::Order(order) => {
                    let at = self.next_stop(unit.at, order.owner);
                    self.shelves[at as usize].owed.lower(self.now, 1);
                    return self.ship(Unit { at, ..order }, 1);
                }
                Claim::Repair(assembly) => {
                    self.shelves[assembly.at as usize].awaiting_parts.lower(self.now, 1);
                    unit = assembly;
                }
            }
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

    fn ship(&mut self, unit: Unit, count: u32) {
        let duration = self.layout.routes[unit.at as usize].transit_time;
        self.travel(duration, Step::Delivered, unit, count);
    }

    fn travel(&mut self, duration: f64, step: Step, unit: Unit, count: u32) {
        self.shelves[unit.at as usize].travelling.raise(self.now, count);
        if duration > 0.0 {
            self.calendar.add(self.now + duration, step, unit, count);
        } else {
            self.handle(step, unit, count);
        }
    }
}
