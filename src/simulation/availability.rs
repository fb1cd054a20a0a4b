//! The share of one site's systems that lack a unit, from moment to moment.
//!
//! A failure strikes any filled position alike, so an item's holes lie at random among its M
//! positions, and nothing is moved between systems to gather them. Averaging over those placements
//! gives what drawing one would, with less noise and no memory for each system.

use super::layout::Installed;

#[derive(Clone, Debug, Default)]
pub(super) struct Fleet {
    holes: u32,
    /// Holes beyond the M − q that can leave a system whole.
    grounding_holes: u32,
    /// ln P(a given system has none of the other holes).
    log_whole: f64,
    since: f64,
    time_down: f64,
}

impl Fleet {
    /// Adds a hole to the `others` that the item has.
    pub(super) fn open_hole(&mut self, now: f64, item: Installed, others: u32) {
        self.advance(now);
        self.holes += 1;
        match log_chance_to_miss(item, others) {
            Some(log) => self.log_whole += log,
            None => self.grounding_holes += 1,
        }
    }

    /// Fills a hole, which leaves the item with `others`.
    pub(super) fn fill_hole(&mut self, now: f64, item: Installed, others: u32) {
        self.advance(now);
        self.holes -= 1;
        match log_chance_to_miss(item, others) {
            // Starting afresh keeps rounding errors from adding up.
            Some(_) if self.holes == 0 => self.log_whole = 0.0,
            Some(log) => self.log_whole -= log,
            None => self.grounding_holes -= 1,
        }
    }

    /// The time that the average system was down since the last call.
    pub(super) fn take_time_down(&mut self, now: f64) -> f64 {
        self.advance(now);
        std::mem::take(&mut self.time_down)
    }

    fn advance(&mut self, now: f64) {
        let down = if self.grounding_holes > 0 { 1.0 } else { -self.log_whole.exp_m1() };
        self.time_down += down * (now - self.since);
        self.since = now;
    }
}

/// ln(1 − q/(M − others)): the next hole misses a system that is whole so far. Unset: it cannot.
fn log_chance_to_miss(item: Installed, others: u32) -> Option<f64> {
    let filled = item.positions - f64::from(others);
    (filled > item.per_system).then(|| (-item.per_system / filled).ln_1p())
}
