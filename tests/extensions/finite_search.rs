//! The least cost of finite fleets, against trying every plan.

use rand::{RngExt, SeedableRng};
use rotable::model::{
    CostCurve, Decider, Figures, Floor, Goal, Limit, Solution, StockPoint, Termination,
};

use crate::finite_fleet::evaluate;
use crate::support::{assert_near, stock};
use crate::systems::{
    Random, combinations, options, point, solve_with, stopped_solutions, with_stock,
};
use crate::tables;

const MOST_STOCK: u32 = 8;

fn least_cost(points: &[StockPoint]) -> Solution {
    solve_with(points, &Goal::LeastCost, options(true, false))
}

/// Two or three bases, then a depot that whole fleets may saturate.
fn random_system(random: &mut Random) -> Vec<StockPoint> {
    let mut points = Vec::new();
    for site in &["A", "B", "C"][..random.random_range(2..=3)] {
        let mut base = point!(*site, supplier: "Depot", failure_rate: random.random_range(0.3..1.5),
            local_repair_probability: random.random_range(0.0..0.6), repair_time: 0.7, channels: 1,
            transit_time: random.random_range(0.0..1.5), fleet_size: random.random_range(1..=6),
            min_stock: random.random_range(0..=1_u32), max_stock: MOST_STOCK);
        match random.random_range(0..5) {
            0 => {}
            1 => {
                base.holding_cost_curve = Some(CostCurve::new([(1, 4.0), (3, 4.5), (4, 9.0)]));
                base.shortage_cost_curve = Some(CostCurve::new([(1, 30.0), (2, 32.0)]));
            }
            _ => {
                base.holding_cost = Some(random.random_range(1.0..5.0));
                base.shortage_cost = Some(random.random_range(1.0..40.0));
            }
        }
        match random.random_range(0..3) {
            0 => base.min_ready_rate = Some(random.random_range(0.4..0.9)),
            1 => base.min_fill_rate = Some(random.random_range(0.3..0.8)),
            _ => {}
        }
        points.push(base);
    }
    points.push(point!("Depot", repair_time: random.random_range(0.3..1.3), channels: random.random_range(1..=2)));
    points
}

fn meets_floors(point: &StockPoint, figures: Figures) -> bool {
    figures.ready_rate >= point.min_ready_rate.unwrap_or(0.0)
        && figures.fill_rate >= point.min_fill_rate.unwrap_or(0.0)
}

/// The least cost over every plan up to `most` in which the bases without a holding cost hold the
/// least that they can.
fn brute_force(points: &[StockPoint], most: u32) -> Option<f64> {
    let bases = &points[..points.len() - 1];
    let priced =
        |base: &StockPoint| base.holding_cost.is_some() || base.holding_cost_curve.is_some();
    let mut cheapest = std::collections::BTreeMap::new();
    // In rising order, so the first feasible plan for the priced bases' stock is the least.
    for stock in combinations(&bases.iter().map(|base| base.min_stock..=most).collect::<Vec<_>>()) {
        let plan = evaluate(&with_stock(points, &stock));
        if bases.iter().zip(&plan.points).all(|(base, found)| meets_floors(base, found.figures)) {
            let key: Vec<_> =
                bases.iter().zip(stock).map(|(base, s)| priced(base).then_some(s)).collect();
            cheapest.entry(key).or_insert(plan.totals.cost());
        }
    }
    cheapest.into_values().reduce(f64::min)
}

#[test]
fn the_joint_search_equals_brute_force() {
    let mut infeasible = 0;
    for seed in 0..80 {
        let points = random_system(&mut Random::seed_from_u64(seed));
        let found = least_cost(&points);
        let Some(expected) = brute_force(&points, MOST_STOCK) else {
            assert_eq!(found.termination, Termination::Infeasible, "seed {seed}");
            infeasible += 1;
            continue;
        };
        assert_eq!(found.termination, Termination::Optimal, "seed {seed}");
        assert_near(found.plan.unwrap().totals.cost(), expected, 1e-9, seed);
    }
    assert!((3..40).contains(&infeasible), "{infeasible}");
}

#[test]
fn the_case_is_proven_without_stock_limits() {
    let points = tables::points(&tables::case("finite-fleet"));
    let found = least_cost(&points);
    assert_eq!((found.termination, found.limit), (Termination::Optimal, None));
    assert_near(found.plan.unwrap().totals.cost(), brute_force(&points, 30).unwrap(), 1e-9, "cost");
}

#[test]
fn a_saturated_depot_gets_a_plan_and_only_stock_limits_get_a_proof() {
    let mut points = tables::points(&tables::case("finite-fleet"));
    points[2].channels = Some(2);
    let open = least_cost(&points);
    assert_eq!((open.termination, open.limit), (Termination::Feasible, Some(Limit::SearchSize)));
    points.iter_mut().take(2).for_each(|base| base.max_stock = Some(40));
    let (limited, expected) = (least_cost(&points), brute_force(&points, 40).unwrap());
    assert_eq!(limited.termination, Termination::Optimal);
    assert_near(limited.plan.unwrap().totals.cost(), expected, 1e-9, "cost");
    assert!(open.plan.unwrap().totals.cost() <= expected + 1e-9);
}

#[test]
fn a_sweep_meets_each_target_that_the_depot_can_serve() {
    let mut points = tables::points(&tables::case("finite-fleet"));
    points[2].repair_rate = Some(2.0);
    points[..2].iter_mut().for_each(|base| base.shortage_cost = None);
    let goal = Goal::Sweep(Floor::ReadyRate, vec![0.1, 0.95]);
    let steps = solve_with(&points, &goal, options(true, false)).sweep;
    let base = &steps[0].plan.as_ref().unwrap().points[0];
    assert!(base.figures.ready_rate >= 0.1);
    assert_eq!((base.decided_by, base.floor_stock), (Decider::ReadyRate, Some(base.figures.stock)));
    assert_eq!(steps[1].termination, Termination::Infeasible);
    assert!(steps[1].explanation.contains("channels busy at Depot"), "{}", steps[1].explanation);
}

#[test]
fn a_buy_is_weighed_by_the_backorders_of_all_bases() {
    let mut points = with_stock(&tables::points(&tables::case("finite-fleet")), &[5, 40]);
    points[0].unit_price = Some(100.0);
    let plan = least_cost(&points).plan.unwrap();
    let without = evaluate(&with_stock(&points, &[5, stock(&plan)[1]]));
    assert_eq!(plan.purchases.len(), 1);
    let saved = without.totals.backorders - plan.totals.backorders;
    assert_near(plan.purchases[0].backorders_saved, saved, 1e-10, "backorders_saved");
}

#[test]
fn a_stopped_search_keeps_a_plan_and_can_be_repeated() {
    let copy = |item: u32| {
        let mut points = tables::points(&tables::case("finite-fleet"));
        points.iter_mut().for_each(|point| point.item = item.to_string());
        points
    };
    let points: Vec<_> = (0..22).flat_map(copy).collect();
    let stopped = stopped_solutions(&points, options(true, false));
    let costs: Vec<f64> =
        stopped.iter().filter_map(|found| Some(found.plan.as_ref()?.totals.cost())).collect();
    assert!(stopped[0].plan.is_none() && stopped[6].termination == Termination::Feasible);
    assert!(costs.is_sorted_by(|a, b| a >= b) && costs[0] > costs[costs.len() - 1], "{costs:?}");
}
