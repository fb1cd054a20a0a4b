//! One repair shop during a replication. Units are served first come, first served.

use std::collections::VecDeque;

use super::calendar::Unit;
use super::level::Level;
use crate::model::Shop;

pub(super) struct Workshop {
    channels: u32,
    queue: VecDeque<Unit>,
    arrivals: f64,
    busy: Level,
    waiting: Level,
}

/// One shop's history.
#[derive(Clone, Copy, Debug)]
pub(super) struct WorkshopRecord {
    pub(super) arrivals: f64,
    /// Summed over channels.
    pub(super) time_busy: f64,
    /// Summed over units.
    pub(super) time_waited: f64,
}

impl Workshop {
    pub(super) fn idle(shop: &Shop) -> Self {
        Self {
            channels: shop.channels.unwrap_or(u32::MAX),
            queue: VecDeque::new(),
            arrivals: 0.0,
            busy: Level::default(),
            waiting: Level::default(),
        }
    }

    pub(super) fn is_unlimited(&self) -> bool {
        self.channels == u32::MAX
    }

    /// Gives the unit a channel and returns true, or queues it.
    pub(super) fn admit(&mut self, now: f64, unit: Unit) -> bool {
        self.arrivals += 1.0;
        let free = self.busy.count() < self.channels;
        if free {
            self.busy.raise(now, 1);
        } else {
            self.waiting.raise(now, 1);
            self.queue.push_back(unit);
        }
        free
    }

    /// Ends a repair. Returns the unit that takes over its channel.
    pub(super) fn release(&mut self, now: f64) -> Option<Unit> {
        let next = self.queue.pop_front();
        if next.is_some() { &mut self.waiting } else { &mut self.busy }.lower(now, 1);
        next
    }

    /// The history since the last call.
    pub(super) fn take_record(&mut self, now: f64) -> WorkshopRecord {
        WorkshopRecord {
            arrivals: std::mem::take(&mut self.arrivals),
            time_busy: self.busy.take_area(now),
            time_waited: self.waiting.take_area(now),
        }
    }
}
