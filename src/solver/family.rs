//! The points that must be optimised together, and the walk down their supply trees.

use std::ops::Range;

use super::pipeline::{Backlog, Pipeline, Resupply, Shelf};
use super::problem::{Mode, Problem};
use crate::model::{Floor, MAX_STOCK, StockPoint};

/// A free part is stocked until running short is no likelier than this.
const RISK_WHEN_FREE: f64 = 1e-6;

/// One supply tree or, where stock on hand may move, all of an item's, or all that are linked.
///
/// Points are known by their place in `points`: tree after tree, each breadth first.
pub(super) struct Family<'a> {
    pub points: Vec<Point<'a>>,
    pub mode: Mode,
}

#[derive(Clone)]
pub(super) struct Point<'a> {
    pub row: usize,
    pub spec: &'a StockPoint,
    pub children: Range<usize>,
    pub resupply: Resupply,
    pub has_demand: bool,
    /// The share of its demand that is its own failures.
    pub own_share: f64,
    pub min_ready_rate: Option<f64>,
    pub min_fill_rate: Option<f64>,
    pub min_stock: u32,
    pub max_stock: u32,
    /// The systems at its site, if its failures can ground any.
    pub systems: Option<u32>,
    /// Whether its units wait for a named shop's channels, here or above.
    pub is_queued: bool,
}

impl<'a> Family<'a> {
    pub fn new(problem: &Problem<'a>, tree: usize) -> Self {
        Self::of_trees(problem, problem.trees_at(tree), |shop| problem.channels(shop))
    }

    /// Each shop must be able to keep up with `channels(shop)`.
    pub fn of_trees(
        problem: &Problem<'a>,
        trees: Range<usize>,
        channels: impl Fn(usize) -> Option<u32>,
    ) -> Self {
        let system = problem.system;
        let mut points = Vec::with_capacity(trees.clone().map(|it| system.tree(it).len()).sum());
        for tree in trees {
            let mut next_child = points.len() + 1;
            points.extend(system.tree(tree).iter().map(|&row| {
                let children = next_child..next_child + system.children(row as usize).len();
                next_child = children.end;
                let shop = system.node(row as usize).shop;
                Point::new(
                    problem,
                    row as usize,
                    children,
                    shop.and_then(|it| channels(it as usize)),
                )
            }));
        }
        for at in 0..points.len() {
            let (children, is_queued) = (points[at].children.clone(), points[at].is_queued);
            for child in points[children].iter_mut().filter(|_| is_queued) {
                child.is_queued |= child.resupply.supplier_share > 0.0;
            }
        }
        let mut family = Self { points, mode: problem.mode };
        if problem.mode == Mode::Investment {
            family.fix_free_stock();
        }
        family
    }

    /// No price can weigh a free unit, so such a point holds all that helps.
    fn fix_free_stock(&mut self) {
        let is_free = |point: &Point| point.spec.unit_price == Some(0.0);
        if !self.points.iter().any(is_free) {
            return;
        }
        let mut fixed = Vec::new();
        let Ok(()) = self.walk::<std::convert::Infallible>(|at, pipeline| {
            let point = &self.points[at];
            if !is_free(point) {
                return Ok(point.min_stock);
            }
            let floors = [point.min_ready_rate, point.min_fill_rate].into_iter().flatten();
            let risk = floors.fold(RISK_WHEN_FREE, |risk, rate| risk.min(1.0 - rate));
            let useful = if point.has_demand { pipeline.stock_to_fill(risk) } else { 0 };
            fixed.push((at, useful.clamp(point.min_stock, point.max_stock)));
            Ok(fixed[fixed.len() - 1].1)
        });
        for (at, stock) in fixed {
            (self.points[at].min_stock, self.points[at].max_stock) = (stock, stock);
        }
    }

    /// The same family, whose pipelines are also worked out for each wait at the shops that its
    /// item shares with others. Availability needs those.
    pub fn watching_queues(mut self, problem: &Problem) -> Self {
        for point in self.points.iter_mut().filter(|_| problem.has_shared_queues()) {
            if let Some(shop) = problem.shared_queue(point.row) {
                point.resupply.watch(shop);
            }
        }
        self
    }

    /// The points that have no supplier.
    pub fn tops(&self) -> impl Iterator<Item = usize> {
        (0..self.points.len()).filter(|&at| self.points[at].spec.supplier.is_empty())
    }

    pub fn top_pipeline(&self, at: usize) -> Pipeline {
        self.points[at].resupply.pipeline(&Backlog::default())
    }

    /// The pipelines of `children`, when the supplier with this `pipeline` holds `stock`.
    pub fn pipelines_below(
        &self,
        pipeline: &Pipeline,
        stock: u32,
        children: impl IntoIterator<Item = usize>,
    ) -> impl Iterator<Item = (usize, Pipeline)> {
        let mut backlog = None;
        children.into_iter().map(move |child| {
            let backlog = backlog.get_or_insert_with(|| pipeline.backlog(stock));
            (child, self.points[child].resupply.pipeline(backlog))
        })
    }

    /// Visits every point, suppliers first. `choose` gives each one's stock.
    pub fn walk<E>(
        &self,
        mut choose: impl FnMut(usize, &Pipeline) -> Result<u32, E>,
    ) -> Result<(), E> {
        self.walk_among(|_| true, |at, pipeline| choose(at, pipeline).map(Some))
    }

    /// Visits the points that are `wanted`, from the top. `choose` gives each one's stock, or none
    /// to pass over everything below it.
    pub fn walk_among<E>(
        &self,
        wanted: impl Fn(&Point) -> bool,
        mut choose: impl FnMut(usize, &Pipeline) -> Result<Option<u32>, E>,
    ) -> Result<(), E> {
        for top in self.tops().filter(|&at| wanted(&self.points[at])) {
            self.walk_from(top, &self.top_pipeline(top), &wanted, &mut choose)?;
        }
        Ok(())
    }

    /// The same from `at`, whose `pipeline` is known.
    pub fn walk_from<E>(
        &self,
        at: usize,
        pipeline: &Pipeline,
        wanted: &impl Fn(&Point) -> bool,
        choose: &mut impl FnMut(usize, &Pipeline) -> Result<Option<u32>, E>,
    ) -> Result<(), E> {
        let Some(stock) = choose(at, pipeline)? else { return Ok(()) };
        let children =
            self.points[at].children.clone().filter(|&child| wanted(&self.points[child]));
        self.pipelines_below(pipeline, stock, children)
            .try_for_each(|(child, pipeline)| self.walk_from(child, &pipeline, wanted, choose))
    }
}

impl<'a> Point<'a> {
    fn new(
        problem: &Problem<'a>,
        row: usize,
        children: Range<usize>,
        channels: Option<u32>,
    ) -> Self {
        let (spec, node) = (problem.point(row), problem.system.node(row));
        let systems = problem.system.sites()[node.site as usize].fleet_size;
        Self {
            row,
            spec,
            children,
            resupply: Resupply::new(problem, row, channels),
            has_demand: node.demand > 0.0,
            own_share: problem.own_share(row),
            min_ready_rate: problem.floor(row, Floor::ReadyRate),
            min_fill_rate: problem.floor(row, Floor::FillRate),
            min_stock: spec.min_stock,
            max_stock: spec.max_stock.unwrap_or(MAX_STOCK),
            systems: systems.filter(|_| spec.failure_rate > 0.0),
            is_queued: channels.is_some() && !spec.shop.is_empty(),
        }
    }

    pub fn is_leaf(&self) -> bool {
        self.children.is_empty()
    }

    /// A point without a price may hold nothing.
    pub fn price(&self) -> f64 {
        self.spec.unit_price.unwrap_or(0.0)
    }

    /// The same point when its shop has `channels`, with which it must be able to keep up.
    pub fn with_channels(&self, problem: &Problem, channels: u32) -> Self {
        Self { resupply: Resupply::new(problem, self.row, Some(channels)), ..self.clone() }
    }
}
