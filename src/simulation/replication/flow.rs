//! Moves failed units through return, repair and resupply.

use rand::RngExt;

use super::Replication;
use crate::simulation::calendar::{Step, Unit};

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
            (None, Some(supplier)) if self.shelves[supplier as usize].holds_stock() => {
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
        let met = (0..count).filter(|_| shelf.demand(self.now, claim, false)).count() as u32;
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
        self.restock(unit);
    }

    /// Puts a serviceable unit on the shelf, into a system, or on its way down the tree.
    fn restock(&mut self, unit: Unit) {
        let shelf = &mut self.shelves[unit.at as usize];
        let Some(claim) = shelf.receive(self.now, unit) else { return };
        if claim.owner != unit.at {
            let at = self.next_stop(unit.at, claim.owner);
            self.shelves[at as usize].owed.lower(self.now, 1);
            self.ship(Unit { at, ..claim }, 1);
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
