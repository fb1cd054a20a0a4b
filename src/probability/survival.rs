//! A distribution summed up, so that any stock level's figures are a look-up.

use super::Distribution;
use super::distribution::Tail;

/// A pipeline that is sure to be longer than this is a fast mover's: work must follow its spread.
pub(crate) const LONG_STRETCH: u32 = 2048;

/// Loosens a limit on P(z > s) by more than rounding can move it, so that an exact tie goes to the
/// smaller stock in every unit of time.
pub(crate) fn with_tolerance(risk: f64) -> f64 {
    risk * (1.0 + 1e-11) + 2e-16
}

/// P(z > s) and E[(z − s)⁺] for every s.
#[derive(Clone, Debug)]
pub(crate) struct Survival {
    start: usize,
    /// Both figures for s = `start`, `start` + 1 and so on, summed from the small end.
    rows: Vec<(f64, f64)>,
    tail: Tail,
    mean: f64,
}

impl Survival {
    pub fn new(distribution: &Distribution) -> Self {
        let Distribution { head, tail } = distribution;
        let mut rows = vec![(0.0, 0.0); head.values.len()];
        let (mut above, mut excess) = (tail.mass, tail.mass * tail.scale);
        for (row, probability) in rows.iter_mut().zip(&head.values).rev() {
            excess += above;
            *row = (above.min(1.0), excess);
            above += probability;
        }
        Self { start: head.start, rows, tail: *tail, mean: head.start as f64 + excess }
    }

    /// From P(z > s) for s = `start`, `start` + 1 and so on, after which it is 0.
    pub(super) fn from_above(start: u32, above: Vec<f64>) -> Self {
        let (mut rows, mut excess) = (vec![(0.0, 0.0); above.len() + 1], 0.0);
        for (row, &above) in rows.iter_mut().zip(&above).rev() {
            excess += above;
            *row = (above, excess);
        }
        Self { start: start as usize, rows, tail: Tail::default(), mean: f64::from(start) + excess }
    }

    /// The least count that is not negligible.
    pub fn start(&self) -> u32 {
        self.start as u32
    }

    /// [`Self::start`], if the stock levels below it are too many to go through one by one. Else 0.
    pub fn end_of_long_stretch(&self) -> u32 {
        if self.start() > LONG_STRETCH { self.start() } else { 0 }
    }

    /// E[b·(b − 1)]/2 for b = (z − s)⁺, at each s from [`Self::start`] until it is negligible.
    pub fn pairs_short(&self) -> Vec<f64> {
        let mut pairs = vec![0.0; (self.stock_for(0.0) - self.start()) as usize + 1];
        let mut sum = 0.0;
        for (index, pair) in pairs.iter_mut().enumerate().rev() {
            *pair = sum;
            sum += self.row(self.start + index).1;
        }
        pairs
    }

    #[inline]
    fn row(&self, stock: usize) -> (f64, f64) {
        let Some(index) = stock.checked_sub(self.start) else {
            return (1.0, self.mean - stock as f64);
        };
        self.rows.get(index).copied().unwrap_or_else(|| {
            let Tail { mass, scale } = self.tail.after(index + 1 - self.rows.len());
            (mass, mass * (1.0 + scale))
        })
    }

    /// P(z > stock).
    #[inline]
    pub fn above(&self, stock: u32) -> f64 {
        self.row(stock as usize).0
    }

    /// E[(z − stock)⁺].
    #[inline]
    pub fn backorders(&self, stock: u32) -> f64 {
        self.row(stock as usize).1
    }

    /// E[(stock − z)⁺].
    pub fn on_hand(&self, stock: u32) -> f64 {
        if stock as usize <= self.start {
            return 0.0;
        }
        (f64::from(stock) - self.mean + self.backorders(stock)).max(0.0)
    }

    /// The smallest stock with P(z > stock) ≤ `risk`.
    pub fn stock_for(&self, risk: f64) -> u32 {
        let risk = with_tolerance(risk);
        if risk >= 1.0 {
            return 0;
        }
        let mut index = self.rows.partition_point(|row| row.0 > risk);
        if index == self.rows.len() {
            index += self.tail.terms_until(risk).saturating_sub(1);
        }
        (self.start + index) as u32
    }
}
