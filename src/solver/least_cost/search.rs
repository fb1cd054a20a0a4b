//! The exact search over the suppliers' stock: at each level, every child's subtree on its own.

use std::ops::RangeInclusive;

use super::leaf;
use crate::model::Limit;
use crate::probability::Sweep;
use crate::solver::costs::{Rates, is_cheaper};
use crate::solver::pace::{Halt, Pace};
use crate::solver::tree::{Missing, Point, Tree};

/// The first levels tried reach this risk of running short. Their best cost rules out most others.
const FIRST_RISK: f64 = 0.02;

/// The cheapest choice so far for a subtree.
struct Best {
    cost: f64,
    /// Each supplier's place and stock. Empty until a choice beats the cost that was given.
    levels: Vec<(usize, u32)>,
}

/// Fills in the cheapest `levels`, or the best so far if it is stopped. A subtree with no feasible
/// choice keeps none.
pub(super) fn best_levels(
    tree: &Tree,
    levels: &mut [Option<u32>],
    pace: &mut Pace,
) -> Result<(), Limit> {
    tree.walk_suppliers(|at, missing| {
        let choices = choices(&tree.points[at], missing);
        if choices.start() == choices.end() {
            return Ok(Some(*choices.start()));
        }
        let mut best = Best { cost: f64::INFINITY, levels: Vec::new() };
        let outcome = Supplier::new(tree, at, missing).improve(&mut best, pace);
        best.levels.into_iter().for_each(|(at, stock)| levels[at] = Some(stock));
        outcome.map(|()| None)
    })
}

pub(in crate::solver) fn choices(point: &Point, missing: &Missing) -> RangeInclusive<u32> {
    point.allowed_until(missing, if point.is_priced() { 0.0 } else { 1.0 })
}

/// A supplier whose own pipeline is known.
struct Supplier<'a> {
    tree: &'a Tree<'a>,
    at: usize,
    missing: &'a Missing,
    choices: RangeInclusive<u32>,
    /// The children with linear costs and none of their own, which one sweep serves.
    swept: Vec<(&'a Point<'a>, Rates)>,
    others: Vec<usize>,
}

impl<'a> Supplier<'a> {
    fn new(tree: &'a Tree, at: usize, missing: &'a Missing) -> Self {
        let choices = choices(&tree.points[at], missing);
        let (mut swept, mut others) = (Vec::new(), Vec::new());
        for child in tree.points[at].children.clone() {
            let point = &tree.points[child];
            match point.rates() {
                Some(rates) if point.is_leaf() && choices.start() < choices.end() => {
                    swept.push((point, rates));
                }
                _ => others.push(child),
            }
        }
        Self { tree, at, missing, choices, swept, others }
    }

    fn improve(&self, best: &mut Best, pace: &mut Pace) -> Result<(), Limit> {
        if self.choices.is_empty() {
            return Ok(());
        }
        let (lowest, highest) = self.choices.clone().into_inner();
        let columns = self.swept.iter().map(|(point, rates)| (*point, rates.risk()));
        let sweep = self.missing.sweep(lowest, columns, pace)?;
        let least_below = self.least_swept_cost(&sweep);
        let mut next = lowest;
        for reach in [self.missing.survival.stock_for(FIRST_RISK).max(lowest), highest] {
            let hopeful = |stock| is_cheaper(self.holding_cost(stock) + least_below, best.cost);
            let Some(last) = last_where(next..=reach.min(highest), hopeful) else { continue };
            let swept_costs = self.swept_costs(&sweep, next..=last, pace)?;
            for (stock, swept_cost) in (next..=last).zip(swept_costs) {
                pace.poll()?;
                self.try_level(stock, swept_cost, best, pace)?;
                pace.finish_step();
            }
            next = last + 1;
        }
        Ok(())
    }

    fn holding_cost(&self, stock: u32) -> f64 {
        self.tree.points[self.at].holding_cost(self.missing, stock)
    }

    /// What the swept children cost with no floors and a supplier that is never short. Waiting for
    /// the supplier only adds uncertainty, so no level does better.
    fn least_swept_cost(&self, sweep: &Sweep) -> f64 {
        let level = sweep.never_short();
        let costs = self.swept.iter().enumerate().filter_map(|(column, &(_, rates))| {
            let stock = rates.cheapest_stock(|risk| level.stock_for(column, risk))?;
            Some(leaf::linear_cost(rates, &level, column, stock))
        });
        costs.sum()
    }

    fn swept_costs(
        &self,
        sweep: &Sweep,
        levels: RangeInclusive<u32>,
        pace: &Pace,
    ) -> Result<Vec<f64>, Limit> {
        let mut costs = vec![0.0; levels.clone().count()];
        if !self.swept.is_empty() {
            let lowest = *levels.start();
            sweep.run(
                levels,
                |_| true,
                || pace.poll(),
                |level| {
                    let columns = self.swept.iter().enumerate();
                    let each = columns
                        .map(|(at, (point, rates))| leaf::swept_cost(point, *rates, level, at));
                    costs[(level.stock - lowest) as usize] = each.sum();
                    Ok(())
                },
            )?;
        }
        Ok(costs)
    }

    fn try_level(
        &self,
        stock: u32,
        swept_cost: f64,
        best: &mut Best,
        pace: &mut Pace,
    ) -> Result<(), Limit> {
        let own_cost = self.tree.points[self.at].figures(self.missing, stock).cost();
        let mut found = Best { cost: own_cost + swept_cost, levels: Vec::new() };
        if !self.others.is_empty() && is_cheaper(found.cost, best.cost) {
            let backlog = self.missing.backlog(stock);
            for &child in &self.others {
                let missing = self.tree.points[child].missing(&backlog);
                let below = subtree_best(self.tree, child, &missing, best.cost - found.cost, pace)?;
                let Some(below) = below else { return Ok(()) };
                found.cost += below.cost;
                found.levels.extend(below.levels);
            }
        }
        if is_cheaper(found.cost, best.cost) {
            found.levels.push((self.at, stock));
            *best = found;
        }
        Ok(())
    }
}

/// The least cost at and below `at`, if it is under `ceiling`.
pub(in crate::solver) fn subtree_cost(
    tree: &Tree,
    at: usize,
    missing: &Missing,
    ceiling: f64,
    pace: &mut Pace,
) -> Result<Option<f64>, Limit> {
    Ok(subtree_best(tree, at, missing, ceiling, pace)?.map(|best| best.cost))
}

/// The cheapest choice at and below `at`, if one costs less than `ceiling`.
fn subtree_best(
    tree: &Tree,
    at: usize,
    missing: &Missing,
    ceiling: f64,
    pace: &mut Pace,
) -> Result<Option<Best>, Limit> {
    pace.poll()?;
    let point = &tree.points[at];
    let mut best = Best { cost: ceiling, levels: Vec::new() };
    if !point.is_leaf() {
        Supplier::new(tree, at, missing).improve(&mut best, pace)?;
        return Ok(Some(best).filter(|best| !best.levels.is_empty()));
    }
    best.cost = match leaf::settle(point, missing, 0, pace) {
        Ok(stock) => point.figures(missing, stock).cost(),
        Err(Halt::Infeasible(_)) => return Ok(None),
        Err(Halt::Stopped(limit)) => return Err(limit),
    };
    Ok(Some(best).filter(|best| best.cost < ceiling))
}

/// The last of `levels` that `holds`, which must hold up to some level and at none after it.
fn last_where(levels: RangeInclusive<u32>, holds: impl Fn(u32) -> bool) -> Option<u32> {
    let (mut low, mut high) = levels.into_inner();
    if low > high || !holds(low) {
        return None;
    }
    while low < high {
        let middle = high - (high - low) / 2;
        if holds(middle) { low = middle } else { high = middle - 1 }
    }
    Some(low)
}
