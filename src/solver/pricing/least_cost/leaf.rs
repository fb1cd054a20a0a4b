//! The best stock at one point, once the stock above it is settled.

use std::ops::RangeInclusive;

use crate::probability::Column;
use crate::solver::context::{Context, Halt};
use crate::solver::family::Point;
use crate::solver::measures::Rates;
use crate::solver::pipeline::{Pipeline, Shelf};

/// The stock at `point`: its cheapest or, at a supplier, the nearest to `wanted` that is allowed.
pub(super) fn settle(
    point: &Point,
    pipeline: &Pipeline,
    wanted: u32,
    context: &Context,
) -> Result<u32, Halt> {
    let least = point.least_stock(pipeline)?;
    Ok(match point.rates() {
        _ if !point.is_priced() => least,
        _ if !point.is_leaf() => clamp(wanted, &point.allowed_until(pipeline, 0.0)),
        Some(rates) => convex_best(rates, &(least..=point.max_stock), pipeline),
        None => point.cheapest_among(pipeline, point.allowed_until(pipeline, 0.0), context)?,
    })
}

/// The least cost of a swept column with linear costs. Infinite where no level is allowed.
pub(super) fn swept_cost(point: &Point, rates: Rates, column: Column) -> f64 {
    let allowed = point.allowed(&column);
    if allowed.is_empty() {
        return f64::INFINITY;
    }
    let stock =
        if point.is_priced() { convex_best(rates, &allowed, &column) } else { *allowed.start() };
    linear_cost(rates, column, stock)
}

pub(super) fn linear_cost(rates: Rates, column: Column, stock: u32) -> f64 {
    let backorders = column.backorders(stock);
    let on_hand = (f64::from(stock) - column.mean + backorders).max(0.0);
    rates.holding * on_hand + rates.shortage * backorders
}

/// max(s*, s̄), within the limits.
fn convex_best(rates: Rates, allowed: &RangeInclusive<u32>, shelf: &impl Shelf) -> u32 {
    clamp(rates.cheapest_stock(shelf).unwrap_or(u32::MAX), allowed)
}

fn clamp(stock: u32, levels: &RangeInclusive<u32>) -> u32 {
    stock.clamp(*levels.start(), *levels.end())
}
