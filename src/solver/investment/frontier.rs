//! The whole fleet's hull: the steps of every tree's hull, steepest first.

use rayon::prelude::*;

use super::extremes;
use super::holdings::stock_at;
use super::hull::{Vertex, hull};
use super::market::Market;
use crate::model::{FrontierPoint, Limit};
use crate::solver::pace::{Halt, Pace, is_tiny};
use crate::solver::problem::Problem;

/// A unit that saves fewer backorders is left off the hull.
pub(super) const LEAST_GAIN: f64 = 1e-6;
/// The same for a target that such units would decide.
pub(super) const LEAST_FINE_GAIN: f64 = 1e-13;

/// One tree's hull.
pub(super) struct Curve {
    /// Never empty.
    pub vertices: Vec<Vertex>,
    /// The hull is complete down to this slope.
    pub least_slope: f64,
    /// The most backorders that the units left off could save.
    pub left_off: f64,
    /// Set where all the tree's stock has one price.
    pub only_price: Option<f64>,
}

/// A tree's move to `vertex` from the one before. Its order is that of falling slope.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Step(u128);

impl Step {
    fn new(slope: f64, tree: usize, vertex: usize) -> Self {
        Self(u128::from(!slope.to_bits()) << 64 | (tree as u128) << 32 | vertex as u128)
    }

    pub fn slope(self) -> f64 {
        f64::from_bits(!(self.0 >> 64) as u64)
    }

    pub fn tree(self) -> usize {
        (self.0 >> 32) as u32 as usize
    }

    pub fn vertex(self) -> usize {
        self.0 as u32 as usize
    }
}

/// A place on the frontier is the number of steps taken.
pub(super) struct Frontier<'a> {
    pub problem: &'a Problem<'a>,
    weights: Option<&'a [f64]>,
    pub least_gain: f64,
    pub curves: Vec<Curve>,
    pub steps: Vec<Step>,
    /// How far rounding can move the total backorders.
    pub noise: f64,
}

impl<'a> Frontier<'a> {
    /// `weights` says what a backorder counts for at each row. Unset: 1.
    pub fn new(
        problem: &'a Problem<'a>,
        weights: Option<&'a [f64]>,
        least_gain: f64,
        pace: &mut Pace,
    ) -> Result<Self, Halt> {
        let system = problem.system;
        let (mut curves, mut noise) = (Vec::with_capacity(system.tree_count()), 0.0);
        let work = |tree, pace: &mut Pace| {
            let market = Market::new(problem, tree, weights, least_gain);
            Ok::<_, Halt>((Curve::new(&market, pace)?, market.noise))
        };
        pace.begin("finding each item's efficient plans", system.points().len());
        pace.each_tree(system, 0..system.tree_count(), work, |_, (curve, curve_noise)| {
            curves.push(curve);
            noise += curve_noise;
        })?;
        let mut steps = Vec::with_capacity(curves.iter().map(|curve| curve.vertices.len()).sum());
        for (tree, curve) in curves.iter().enumerate() {
            let slopes = Vertex::slopes(&curve.vertices).zip(1..);
            steps.extend(slopes.map(|(slope, vertex)| Step::new(slope, tree, vertex)));
        }
        pace.poll()?;
        if is_tiny(system) {
            steps.sort_unstable()
        } else {
            steps.par_sort_unstable()
        }
        Ok(Self { problem, weights, least_gain, curves, steps, noise })
    }

    /// The market from which the tree's hull came.
    pub fn market(&self, tree: usize) -> Market<'a> {
        Market::new(self.problem, tree, self.weights, self.least_gain)
    }

    /// What a step costs, and the backorders that it saves.
    pub fn change(&self, step: Step) -> (f64, f64) {
        let vertices = &self.curves[step.tree()].vertices;
        let (from, to) = (vertices[step.vertex() - 1], vertices[step.vertex()]);
        (to.investment - from.investment, from.backorders - to.backorders)
    }

    /// The investment and backorders at every place.
    pub fn points(&self) -> impl Iterator<Item = FrontierPoint> {
        let starts = self.curves.iter().map(|curve| curve.vertices[0]);
        let starts = starts.map(|vertex| (vertex.investment, -vertex.backorders));
        let changes = starts.chain(self.steps.iter().map(|&step| self.change(step)));
        let sums = changes.scan([Sum::default(); 2], |[investment, backorders], (price, gain)| {
            let (investment, backorders) = (investment.add(price), backorders.add(-gain).max(0.0));
            Some(FrontierPoint { investment, backorders, availability: None })
        });
        sums.skip(self.curves.len() - 1)
    }

    /// Each tree's vertex at `place`.
    pub fn vertices_at(&self, place: usize) -> Vec<usize> {
        let mut vertices = vec![0; self.curves.len()];
        self.steps[..place].iter().for_each(|step| vertices[step.tree()] += 1);
        vertices
    }

    /// The most that units left off the hull could gain over it, when money is worth `slope`.
    pub fn left_off(&self, slope: f64) -> f64 {
        let cut_short = self.curves.iter().filter(|curve| curve.least_slope > slope);
        cut_short.map(|curve| curve.left_off).sum::<f64>() + 0.0
    }

    /// The stock, by row, with each tree at its vertex.
    pub fn stock(&self, vertices: &[usize], pace: &mut Pace) -> Result<Vec<u32>, Limit> {
        let mut stock = vec![0; self.problem.system.points().len()];
        pace.begin("placing the stock", stock.len());
        self.place(&mut stock, 0..vertices.len(), vertices, pace).map(|()| stock)
    }

    /// Sets the `stock` of `trees` to that of their vertices.
    pub fn place(
        &self,
        stock: &mut [u32],
        trees: impl Iterator<Item = usize>,
        vertices: &[usize],
        pace: &mut Pace,
    ) -> Result<(), Limit> {
        let system = self.problem.system;
        let work = |tree: usize, pace: &mut Pace| {
            stock_at(&self.market(tree), self.curves[tree].vertices[vertices[tree]], pace)
        };
        pace.each_tree(system, trees, work, |tree, held| {
            system.tree(tree).iter().zip(held).for_each(|(&row, held)| stock[row as usize] = held);
        })
    }
}

impl Curve {
    fn new(market: &Market, pace: &Pace) -> Result<Self, Halt> {
        let vertices = hull(market, 0, &market.tree.top(), pace)?;
        let Some(last) = vertices.last() else {
            return Err(extremes::conflict(&market.tree, pace));
        };
        let left_off = (last.backorders - extremes::fewest_backorders(market, pace)?).max(0.0);
        let only_price = Some(*market.prices.start()).filter(|price| price == market.prices.end());
        Ok(Self { vertices, least_slope: market.least_slope, left_off, only_price })
    }
}

/// A running sum that carries its rounding error, since a frontier adds millions of steps.
#[derive(Clone, Copy, Default)]
struct Sum {
    total: f64,
    error: f64,
}

impl Sum {
    fn add(&mut self, term: f64) -> f64 {
        let total = self.total + term;
        let absorbed = total - self.total;
        self.error += (self.total - (total - absorbed)) + (term - absorbed);
        self.total = total;
        total + self.error
    }
}
