//! Blanks that took their default where like stock points have a value.

use super::Kind::DefaultedBlank;
use super::rule::Scope::{AmongMost, AmongOthers};
use super::rule::{Row, Rule};
use crate::model::{Goal, StockPoint};

const fn rule(
    field: &'static str,
    doubts: fn(&Row<'_>) -> Option<bool>,
    text: &'static str,
) -> Rule {
    Rule { kind: DefaultedBlank, field, scope: AmongOthers, doubts, text }
}

fn is_least_cost(row: &Row<'_>) -> bool {
    matches!(row.goal, Some(Goal::LeastCost))
}

fn has_holding_cost(point: &StockPoint) -> bool {
    point.holding_cost.is_some() || point.holding_cost_curve.is_some()
}

fn has_shortage_cost(point: &StockPoint) -> bool {
    point.shortage_cost.is_some() || point.shortage_cost_curve.is_some()
}

/// For one kind of floor: whether least cost is left with no reason to stock the row.
fn lacks_floor(row: &Row<'_>, floor: Option<f64>) -> Option<bool> {
    if !row.fails() || !is_least_cost(row) {
        return None;
    }
    let point = row.point;
    let has_other_reason = point.min_fill_rate.or(point.min_ready_rate).is_some()
        || has_shortage_cost(point)
        || point.min_stock > 0
        || point.max_stock == Some(0);
    floor.map(|_| false).or((!has_other_reason).then_some(true))
}

/// Whether the share is blank. Shares of 0 and 1 mark kinds of part, and set no example.
fn lacks_share(row: &Row<'_>) -> Option<bool> {
    match row.point.local_repair_probability {
        None => Some(true),
        Some(share) => (share > 0.0 && share < 1.0).then_some(false),
    }
}

fn lacks_channels(row: &Row<'_>) -> Option<bool> {
    row.shop().map(|_| !row.queues())
}

fn lacks_stock(row: &Row<'_>) -> Option<bool> {
    (row.node.demand > 0.0).then_some(row.point.stock.is_none())
}

const NO_STOCK: &str = "stock is empty where like rows have it, and was taken as 0";
const NO_CHANNELS: &str = "channels is empty where like shops have it, so repairs never queue";

pub(super) const RULES: &[Rule] = &[
    rule(
        "quantity_per_system",
        |row| row.fails().then_some(row.point.quantity_per_system.is_none()),
        "quantity_per_system is empty where other rows have it, and was taken as 1",
    ),
    rule(
        "unit_price",
        |row| {
            let is_stocked = row.fails() && row.point.max_stock != Some(0);
            is_stocked.then_some(row.point.unit_price.is_none())
        },
        "unit_price is empty where other rows have it, so the plan's investment is not known",
    ),
    rule(
        "fleet_size",
        |row| row.fails().then(|| !row.has_fleet()),
        "fleet_size is empty where other sites have it, so availability leaves this site out",
    ),
    rule(
        "local_repair_probability",
        // With a repair time, the warning of its being unused says the same.
        |row| {
            let is_named =
                row.point.local_repair_probability.is_none() && row.point.mean_repair_time() > 0.0;
            lacks_share(row).filter(|_| row.fails() && !row.is_top() && !is_named)
        },
        "the share repaired here is empty where like rows have it, and was taken as 0",
    ),
    rule(
        "local_repair_probability",
        |row| lacks_share(row).filter(|_| row.is_top() && row.node.demand > 0.0),
        "the share repaired here is empty where like rows have it, so no unit is ever scrapped",
    ),
    rule("channels", |row| lacks_channels(row).filter(|_| row.is_top()), NO_CHANNELS),
    // Bases differ more than depots do: one has a single bench, and the next a contractor.
    Rule {
        scope: AmongMost,
        ..rule("channels", |row| lacks_channels(row).filter(|_| !row.is_top()), NO_CHANNELS)
    },
    rule(
        "repair_cv",
        |row| row.queues().then_some(row.point.repair_cv.is_none()),
        "repair_cv is empty where other shops have it, and was taken as 1",
    ),
    rule(
        "variance_to_mean",
        |row| {
            let is_given = row.fails() && row.point.history.is_none();
            is_given.then_some(row.point.variance_to_mean.is_none())
        },
        "variance_to_mean is empty where other rows have it, so demand was taken to be Poisson",
    ),
    rule("stock", |row| lacks_stock(row).filter(|_| row.children.is_empty()), NO_STOCK),
    rule("stock", |row| lacks_stock(row).filter(|_| !row.children.is_empty()), NO_STOCK),
    rule(
        "min_fill_rate",
        |row| lacks_floor(row, row.point.min_fill_rate),
        "min_fill_rate is empty where other rows have it, so nothing asks for a spare here",
    ),
    rule(
        "min_ready_rate",
        |row| lacks_floor(row, row.point.min_ready_rate),
        "min_ready_rate is empty where other rows have it, so nothing asks for a spare here",
    ),
    rule(
        "shortage_cost",
        |row| {
            let is_costed = row.fails() && is_least_cost(row) && has_holding_cost(row.point);
            is_costed.then(|| !has_shortage_cost(row.point))
        },
        "shortage_cost is empty where other rows have it, so a shortage here costs nothing",
    ),
    rule(
        "holding_cost",
        |row| {
            let is_supplier = !row.children.is_empty() && row.node.demand > 0.0;
            (is_supplier && is_least_cost(row)).then(|| !has_holding_cost(row.point))
        },
        "holding_cost is empty where other suppliers have it, so this one is not stocked for the \
         sites below it",
    ),
];
