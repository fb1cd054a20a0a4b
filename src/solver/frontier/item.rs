//! What money buys in one tree: at each stock level of a supplier, the units below it by value.

use std::cell::Cell;
use std::ops::RangeInclusive;

use crate::model::Limit;
use crate::probability::Level;
use crate::solver::context::Context;
use crate::solver::echelon::{Echelon, Need};
use crate::solver::family::{Family, Point};
use crate::solver::pipeline::Pipeline;
use crate::solver::problem::Problem;

/// A unit that saves fewer backorders is left off the hull.
const LEAST_GAIN: f64 = 1e-6;
/// Supplier stock can bring a floor below within reach at any level, however little it saves.
const RISK_UNDER_FLOORS: f64 = 1e-12;
/// Where each level needs a fast mover's pipelines worked out afresh, about this many are tried.
const SAMPLED_LEVELS: u32 = 32;
const MOST_UNSWEPT_LEVELS: u32 = 2048;

pub(super) struct Item<'a> {
    pub family: Family<'a>,
    /// Units that save less than this for each unit of money are left off.
    pub least_slope: f64,
    /// How far rounding can move the tree's backorders.
    pub noise: f64,
    has_floors: bool,
    /// Set once a level that might be efficient has been passed over.
    pub is_sampled: Cell<bool>,
}

impl<'a> Item<'a> {
    pub fn new(problem: &Problem<'a>, tree: usize) -> Self {
        let family = Family::new(problem, tree);
        let stocked = family.points.iter().filter(|point| point.max_stock > 0);
        Self {
            least_slope: LEAST_GAIN / stocked.map(price).reduce(f64::max).unwrap_or(1.0),
            noise: 2e-15 * family.points.iter().map(|point| point.resupply.own_mean()).sum::<f64>(),
            has_floors: family.points.iter().any(Point::has_floor),
            is_sampled: Cell::new(false),
            family,
        }
    }

    /// The levels worth trying. A unit saves no more backorders than the risk of running short.
    pub fn levels(&self, at: usize, pipeline: &Pipeline) -> RangeInclusive<u32> {
        let point = &self.family.points[at];
        let risk = self.least_slope * price(point);
        let serves_floors = self.has_floors && !point.is_leaf();
        point
            .allowed_until(pipeline, if serves_floors { risk.min(RISK_UNDER_FLOORS) } else { risk })
    }

    /// The investment and backorders of the point alone.
    pub fn own(&self, at: usize, pipeline: &Pipeline, stock: u32) -> (f64, f64) {
        let point = &self.family.points[at];
        (point.price() * f64::from(stock), point.own_share * pipeline.survival.backorders(stock))
    }
}

/// A point that is free or has no price has one level, so any price will do for its slopes.
pub(super) fn price(point: &Point) -> f64 {
    if point.price() > 0.0 { point.price() } else { 1.0 }
}

/// A point whose own pipeline is known, with its children, at some of its levels.
pub(super) struct Supplier<'a> {
    pub item: &'a Item<'a>,
    pub at: usize,
    pub pipeline: &'a Pipeline,
    pub levels: RangeInclusive<u32>,
    /// Only every so many levels are tried.
    stride: u32,
    /// Added to the level of each of its vertices, to tell them from those of the point's other part.
    pub mark: u32,
    /// The children that one sweep serves, by column.
    pub leaves: Vec<Leaf<'a>>,
    pub echelon: Echelon,
}

pub(super) struct Leaf<'a> {
    pub at: usize,
    point: &'a Point<'a>,
    pub price: f64,
    pub weight: f64,
    /// The slope of a unit that saves a whole backorder.
    pub value: f64,
    /// Whether it may start from no stock, and has no limit.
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
    pub const UNSWEPT: u32 = 1 << 31;

    /// The point's levels in up to two parts.
    ///
    /// A fast mover's first units are sure to be used, and each saves a whole backorder. The sweep
    /// takes them all for granted, so the plans that hold fewer come from a second part with none.
    /// Where every point has one price they lie on a straight line, which the lowest level gives.
    pub fn parts(
        item: &'a Item,
        at: usize,
        pipeline: &'a Pipeline,
        context: &Context,
    ) -> Result<Vec<Self>, Limit> {
        let (points, (lowest, highest)) =
            (&item.family.points, item.levels(at, pipeline).into_inner());
        if lowest > highest {
            return Ok(Vec::new());
        }
        let first = pipeline.survival.end_of_long_stretch().clamp(lowest, highest);
        let mut main = Self::new(item, at, pipeline, first..=highest, true, context)?;
        if !main.echelon.others.is_empty() && highest - first > MOST_UNSWEPT_LEVELS {
            main.stride = (highest - first) / SAMPLED_LEVELS;
            item.is_sampled.set(true);
        }
        if first == lowest
            && (0..main.leaves.len()).all(|column| main.echelon.layout().first_of(column) == 0)
        {
            return Ok(vec![main]);
        }
        let mut members = points[at].children.clone().chain([at]).map(|at| &points[at]);
        let is_alike = |point: &Point| point.is_unlimited() && point.price() == points[at].price();
        let is_straight =
            members.all(is_alike) && main.echelon.others.is_empty() && !pipeline.is_lumpy();
        let mut rest = Self::new(
            item,
            at,
            pipeline,
            lowest..=if is_straight { lowest } else { highest },
            false,
            context,
        )?;
        (rest.mark, rest.stride) = (Self::UNSWEPT, ((highest - lowest) / SAMPLED_LEVELS).max(1));
        item.is_sampled.set(item.is_sampled.get() || !is_straight);
        Ok(vec![main, rest])
    }

    fn new(
        item: &'a Item,
        at: usize,
        pipeline: &'a Pipeline,
        levels: RangeInclusive<u32>,
        sweeps: bool,
        context: &Context,
    ) -> Result<Self, Limit> {
        let points = &item.family.points;
        let need = |child: usize| {
            let point = &points[child];
            let risk =
                (item.least_slope * price(point) / point.own_share).min(point.risk_to_cover());
            sweeps.then_some(Need { risk, fill_rate: point.min_fill_rate.is_some() })
        };
        let echelon = Echelon::new(&item.family, at, pipeline, levels.clone(), need, context)?;
        let leaves = echelon.swept.iter().enumerate().map(|(column, &at)| {
            let point = &points[at];
            let is_free = point.is_unlimited() && echelon.layout().first_of(column) == 0;
            let (price, weight) = (point.price(), point.own_share);
            Leaf { at, point, price, weight, value: weight / self::price(point), is_free }
        });
        Ok(Self {
            item,
            at,
            pipeline,
            levels,
            stride: 1,
            mark: 0,
            leaves: leaves.collect(),
            echelon,
        })
    }

    /// Visits the levels that are `wanted`, from the highest down.
    pub fn each_level<E: From<Limit>>(
        &self,
        wanted: impl Fn(u32) -> bool,
        context: &Context,
        mut visit: impl FnMut(&Level) -> Result<(), E>,
    ) -> Result<(), E> {
        let (&lowest, &highest) = (self.levels.start(), self.levels.end());
        let mut levels = self.echelon.descend(&self.item.family, self.pipeline);
        let is_tried = |stock: u32| {
            self.stride == 1 || stock == highest || (stock - lowest).is_multiple_of(self.stride)
        };
        let mut stocks =
            self.levels.clone().rev().filter(|&stock| is_tried(stock) && wanted(stock));
        stocks.try_for_each(|stock| visit(&levels.at(stock, context)?))
    }

    /// What the supplier's backorders count for at leaves that hold nothing. `owed_weight` is what one does.
    pub fn owed(&self, level: &Level, owed_weight: f64) -> f64 {
        match level.owed {
            [] => owed_weight * level.supplier_backorders,
            owed => self.leaves.iter().zip(owed).map(|(leaf, owed)| leaf.weight * owed).sum(),
        }
    }

    pub fn owed_weight(&self) -> f64 {
        self.leaves.iter().map(|leaf| leaf.weight * leaf.point.resupply.supplier_share).sum()
    }

    pub fn own(&self, stock: u32) -> (f64, f64) {
        self.item.own(self.at, self.pipeline, stock)
    }

    /// Each child that no sweep serves, with its pipeline when this supplier holds `stock`.
    pub fn branches_at(&self, stock: u32) -> impl Iterator<Item = (usize, Pipeline)> {
        self.item.family.pipelines_below(self.pipeline, stock, self.echelon.others.iter().copied())
    }
}

impl Leaf<'_> {
    /// Unset where a floor is out of reach.
    #[inline(always)]
    pub fn shelf<'a>(&self, level: &Level<'a>, column: usize) -> Option<Shelf<'a>> {
        let column = level.column(column);
        if self.is_free {
            return Some(Shelf { stock: 0, backorders: column.mean, savings: column.above });
        }
        let (least, most) = self.point.allowed(&column).into_inner();
        let stock = least.max(column.first.min(most));
        let clip = |stock: u32| column.above.len().min(stock.saturating_sub(column.first) as usize);
        (least <= most).then(|| Shelf {
            stock,
            backorders: column.backorders(stock),
            savings: &column.above[clip(stock)..clip(most)],
        })
    }
}
