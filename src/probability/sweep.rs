//! The pipelines of a supplier's children at every one of its stock levels, in one pass.
//!
//! Let pₙ be the supplier's pipeline, G a child's own part and u = 1 − θ + θy its thinning. With
//! W_S = G·Σ_{n≥S} pₙ·uⁿ⁻ˢ, the child's pipeline at supplier stock S is W_S + P(n < S)·G, and
//!
//! ```text
//! W_S = p_S·G + u·W_{S+1}
//! ```
//!
//! That is linear, so it is applied to the survival functions P(z > k). All children lie end to end
//! in one array, and a level is one vectorised loop over it. Rust never fuses a multiply with an
//! add, so every instruction set gives the same bits.

use std::ops::{Range, RangeInclusive};

use multiversion::multiversion;

use super::{Distribution, Survival, with_tolerance};

/// Keeps every cell clear of subnormal numbers, which are slow on some processors.
const SMALLEST_CELL: f64 = 1e-100;

/// One child of the supplier.
pub(crate) struct Column {
    /// The part of its pipeline that does not depend on the supplier.
    pub own: Distribution,
    /// θ, its share of the supplier's demand.
    pub share: f64,
    /// Its survival function is needed until it falls to this.
    pub risk: f64,
}

/// Children laid out for sweeping.
pub(crate) struct Sweep<'a> {
    supplier: &'a Distribution,
    /// Where each child's cells begin, and where the last child's end. A child's first cell stands
    /// for k = −1: with G = 1 and θ = 0 it follows the same recurrence and ignores its neighbour.
    bounds: Vec<usize>,
    own: Vec<f64>,
    shares: Vec<f64>,
    own_means: Vec<f64>,
}

/// The children's pipelines at one stock level of the supplier.
pub(crate) struct Level<'a> {
    sweep: &'a Sweep<'a>,
    /// The supplier's stock.
    pub stock: u32,
    /// P(z > k) for every child, at the places that [`Sweep::cells_of`] gives.
    cells: &'a [f64],
    supplier_backorders: f64,
}

impl Level<'_> {
    /// P(z > k) for k = 0, 1 and so on, at least until it falls to the column's risk.
    pub fn survival(&self, column: usize) -> &[f64] {
        &self.cells[self.sweep.cells_of(column)]
    }

    pub fn mean(&self, column: usize) -> f64 {
        let share = self.sweep.shares[self.sweep.bounds[column] + 1];
        self.sweep.own_means[column] + share * self.supplier_backorders
    }

    /// The smallest stock with P(z > stock) ≤ `risk`, which is no less than the column's risk.
    pub fn stock_for(&self, column: usize, risk: f64) -> u32 {
        let risk = with_tolerance(risk);
        self.survival(column).partition_point(|&above| above > risk) as u32
    }

    /// E[(z − stock)⁺] = mean − Σ_{k<stock} P(z > k).
    pub fn backorders(&self, column: usize, stock: u32) -> f64 {
        let saved: f64 = self.survival(column).iter().take(stock as usize).sum();
        (self.mean(column) - saved).max(0.0)
    }
}

impl<'a> Sweep<'a> {
    /// Prepares for supplier stock of `lowest` or more. `owed(θ)` must give a share θ of the
    /// supplier's backorders at that lowest stock, where the children's pipelines are longest.
    pub fn new(
        supplier: &'a Distribution,
        owed: impl Fn(f64) -> Distribution,
        columns: impl Iterator<Item = Column>,
    ) -> Self {
        let mut sweep =
            Self { supplier, bounds: vec![0], own: vec![], shares: vec![], own_means: vec![] };
        let mut ceilings = Ceilings::default();
        for Column { own, share, risk } in columns {
            sweep.own.push(1.0);
            sweep.shares.push(0.0);
            let owed = ceilings.at_least(share, &owed);
            let mean = push_survival(&mut sweep.own, &own, owed, risk);
            sweep.shares.resize(sweep.own.len(), share);
            sweep.bounds.push(sweep.own.len());
            sweep.own_means.push(mean);
        }
        sweep
    }

    fn cells_of(&self, column: usize) -> Range<usize> {
        self.bounds[column] + 1..self.bounds[column + 1]
    }

    /// The children's pipelines under a supplier that is never short.
    pub fn never_short(&self) -> Level<'_> {
        Level { sweep: self, stock: u32::MAX, cells: &self.own, supplier_backorders: 0.0 }
    }

    /// Visits the `wanted` ones among `levels`, from the highest down. `pause` is called at every
    /// level on the way there, and either closure ends the sweep by failing.
    pub fn run<E>(
        &self,
        levels: RangeInclusive<u32>,
        wanted: impl Fn(u32) -> bool,
        pause: impl Fn() -> Result<(), E>,
        mut visit: impl FnMut(&Level) -> Result<(), E>,
    ) -> Result<(), E> {
        let Distribution { head, tail } = self.supplier;
        let (lowest, highest) = (*levels.start() as usize, *levels.end() as usize);
        let top = head.end().max(highest + 1);
        // P(n ≥ S) and E[(n − S)⁺], which follow the sweep down.
        let mut short = tail.after(top - head.end()).mass;
        let mut supplier_backorders = short * tail.scale;
        let mut above = self.in_tail(short);
        let (mut next, mut cells) = (above.clone(), above.clone());
        for stock in (lowest..top).rev() {
            pause()?;
            let probability = match stock.checked_sub(head.end()) {
                Some(terms) => tail.after(terms).mass / (1.0 + tail.scale),
                None => head.at(stock),
            };
            supplier_backorders += short;
            short += probability;
            step_down(&mut next, &above, &self.own, &self.shares, probability);
            std::mem::swap(&mut next, &mut above);
            if stock <= highest && wanted(stock as u32) {
                add_scaled(&mut cells, &above, &self.own, (1.0 - short).max(0.0));
                let stock = stock as u32;
                visit(&Level { sweep: self, stock, cells: &cells, supplier_backorders })?;
            }
        }
        Ok(())
    }

    /// W at a level in the supplier's tail, of which `mass` is left: G spread by the thinned tail.
    fn in_tail(&self, mass: f64) -> Vec<f64> {
        let mut cells = vec![mass; self.own.len()];
        for column in 0..self.own_means.len() {
            let range = self.cells_of(column);
            let scale = self.supplier.tail.scale * self.shares[range.start];
            let (first, ratio) = (mass / (1.0 + scale), scale / (1.0 + scale));
            let mut state = mass;
            for (cell, own) in cells[range.clone()].iter_mut().zip(&self.own[range]) {
                state = first * own + ratio * state;
                *cell = state;
            }
        }
        cells
    }
}

/// The supplier's backorders thinned by a few round shares, each of which bounds the smaller ones.
#[derive(Default)]
struct Ceilings(Vec<(u64, Survival)>);

impl Ceilings {
    fn at_least(&mut self, share: f64, owed: impl Fn(f64) -> Distribution) -> &Survival {
        // Rounds up to two shares an octave.
        const DROPPED_BITS: u64 = (1 << 51) - 1;
        let key = (share.max(1e-12).to_bits() + DROPPED_BITS) & !DROPPED_BITS;
        let index = self.0.iter().position(|entry| entry.0 == key).unwrap_or_else(|| {
            self.0.push((key, Survival::new(&owed(f64::from_bits(key).min(1.0)))));
            self.0.len() - 1
        });
        &self.0[index].1
    }
}

/// Appends P(own > k) until P(own + owed > k) ≤ `risk`, and returns the mean of `own`.
fn push_survival(cells: &mut Vec<f64>, own: &Distribution, owed: &Survival, risk: f64) -> f64 {
    let own = Survival::new(own);
    let risk = with_tolerance(risk);
    let both_above = |k: u32| {
        let mut before = 1.0;
        let sum = (0..=k).map(|j| {
            let above = own.above(j);
            (std::mem::replace(&mut before, above) - above) * owed.above(k - j)
        });
        sum.sum::<f64>() + own.above(k)
    };
    let mut last = own.stock_for(risk).max(owed.stock_for(risk));
    while both_above(last) > risk {
        last += 1 + last / 16;
    }
    cells.extend((0..=last).map(|k| own.above(k).max(SMALLEST_CELL)));
    own.backorders(0)
}

/// W_S = p_S·G + u·W_{S+1}.
#[multiversion(targets("x86_64+avx512f+avx512vbmi2", "x86_64+avx2"))]
fn step_down(next: &mut [f64], above: &[f64], own: &[f64], shares: &[f64], probability: f64) {
    let Some((first, rest)) = next.split_first_mut() else { return };
    *first = above[0] + probability;
    let inputs = above[1..].iter().zip(above).zip(own[1..].iter().zip(&shares[1..]));
    for (cell, ((same, below), (own, share))) in rest.iter_mut().zip(inputs) {
        *cell = probability * own + (same + share * (below - same));
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vbmi2", "x86_64+avx2"))]
fn add_scaled(out: &mut [f64], base: &[f64], values: &[f64], weight: f64) {
    for (cell, (base, value)) in out.iter_mut().zip(base.iter().zip(values)) {
        *cell = base + weight * value;
    }
}
