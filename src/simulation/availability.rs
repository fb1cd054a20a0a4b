//! The share of one site's systems that lack a unit that they need, from moment to moment.

use smallvec::{SmallVec, smallvec};

use super::cannibalisation::Gathered;
use super::layout::Installed;

/// The time that a site's average system was down or, under cannibalisation, for each d the time
/// that more than d systems were.
pub(super) type Downtime = SmallVec<[f64; 1]>;

#[derive(Clone, Debug)]
pub(super) enum Fleet {
    Scattered(Scattered),
    Gathered(Gathered),
}

impl Fleet {
    pub(super) fn whole(cannibalise: bool) -> Self {
        match cannibalise {
            true => Self::Gathered(Gathered::default()),
            false => Self::Scattered(Scattered::default()),
        }
    }

    /// Adds a hole to the `others` that the item has.
    pub(super) fn open_hole(&mut self, now: f64, item: Installed, others: u32) {
        match self {
            Self::Scattered(fleet) => fleet.open_hole(now, item, others),
            Self::Gathered(fleet) => fleet.open_hole(now, item, others),
        }
    }

    /// Fills a hole, which leaves the item with `others`.
    pub(super) fn fill_hole(&mut self, now: f64, item: Installed, others: u32) {
        match self {
            Self::Scattered(fleet) => fleet.fill_hole(now, item, others),
            Self::Gathered(fleet) => fleet.fill_hole(now, item, others),
        }
    }

    /// What one unit of time like this moment adds to the downtime.
    pub(super) fn down_now(&self) -> Downtime {
        match self {
            Self::Scattered(fleet) => smallvec![fleet.share_down()],
            Self::Gathered(fleet) => fleet.down_now(),
        }
    }

    /// Since the last call.
    pub(super) fn take_downtime(&mut self, now: f64) -> Downtime {
        match self {
            Self::Scattered(fleet) => smallvec![fleet.take_time_down(now)],
            Self::Gathered(fleet) => fleet.take_downtime(now),
        }
    }
}

/// A failure strikes any filled position alike, so an item's holes lie at random among its M
/// positions, and nothing is moved between systems to gather them. Averaging over those placements
/// gives what drawing one would, with less noise and no memory for each system.
#[derive(Clone, Debug, Default)]
pub(super) struct Scattered {
    holes: u32,
    /// Holes beyond the most that can leave a system working.
    grounding_holes: u32,
    /// ln P(a given system works in spite of the other holes).
    log_whole: f64,
    since: f64,
    time_down: f64,
}

impl Scattered {
    fn open_hole(&mut self, now: f64, item: Installed, others: u32) {
        self.advance(now);
        self.holes += 1;
        match log_chance_to_miss(item, others) {
            Some(log) => self.log_whole += log,
            None => self.grounding_holes += 1,
        }
    }

    fn fill_hole(&mut self, now: f64, item: Installed, others: u32) {
        self.advance(now);
        self.holes -= 1;
        match log_chance_to_miss(item, others) {
            // Starting afresh keeps rounding errors from adding up.
            Some(_) if self.holes == 0 => self.log_whole = 0.0,
            Some(log) => self.log_whole -= log,
            None => self.grounding_holes -= 1,
        }
    }

    fn take_time_down(&mut self, now: f64) -> f64 {
        self.advance(now);
        std::mem::take(&mut self.time_down)
    }

    fn share_down(&self) -> f64 {
        if self.grounding_holes > 0 { 1.0 } else { -self.log_whole.exp_m1() }
    }

    fn advance(&mut self, now: f64) {
        self.time_down += self.share_down() * (now - self.since);
        self.since = now;
    }
}

/// The logarithm of the chance that a system which works so far survives the next hole. Without
/// redundancy that is 1 − q/(M − others). Unset: it cannot.
fn log_chance_to_miss(item: Installed, others: u32) -> Option<f64> {
    let filled = item.positions - f64::from(others);
    (filled > item.required).then(|| {
        let exposed = item.required * chance_on_the_edge(item, others);
        (-exposed / filled).ln_1p()
    })
}

/// The chance that a working system has no unit to spare, when its item has `holes` holes.
///
/// Its own holes h are hypergeometric: P(h − 1)/P(h) = h·(M − q − holes + h) / ((q − h + 1)·(holes − h + 1)).
fn chance_on_the_edge(item: Installed, holes: u32) -> f64 {
    let (to_spare, holes) = (item.per_system - item.required, f64::from(holes));
    if holes < to_spare {
        return 0.0;
    }
    let (mut term, mut sum) = (1.0_f64, 1.0);
    for own in (1..=to_spare as u32).rev().map(f64::from) {
        let filled_elsewhere = item.positions - item.per_system - holes + own;
        if filled_elsewhere <= 0.0 {
            break;
        }
        term *= own * filled_elsewhere / ((item.per_system - own + 1.0) * (holes - own + 1.0));
        sum += term;
    }
    sum.recip()
}
