//! The amounts that each stock level gives at the points of one family.

use std::ops::RangeInclusive;

use crate::model::Limit;
use crate::probability::{Column, LONG_STRETCH};
use crate::solver::context::Context;
use crate::solver::echelon::{Echelon, Need};
use crate::solver::family::{Family, Point};
use crate::solver::linked::Outcome;
use crate::solver::measures::{Amounts, LEAST_LOG, Measure, Tariff, log_of_rest};
use crate::solver::pipeline::{Pipeline, Shelf};
use crate::solver::problem::{Problem, share};

/// Supplier stock can bring a floor below within reach at any level, however little it saves.
const RISK_UNDER_FLOORS: f64 = 1e-12;

/// Which measures are worked out, beside money and backorders.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Counted {
    pub unfilled: bool,
    pub downtime: Downtime,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::solver) enum Downtime {
    Ignored,
    /// By the formula wherever units queue in a named shop. That is quick, but proves nothing there.
    Estimated,
    /// Exact or, where items share a queue, never too high.
    Bounded,
}

/// A point's numbers, side by side for the inner loops.
#[derive(Clone, Copy)]
struct Rates {
    price: f64,
    own_share: f64,
    /// 0 unless unfilled demand is counted.
    failure_rate: f64,
    /// The share of its site's installed units that one backorder is. 0 unless downtime is counted.
    per_position: f64,
    quantity: f64,
    needs_distribution: bool,
    is_unlimited: bool,
}

pub(super) struct Gauge<'a> {
    pub family: Family<'a>,
    rates: Vec<Rates>,
    /// By shared shop, the item's share of its repairs: its exponent in Hölder's inequality.
    exponents: Vec<(u32, f64)>,
    counts_unfilled: bool,
    has_floors: bool,
    /// Levels are known until running short is no likelier than this.
    pub risk: f64,
    /// What a spare unit of the item is worth, where the stock on hand is sunk.
    pub worth: Option<f64>,
    pub tariff: Tariff,
}

impl<'a> Gauge<'a> {
    pub fn new(problem: &Problem, mut family: Family<'a>, counted: Counted) -> Self {
        let mut exponents = Vec::new();
        if counted.downtime == Downtime::Bounded && problem.has_shared_queues() {
            family = family.watching_queues(problem);
            exponents.extend(family.points.iter().filter_map(|point| {
                let (shop, system) = (problem.shared_queue(point.row)?, problem.system);
                let arrivals = system.shops()[shop as usize].arrivals;
                Some((shop, share(system.node(point.row).repairs, arrivals).max(1e-12)))
            }));
        }
        let rates = family.points.iter().map(|point| {
            let systems = point.systems.filter(|_| counted.downtime != Downtime::Ignored);
            let quantity = point.spec.quantity();
            let is_exact =
                counted.downtime == Downtime::Bounded || point.spec.redundant_units() > 0;
            Rates {
                price: point.price(),
                own_share: point.own_share,
                failure_rate: if counted.unfilled { point.spec.failure_rate } else { 0.0 },
                per_position: systems.map_or(0.0, |it| (f64::from(it) * quantity).recip()),
                quantity,
                needs_distribution: systems.is_some() && is_exact && point.needs_distribution(),
                is_unlimited: point.is_unlimited(),
            }
        });
        Self {
            rates: rates.collect(),
            exponents,
            counts_unfilled: counted.unfilled,
            has_floors: family.points.iter().any(Point::has_floor),
            risk: 1.0,
            worth: None,
            tariff: Tariff::of(problem),
            family,
        }
    }

    pub fn price(&self, at: usize) -> f64 {
        self.rates[at].price
    }

    /// At these `prices`: what one more backorder costs at least, and about the most that one unit saves.
    pub fn stakes(&self, at: usize, prices: Amounts) -> (f64, f64) {
        let Rates { own_share, failure_rate, per_position, quantity, needs_distribution, .. } =
            self.rates[at];
        let (waiting, down) =
            (prices[Measure::Backorders], prices[Measure::Downtime] * per_position * quantity);
        let sure = if needs_distribution { waiting } else { waiting + down };
        (own_share * sure, waiting + down + failure_rate * prices[Measure::Unfilled])
    }

    /// The levels worth trying.
    pub fn levels(&self, at: usize, pipeline: &Pipeline) -> RangeInclusive<u32> {
        let point = &self.family.points[at];
        let serves_floors = self.has_floors && !point.is_leaf();
        let risk = if serves_floors { self.risk.min(RISK_UNDER_FLOORS) } else { self.risk };
        let (least, most) = point.allowed_until(pipeline, risk).into_inner();
        let to_fill = if self.counts_unfilled { pipeline.stock_to_fill(risk) } else { 0 };
        least..=most.max(to_fill.min(point.max_stock))
    }

    /// Lays out the children of `at`, if it has any.
    pub fn echelon(
        &self,
        at: usize,
        pipeline: &Pipeline,
        context: &Context,
    ) -> Result<Option<Echelon>, Limit> {
        let (lowest, highest) = self.levels(at, pipeline).into_inner();
        if self.family.points[at].is_leaf() || lowest > highest {
            return Ok(None);
        }
        let lowest = pipeline.survival.end_of_long_stretch().clamp(lowest, highest);
        let need = |child: usize| {
            let point = &self.family.points[child];
            // A climb takes a fast mover's first units in one step, so they must all have one price.
            let is_short = point.resupply.own_mean() <= f64::from(LONG_STRETCH);
            ((self.worth.is_none() || is_short) && !self.rates[child].needs_distribution).then(
                || Need {
                    risk: self.risk.min(point.risk_to_cover()),
                    fill_rate: self.counts_unfilled || point.min_fill_rate.is_some(),
                },
            )
        };
        Echelon::new(&self.family, at, pipeline, lowest..=highest, need, context).map(Some)
    }

    /// The most that one more unit adds to a point's money.
    pub fn steepest_price(&self, at: usize) -> f64 {
        self.price(at).max(self.worth.unwrap_or(0.0))
    }

    #[inline]
    fn money(&self, at: usize, stock: u32) -> f64 {
        match self.worth {
            None => self.rates[at].price * f64::from(stock),
            Some(worth) => self.tariff.at_worth(self.family.points[at].spec, stock, worth),
        }
    }

    #[inline(always)]
    fn by_means(&self, at: usize, stock: u32, backorders: f64, unfilled: f64) -> Amounts {
        let Rates { own_share, failure_rate, per_position, quantity, .. } = self.rates[at];
        let own = own_share * backorders;
        let log = if per_position > 0.0 { quantity * log_of_rest(own * per_position) } else { 0.0 };
        Amounts([self.money(at, stock), own, failure_rate * unfilled, -log.max(LEAST_LOG)])
    }

    /// The amounts at a point of a linked family.
    pub fn of_outcome(&self, at: usize, outcome: &Outcome) -> Amounts {
        let (figures, point) = (outcome.figures, &self.family.points[at]);
        let waiting = outcome.supply.map_or(figures.backorders, |_| outcome.holes(point));
        self.by_means(at, figures.stock, waiting, 1.0 - figures.fill_rate)
    }

    pub fn amounts(&self, at: usize, pipeline: &Pipeline, stock: u32) -> Amounts {
        let unfilled =
            if self.rates[at].failure_rate > 0.0 { pipeline.unfilled(stock) } else { 0.0 };
        let mut amounts = self.by_means(at, stock, pipeline.backorders(stock), unfilled);
        if self.rates[at].needs_distribution {
            let exponent =
                |shop| self.exponents.iter().find(|it| it.0 == shop).map_or(1.0, |it| it.1);
            amounts[Measure::Downtime] =
                -self.family.points[at].log_availability(pipeline, stock).at_most(exponent);
        }
        amounts
    }

    /// Up to this stock each unit saves a whole backorder and nothing else, as every system is down.
    fn end_of_straight(&self, at: usize, column: Column) -> u32 {
        let Rates { own_share, per_position, .. } = self.rates[at];
        let all_down = column.mean - (own_share * per_position).recip();
        if per_position > 0.0 { column.first.min(all_down as u32) } else { column.first }
    }

    /// Visits the levels allowed at a swept point, from the least up. `visit` returns the most
    /// money that is still of interest.
    #[inline(always)]
    pub fn climb(&self, at: usize, column: Column, mut visit: impl FnMut(u32, Amounts) -> f64) {
        let (mut stock, most) = match self.rates[at].is_unlimited {
            true => (0, u32::MAX),
            false => self.family.points[at].allowed(&column).into_inner(),
        };
        let mut backorders = column.backorders(stock);
        while stock <= most {
            let money = visit(stock, self.by_means(at, stock, backorders, column.unfilled(stock)));
            (stock, backorders) = match stock.checked_sub(column.first) {
                Some(cell) if (cell as usize) < column.above.len() => {
                    (stock + 1, (backorders - column.above[cell as usize]).max(0.0))
                }
                None if stock < most => {
                    let next = self.end_of_straight(at, column).clamp(stock + 1, most);
                    (next, backorders - f64::from(next - stock))
                }
                _ => return,
            };
            if self.money(at, stock) > money {
                return;
            }
        }
    }
}
