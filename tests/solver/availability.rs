//! Availability where the formula fails: behind a shared queue, and with redundant units.

use rotable::model::{Goal, Plan, StockPoint};

use crate::brute_force::{assert_best, least};
use crate::random::{LONE_SITE, Random};
use crate::support::{assert_near, every_stock, holding, plan, solve, targets};
use crate::tables::{case, points};

fn availability(plan: &Plan) -> f64 {
    plan.totals.availability.expect("a fleet")
}

#[test]
fn a_crowded_shop_is_near_its_exact_value() {
    assert_near(
        availability(&plan(&points(&case("crowded-shop")), &Goal::Evaluate)),
        0.692,
        0.002,
        "availability",
    );
}

#[test]
fn two_of_three_are_seldom_both_missing() {
    // With so many systems, each of the 3,000 positions is empty 1% of the time on its own.
    let table = "site,failure_rate,repair_time,fleet_size,quantity_per_system,required_per_system\nA,30,1,1000,3,2";
    let both = 3.0 * 0.01_f64.powi(2) * 0.99 + 0.01_f64.powi(3);
    assert_near(
        availability(&plan(&points(table), &Goal::Evaluate)),
        1.0 - both,
        3e-6,
        "availability",
    );
}

#[test]
fn one_system_works_while_its_holes_are_within_its_spare_units() {
    let table = "site,failure_rate,repair_time,fleet_size,quantity_per_system,required_per_system,stock\nA,2,1,1,4,2,1";
    let at_most_three = (-2.0_f64).exp() * (1.0 + 2.0 + 2.0 + 4.0 / 3.0);
    assert_near(
        availability(&plan(&points(table), &Goal::Evaluate)),
        at_most_three,
        1e-12,
        "availability",
    );
}

fn small_system(seed: u64) -> Vec<StockPoint> {
    let mut random = Random::new(seed);
    let (items, shape, most) =
        if seed.is_multiple_of(2) { (3, LONE_SITE, 6) } else { (2, &[None, Some(0)][..], 3) };
    let mut points = random.system(items, shape);
    for point in &mut points {
        (point.max_stock, point.return_time) = (Some(most), 0.0);
        if seed.is_multiple_of(3) {
            (point.quantity_per_system, point.required_per_system) = (Some(3), Some(2));
        }
        if !seed.is_multiple_of(6) && point.supplier.is_empty() {
            (point.shop, point.repair_time, point.channels) =
                ("Bench".to_owned(), Some(0.5), Some(2));
        }
    }
    points
}

#[test]
fn targets_and_the_frontier_agree_with_every_plans_own_figures() {
    for seed in 0..18 {
        let points = small_system(seed);
        let plans: Vec<Plan> = every_stock(&points)
            .map(|stock| plan(&holding(&points, &stock), &Goal::Evaluate))
            .collect();
        let investment = |plan: &Plan| plan.totals.investment.expect("prices");
        let (lowest, highest) = (availability(&plans[0]), availability(&plans[plans.len() - 1]));
        for (share, per_site) in [(0.4, false), (0.9, false), (0.7, true)] {
            let target = lowest + share * (highest - lowest);
            let holds = |plan: &&Plan| match per_site {
                true => plan.sites.iter().all(|site| site.availability >= target),
                false => availability(plan) >= target,
            };
            let best = least(plans.iter().filter(holds).map(investment));
            assert_best(
                &solve(&points, &targets([None, None, Some(target)], per_site)),
                best,
                investment,
                1e-9,
                seed,
            );
        }
        for point in solve(&points, &Goal::Frontier).frontier {
            let figures = |plan: &Plan| {
                [
                    investment(plan) - point.investment,
                    plan.totals.backorders - point.backorders,
                    availability(plan) - point.availability.expect("a fleet"),
                ]
            };
            assert!(
                plans.iter().any(|plan| figures(plan).iter().all(|gap| gap.abs() < 1e-9)),
                "seed {seed}: {point:?}"
            );
        }
    }
}

#[test]
fn a_large_shared_shop_is_planned_for_its_true_availability() {
    let mut points = crate::overshoot::fleet(5, 60);
    let load: f64 = plan(&points, &Goal::Evaluate)
        .shops
        .iter()
        .filter(|shop| points[shop.point].supplier.is_empty())
        .map(|shop| shop.busy_channels)
        .sum();
    for depot in points.iter_mut().filter(|point| point.supplier.is_empty()) {
        (depot.shop, depot.channels) = ("Bench".to_owned(), Some((load / 0.97) as u32 + 1));
    }
    let solution = solve(&points, &Goal::AvailabilityTarget(0.9));
    let (bound, found) =
        (solution.bound.expect("a bound"), availability(&solution.plan.expect("a plan")));
    assert!((0.9..0.901).contains(&found) && bound.gap < 0.03 * bound.value, "{found} {bound:?}");
}
