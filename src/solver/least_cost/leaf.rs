//! The best stock at one point, once the stock above it is settled.

use std::ops::RangeInclusive;

use crate::model::Limit;
use crate::probability::Level;
use crate::solver::costs::{Rates, is_cheaper};
use crate::solver::pace::{Halt, Pace};
use crate::solver::tree::{Missing, Point};

/// The cheapest stock at a point that supplies no others, if it had no floors or limits.
pub(in crate::solver) fn cost_minimum(
    point: &Point,
    missing: &Missing,
    pace: &Pace,
) -> Result<Option<u32>, Limit> {
    match point.rates() {
        Some(rates) => Ok(rates.cheapest_stock(|risk| missing.survival.stock_for(risk))),
        None => scan(point, missing, 0..=missing.survival.stock_for(0.0), pace).map(Some),
    }
}

/// The stock at `point`: its cheapest or, at a supplier, the nearest to `wanted` that is allowed.
pub(super) fn settle(
    point: &Point,
    missing: &Missing,
    wanted: u32,
    pace: &Pace,
) -> Result<u32, Halt> {
    let stock_for = |risk| missing.survival.stock_for(risk);
    let allowed = point.allowed(stock_for);
    if allowed.is_empty() {
        return Err(Halt::Infeasible(point.explain_conflict(missing)));
    }
    Ok(match point.rates() {
        _ if !point.is_priced() => *allowed.start(),
        _ if !point.is_leaf() => clamp(wanted, &point.allowed_until(missing, 0.0)),
        Some(rates) => convex_best(rates, &allowed, stock_for),
        None => scan(point, missing, point.allowed_until(missing, 0.0), pace)?,
    })
}

/// The least cost of a swept column with linear costs. Infinite where no level is allowed.
pub(super) fn swept_cost(point: &Point, rates: Rates, level: &Level, column: usize) -> f64 {
    let stock_for = |risk| level.stock_for(column, risk);
    let allowed = point.allowed(stock_for);
    if allowed.is_empty() {
        return f64::INFINITY;
    }
    let stock =
        if point.is_priced() { convex_best(rates, &allowed, stock_for) } else { *allowed.start() };
    linear_cost(rates, level, column, stock)
}

pub(super) fn linear_cost(rates: Rates, level: &Level, column: usize, stock: u32) -> f64 {
    let backorders = level.backorders(column, stock);
    let on_hand = (f64::from(stock) - level.mean(column) + backorders).max(0.0);
    rates.holding * on_hand + rates.shortage * backorders
}

/// max(s*, s̄), within the limits.
fn convex_best(rates: Rates, allowed: &RangeInclusive<u32>, stock_for: impl Fn(f64) -> u32) -> u32 {
    clamp(rates.cheapest_stock(stock_for).unwrap_or(u32::MAX), allowed)
}

fn clamp(stock: u32, levels: &RangeInclusive<u32>) -> u32 {
    stock.clamp(*levels.start(), *levels.end())
}

/// Tries each level, since a cost curve need not be convex.
fn scan(
    point: &Point,
    missing: &Missing,
    levels: RangeInclusive<u32>,
    pace: &Pace,
) -> Result<u32, Limit> {
    let (mut best, mut least) = (*levels.start(), f64::INFINITY);
    for stock in levels {
        pace.poll()?;
        // Holding cost never falls, so no higher level can win either.
        let holding = point.holding_cost(missing, stock);
        if !is_cheaper(holding, least) {
            break;
        }
        let cost = holding + point.shortage_cost(missing, stock);
        if is_cheaper(cost, least) {
            (best, least) = (stock, cost);
        }
    }
    Ok(best)
}
