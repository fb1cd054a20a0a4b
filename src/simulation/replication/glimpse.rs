//! What a replication shows at one moment.

use rand::RngExt;

use super::Replication;
use crate::simulation::availability::{Downtime, Fleet};

/// One shelf at one moment, or the sum of such.
#[derive(Clone, Copy, Default)]
pub(in crate::simulation) struct Glimpse {
    /// 1 without a backorder.
    pub(in crate::simulation) ready: f64,
    /// The units of a batch that might come now, and those that would find a spare.
    pub(in crate::simulation) asked: f64,
    pub(in crate::simulation) met: f64,
    pub(in crate::simulation) backorders: f64,
    pub(in crate::simulation) own_backorders: f64,
}

impl Glimpse {
    pub(in crate::simulation) fn add(&mut self, other: Self) {
        self.ready += other.ready;
        self.asked += other.asked;
        self.met += other.met;
        self.backorders += other.backorders;
        self.own_backorders += other.own_backorders;
    }
}

impl Replication<'_> {
    pub(in crate::simulation) fn glimpse(&mut self, row: usize) -> Glimpse {
        let (asked, shelf) = (self.draw_demand(row), &self.shelves[row]);
        let (waiting, own) = (shelf.backorders(), shelf.holes());
        Glimpse {
            ready: f64::from(waiting == 0),
            asked: asked.into(),
            met: asked.min(shelf.on_hand()).into(),
            backorders: waiting.into(),
            own_backorders: own.into(),
        }
    }

    /// The size of a batch that reaches `row`, from the point at or below it that the batch began at.
    fn draw_demand(&mut self, mut row: usize) -> u32 {
        let (system, routes) = (self.layout.system, &self.layout.routes);
        loop {
            let mut draw = self.random.random::<f64>() * routes[row].batch_rate;
            let below = system.children(row).iter().map(|&child| child as usize).find(|&child| {
                draw -= routes[child].batch_rate * (1.0 - routes[child].local_share);
                draw < 0.0
            });
            match below {
                Some(child) => row = child,
                None if draw < system.node(row).caused => return 1,
                None => break,
            }
        }
        let size = routes[row].batches.draw(&mut self.random);
        (0..size).filter(|_| !self.strikes_a_hole(row as u32)).count() as u32
    }

    /// By site: what one unit of time like this moment would add to its downtime.
    pub(in crate::simulation) fn down_now(&self) -> Vec<Downtime> {
        self.fleets.iter().map(Fleet::down_now).collect()
    }
}
