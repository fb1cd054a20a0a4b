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

use multiversion::multiversion;

use super::distribution::Tail;
use super::level::{Layout, Level, MARGIN, Place, SMALLEST_CELL};
use super::{Distribution, Survival, with_tolerance};

/// One child of the supplier.
pub(crate) struct Child {
    /// The part of its pipeline that does not depend on the supplier.
    pub own: Survival,
    /// θ, its share of the supplier's demand.
    pub share: f64,
    /// Its survival function is needed until it falls to this.
    pub risk: f64,
}

/// Children laid out for sweeping.
pub(crate) struct Sweep {
    pub layout: Layout,
    /// G and θ by cell. The spare cell before a child's has G = 1 and θ = 0, so it follows the
    /// same recurrence and ignores its neighbour.
    own: Vec<f64>,
    shares: Vec<f64>,
    /// W at the first level in the supplier's tail.
    in_tail: Vec<f64>,
}

impl Sweep {
    /// `owed(θ)` must give a share θ of the supplier's backorders at the lowest stock that will be
    /// asked for, where the children's pipelines are longest.
    pub fn new(
        supplier: &Distribution,
        owed: impl Fn(f64) -> Distribution,
        children: impl Iterator<Item = Child>,
    ) -> Self {
        let count = children.size_hint().1.unwrap_or(0);
        let (mut places, mut cells) =
            (Vec::with_capacity(count), Vec::with_capacity(MARGIN + 16 * count));
        cells.resize(MARGIN, 0.0);
        let mut ceilings = Ceilings::default();
        for Child { own, share, risk } in children {
            cells.push(1.0);
            let (start, first) = (cells.len(), own.end_of_long_stretch());
            push_survival(&mut cells, &own, first, ceilings.at_least(share, &owed), risk);
            let own_mean = own.backorders(0);
            places.push(Place { cells: start..cells.len(), first, share, own_mean });
        }
        let layout = Layout { places };
        let shares = layout.by_cell(|column| layout.places[column].share);
        Self { in_tail: spread_by_tail(supplier.tail, &layout, &cells), layout, own: cells, shares }
    }

    /// The children's pipelines under a supplier that is never short.
    pub fn never_short(&self) -> Level<'_> {
        self.level(u32::MAX, &self.own, 0.0)
    }

    /// Starts above every level of `supplier`, which must be the one that the sweep was made for.
    pub fn descend<'a>(&'a self, supplier: &'a Distribution) -> Descent<'a> {
        let Tail { mass, scale } = supplier.tail;
        Descent {
            sweep: self,
            supplier,
            stock: supplier.head.end(),
            short: mass,
            backorders: mass * scale,
            above: self.in_tail.clone(),
            cells: self.in_tail.clone(),
            next: self.in_tail.clone(),
        }
    }

    fn level<'a>(&'a self, stock: u32, cells: &'a [f64], supplier_backorders: f64) -> Level<'a> {
        let layout = &self.layout;
        Level { layout, stock, cells, behind_batch: cells, supplier_backorders, owed: &[] }
    }
}

/// A sweep under way.
pub(crate) struct Descent<'a> {
    sweep: &'a Sweep,
    supplier: &'a Distribution,
    /// S, with P(n ≥ S), E[(n − S)⁺] and W there.
    stock: usize,
    short: f64,
    backorders: f64,
    above: Vec<f64>,
    next: Vec<f64>,
    cells: Vec<f64>,
}

impl Descent<'_> {
    /// Goes down to `stock`, which must not be above the last one asked for. `pause` is called at
    /// every level that takes any work, and ends the sweep by failing.
    pub fn level<E>(
        &mut self,
        stock: u32,
        pause: impl Fn() -> Result<(), E>,
    ) -> Result<Level<'_>, E> {
        let (sweep, Distribution { head, tail }) = (self.sweep, self.supplier);
        pause()?;
        // In the supplier's tail every W is a multiple of the first, so no level needs another.
        if let Some(beyond) = (stock as usize).checked_sub(head.end()) {
            let share = Tail { mass: 1.0, ..*tail }.after(beyond).mass;
            mix(&mut self.cells, (share, &sweep.in_tail), (1.0 - share * tail.mass, &sweep.own));
            return Ok(sweep.level(stock, &self.cells, share * tail.mass * tail.scale));
        }
        while self.stock > stock as usize {
            self.stock -= 1;
            if self.stock.is_multiple_of(16) {
                pause()?;
            }
            let probability = head.at(self.stock);
            self.backorders += self.short;
            self.short += probability;
            step_down(&mut self.next, &self.above, &sweep.own, &sweep.shares, probability);
            std::mem::swap(&mut self.next, &mut self.above);
        }
        mix(&mut self.cells, (1.0, &self.above), ((1.0 - self.short).max(0.0), &sweep.own));
        Ok(sweep.level(stock, &self.cells, self.backorders))
    }
}

/// G spread by the thinned tail.
fn spread_by_tail(Tail { mass, scale }: Tail, layout: &Layout, own: &[f64]) -> Vec<f64> {
    let mut cells = vec![mass; own.len()];
    for Place { cells: range, share, .. } in layout.places.iter().filter(|_| mass > 0.0) {
        let scale = scale * share;
        let (first, ratio) = (mass / (1.0 + scale), scale / (1.0 + scale));
        let mut state = mass;
        for (cell, own) in cells[range.clone()].iter_mut().zip(&own[range.clone()]) {
            state = first * own + ratio * state;
            *cell = state;
        }
    }
    cells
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

/// Appends P(own > k), from k = `first` until P(own + owed > k) ≤ `risk`.
pub(super) fn push_survival(
    cells: &mut Vec<f64>,
    own: &Survival,
    first: u32,
    owed: &Survival,
    risk: f64,
) {
    let risk = with_tolerance(risk);
    let mut last = own.stock_for(risk).saturating_sub(first).max(owed.stock_for(risk));
    let start = cells.len();
    // P(own + owed > k) = P(own > k) + Σ_{j≤k} P(own = j)·P(owed > k − j).
    let mut both_above = |k: u32| {
        let known = (cells.len() - start) as u32;
        cells.extend((known..k + 1).map(|j| own.above(first + j).max(SMALLEST_CELL)));
        let (mut sum, mut before) = (0.0, 1.0);
        for (&above, rest) in cells[start..].iter().zip((0..k + 1).rev()) {
            sum += (before - above) * owed.above(rest);
            before = above;
        }
        sum + before
    };
    while both_above(last) > risk {
        last += 1 + last / 16;
    }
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
