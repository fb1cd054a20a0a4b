//! The best plan of one family at given prices on money and on each measure.
//!
//! Holding and shortage costs are such prices too, but need not fall as stock rises, so
//! [`least_cost`] has a search of its own.

mod from_stock;
mod gauge;
pub(super) mod least_cost;
mod linked;
mod node;
mod prepared;
mod search;
mod trade_offs;

pub(super) use gauge::{Counted, Downtime};
pub(super) use node::{Holding, Node};
pub(super) use prepared::{Prepared, Priced};
pub(super) use trade_offs::{Lanes, MULTIPLES};

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::context::{Context, Halt};
use super::family::Family;
use super::linked::Links;
use super::measures::{Ledger, Measure, Place, Scope};
use super::problem::Problem;
use gauge::Gauge;
use prepared::LEAST_RISK;

/// Up to this size a round of pricing is so quick that a search can afford many.
const MOST_SMALL_POINTS: usize = 4096;
/// A family stays ready if it takes no more than its share of this, or than this for each point.
const SHARED_BYTES: usize = 128 << 20;
const BYTES_PER_POINT: usize = 1200;

/// The bytes of the families that stay ready, if all their distributions take `distributions`.
pub(super) fn kept_bytes(distributions: f64, points: f64) -> f64 {
    (300.0 * points + distributions).min(SHARED_BYTES as f64 + BYTES_PER_POINT as f64 * points)
}

/// What each measure costs in each scope.
pub(super) struct Prices {
    pub ledger: Ledger,
    /// No unit is bought that gains less.
    pub least_gain: f64,
}

/// All the families. A plan is a [`Holding`] for each point, in the system's order.
pub(super) struct Families<'a> {
    pub problem: &'a Problem<'a>,
    counted: Counted,
    trees: Vec<Range<usize>>,
    /// By family, its part of a plan.
    pub spans: Vec<Range<usize>>,
    /// By point.
    pub places: Vec<Place>,
    ready: Vec<Mutex<Option<Prepared<'a>>>>,
}

impl<'a> Families<'a> {
    pub fn new(problem: &'a Problem<'a>, counted: Counted) -> Self {
        let (system, trees) = (problem.system, problem.families());
        let spans = trees.iter().scan(0, |end, trees| {
            let start = *end;
            *end += trees.clone().map(|tree| system.tree(tree).len()).sum::<usize>();
            Some(start..*end)
        });
        Self {
            problem,
            counted,
            spans: spans.collect(),
            places: system.order().iter().map(|&row| Place::of(system, row as usize)).collect(),
            ready: trees.iter().map(|_| Mutex::new(None)).collect(),
            trees,
        }
    }

    pub fn are_small(&self) -> bool {
        self.places.len() <= MOST_SMALL_POINTS
    }

    pub fn all(&self) -> Range<usize> {
        0..self.spans.len()
    }

    /// A family's part of `plan`, which may be empty.
    pub fn part<'p>(&self, plan: &'p [Holding], family: usize) -> &'p [Holding] {
        plan.get(self.spans[family].clone()).unwrap_or_default()
    }

    /// The families whose stock is not the same in two plans.
    pub fn differing(&self, one: &[Holding], other: &[Holding]) -> Vec<usize> {
        let stock = |plan, family| self.part(plan, family).iter().map(|held| held.stock);
        self.all().filter(|&family| !stock(one, family).eq(stock(other, family))).collect()
    }

    pub fn sums(&self, plan: &[Holding]) -> Ledger {
        let mut sums = Ledger::new(self.problem.system);
        self.places.iter().zip(plan).for_each(|(&place, held)| sums.add(place, held.amounts));
        sums
    }

    /// Money alone has a price.
    pub fn money_prices(&self) -> Prices {
        let mut ledger = Ledger::new(self.problem.system);
        ledger[Scope::Fleet][Measure::Money] = 1.0;
        Prices { ledger, least_gain: 0.0 }
    }

    /// Runs `work` on the rising `families` in parallel, and hands each result to `collect` in order.
    pub fn each<T: Send>(
        &self,
        families: impl IntoIterator<Item = usize>,
        prices: &Prices,
        context: &mut Context,
        work: impl Fn(usize, &mut Prepared<'a>, &Context) -> Result<T, Halt> + Sync,
        mut collect: impl FnMut(usize, T),
    ) -> Result<(), Halt> {
        let family_of = |tree: usize| self.trees.partition_point(|trees| trees.end <= tree);
        let first_trees = families.into_iter().map(|family| self.trees[family].start);
        let work = |tree, context: &mut Context| {
            self.with(family_of(tree), prices, context, |prepared| {
                work(family_of(tree), prepared, context)
            })
        };
        context.each_tree(self.problem.system, first_trees, work, |tree, it| {
            collect(family_of(tree), it)
        })
    }

    pub fn with<T>(
        &self,
        family: usize,
        prices: &Prices,
        context: &Context,
        work: impl FnOnce(&mut Prepared<'a>) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        let mut slot = self.ready[family].lock().unwrap_or_else(PoisonError::into_inner);
        let mut prepared = slot.take().unwrap_or_else(|| self.prepare(family));
        let places = &self.places[self.spans[family].clone()];
        let dearest =
            || (0..places.len()).map(|at| prepared.gauge.price(at)).fold(1e-300, f64::max);
        let least_money = if prices.least_gain > 0.0 { prices.least_gain / dearest() } else { 0.0 };
        let by_point = places.iter().map(|&place| {
            let mut prices = prices.ledger.at(place);
            prices[Measure::Money] = prices[Measure::Money].max(least_money);
            prices
        });
        // A unit on hand may cost nothing to keep, so any level may pay.
        let risk = if prepared.gauge.worth.is_some() { LEAST_RISK } else { 1.0 };
        prepared.reprice(by_point, risk, context)?;
        let result = work(&mut prepared);
        if prepared.bytes() <= (SHARED_BYTES / self.spans.len()).max(BYTES_PER_POINT * places.len())
        {
            *slot = Some(prepared);
        }
        result
    }

    fn prepare(&self, family: usize) -> Prepared<'a> {
        let (gauge, linked) =
            (self.gauge(family), self.problem.system.linked_trees(self.trees[family].start));
        let links = linked.map(|_| Links::new(self.problem, &gauge.family));
        Prepared::new(gauge, links)
    }

    fn gauge(&self, family: usize) -> Gauge<'a> {
        let problem = self.problem;
        let points =
            Family::of_trees(problem, self.trees[family].clone(), |shop| problem.channels(shop));
        let owns_any =
            points.points.iter().any(|point| point.spec.stock.is_some_and(|stock| stock > 0));
        let mut gauge = Gauge::new(problem, points, self.counted);
        gauge.worth = (problem.options.from_stock && owns_any).then_some(0.0);
        gauge
    }

    /// Each site's downtime under `plan`, with the queues that items share taken into account.
    pub fn true_downtime(&self, plan: &[Holding], context: &mut Context) -> Result<Vec<f64>, Halt> {
        let stock = self.stock(plan);
        let logs = super::plan::site_logs(self.problem, &stock, context)?;
        Ok(logs.into_iter().map(|log| -log).collect())
    }

    /// The price of a unit in the family that has `rank` cheaper ones, or else in the dearest.
    pub fn unit_price(&self, rank: usize) -> f64 {
        let rows = |span: &Range<usize>| &self.problem.system.order()[span.clone()];
        let price =
            |&row: &u32| self.problem.point(row as usize).unit_price.filter(|&price| price > 0.0);
        let mut prices: Vec<f64> =
            self.spans.iter().filter_map(|span| rows(span).iter().find_map(price)).collect();
        prices.sort_by(f64::total_cmp);
        prices.get(rank).or(prices.last()).copied().unwrap_or(0.0)
    }

    /// Each family's first row, and its money.
    pub fn money(&self, plan: &[Holding]) -> Vec<(usize, f64)> {
        let money =
            |family| self.part(plan, family).iter().map(|held| held.amounts[Measure::Money]).sum();
        let first_row =
            |family: usize| self.problem.system.order()[self.spans[family].start] as usize;
        self.all().map(|family| (first_row(family), money(family))).collect()
    }

    /// By row.
    pub fn stock(&self, plan: &[Holding]) -> Vec<u32> {
        let mut stock = vec![0; plan.len()];
        for (&row, held) in self.problem.system.order().iter().zip(plan) {
            stock[row as usize] = held.stock;
        }
        stock
    }
}
