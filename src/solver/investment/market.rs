//! What money buys in one tree: at each stock level of a supplier, the units below it by value.

use std::ops::RangeInclusive;

use super::hull::Vertex;
use crate::model::Limit;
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
            .map(price)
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
        let risk = self.least_slope * price(point);
        let serves_floors = self.has_floors && !point.is_leaf();
        point.allowed_until(missing, if serves_floors { risk.min(RISK_UNDER_FLOORS) } else { risk })
    }

    /// The investment and backorders of the point alone.
    pub fn own(&self, at: usize, missing: &Missing, stock: u32) -> (f64, f64) {
        let point = &self.tree.points[at];
        (price(point) * f64::from(stock), self.weight(point) * missing.survival.backorders(stock))
    }
}

/// A point without a price may hold nothing, so any price will do.
pub(super) fn price(point: &Point) -> f64 {
    point.spec.unit_price.unwrap_or(1.0)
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
    /// Whether it has no floor or limit.
    free: bool,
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
            let free =
                !point.has_floor() && point.spec.min_stock == 0 && point.spec.max_stock.is_none();
            Leaf { at, point, price: price(point), weight: market.weight(point), free }
        });
        let leaves: Vec<Leaf> = leaves.collect();
        let risk = |leaf: &Leaf| (market.least_slope * leaf.price / leaf.weight).min(1.0);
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
    #[inline]
    pub fn shelf<'a>(&self, level: &'a Level, column: usize) -> Option<Shelf<'a>> {
        let savings = level.survival(column);
        if self.free {
            return Some(Shelf { stock: 0, backorders: level.mean(column), savings });
        }
        let (stock, most) = self.point.allowed(|risk| level.stock_for(column, risk)).into_inner();
        let clip = |stock: u32| savings.len().min(stock as usize);
        (stock <= most).then(|| Shelf {
            stock,
            backorders: level.backorders(column, stock),
            savings: &savings[clip(stock)..clip(most)],
        })
    }
}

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
pub(super) struct Offer {
    pub investment: f64,
    pub backorders: f64,
    /// Steps steeper than the band.
    pub taken: u32,
    /// By child: a leaf's stock and backorders, or a branch's vertex.
    pub held: Vec<(u32, f64)>,
    /// Steepest first.
    pub steps: Vec<Step>,
}

impl Offer {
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
        self.held.clear();
        self.steps.clear();
        for (column, leaf) in supplier.leaves.iter().enumerate() {
            let Some(shelf) = leaf.shelf(level, column) else { return false };
            self.add_leaf(leaf, &shelf, band);
        }
        for hull in hulls {
            if hull.is_empty() {
                return false;
            }
            self.add_branch(hull, band);
        }
        // Stable, so that each child's steps stay in order.
        self.steps.sort_by_key(|step| std::cmp::Reverse(step.slope.to_bits()));
        true
    }

    fn add_leaf(&mut self, leaf: &Leaf, shelf: &Shelf, band: &RangeInclusive<f64>) {
        let (child, value) = (self.held.len() as u32, leaf.weight / leaf.price);
        let (mut taken, mut backorders) = (0, shelf.backorders);
        let mut slope = f64::INFINITY;
        for &saving in shelf.savings {
            // Rounding must not let a unit overtake the one before it.
            slope = if saving * value < slope { saving * value } else { slope };
            if slope > *band.end() {
                taken += 1;
                backorders -= saving;
            } else if slope >= *band.start() {
                self.steps.push(Step {
                    slope,
                    price: leaf.price,
                    gain: saving * leaf.weight,
                    child,
                });
            } else {
                break;
            }
        }
        self.taken += taken;
        self.investment += leaf.price * f64::from(shelf.stock + taken);
        self.backorders += leaf.weight * backorders;
        self.held.push((shelf.stock + taken, backorders));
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
