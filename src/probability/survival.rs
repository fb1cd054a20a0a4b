//! A distribution summed up, so that any stock level's figures are a look-up.

use super::Distribution;
use super::distribution::Tail;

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
