//! The best stock of one tree at given prices: at each level of a supplier, every child on its own.
//!
//! A level's value is its own money plus a rest that can only rise as its stock falls. So a level
//! that is worse than the best by some units' price rules out as many levels below it.

use std::ops::RangeInclusive;

use super::gauge::Gauge;
use super::node::{Choice, Holding, Node};
use crate::model::Limit;
use crate::probability::{Column, Level};
use crate::solver::context::Context;
use crate::solver::echelon::Echelon;
use crate::solver::measures::{Amounts, Measure};
use crate::solver::pipeline::{Pipeline, Shelf};

/// Where each level needs a fast mover's pipelines worked out afresh, at most this many are tried
/// within the supplier's spread, and this many below it.
const LEVELS_IN_SPREAD: u32 = 256;
const LEVELS_IN_STRETCH: u32 = 16;
/// With this many levels, bisection is a better guide than the last plan.
const LONG_LADDER: u32 = 64;

pub(super) struct Search<'a> {
    pub gauge: &'a Gauge<'a>,
    /// By point.
    pub prices: &'a [Amounts],
    /// Choices within this much of the best are kept too.
    pub slack: f64,
    /// By point, where to look first. It may be empty.
    pub hint: &'a [Holding],
    pub context: &'a Context<'a>,
}

/// A point whose pipeline is known.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub at: usize,
    pub pipeline: &'a Pipeline,
    /// Unset: it supplies no others.
    pub echelon: Option<&'a Echelon>,
}

impl Site<'_> {
    /// The least step down from `stock` that time allows.
    pub fn stride(&self, stock: u32, levels: &RangeInclusive<u32>) -> u32 {
        self.echelon.map_or(1, |echelon| match stock <= echelon.lowest {
            true => ((echelon.lowest - levels.start()) / LEVELS_IN_STRETCH).max(1),
            false if echelon.others.is_empty() => 1,
            false => ((levels.end() - echelon.lowest) / LEVELS_IN_SPREAD)
                .clamp(1, stock - echelon.lowest),
        })
    }

    /// The children that no sweep serves at `stock`.
    pub fn unswept(&self, stock: u32) -> impl Iterator<Item = usize> {
        self.echelon.into_iter().flat_map(move |echelon| {
            let swept = if stock < echelon.lowest { &echelon.swept[..] } else { &[] };
            swept.iter().chain(&echelon.others).copied()
        })
    }

    pub fn swept(&self) -> &[usize] {
        self.echelon.map_or(&[], |echelon| &echelon.swept)
    }
}

impl Search<'_> {
    pub fn node(&self, site: Site) -> Result<Node, Limit> {
        let (levels, mut node) =
            (self.gauge.levels(site.at, site.pipeline), Node::new(site.at, self.slack));
        let (&lowest, &highest) = (levels.start(), levels.end());
        if lowest <= highest {
            let first = self.first_level(site, &levels);
            let below = self.descend(site, lowest..=first, &levels, &mut node)?;
            let above = self.descend(site, first + 1..=highest, &levels, &mut node)?;
            node.loss += (node.least - below.min(above)).max(0.0);
        }
        Ok(node)
    }

    /// A guess at the best level. The better it is, the more levels it rules out.
    fn first_level(&self, site: Site, levels: &RangeInclusive<u32>) -> u32 {
        let (&lowest, &highest) = (levels.start(), levels.end());
        if site.echelon.is_some() || highest - lowest < LONG_LADDER {
            let is_wanted = self.prices.iter().any(|prices| prices.0[1..] != [0.0; 3]);
            let guess = || if is_wanted { site.pipeline.stock_for(0.3) } else { lowest };
            return self.hint.get(site.at).map_or_else(guess, |it| it.stock).clamp(lowest, highest);
        }
        // Above its mean a point's value is convex, and further down it is often least with no stock.
        let value =
            |stock| self.prices[site.at].dot(self.gauge.amounts(site.at, site.pipeline, stock));
        let (mut low, mut high) = (site.pipeline.stock_for(0.99).clamp(lowest, highest), highest);
        while low < high {
            let middle = low.midpoint(high);
            if value(middle + 1) < value(middle) { low = middle + 1 } else { high = middle }
        }
        if value(lowest) <= value(low) { lowest } else { low }
    }

    /// Tries the levels of `run` that may matter. Returns the least value of any that it had no time for.
    fn descend(
        &self,
        site: Site,
        run: RangeInclusive<u32>,
        levels: &RangeInclusive<u32>,
        node: &mut Node,
    ) -> Result<f64, Limit> {
        let ((lowest, mut stock), mut unseen) = (run.into_inner(), f64::MAX);
        if lowest > stock {
            return Ok(unseen);
        }
        let echelon = site.echelon.filter(|echelon| !echelon.swept.is_empty());
        let mut sweep =
            echelon.map(|it| (it.lowest, it.descend(&self.gauge.family, site.pipeline)));
        loop {
            let level = sweep.as_mut().filter(|sweep| stock >= sweep.0);
            let level = level.map(|sweep| sweep.1.at(stock, self.context)).transpose()?;
            let value = self.try_level(site, stock, level, node)?;
            if stock == lowest || value >= f64::MAX {
                return Ok(unseen);
            }
            let fall = self.steepest_fall(site, stock);
            if fall <= 0.0 {
                node.slack = node.slack.min((value - node.least).max(0.0));
                return Ok(unseen);
            }
            let ruled_out = (((value - node.ceiling()) / fall).ceil() as u32).max(1);
            if ruled_out > stock - lowest {
                return Ok(unseen);
            }
            let step = site.stride(stock, levels).min(stock - lowest);
            if step > ruled_out {
                unseen = unseen.min(value - fall * f64::from(step - 1));
                node.slack = 0.0;
            }
            stock -= step.max(ruled_out);
        }
    }

    /// The most that the value can fall for each unit less than `stock`.
    ///
    /// A supplier that is always short passes each missing unit to a child, which must then buy it
    /// or wait for it.
    fn steepest_fall(&self, site: Site, stock: u32) -> f64 {
        let (gauge, points) = (self.gauge, &self.gauge.family.points);
        let price = |at: usize| self.prices[at][Measure::Money] * gauge.steepest_price(at);
        let is_always_short =
            site.echelon.is_some() && stock <= site.pipeline.survival.end_of_long_stretch();
        if !is_always_short || site.pipeline.is_lumpy() || gauge.worth.is_some() {
            return price(site.at);
        }
        let children = points[site.at]
            .children
            .clone()
            .filter(|&at| points[at].is_leaf() && !points[at].has_floor());
        let passed_on = children.map(|at| {
            points[at].resupply.supplier_share * price(at).min(gauge.stakes(at, self.prices[at]).0)
        });
        price(site.at) * (1.0 - 1e-14) - passed_on.sum::<f64>()
    }

    /// Returns the level's value, which is `f64::MAX` or more where a floor below is out of reach.
    fn try_level(
        &self,
        site: Site,
        stock: u32,
        level: Option<Level>,
        node: &mut Node,
    ) -> Result<f64, Limit> {
        let held = Holding { stock, amounts: self.gauge.amounts(site.at, site.pipeline, stock) };
        let mut value = self.prices[site.at].dot(held.amounts);
        let columns = || {
            level.iter().flat_map(|level| {
                site.swept().iter().enumerate().map(|(column, &at)| (at, level.column(column)))
            })
        };
        value += columns().map(|(at, column)| self.least_in_column(at, column)).sum::<f64>();
        let mut below = Vec::new();
        for (at, pipeline) in
            self.gauge.family.pipelines_below(site.pipeline, stock, site.unswept(stock))
        {
            self.context.poll()?;
            let echelon = self.gauge.echelon(at, &pipeline, self.context)?;
            below.push(self.node(Site { at, pipeline: &pipeline, echelon: echelon.as_ref() })?);
            value += below[below.len() - 1].least;
        }
        node.loss = node.loss.max(below.iter().map(|node| node.loss).sum());
        if value <= node.ceiling() && value < f64::MAX {
            below.reserve(site.swept().len());
            below.extend(columns().map(|(at, column)| self.column_node(at, column)));
            node.add(Choice { held, value, below });
        }
        Ok(value)
    }

    #[inline]
    fn least_in_column(&self, at: usize, column: Column) -> f64 {
        let (prices, mut least) = (self.prices[at], f64::MAX);
        let per_money = prices[Measure::Money].recip();
        self.gauge.climb(at, column, |_, amounts| {
            least = least.min(prices.dot(amounts));
            least * per_money
        });
        least
    }

    fn column_node(&self, at: usize, column: Column) -> Node {
        let (prices, mut node) = (self.prices[at], Node::new(at, self.slack));
        let per_money = prices[Measure::Money].recip();
        self.gauge.climb(at, column, |stock, amounts| {
            let value = prices.dot(amounts);
            if value <= node.ceiling() {
                node.slack =
                    if stock <= column.first && column.first > 0 { 0.0 } else { node.slack };
                node.add(Choice { held: Holding { stock, amounts }, value, below: Vec::new() });
            }
            node.ceiling() * per_money
        });
        node
    }
}
