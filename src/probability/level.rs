//! The pipelines of a supplier's children at one of its stock levels, end to end in one array.

use std::ops::Range;

use super::with_tolerance;

/// Keeps every cell clear of subnormal numbers, which are slow on some processors.
pub(super) const SMALLEST_CELL: f64 = 1e-100;
/// Unused cells before the first child, which give it a neighbour and keep vectors aligned.
pub(super) const MARGIN: usize = 8;

/// Where each child's cells lie. One spare cell stands before each child's.
#[derive(Default)]
pub(crate) struct Layout {
    pub(super) places: Vec<Place>,
}

pub(super) struct Place {
    pub cells: Range<usize>,
    /// The stock of the first cell. With any less, the child is sure to be short.
    pub first: u32,
    /// θ, its share of the supplier's demand.
    pub share: f64,
    pub own_mean: f64,
}

impl Layout {
    /// Adds a child whose cells run from a stock of 0 to `last`.
    pub fn push(&mut self, last: u32, share: f64, own_mean: f64) {
        let start = self.cell_count() + 1;
        self.places.push(Place {
            cells: start..start + last as usize + 1,
            first: 0,
            share,
            own_mean,
        });
    }

    pub fn cell_count(&self) -> usize {
        self.places.last().map_or(MARGIN, |place| place.cells.end)
    }

    pub fn cells_of(&self, column: usize) -> Range<usize> {
        self.places[column].cells.clone()
    }

    /// The stock of the column's first cell.
    pub fn first_of(&self, column: usize) -> u32 {
        self.places[column].first
    }

    /// The mean of the column's pipeline when the supplier is never short.
    pub fn own_mean_of(&self, column: usize) -> f64 {
        self.places[column].own_mean
    }

    /// Lays out a number for each child beside its cells, with 0 between children.
    pub fn by_cell(&self, of_column: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut numbers = vec![0.0; self.cell_count()];
        for (column, place) in self.places.iter().enumerate() {
            numbers[place.cells.clone()].fill(of_column(column));
        }
        numbers
    }
}

/// The children's pipelines at one stock level of the supplier.
#[derive(Clone, Copy)]
pub(crate) struct Level<'a> {
    pub layout: &'a Layout,
    /// The supplier's stock.
    pub stock: u32,
    /// P(z > k) for every child.
    pub cells: &'a [f64],
    /// P(z + K > k), where K units of a unit's own batch stand before it.
    pub behind_batch: &'a [f64],
    pub supplier_backorders: f64,
    /// By child. Empty: each is owed its share of the supplier's backorders.
    pub owed: &'a [f64],
}

impl<'a> Level<'a> {
    #[inline]
    pub fn column(&self, column: usize) -> Column<'a> {
        let Place { ref cells, first, share, own_mean } = self.layout.places[column];
        let owed = self.owed.get(column).copied().unwrap_or(share * self.supplier_backorders);
        Column {
            first,
            above: &self.cells[cells.clone()],
            behind_batch: &self.behind_batch[cells.clone()],
            mean: own_mean + owed,
        }
    }
}

/// One child's pipeline, known at least until P(z > k) falls to the risk that it was laid out for.
#[derive(Clone, Copy)]
pub(crate) struct Column<'a> {
    /// The k at which both runs begin. Below it they are 1.
    pub first: u32,
    pub above: &'a [f64],
    pub behind_batch: &'a [f64],
    pub mean: f64,
}

impl Column<'_> {
    /// The smallest k at which `run` is at most `risk`.
    pub fn falls_to(&self, run: &[f64], risk: f64) -> u32 {
        let risk = with_tolerance(risk);
        if risk >= 1.0 { 0 } else { self.first + run.partition_point(|&above| above > risk) as u32 }
    }

    /// E[(z − stock)⁺] = mean − Σ_{k<stock} P(z > k).
    pub fn backorders(&self, stock: u32) -> f64 {
        let certain = stock.min(self.first);
        let saved: f64 = self.above.iter().take((stock - certain) as usize).sum();
        (self.mean - f64::from(certain) - saved).max(0.0)
    }
}
