//! The two ways around an empty shelf: a loan within the pool, and emergency supply.

use rand::RngExt;

use super::Replication;
use crate::simulation::calendar::{Step, Unit};
use crate::simulation::shelf::Way;

impl Replication<'_> {
    /// Serves a failure from elsewhere, if the row's shelf is empty and there is a way.
    pub(super) fn bypass(&mut self, row: u32) -> bool {
        let Some(bypass) = self.layout.routes[row as usize].bypass.as_deref() else { return false };
        if self.shelves[row as usize].on_hand() > 0 {
            return false;
        }
        let (way, time) = match (self.draw_lender(bypass.pool), bypass.emergency_time) {
            (Some(lender), _) => {
                self.shelves[lender as usize].lend(self.now);
                self.dispatch(Unit::owned_by(lender), 1);
                (Way::Lateral, bypass.lateral_time)
            }
            (None, Some(time)) => (Way::Emergency, time),
            (None, None) => return false,
        };
        self.shelves[row as usize].bypass(self.now, way);
        self.open_hole(row);
        self.calendar.add(self.now + time, Step::Rushed, Unit::owned_by(row), 1);
        true
    }

    /// Any member that has a unit is as likely as another.
    fn draw_lender(&mut self, pool: &[u32]) -> Option<u32> {
        let mut lenders =
            pool.iter().copied().filter(|&it| self.shelves[it as usize].on_hand() > 0);
        let count = Some(lenders.clone().count() as u32).filter(|&count| count > 0)?;
        lenders.nth(self.random.random_range(0..count) as usize)
    }

    /// Of `short` units that the row's shelf lacks now, those that a loan and an emergency would fill.
    pub(super) fn ways_around(&self, row: u32, short: u32) -> (u32, u32) {
        let Some(bypass) = self.layout.routes[row as usize].bypass.as_deref() else {
            return (0, 0);
        };
        let others = bypass.pool.iter().filter(|&&member| member != row);
        let spares = others.map(|&member| self.shelves[member as usize].on_hand());
        let lent = spares.fold(0, u32::saturating_add).min(short);
        (lent, bypass.emergency_time.map_or(0, |_| short - lent))
    }
}
