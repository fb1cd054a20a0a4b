//! The exact search over the suppliers' stock: at each level, every child's subtree on its own.

use std::ops::RangeInclusive;

use super::leaf;
use crate::model::Limit;
use crate::solver::context::{Context, Halt};
use crate::solver::echelon::{Echelon, Need};
use crate::solver::family::{Family, Point};
use crate::solver::measures::{Rates, is_cheaper};
use crate::solver::pipeline::Pipeline;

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
    family: &Family,
    levels: &mut [Option<u32>],
    context: &mut Context,
) -> Result<(), Limit> {
    family.walk_among(
        |point| !point.is_leaf(),
        |at, pipeline| {
            let choices = choices(&family.points[at], pipeline);
            if choices.start() == choices.end() {
                return Ok(Some(*choices.start()));
            }
            let mut best = Best { cost: f64::INFINITY, levels: Vec::new() };
            let outcome = improve(family, at, pipeline, &mut best, context);
            best.levels.into_iter().for_each(|(at, stock)| levels[at] = Some(stock));
            outcome.map(|()| None)
        },
    )
}

pub(in crate::solver) fn choices(point: &Point, pipeline: &Pipeline) -> RangeInclusive<u32> {
    point.allowed_until(pipeline, if point.is_priced() { 0.0 } else { 1.0 })
}

/// Replaces `best` if a choice at and below the supplier `at` is cheaper.
fn improve(
    family: &Family,
    at: usize,
    pipeline: &Pipeline,
    best: &mut Best,
    context: &mut Context,
) -> Result<(), Limit> {
    let choices = choices(&family.points[at], pipeline);
    if choices.is_empty() {
        return Ok(());
    }
    let need = |child: usize| {
        let point = &family.points[child];
        let risk = point.rates()?.risk().min(point.risk_to_cover());
        Some(Need { risk, fill_rate: point.min_fill_rate.is_some() })
    };
    let echelon = Echelon::new(family, at, pipeline, choices.clone(), need, context)?;
    let swept = echelon.swept.iter().map(|&child| &family.points[child]);
    let swept = swept.filter_map(|point| Some((point, point.rates()?))).collect();
    Supplier { family, at, pipeline, choices, echelon, swept }.improve(best, context)
}

/// A supplier whose own pipeline is known.
struct Supplier<'a> {
    family: &'a Family<'a>,
    at: usize,
    pipeline: &'a Pipeline,
    choices: RangeInclusive<u32>,
    echelon: Echelon,
    /// By column: children with linear costs and none of their own.
    swept: Vec<(&'a Point<'a>, Rates)>,
}

impl Supplier<'_> {
    fn improve(&self, best: &mut Best, context: &mut Context) -> Result<(), Limit> {
        let (lowest, highest) = self.choices.clone().into_inner();
        let least_below = self.least_swept_cost();
        let mut next = lowest;
        for reach in [self.pipeline.survival.stock_for(FIRST_RISK).max(lowest), highest] {
            let hopeful = |stock| is_cheaper(self.holding_cost(stock) + least_below, best.cost);
            let Some(last) = last_where(next..=reach.min(highest), hopeful) else { continue };
            let swept_costs = self.swept_costs(next..=last, context)?;
            for (stock, swept_cost) in (next..=last).zip(swept_costs) {
                context.poll()?;
                self.try_level(stock, swept_cost, best, context)?;
                context.finish_step();
            }
            next = last + 1;
        }
        Ok(())
    }

    fn holding_cost(&self, stock: u32) -> f64 {
        self.family.points[self.at].holding_cost(self.pipeline, stock)
    }

    /// What the swept children cost with no floors and a supplier that is never short. Waiting for
    /// the supplier only adds uncertainty, so no level does better.
    fn least_swept_cost(&self) -> f64 {
        let mut levels = self.echelon.descend(self.family, self.pipeline);
        let level = levels.never_short();
        let costs = self.swept.iter().enumerate().filter_map(|(column, &(_, rates))| {
            let column = level.column(column);
            Some(leaf::linear_cost(rates, column, rates.cheapest_stock(&column)?))
        });
        costs.sum()
    }

    fn swept_costs(
        &self,
        stocks: RangeInclusive<u32>,
        context: &Context,
    ) -> Result<Vec<f64>, Limit> {
        let mut costs = vec![0.0; stocks.clone().count()];
        let mut levels = self.echelon.descend(self.family, self.pipeline);
        for (stock, cost) in
            stocks.rev().zip(costs.iter_mut().rev()).filter(|_| !self.swept.is_empty())
        {
            let (level, columns) = (levels.at(stock, context)?, self.swept.iter().enumerate());
            *cost = columns
                .map(|(at, (point, rates))| leaf::swept_cost(point, *rates, level.column(at)))
                .sum();
        }
        Ok(costs)
    }

    fn try_level(
        &self,
        stock: u32,
        swept_cost: f64,
        best: &mut Best,
        context: &mut Context,
    ) -> Result<(), Limit> {
        let own_cost = self.family.points[self.at].figures(self.pipeline, stock).cost();
        let mut found = Best { cost: own_cost + swept_cost, levels: Vec::new() };
        if is_cheaper(found.cost, best.cost) {
            let others = self.echelon.others.iter().copied();
            for (child, pipeline) in self.family.pipelines_below(self.pipeline, stock, others) {
                let below =
                    subtree_best(self.family, child, &pipeline, best.cost - found.cost, context)?;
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
    family: &Family,
    at: usize,
    pipeline: &Pipeline,
    ceiling: f64,
    context: &mut Context,
) -> Result<Option<f64>, Limit> {
    Ok(subtree_best(family, at, pipeline, ceiling, context)?.map(|best| best.cost))
}

/// The cheapest choice at and below `at`, if one costs less than `ceiling`.
fn subtree_best(
    family: &Family,
    at: usize,
    pipeline: &Pipeline,
    ceiling: f64,
    context: &mut Context,
) -> Result<Option<Best>, Limit> {
    context.poll()?;
    let point = &family.points[at];
    let mut best = Best { cost: ceiling, levels: Vec::new() };
    if !point.is_leaf() {
        improve(family, at, pipeline, &mut best, context)?;
        return Ok(Some(best).filter(|best| !best.levels.is_empty()));
    }
    best.cost = match leaf::settle(point, pipeline, 0, context) {
        Ok(stock) => point.figures(pipeline, stock).cost(),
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
