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

use super::distribution::Tail;
use super::{Distribution, Survival, with_tolerance};

/// Keeps every cell clear of subnormal numbers, which are slow on some processors.
const SMALLEST_CELL: f64 = 1e-100;

/// Unused cells before the first child, which give it a neighbour and keep vectors aligned.
const MARGIN: usize = 8;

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
    places: Vec<Place>,
    /// G and θ by cell. Before each child's cells stands one for k = −1: with G = 1 and θ = 0 it
    /// follows the same recurrence and ignores its neighbour.
    own: Vec<f64>,
    shares: Vec<f64>,
    /// W at the first level in the supplier's tail.
    in_tail: Vec<f64>,
}

struct Place {
    cells: Range<usize>,
    share: f64,
    own_mean: f64,
}

/// The children's pipelines at one stock level of the supplier.
pub(crate) struct Level<'a> {
    places: &'a [Place],
    /// The supplier's stock.
    pub stock: u32,
    /// P(z > k) for every child, at the places that [`Sweep::cells_of`] gives.
    pub cells: &'a [f64],
    pub supplier_backorders: f64,
}

impl Level<'_> {
    /// P(z > k) for k = 0, 1 and so on, at least until it falls to the column's risk.
    #[inline]
    pub fn survival(&self, column: usize) -> &[f64] {
        &self.cells[self.places[column].cells.clone()]
    }

    #[inline]
    pub fn mean(&self, column: usize) -> f64 {
        let Place { own_mean, share, .. } = self.places[column];
        own_mean + share * self.supplier_backorders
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
        let children = columns.size_hint().1.unwrap_or(0);
        let (mut places, mut cells) =
            (Vec::with_capacity(children), Vec::with_capacity(MARGIN + 16 * children));
        cells.resize(MARGIN, 0.0);
        let mut ceilings = Ceilings::default();
        for Column { own, share, risk } in columns {
            cells.push(1.0);
            let first = cells.len();
            let own_mean = push_survival(&mut cells, &own, ceilings.at_least(share, &owed), risk);
            places.push(Place { cells: first..cells.len(), share, own_mean });
        }
        let sweep = Self { supplier, places, own: cells, shares: Vec::new(), in_tail: Vec::new() };
        let shares = sweep.by_cell(|column| sweep.places[column].share);
        Self { shares, in_tail: sweep.spread_by_tail(), ..sweep }
    }

    pub fn cells_of(&self, column: usize) -> Range<usize> {
        self.places[column].cells.clone()
    }

    /// Lays out a number for each child beside its cells, with 0 between children.
    pub fn by_cell(&self, of_column: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut numbers = vec![0.0; self.own.len()];
        for (column, place) in self.places.iter().enumerate() {
            numbers[place.cells.clone()].fill(of_column(column));
        }
        numbers
    }

    /// The children's pipelines under a supplier that is never short.
    pub fn never_short(&self) -> Level<'_> {
        Level { places: &self.places, stock: u32::MAX, cells: &self.own, supplier_backorders: 0.0 }
    }

    /// Visits the `wanted` ones among `levels`, from the highest down. `pause` is called at every
    /// level that takes any work, and either closure ends the sweep by failing.
    pub fn run<E>(
        &self,
        levels: RangeInclusive<u32>,
        wanted: impl Fn(u32) -> bool,
        pause: impl Fn() -> Result<(), E>,
        mut visit: impl FnMut(&Level) -> Result<(), E>,
    ) -> Result<(), E> {
        let Distribution { head, tail } = self.supplier;
        let (lowest, highest) = (*levels.start() as usize, *levels.end() as usize);
        let mut cells = vec![0.0; self.own.len()];
        let mut visit = |stock: usize, cells: &[f64], supplier_backorders| {
            visit(&Level { places: &self.places, stock: stock as u32, cells, supplier_backorders })
        };
        // In the supplier's tail every W is a multiple of the first, so no level needs another.
        for stock in (lowest.max(head.end())..highest + 1).rev().filter(|&at| wanted(at as u32)) {
            pause()?;
            let share = Tail { mass: 1.0, ..*tail }.after(stock - head.end()).mass;
            mix(&mut cells, (share, &self.in_tail), (1.0 - share * tail.mass, &self.own));
            visit(stock, &cells, share * tail.mass * tail.scale)?;
        }
        if lowest >= head.end() {
            return Ok(());
        }
        // P(n ≥ S) and E[(n − S)⁺], which follow the sweep down.
        let (mut short, mut supplier_backorders) = (tail.mass, tail.mass * tail.scale);
        let (mut above, mut next) = (self.in_tail.clone(), self.in_tail.clone());
        for stock in (lowest..head.end()).rev() {
            pause()?;
            let probability = head.at(stock);
            supplier_backorders += short;
            short += probability;
            step_down(&mut next, &above, &self.own, &self.shares, probability);
            std::mem::swap(&mut next, &mut above);
            if stock <= highest && wanted(stock as u32) {
                mix(&mut cells, (1.0, &above), ((1.0 - short).max(0.0), &self.own));
                visit(stock, &cells, supplier_backorders)?;
            }
        }
        Ok(())
    }

    /// G spread by the thinned tail.
    fn spread_by_tail(&self) -> Vec<f64> {
        let Tail { mass, scale } = self.supplier.tail;
        let mut cells = vec![mass; self.own.len()];
        for Place { cells: range, share, .. } in self.places.iter().filter(|_| mass > 0.0) {
            let scale = scale * share;
            let (first, ratio) = (mass / (1.0 + scale), scale / (1.0 + scale));
            let mut state = mass;
            for (cell, own) in cells[range.clone()].iter_mut().zip(&self.own[range.clone()]) {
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
    let mut last = own.stock_for(risk).max(owed.stock_for(risk));
    let first = cells.len();
    // P(own + owed > k) = P(own > k) + Σ_{j≤k} P(own = j)·P(owed > k − j).
    let mut both_above = |k: u32| {
        let known = (cells.len() - first) as u32;
        cells.extend((known..k + 1).map(|j| own.above(j).max(SMALLEST_CELL)));
        let (mut sum, mut before) = (0.0, 1.0);
        for (&above, rest) in cells[first..].iter().zip((0..k + 1).rev()) {
            sum += (before - above) * owed.above(rest);
            before = above;
        }
        sum + before
    };
    while both_above(last) > risk {
        last += 1 + last / 16;
    }
    own.backorders(0)
}

/// W_S = p_S·G + u·W_{S+1}, for all but the margin.
#[multiversion(targets("x86_64+avx512f+avx512vbmi2", "x86_64+avx2"))]
fn step_down(next: &mut [f64], above: &[f64], own: &[f64], shares: &[f64], probability: f64) {
    let neighbours = above[MARGIN..].iter().zip(&above[MARGIN - 1..]);
    let inputs = neighbours.zip(own[MARGIN..].iter().zip(&shares[MARGIN..]));
    for (cell, ((same, below), (own, share))) in next[MARGIN..].iter_mut().zip(inputs) {
        *cell = probability * own + (same + share * (below - same));
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vbmi2", "x86_64+avx2"))]
fn mix(out: &mut [f64], first: (f64, &[f64]), second: (f64, &[f64])) {
    for (cell, (a, b)) in out.iter_mut().zip(first.1.iter().zip(second.1)) {
        *cell = first.0 * a + second.0 * b;
    }
}
