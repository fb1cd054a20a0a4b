//! The whole fleet's hull: the steps of every tree's hull, steepest first.

use rayon::prelude::*;

use super::holdings::stock_at;
use super::hull::{Vertex, hull};
use super::item::Item;
use crate::model::{FrontierPoint, Limit};
use crate::solver::context::{Context, Halt, is_tiny};
use crate::solver::problem::Problem;

/// A tree's move to `vertex` from the one before. Its order is that of falling slope.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Step(u128);

impl Step {
    fn new(slope: f64, tree: usize, vertex: usize) -> Self {
        Self(u128::from(!slope.to_bits()) << 64 | (tree as u128) << 32 | vertex as u128)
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
    /// Each tree's hull, which is never empty.
    pub hulls: Vec<Vec<Vertex>>,
    pub steps: Vec<Step>,
    /// Whether some fast mover's levels were only sampled.
    pub is_sampled: bool,
}

impl<'a> Frontier<'a> {
    pub fn new(problem: &'a Problem<'a>, context: &mut Context) -> Result<Self, Halt> {
        let system = problem.system;
        let (mut hulls, mut is_sampled) = (Vec::with_capacity(system.tree_count()), false);
        let work = |tree, context: &mut Context| {
            let item = Item::new(problem, tree);
            let hull = hull(&item, 0, &item.family.top_pipeline(0), context)?;
            if hull.is_empty() {
                Err(item.family.conflict(context))
            } else {
                Ok((hull, item.is_sampled.get()))
            }
        };
        context.begin("finding each item's efficient plans", system.points().len());
        context.each_tree(system, 0..system.tree_count(), work, |_, (hull, sampled)| {
            hulls.push(hull);
            is_sampled |= sampled;
        })?;
        let mut steps = Vec::with_capacity(hulls.iter().map(Vec::len).sum());
        for (tree, hull) in hulls.iter().enumerate() {
            let slopes = Vertex::slopes(hull).zip(1..);
            steps.extend(slopes.map(|(slope, vertex)| Step::new(slope, tree, vertex)));
        }
        context.poll()?;
        if is_tiny(system) {
            steps.sort_unstable()
        } else {
            steps.par_sort_unstable()
        }
        Ok(Self { problem, hulls, steps, is_sampled })
    }

    /// What a step costs, and the backorders that it saves.
    pub fn change(&self, step: Step) -> (f64, f64) {
        let vertices = &self.hulls[step.tree()];
        let (from, to) = (vertices[step.vertex() - 1], vertices[step.vertex()]);
        (to.investment - from.investment, from.backorders - to.backorders)
    }

    /// The investment and backorders at every place.
    pub fn points(&self) -> impl Iterator<Item = FrontierPoint> {
        let starts = self.hulls.iter().map(|hull| hull[0]);
        let starts = starts.map(|vertex| (vertex.investment, -vertex.backorders));
        let changes = starts.chain(self.steps.iter().map(|&step| self.change(step)));
        let sums = changes.scan([Sum::default(); 2], |[investment, backorders], (price, gain)| {
            let (investment, backorders) = (investment.add(price), backorders.add(-gain).max(0.0));
            Some(FrontierPoint { investment, backorders, availability: None })
        });
        sums.skip(self.hulls.len() - 1)
    }

    /// The stock at `place`, by row.
    pub fn stock(&self, place: usize, context: &mut Context) -> Result<Vec<u32>, Limit> {
        let (system, mut vertices) = (self.problem.system, vec![0; self.hulls.len()]);
        self.steps[..place].iter().for_each(|step| vertices[step.tree()] += 1);
        let mut stock = vec![0; system.points().len()];
        let work = |tree: usize, context: &mut Context| {
            stock_at(&Item::new(self.problem, tree), self.hulls[tree][vertices[tree]], context)
        };
        context.each_tree(system, 0..system.tree_count(), work, |tree, held| {
            system.tree(tree).iter().zip(held).for_each(|(&row, held)| stock[row as usize] = held);
        })?;
        Ok(stock)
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
