//! Zeros that decide a plan, and values that are unlikely to mean what their fields mean.

use super::Kind::{ImplausibleValue, ZeroValue};
use super::Warning;
use super::rule::Scope::{AmongOthers, AnyRow};
use super::rule::{Row, Rule, Tally};
use crate::model::System;

/// How many of the system's units of time make a year, if its unit is a known one.
fn per_year(system: &System) -> Option<f64> {
    Some(match system.time_unit() {
        "minute" => 525_600.0,
        "hour" => 8760.0,
        "day" => 365.0,
        "week" => 365.0 / 7.0,
        "month" => 12.0,
        "year" => 1.0,
        _ => return None,
    })
}

/// Whether `time` is over five years. The cheap test comes first, since few times are.
fn is_endless(row: &Row<'_>, time: f64) -> Option<bool> {
    const YEARS: f64 = 5.0;
    Some(time > YEARS && time > YEARS * per_year(row.system)?)
}

pub(super) const RULES: &[Rule] = &[
    Rule {
        kind: ZeroValue,
        field: "failure_rate",
        scope: AmongOthers,
        doubts: |row| row.is_top().then_some(row.node.demand == 0.0),
        text: "the part's failure rate is empty or 0, so it needs no spare and shows as always \
               ready. If it has only not failed yet, give an estimate",
    },
    Rule {
        kind: ZeroValue,
        field: "transit_time",
        scope: AnyRow,
        doubts: |row| {
            let buys = row.is_top() && row.node.orders > 0.0 && row.point.max_stock != Some(0);
            Some(buys && row.point.transit_time == 0.0)
        },
        text: "units that are not repaired are bought new, but their lead time (transit_time) is \
               empty or 0, so they are replaced at once. A fill-rate floor still holds one",
    },
    Rule {
        kind: ZeroValue,
        field: "unit_price",
        scope: AnyRow,
        doubts: |row| Some(row.point.unit_price == Some(0.0) && row.node.demand > 0.0),
        text: "unit_price is 0, so its spares count as free",
    },
    Rule {
        kind: ZeroValue,
        field: "max_stock",
        scope: AnyRow,
        doubts: |row| {
            Some(row.point.max_stock == Some(0) && row.fails() && !row.is_bought_at_once())
        },
        text: "max_stock is 0, so the plan may hold no spare here. For no limit, leave it empty",
    },
    Rule {
        kind: ImplausibleValue,
        field: "repair_time",
        scope: AnyRow,
        doubts: |row| is_endless(row, row.point.repair_time?),
        text: "repair_time is over five years; check its unit",
    },
    Rule {
        kind: ImplausibleValue,
        field: "transit_time",
        scope: AnyRow,
        doubts: |row| is_endless(row, row.point.transit_time),
        text: "transit_time is over five years; check its unit",
    },
];

pub(super) fn no_failures(system: &System) -> Option<Warning> {
    system.points().iter().all(|point| point.failure_rate == 0.0).then(|| Warning {
        kind: ZeroValue,
        field: "failure_rate",
        description: "no row has a failure_rate above 0, so nothing needs a spare".into(),
        count: 0,
        first: Vec::new(),
    })
}

/// A carrying rate, such as 0.25 or 25 a year, that stands where money is wanted.
///
/// It shows in being far too little for the price, or in being the same whatever the price.
pub(super) fn holding_rate(system: &System) -> Option<Warning> {
    let costs = || {
        let points = system.points().iter().enumerate();
        points.filter_map(|(row, point)| {
            let cost = point.holding_cost.filter(|cost| *cost > 0.0)?;
            Some((row, cost * per_year(system).unwrap_or(1.0), point.unit_price?))
        })
    };
    let (_, first_cost, first_price) = costs().next()?;
    let is_flat = costs().all(|(_, cost, _)| cost == first_cost)
        && costs().any(|(.., price)| price.max(first_price) > 3.0 * price.min(first_price));
    let is_too_little = |&(_, cost, price): &(usize, f64, f64)| cost < 1.0 && cost < price / 100.0;
    let is_rate = match per_year(system) {
        Some(_) => is_flat && first_cost <= 50.0 || costs().all(|(_, cost, _)| cost < 1.0),
        None => is_flat && (0.05..=0.5).contains(&first_cost),
    };
    let text = "holding_cost is money per unit of time, but this looks like a share of the price. \
                If it is, multiply it by unit_price or, in a table, read it as holding_rate";
    let is_due = is_rate && (is_flat || costs().any(|row| is_too_little(&row)));
    let rows = costs().map(|(row, ..)| row).take_while(|_| is_due);
    Tally::of(rows).warning(system, ImplausibleValue, "holding_cost", text)
}
