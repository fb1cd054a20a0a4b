//! From a task to its prices, and a good plan near them.

use super::one_price::{self, Found, PRICES};
use super::round::{Dual, Round};
use super::rules::{Lagrangian, Rules};
use super::{blend::blend, many_prices, marginal};
use crate::solver::context::{Context, Halt};
use crate::solver::measures::{Ledger, Measure, Scope};
use crate::solver::pricing::{Families, Holding, Prices};

/// A budget buys no unit that saves fewer backorders, as the frontier lists none.
const LEAST_GAIN: f64 = 1e-6;
const MOST_RAISES: i32 = 12;

pub(super) enum Relaxed {
    /// Prices, and a plan that meets the constraints.
    Priced(Box<Dual>, Vec<Holding>),
    /// The budget covers every unit that is worth having.
    Saturated(Vec<Holding>),
    OutOfReach,
}

/// The prices to start from: a share of the safety stock's cost, over each limit.
pub(super) fn first_prices(families: &Families, rules: &Rules, least: &Round) -> Vec<f64> {
    let (system, mut stakes) = (families.problem.system, Ledger::new(families.problem.system));
    for ((&row, &place), held) in system.order().iter().zip(&families.places).zip(&least.plan) {
        let mut stake = held.amounts;
        let price = families.problem.point(row as usize).unit_price.unwrap_or(0.0);
        stake[Measure::Money] = 0.4 * price * stake[Measure::Backorders].sqrt();
        stakes.add(place, stake);
    }
    let prices = rules.lines(None).into_iter().map(|line| {
        let stake = stakes[line.scope];
        let price = match line.measure {
            Measure::Money => 0.1 * stake[Measure::Backorders] / stake[Measure::Money],
            Measure::Backorders | Measure::Unfilled | Measure::Downtime => {
                stake[Measure::Money] / line.limit
            }
        };
        if PRICES.contains(&price) { price } else { 1.0 }
    });
    prices.collect()
}

pub(super) fn relax(
    families: &Families,
    rules: &Rules,
    prices: Vec<f64>,
    context: &mut Context,
) -> Result<Relaxed, Halt> {
    let lagrangian = Lagrangian::new(rules.task.objective, rules.lines(None), prices);
    if lagrangian.lines.iter().any(|line| line.limit < 0.0) {
        return Ok(Relaxed::OutOfReach);
    }
    match &rules.task.constraints[..] {
        [only] if only.is_linear() => with_one_price(families, lagrangian, context),
        _ => with_many_prices(families, rules, lagrangian, context),
    }
}

fn with_one_price(
    families: &Families,
    mut lagrangian: Lagrangian,
    context: &mut Context,
) -> Result<Relaxed, Halt> {
    let (system, is_budget) =
        (families.problem.system, lagrangian.lines[0].measure == Measure::Money);
    let unit_prices = system.points().iter().filter_map(|point| point.unit_price);
    let cheapest = unit_prices.filter(|&price| price > 0.0).fold(f64::MAX, f64::min);
    let lowest = if is_budget { LEAST_GAIN / cheapest } else { 1e-20 * lagrangian.prices[0] }
        .clamp(*PRICES.start(), *PRICES.end());
    let mut found = one_price::find(families, lagrangian.clone(), lowest, context)?;
    if matches!(found, Found::Slack(_)) && is_budget {
        let mut prices = Prices { ledger: Ledger::new(system), least_gain: LEAST_GAIN };
        prices.ledger[Scope::Fleet][lagrangian.objective] = 1.0;
        let all = Round::new(families, &prices, &[], context)?;
        if lagrangian.is_met(&lagrangian.usages(&all.sums)) {
            return Ok(Relaxed::Saturated(all.plan));
        }
        lagrangian.prices[0] = lowest;
        found = one_price::find(families, lagrangian, *PRICES.start(), context)?;
    }
    let bracket = match found {
        Found::Bracket(bracket) => bracket,
        // Stock that costs nothing is enough.
        Found::Slack(dual) => {
            let plan = dual.round.plan.clone();
            return Ok(Relaxed::Priced(dual, plan));
        }
        Found::OutOfReach => return Ok(Relaxed::OutOfReach),
    };
    let lagrangian = &bracket.dual.lagrangian;
    let blended = blend(
        families,
        lagrangian,
        bracket.dual.round.plan.clone(),
        &bracket.beyond.plan,
        context,
    )?;
    let adjusted = marginal::adjust(families, lagrangian, blended.clone(), context)?;
    let plan = better(families, lagrangian, blended, adjusted);
    Ok(Relaxed::Priced(Box::new(bracket.dual), plan))
}

fn with_many_prices(
    families: &Families,
    rules: &Rules,
    lagrangian: Lagrangian,
    context: &mut Context,
) -> Result<Relaxed, Halt> {
    let dual = many_prices::find(families, rules, lagrangian, context)?;
    let (mut lagrangian, mut round) = (dual.lagrangian.clone(), dual.round.clone());
    for raise in 0..MOST_RAISES {
        let near = Lagrangian::new(
            lagrangian.objective,
            rules.lines(Some(&round.sums)),
            lagrangian.prices.clone(),
        );
        let mut plan = marginal::adjust(families, &near, round.plan.clone(), context)?;
        let sums = families.sums(&plan);
        let near = Lagrangian::new(near.objective, rules.lines(Some(&sums)), near.prices);
        let usages = near.usages(&sums);
        if near.is_met(&usages) {
            if raise > 0 {
                plan = blend(families, &near, plan, &dual.round.plan, context)?;
            }
            let adjusted = marginal::adjust(families, &near, plan.clone(), context)?;
            let plan = better(families, &near, plan, adjusted);
            return Ok(Relaxed::Priced(Box::new(dual), plan));
        }
        for ((price, line), usage) in lagrangian.prices.iter_mut().zip(&near.lines).zip(usages) {
            *price = (*price
                * if usage > line.limit { (0.02 * 2f64.powi(raise)).exp() } else { 1.0 })
            .min(*PRICES.end());
        }
        if raise == MOST_RAISES / 2 {
            // A site that the tangent has given up on may be needed after all.
            lagrangian.lines = rules.lines(None);
        }
        round = Round::new(
            families,
            &lagrangian.to_prices(families.problem.system),
            &round.plan,
            context,
        )?;
    }
    Ok(Relaxed::OutOfReach)
}

/// `other`, if it meets the constraints with a lower objective than `plan`.
fn better(
    families: &Families,
    lagrangian: &Lagrangian,
    plan: Vec<Holding>,
    other: Vec<Holding>,
) -> Vec<Holding> {
    let (sums, objective) =
        (families.sums(&other), |sums: &Ledger| sums[Scope::Fleet][lagrangian.objective]);
    let is_better = lagrangian.is_met(&lagrangian.usages(&sums))
        && objective(&sums) < objective(&families.sums(&plan));
    if is_better { other } else { plan }
}
