//! What money buys in one tree: at each stock level of a supplier, the units below it by value.

use std::ops::RangeInclusive;

use crate::model::{Limit, StockPoint};
use crate::probability::{Level, Sweep};
use crate::solver::pace::Pace;
use crate::solver::problem::Problem;
use crate::solver::tree::{Missing, Point, Tree};

/// Supplier stock can bring a floor below within reach at any level, however little it saves.
const RISK_UNDER_FLOORS: f64 = 1e-12;

/// A tree with the worth of its backorders.
pub(super) struct Market<'a> {
    pub tree: Tree<'a>,
    /// What a backorder counts for, by row and at most 1. Unset: 1 everywhere.
    weights: Option<&'a [f64]>,
    /// Units that save less than this for each unit of money are left off.
    pub least_slope: f64,
    /// Of the points that may hold stock.
    pub prices: RangeInclusive<f64>,
    /// How far rounding can move the tree's backorders.
    pub noise: f64,
    has_floors: bool,
}

impl<'a> Market<'a> {
    /// Keeps every unit that saves at least `least_gain` backorders.
    pub fn new(
        problem: &Problem<'a>,
        index: usize,
        weights: Option<&'a [f64]>,
        least_gain: f64,
    ) -> Self {
        let tree = Tree::new(problem, index);
        let stocked = tree.points.iter().filter(|point| point.spec.max_stock != Some(0));
        let extremes = |(low, high): (f64, f64), price: f64| (low.min(price), high.max(price));
        let prices = stocked
            .map(|point| price(point.spec))
            .fold(None, |range, price| Some(extremes(range.unwrap_or((price, price)), price)));
        let (lowest, highest) = prices.unwrap_or((1.0, 1.0));
        Self {
            weights,
            least_slope: least_gain / highest,
            prices: lowest..=highest,
            noise: 2e-15 * tree.points.iter().map(Point::own_mean).sum::<f64>(),
            has_floors: tree.points.iter().any(Point::has_floor),
            tree,
        }
    }

    /// What one of the point's backorders counts for. Those owed to other sites count there.
    pub fn weight(&self, point: &Point) -> f64 {
        point.own_share * self.weights.map_or(1.0, |weights| weights[point.row])
    }

    /// The levels worth trying. A unit saves no more backorders than the risk of running short.
    pub fn levels(&self, at: usize, missing: &Missing) -> RangeInclusive<u32> {
        let point = &self.tree.points[at];
        let risk = self.least_slope * price(point.spec);
        let serves_floors = self.has_floors && !point.is_leaf();
        point.allowed_until(missing, if serves_floors { risk.min(RISK_UNDER_FLOORS) } else { risk })
    }

    /// The investment and backorders of the point alone.
    pub fn own(&self, at: usize, missing: &Missing, stock: u32) -> (f64, f64) {
        let point = &self.tree.points[at];
        (
            price(point.spec) * f64::from(stock),
            self.weight(point) * missing.survival.backorders(stock),
        )
    }
}

/// A point without a price may hold nothing, so any price will do.
pub(super) fn price(point: &StockPoint) -> f64 {
    point.unit_price.unwrap_or(1.0).max(1e-100)
}

/// A point whose own pipeline is known, with its children.
pub(super) struct Supplier<'a> {
    pub market: &'a Market<'a>,
    pub at: usize,
    pub missing: &'a Missing,
    pub levels: RangeInclusive<u32>,
    /// The children that one sweep serves, by column.
    pub leaves: Vec<Leaf<'a>>,
    /// The children that are worked out again at each level.
    pub branches: Vec<usize>,
    pub sweep: Sweep<'a>,
}

pub(super) struct Leaf<'a> {
    pub at: usize,
    point: &'a Point<'a>,
    pub price: f64,
    pub weight: f64,
    /// The slope of a unit that saves a whole backorder.
    pub value: f64,
    /// Whether it has no floor or limit.
    pub is_free: bool,
}

/// A leaf at one level of its supplier.
#[derive(Clone)]
pub(super) struct Shelf<'a> {
    /// The least stock allowed.
    pub stock: u32,
    /// Its backorders at that stock.
    pub backorders: f64,
    /// The backorders that each further unit saves: P(z > s).
    pub savings: &'a [f64],
}

impl<'a> Supplier<'a> {
    /// Unset where no level is allowed.
    pub fn new(
        market: &'a Market,
        at: usize,
        missing: &'a Missing,
        pace: &Pace,
    ) -> Result<Option<Self>, Limit> {
        let (points, levels) = (&market.tree.points, market.levels(at, missing));
        if levels.is_empty() {
            return Ok(None);
        }
        let is_swept = |&child: &usize| points[child].is_leaf() && levels.start() < levels.end();
        let children = points[at].children.clone();
        let branches = children.clone().filter(|child| !is_swept(child)).collect();
        let leaves = children.filter(is_swept).map(|at| {
            let point = &points[at];
            let is_free =
                !point.has_floor() && point.spec.min_stock == 0 && point.spec.max_stock.is_none();
            let (price, weight) = (price(point.spec), market.weight(point));
            Leaf { at, point, price, weight, value: weight / price, is_free }
        });
        let leaves: Vec<Leaf> = leaves.collect();
        let risk = |leaf: &Leaf| (market.least_slope / leaf.value).min(1.0);
        let sweep = missing.sweep(
            *levels.start(),
            leaves.iter().map(|leaf| (leaf.point, risk(leaf))),
            pace,
        )?;
        Ok(Some(Self { market, at, missing, levels, leaves, branches, sweep }))
    }

    /// Visits the levels that are `wanted`, from the highest down.
    pub fn each_level(
        &self,
        wanted: impl Fn(u32) -> bool,
        pace: &Pace,
        visit: impl FnMut(&Level) -> Result<(), Limit>,
    ) -> Result<(), Limit> {
        let mut levels = self.levels.clone().filter(|&stock| wanted(stock));
        let Some(lowest) = levels.next() else { return Ok(()) };
        let highest = levels.next_back().unwrap_or(lowest);
        self.sweep.run(lowest..=highest, &wanted, || pace.poll(), visit)
    }

    /// What one of this supplier's backorders counts for at leaves that hold nothing.
    pub fn owed_weight(&self) -> f64 {
        self.leaves.iter().map(|leaf| leaf.weight * leaf.point.supplier_share).sum()
    }

    pub fn own(&self, stock: u32) -> (f64, f64) {
        self.market.own(self.at, self.missing, stock)
    }

    /// Each branch with its pipeline when this supplier holds `stock`.
    pub fn branches_at(&self, stock: u32) -> impl Iterator<Item = (usize, Missing)> {
        let backlog = (!self.branches.is_empty()).then(|| self.missing.backlog(stock));
        let points = &self.market.tree.points;
        self.branches
            .iter()
            .filter_map(move |&at| Some((at, points[at].missing(backlog.as_ref()?))))
    }
}

impl Leaf<'_> {
    /// Unset where a floor is out of reach.
    #[inline(always)]
    pub fn shelf<'a>(&self, level: &'a Level, column: usize) -> Option<Shelf<'a>> {
        if self.is_free {
            Some(Shelf {
                stock: 0,
                backorders: level.mean(column),
                savings: level.survival(column),
            })
        } else {
            self.limited_shelf(level, column)
        }
    }

    fn limited_shelf<'a>(&self, level: &'a Level, column: usize) -> Option<Shelf<'a>> {
        let savings = level.survival(column);
        let (stock, most) = self.point.allowed(|risk| level.stock_for(column, risk)).into_inner();
        let clip = |stock: u32| savings.len().min(stock as usize);
        (stock <= most).then(|| Shelf {
            stock,
            backorders: level.backorders(column, stock),
            savings: &savings[clip(stock)..clip(most)],
        })
    }
}
