//! Least cost on trees too deep to search: Clark and Scarf's recursion, and its bound.

use rotable::model::{BoundKind, Goal, StockPoint, Termination};

use crate::random::Random;
use crate::support::{assert_near, holding, plan, solve, stock};
use crate::tables::{case, points};

/// Site `n` orders from `supplier(n)`, and only the sites that supply no others have failures.
fn tree(seed: u64, sites: usize, supplier: fn(usize) -> usize, rate: f64) -> Vec<StockPoint> {
    let mut random = Random::new(seed);
    let site = |number: usize| {
        let mut point = StockPoint::new(format!("S{number:02}"));
        point.supplier =
            if number == 0 { String::new() } else { format!("S{:02}", supplier(number)) };
        (point.local_repair_probability, point.transit_time) =
            (Some(0.0), random.between(0.3, 2.0));
        point.holding_cost = Some(random.between(0.5, 3.0) + (number as f64).sqrt());
        if (1..sites).all(|other| supplier(other) != number) {
            (point.failure_rate, point.shortage_cost) =
                (rate * random.between(0.5, 1.5), Some(random.between(20.0, 90.0)));
        }
        point
    };
    (0..sites).map(site).collect()
}

fn cost_of(points: &[StockPoint], stock: &[u32]) -> f64 {
    plan(&holding(points, stock), &Goal::Evaluate).totals.cost()
}

#[test]
fn five_stages_are_proven_at_the_textbooks_cost() {
    let solution = solve(&points(&case("five-stages")), &Goal::LeastCost);
    assert_eq!(solution.termination, Termination::Optimal);
    assert_near(solution.plan.expect("a plan").totals.cost(), 153.76, 0.005, "cost");
}

#[test]
fn a_chain_is_proven_and_no_unit_is_better_elsewhere() {
    for seed in 0..12 {
        let mut points = tree(seed, 4 + seed as usize, |number| number - 1, 30.0);
        if seed % 3 == 0 {
            points.iter_mut().for_each(|point| {
                point.variance_to_mean = Some(3.0).filter(|_| point.failure_rate > 0.0)
            });
        }
        let solution = solve(&points, &Goal::LeastCost);
        assert_eq!(solution.termination, Termination::Optimal, "seed {seed}");
        let best = solution.plan.expect("a plan");
        let places = || (0..points.len()).map(Some).chain([None]);
        for (from, to) in places().flat_map(|from| places().map(move |to| (from, to))) {
            let mut held = stock(&best);
            from.iter().for_each(|&at| held[at] = held[at].saturating_sub(1));
            to.iter().for_each(|&at| held[at] += 1);
            assert!(
                cost_of(&points, &held) >= best.totals.cost() - 1e-8,
                "seed {seed}: {from:?} to {to:?}"
            );
        }
    }
}

#[test]
fn a_chain_costs_what_the_exact_search_finds() {
    for seed in 0..4 {
        let points = tree(seed, 4, |number| number - 1, 60.0);
        let best = plan(&points, &Goal::LeastCost);
        // Limits that leave few levels bring the chain within the search.
        let mut narrow = points.clone();
        for (point, stock) in narrow.iter_mut().zip(stock(&best)) {
            (point.min_stock, point.max_stock) = (stock.saturating_sub(8), Some(stock + 8));
        }
        assert_near(plan(&narrow, &Goal::LeastCost).totals.cost(), best.totals.cost(), 1e-8, seed);
    }
}

#[test]
fn a_deep_tree_gets_a_plan_near_its_bound() {
    let points = tree(5, 12, |number| if number < 5 { number - 1 } else { number - 2 }, 15.0);
    let solution = solve(&points, &Goal::LeastCost);
    let (bound, best) = (solution.bound.expect("a bound"), solution.plan.expect("a plan"));
    assert_eq!((solution.termination, bound.kind), (Termination::Feasible, BoundKind::Cost));
    assert_near(bound.value + bound.gap, cost_of(&points, &stock(&best)), 1e-8, "cost");
    assert!(bound.gap > 0.0 && bound.gap < 0.1 * bound.value, "{bound:?}");
}
