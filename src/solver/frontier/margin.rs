//! The steps on margin at one stock level of a supplier, steepest first.

use std::ops::RangeInclusive;

use super::hull::Vertex;
use super::item::Supplier;
use crate::probability::Level;

/// One more unit at a leaf, or the next vertex of a branch.
#[derive(Clone, Copy)]
pub(super) struct Step {
    /// Backorders saved for each unit of money.
    pub slope: f64,
    pub price: f64,
    pub gain: f64,
    /// Counts the leaves, then the branches.
    pub child: u32,
}

/// The steps of one level whose slopes lie in a band, and the state before them.
#[derive(Default)]
pub(super) struct Margin {
    pub investment: f64,
    pub backorders: f64,
    /// Steps steeper than the band.
    pub taken: u32,
    /// By child: a leaf's stock and backorders, or a branch's vertex.
    pub held: Vec<(u32, f64)>,
    /// Steepest first.
    pub steps: Vec<Step>,
    unsorted: Vec<Step>,
    keys: Vec<u64>,
}

impl Margin {
    /// Fills itself in from the leaves at `level` and the branches' `hulls` there. Returns whether
    /// the level is feasible.
    pub fn gather(
        &mut self,
        supplier: &Supplier,
        level: &Level,
        hulls: &[Vec<Vertex>],
        band: &RangeInclusive<f64>,
    ) -> bool {
        (self.investment, self.backorders) = supplier.own(level.stock);
        self.taken = 0;
        self.steps.clear();
        if self.add_leaves(supplier, level, band).is_none() {
            return false;
        }
        for hull in hulls {
            if hull.is_empty() {
                return false;
            }
            self.add_branch(hull, band);
        }
        self.sort();
        true
    }

    /// Stable, so that each child's steps stay in order. Plain integers sort much faster than steps,
    /// so the slopes' leading bits go first, and leave the exact sort only near ties to mend.
    fn sort(&mut self) {
        let key = |step: &Step| !step.slope.to_bits();
        let index_bits = self.steps.len().next_power_of_two() as u64 - 1;
        self.keys.clear();
        self.keys.extend(
            self.steps.iter().zip(0..).map(|(step, index)| key(step) & !index_bits | index),
        );
        self.keys.sort_unstable();
        std::mem::swap(&mut self.steps, &mut self.unsorted);
        self.steps.clear();
        self.steps.extend(self.keys.iter().map(|key| self.unsorted[(key & index_bits) as usize]));
        if !self.steps.is_sorted_by_key(key) {
            self.steps.sort_by_key(key);
        }
    }

    fn add_leaves(
        &mut self,
        supplier: &Supplier,
        level: &Level,
        band: &RangeInclusive<f64>,
    ) -> Option<()> {
        let (flattest, steepest) = (*band.start(), *band.end());
        let (mut investment, mut backorders, mut taken) = (0.0, 0.0, 0);
        self.held.resize(supplier.leaves.len(), (0, 0.0));
        for (column, (leaf, held)) in supplier.leaves.iter().zip(&mut self.held).enumerate() {
            let shelf = leaf.shelf(level, column)?;
            let (mut stock, mut waiting) = (shelf.stock, shelf.backorders);
            for &saving in shelf.savings {
                let slope = saving * leaf.value;
                if slope > steepest {
                    stock += 1;
                    waiting -= saving;
                } else if slope >= flattest {
                    let (price, gain) = (leaf.price, saving * leaf.weight);
                    self.steps.push(Step { slope, price, gain, child: column as u32 });
                } else {
                    break;
                }
            }
            taken += stock - shelf.stock;
            investment += leaf.price * f64::from(stock);
            backorders += leaf.weight * waiting;
            *held = (stock, waiting);
        }
        self.taken += taken;
        self.investment += investment;
        self.backorders += backorders;
        Some(())
    }

    fn add_branch(&mut self, hull: &[Vertex], band: &RangeInclusive<f64>) {
        let (child, mut taken) = (self.held.len() as u32, 0);
        for (slope, pair) in Vertex::slopes(hull).zip(hull.windows(2)) {
            let price = pair[1].investment - pair[0].investment;
            if slope > *band.end() {
                taken += 1;
            } else if slope >= *band.start() {
                let gain = pair[0].backorders - pair[1].backorders;
                self.steps.push(Step { slope, price, gain, child });
            }
        }
        self.taken += taken;
        self.investment += hull[taken as usize].investment;
        self.backorders += hull[taken as usize].backorders;
        self.held.push((taken, 0.0));
    }
}
