//! A target is not overshot, even where the system is too large for a proof.

use rotable::model::{Goal, Plan, StockPoint, Totals};

use crate::random::{FOUR_BASES, Random};
use crate::support::{holding, plan, solve, stock};

const SITES: usize = FOUR_BASES.len();

/// What one unit more or less costs, and does to each site's availability and to the backorders.
struct Unit {
    item: usize,
    cost: f64,
    factors: [f64; SITES],
    backorders: f64,
}

/// Items that share no shop, so that each can be evaluated alone.
pub fn fleet(seed: u64, items: usize) -> Vec<StockPoint> {
    let mut random = Random::new(seed);
    let mut points: Vec<_> = (0..items).flat_map(|_| random.system(1, FOUR_BASES)).collect();
    for (row, point) in points.iter_mut().enumerate() {
        point.item = (row / SITES).to_string();
        (point.shop, point.return_time, point.fleet_size) = (String::new(), 0.0, Some(20));
    }
    points
}

/// The plan's figures, from a solve that knows no target.
fn evaluated(points: &[StockPoint], best: &Plan) -> Totals {
    plan(&holding(points, &stock(best)), &Goal::Evaluate).totals
}

/// Every single change to the plan, after one that changes nothing.
fn units(points: &[StockPoint], best: &Plan) -> Vec<Unit> {
    let held = holding(points, &stock(best));
    let mut units =
        vec![Unit { item: usize::MAX, cost: 0.0, factors: [1.0; SITES], backorders: 0.0 }];
    for (item, rows) in held.chunks(SITES).enumerate() {
        let before = plan(rows, &Goal::Evaluate);
        for (at, by) in (0..SITES).flat_map(|at| [(at, -1), (at, 1)]) {
            let mut changed = rows.to_vec();
            changed[at].stock = rows[at].stock.and_then(|stock| stock.checked_add_signed(by));
            if changed[at].stock.is_some() {
                let after = plan(&changed, &Goal::Evaluate);
                let factor =
                    |site: usize| after.sites[site].availability / before.sites[site].availability;
                units.push(Unit {
                    item,
                    cost: f64::from(by) * rows[at].unit_price.expect("a price"),
                    factors: std::array::from_fn(factor),
                    backorders: after.totals.backorders - before.totals.backorders,
                });
            }
        }
    }
    units
}

/// The most money saved by giving up one unit, and perhaps changing one of another item.
fn best_saving(units: &[Unit], meets_target: impl Fn(&Unit, &Unit) -> bool) -> f64 {
    let given_up = units.iter().filter(|unit| unit.cost < 0.0);
    let pairs = given_up.flat_map(|first| units.iter().map(move |second| (first, second)));
    let swaps = pairs.filter(|(a, b)| a.item != b.item && a.cost + b.cost < 0.0);
    swaps.filter(|(a, b)| meets_target(a, b)).map(|(a, b)| -a.cost - b.cost).fold(0.0, f64::max)
}

#[test]
fn no_swap_of_two_units_beats_a_plan_for_availability() {
    let mut points = Random::new(7).system(6, FOUR_BASES);
    points.iter_mut().for_each(|point| point.return_time = 0.0);
    let solution = solve(&points, &Goal::AvailabilityTarget(0.9));
    let best = solution.plan.expect("a plan");
    assert!(evaluated(&points, &best).availability >= Some(0.9));
    let held = stock(&best);
    for fewer in (0..held.len()).filter(|&at| held[at] > 0) {
        for more in (0..held.len()).filter(|&at| points[at].unit_price < points[fewer].unit_price) {
            let mut swapped = points.clone();
            for (at, point) in swapped.iter_mut().enumerate() {
                point.stock = Some(held[at] + u32::from(at == more) - u32::from(at == fewer));
            }
            assert!(
                plan(&swapped, &Goal::Evaluate).totals.availability < Some(0.9),
                "{fewer} for {more}"
            );
        }
    }
}

#[test]
fn no_swap_beats_a_large_plan_for_availability() {
    let points = fleet(1, 1010);
    let best = plan(&points, &Goal::AvailabilityTarget(0.8));
    assert!(evaluated(&points, &best).availability >= Some(0.8));
    let saving = best_saving(&units(&points, &best), |a, b| {
        let sites = best.sites.iter().zip(a.factors.iter().zip(b.factors));
        let shares = sites.map(|(site, (a, b))| site.availability * a * b);
        shares.sum::<f64>() / SITES as f64 >= 0.8
    });
    assert!(saving < 1e-6, "a swap saves {saving}");
}

#[test]
fn no_swap_beats_a_large_plan_for_backorders() {
    let points = fleet(2, 1010);
    let best = plan(&points, &Goal::BackorderTarget(40.0));
    assert!(evaluated(&points, &best).backorders <= 40.0);
    let saving = best_saving(&units(&points, &best), |a, b| {
        best.totals.backorders + a.backorders + b.backorders <= 40.0
    });
    assert!(saving < 1e-6, "a swap saves {saving}");
}
