//! A count, and its integral over time.

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Level {
    count: u32,
    since: f64,
    area: f64,
}

impl Level {
    pub(super) fn count(&self) -> u32 {
        self.count
    }

    pub(super) fn raise(&mut self, now: f64, units: u32) {
        self.advance(now);
        self.count += units;
    }

    pub(super) fn lower(&mut self, now: f64, units: u32) {
        self.advance(now);
        self.count -= units;
    }

    /// The integral since the last call.
    pub(super) fn take_area(&mut self, now: f64) -> f64 {
        self.advance(now);
        std::mem::take(&mut self.area)
    }

    fn advance(&mut self, now: f64) {
        self.area += f64::from(self.count) * (now - self.since);
        self.since = now;
    }
}
