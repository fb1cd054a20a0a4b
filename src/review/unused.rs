//! Values that were given, but cannot affect the answer.

use super::Kind::UnusedValue;
use super::rule::Scope::{AnyRow, WholeColumn};
use super::rule::{Row, Rule, Scope};

const fn rule(
    field: &'static str,
    scope: Scope,
    doubts: fn(&Row<'_>) -> Option<bool>,
    text: &'static str,
) -> Rule {
    Rule { kind: UnusedValue, field, scope, doubts, text }
}

/// Whether the share repaired here was left to its default, in a row that has demand.
fn has_default_share(row: &Row<'_>) -> bool {
    row.point.local_repair_probability.is_none() && row.node.demand > 0.0
}

fn repairs_nothing_by_default(row: &Row<'_>) -> bool {
    !row.is_top() && has_default_share(row)
}

/// For a value of repairs, where the share was given: whether nothing is repaired.
fn repairs_nothing(row: &Row<'_>, is_given: bool) -> Option<bool> {
    let is_judged = is_given && row.node.demand > 0.0 && !repairs_nothing_by_default(row);
    is_judged.then_some(row.node.repairs == 0.0)
}

/// A shared shop's channels may stand in any of its rows.
fn has_own_channels(row: &Row<'_>) -> bool {
    row.point.channels.is_some() && row.point.shop.is_empty()
}

/// A cost that is repeated in each of a part's rows was not meant for the supplier.
fn has_own_shortage_cost(row: &Row<'_>) -> bool {
    let cost = row.point.shortage_cost;
    let is_repeat = |child: &u32| row.system.points()[*child as usize].shortage_cost == cost;
    cost.is_some_and(|cost| cost > 0.0) && !row.children.iter().any(is_repeat)
}

pub(super) const RULES: &[Rule] = &[
    rule(
        "transit_time",
        AnyRow,
        |row| Some(row.point.transit_time > 0.0 && row.is_top() && has_default_share(row)),
        "transit_time counts for nothing, since a site with no supplier repairs every unit. If \
         units travel to be repaired, add it to repair_time; if they are bought, set \
         local_repair_probability to the share that is not",
    ),
    rule(
        "transit_time",
        WholeColumn,
        |row| {
            let is_judged = row.node.demand > 0.0 && !(row.is_top() && has_default_share(row));
            (row.point.transit_time > 0.0 && is_judged).then_some(row.node.orders == 0.0)
        },
        "transit_time counts for nothing, since every unit is repaired on site",
    ),
    rule(
        "return_time",
        AnyRow,
        |row| Some(row.point.return_time > 0.0 && row.is_top()),
        "return_time counts for nothing at a site with no supplier. If units travel to be \
         repaired, add it to repair_time",
    ),
    rule(
        "return_time",
        WholeColumn,
        |row| {
            let is_judged = row.point.return_time > 0.0 && row.node.demand > 0.0 && !row.is_top();
            is_judged.then_some(row.node.orders == 0.0)
        },
        "return_time counts for nothing, since every unit is repaired on site",
    ),
    rule(
        "repair_time",
        AnyRow,
        |row| Some(row.point.repair_time.is_some() && repairs_nothing_by_default(row)),
        "repair_time counts for nothing, since a site with a supplier repairs no unit unless \
         local_repair_probability (or NRTS) says so. If it is the supplier's, give it there",
    ),
    rule(
        "repair_time",
        WholeColumn,
        |row| repairs_nothing(row, row.point.repair_time.is_some()),
        "repair_time counts for nothing, since no unit is repaired there",
    ),
    rule(
        "repair_rate",
        AnyRow,
        |row| Some(row.point.repair_rate.is_some() && repairs_nothing_by_default(row)),
        "repair_rate counts for nothing, since a site with a supplier repairs no unit unless \
         local_repair_probability (or NRTS) says so. If it is the supplier's, give it there",
    ),
    rule(
        "repair_rate",
        WholeColumn,
        |row| repairs_nothing(row, row.point.repair_rate.is_some()),
        "repair_rate counts for nothing, since no unit is repaired there",
    ),
    rule(
        "channels",
        AnyRow,
        |row| Some(has_own_channels(row) && repairs_nothing_by_default(row)),
        "channels counts for nothing, since a site with a supplier repairs no unit unless \
         local_repair_probability (or NRTS) says so",
    ),
    rule(
        "channels",
        WholeColumn,
        |row| repairs_nothing(row, has_own_channels(row)),
        "channels counts for nothing, since no unit is repaired there",
    ),
    rule(
        "shop",
        WholeColumn,
        |row| (!row.point.shop.is_empty() && row.node.demand > 0.0).then(|| !row.queues()),
        "shop counts for nothing without channels, since no repair then waits for another",
    ),
    rule(
        "repair_cv",
        WholeColumn,
        // The wait of Poisson demand for unlimited channels depends on the mean alone (Palm, 1938).
        |row| {
            let counts = || row.queues() || !row.point.is_poisson() || !row.children.is_empty();
            row.point.repair_cv.map(|_| !counts())
        },
        "repair_cv counts for nothing with unlimited channels, where only the mean time matters",
    ),
    rule(
        "channel_cost",
        WholeColumn,
        |row| row.point.channel_cost.map(|_| row.node.repairs == 0.0 && row.point.shop.is_empty()),
        "channel_cost counts for nothing, since no unit is repaired there",
    ),
    rule(
        "max_channels",
        AnyRow,
        |row| row.point.max_channels.and(row.shop()).map(|shop| shop.channel_cost.is_none()),
        "max_channels counts for nothing without a channel_cost; to limit the shop, give channels",
    ),
    rule(
        "shortage_cost",
        AnyRow,
        |row| Some(!row.fails() && !row.children.is_empty() && has_own_shortage_cost(row)),
        "shortage_cost counts only for a site's own failures, and this supplier has none; give it \
         at the sites that it supplies",
    ),
    rule(
        "shortage_cost_curve",
        WholeColumn,
        |row| row.point.shortage_cost_curve.as_ref().map(|_| !row.fails()),
        "shortage_cost_curve counts only for a site's own failures, and there are none",
    ),
    rule(
        "variance_to_mean",
        WholeColumn,
        |row| (row.point.lumpiness() > 1.0).then(|| !row.fails()),
        "variance_to_mean counts only for a site's own failures, and there are none",
    ),
    rule(
        "failure_rate_cv",
        WholeColumn,
        |row| (row.point.failure_rate_cv > 0.0).then(|| !row.fails()),
        "failure_rate_cv counts only for a site's own failures, and there are none",
    ),
    rule(
        "quantity_per_system",
        WholeColumn,
        |row| (row.point.quantity() > 1.0).then(|| !row.has_fleet()),
        "quantity_per_system counts only toward availability, which needs a fleet_size. It does \
         not multiply failure_rate, which is the whole site's",
    ),
    rule(
        "lateral_time",
        WholeColumn,
        |row| (row.point.lateral_time > 0.0).then_some(row.point.pool.is_empty()),
        "lateral_time counts for nothing without a pool",
    ),
    rule(
        "lateral_cost",
        WholeColumn,
        |row| (row.point.lateral_cost > 0.0).then_some(row.point.pool.is_empty()),
        "lateral_cost counts for nothing without a pool",
    ),
    rule(
        "emergency_cost",
        WholeColumn,
        |row| (row.point.emergency_cost > 0.0).then_some(row.point.emergency_time.is_none()),
        "emergency_cost counts for nothing without an emergency_time",
    ),
    rule(
        "required_per_system",
        WholeColumn,
        |row| row.point.required_per_system.map(|_| !row.has_fleet()),
        "required_per_system counts only toward availability, which needs a fleet_size",
    ),
];
