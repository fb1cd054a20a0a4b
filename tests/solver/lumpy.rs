//! Lumpy demand and unsure rates: against the reference script, simulation and a list of all plans.

use rotable::model::{Control, Goal, Plan, SimulationSettings, StockPoint};
use rotable::simulation;

use crate::brute_force::{assert_best, least};
use crate::random::{CHAIN, FOUR_BASES, LONE_SITE, Random, TWO_BASES};
use crate::support::{assert_near, every_stock, holding, plan, solve, stock, system, targets};
use crate::tables::{case, points, rows};

/// Compares the plan for a case's stock with a table of figures. Returns whether it is called exact.
fn compare(name: &str, answer: &str, columns: &[&str], tolerance: f64) -> bool {
    let solution = solve(&points(&case(name)), &Goal::Evaluate);
    let expected: Vec<_> = rows(&case(&format!("{name}.{answer}"))).collect();
    let found = solution.plan.expect("a plan").points;
    assert_eq!(found.len(), expected.len());
    for (point, row) in found.iter().zip(expected) {
        let figures = [point.figures.ready_rate, point.figures.fill_rate, point.figures.backorders];
        for (figure, &column) in figures.into_iter().zip(columns) {
            assert_near(
                figure,
                row[column].parse().expect("a number"),
                tolerance,
                (name, &row["site"], column),
            );
        }
    }
    solution.approximations.is_empty()
}

#[test]
fn the_exact_cases_match_the_reference() {
    assert!(compare("lumpy-exact", "evaluate", &["ready_rate", "fill_rate", "backorders"], 1e-9));
}

#[test]
fn networks_are_near_the_reference_simulation() {
    for name in ["lumpy-network", "lumpy-queue"] {
        assert!(!compare(name, "simulated", &["ready_rate", "fill_rate"], 0.015));
    }
}

#[test]
fn an_unsure_rate_makes_a_poisson_pipeline_negative_binomial() {
    // A cv of 1 is an exponential rate, which makes the count geometric: P(z > s) = (3/4)^(s + 1).
    let figures = plan(
        &points("site,failure_rate,failure_rate_cv,repair_time,stock\nA,1.5,1,2,5"),
        &Goal::Evaluate,
    )
    .points[0]
        .figures;
    assert_near(figures.ready_rate, 1.0 - 0.75_f64.powi(6), 1e-12, "ready rate");
    assert_near(figures.backorders, 4.0 * 0.75_f64.powi(6), 1e-12, "backorders");
}

fn lumpy(random: &mut Random, mut points: Vec<StockPoint>, most_cv: f64) -> Vec<StockPoint> {
    for point in points.iter_mut() {
        point.return_time = 0.0;
        if point.failure_rate > 0.0 {
            point.variance_to_mean = Some(random.between(0.0, 5.0).max(1.0));
            point.failure_rate_cv = most_cv * random.between(-1.0, 1.0).max(0.0);
        }
    }
    points
}

#[test]
fn seeded_networks_are_near_simulation() {
    for seed in 0..4 {
        let mut random = Random::new(seed);
        let points = random.system(1, if seed % 2 == 0 { FOUR_BASES } else { TWO_BASES });
        let mut points = lumpy(&mut random, points, 0.0);
        points.iter_mut().for_each(|point| {
            point.min_fill_rate = Some(0.92).filter(|_| point.failure_rate > 0.0)
        });
        let planned = plan(&points, &targets([None; 3], false));
        let mut settings = SimulationSettings::default();
        (settings.seed, settings.precision) = (seed, Some(0.005));
        let held = system(&holding(&points, &stock(&planned)));
        let simulated =
            simulation::simulate(&held, &settings, &Control::default()).expect("a simulation");
        for (point, found) in
            planned.points.iter().zip(&simulated.points).filter(|it| it.0.floor_stock.is_some())
        {
            assert_near(point.figures.fill_rate, found.fill_rate.mean, 0.015, seed);
            assert_near(point.figures.ready_rate, found.ready_rate.mean, 0.015, seed);
        }
    }
}

#[test]
fn every_goal_gets_the_best_of_all_plans() {
    for seed in 0..24 {
        let mut random = Random::new(seed);
        let (items, shape, most) =
            [(1, TWO_BASES, 7), (1, CHAIN, 7), (3, LONE_SITE, 7)][seed as usize % 3];
        let points = random.system(items, shape);
        let mut points = lumpy(&mut random, points, if seed % 2 == 0 { 0.0 } else { 0.6 });
        for point in &mut points {
            (point.max_stock, point.holding_cost) = (Some(most), point.holding_cost.or(Some(1.0)));
        }
        let floor = random.between(-0.5, 0.6).max(0.0);
        let mut plans: Vec<Plan> = every_stock(&points)
            .map(|stock| plan(&holding(&points, &stock), &Goal::Evaluate))
            .collect();
        plans.retain(|plan| plan.points[2].figures.fill_rate >= floor);
        points[2].min_fill_rate = Some(floor).filter(|&floor| floor > 0.0);

        let (investment, backorders) = (
            |plan: &Plan| plan.totals.investment.expect("prices"),
            |plan: &Plan| plan.totals.backorders,
        );
        let check =
            |goal: Goal, holds: &dyn Fn(&Plan) -> bool, objective: &dyn Fn(&Plan) -> f64| {
                let best = least(plans.iter().filter(|plan| holds(plan)).map(objective));
                let solution = solve(&points, &goal);
                let left_off = solution.bound.map_or(0.0, |bound| bound.gap.min(1e-5));
                assert_best(&solution, best, objective, 1e-8 + left_off, seed);
            };
        let Some(middle) = plans.get(plans.len() * 4 / 7 + 3) else { continue };
        let (budget, most) = (investment(middle) * 1.001, backorders(middle) * 1.001);
        let [fill, available] = [middle.totals.fill_rate, middle.totals.availability]
            .map(|it| it.map(|it| (it * 0.999).max(0.01)));
        check(Goal::LeastCost, &|_| true, &|plan| plan.totals.cost());
        check(Goal::Budget(budget), &|plan| investment(plan) <= budget, &backorders);
        check(Goal::BackorderTarget(most), &|plan| backorders(plan) <= most, &investment);
        check(
            targets([fill, None, None], false),
            &|plan| plan.totals.fill_rate >= fill,
            &investment,
        );
        check(
            targets([None, None, available], false),
            &|plan| plan.totals.availability >= available,
            &investment,
        );
        for point in solve(&points, &Goal::Frontier).frontier {
            let within = plans.iter().filter(|plan| investment(plan) <= point.investment + 1e-9);
            assert_near(
                least(within.map(backorders)).expect("a plan"),
                point.backorders,
                1e-9,
                seed,
            );
        }
    }
}
