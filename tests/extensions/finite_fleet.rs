//! The figures of finite fleets, against the reference, a Markov chain and the simulator.

use rand::{RngExt, SeedableRng};
use rotable::model::{Goal, Plan, StockPoint};
use rotable::solver;

use crate::support::{assert_near, plan, system};
use crate::systems::{
    Random, assert_agrees, fixed_run, options, point, simulate, solve_with, with_stock,
};
use crate::{markov, tables};

fn case() -> Vec<StockPoint> {
    tables::points(&tables::case("finite-fleet"))
}

pub fn evaluate(points: &[StockPoint]) -> Plan {
    solve_with(points, &Goal::Evaluate, options(true, false)).plan.unwrap()
}

#[test]
fn the_case_matches_the_reference() {
    let answers: Vec<_> = tables::rows(&tables::case("finite-fleet.evaluate")).collect();
    assert_eq!(answers.len(), 2);
    for (point, answer) in evaluate(&case()).points.iter().zip(answers) {
        let found = point.figures;
        let columns = [
            ("ready_rate", found.ready_rate),
            ("fill_rate", found.fill_rate),
            ("backorders", found.backorders),
            ("on_hand", found.on_hand),
            ("cost", found.cost()),
        ];
        for (column, value) in columns {
            assert_near(value, answer[column].parse().unwrap(), 1e-9, column);
        }
    }
}

#[test]
fn small_fleets_match_a_markov_chain() {
    for seed in 0..8 {
        let random = &mut Random::seed_from_u64(seed);
        let mut base = |site: &str| {
            point!(site, supplier: "Depot", failure_rate: random.random_range(0.5..3.0),
                local_repair_probability: random.random_range(0.1..0.7), repair_time: 0.8,
                transit_time: random.random_range(0.3..1.0), channels: random.random_range(1..=2),
                fleet_size: random.random_range(1..=2), stock: random.random_range(0..=2))
        };
        let points = [
            base("A"),
            base("B"),
            point!("Depot", repair_time: 1.0, channels: 1 + seed as u32 % 2),
        ];
        let found = evaluate(&points);
        for (at, pmf) in markov::missing_units(&points).iter().enumerate() {
            let (stock, fleet) =
                (f64::from(points[at].stock.unwrap()), f64::from(points[at].fleet_size.unwrap()));
            let mean =
                |f: &dyn Fn(f64) -> f64| (0..).zip(pmf).map(|(z, p)| p * f(z.into())).sum::<f64>();
            let fill =
                fleet * mean(&|z| f64::from(z < stock)) / mean(&|z| fleet.min(fleet + stock - z));
            let figures = found.points[at].figures;
            assert_near(figures.ready_rate, mean(&|z| f64::from(z <= stock)), 1e-9, seed);
            assert_near(figures.fill_rate, fill, 1e-9, seed);
            assert_near(figures.backorders, mean(&|z| (z - stock).max(0.0)), 1e-9, seed);
            assert_near(figures.on_hand, mean(&|z| (stock - z).max(0.0)), 1e-9, seed);
        }
    }
}

#[test]
fn the_simulator_agrees_even_with_a_saturated_depot_that_scraps() {
    let mut harsh = with_stock(&case(), &[22, 32, 0]);
    harsh[0].return_time = 0.5;
    (harsh[1].fleet_size, harsh[1].quantity_per_system) = (Some(18), Some(2));
    (harsh[2].channels, harsh[2].local_repair_probability) = (Some(2), Some(0.8));
    harsh[2].transit_time = 1.5;
    let mut settings = fixed_run(7, 24);
    settings.finite_fleet = true;
    for points in [case(), harsh] {
        let (exact, simulated) = (evaluate(&points), simulate(&points, &settings));
        for (exact, found) in exact.points.iter().zip(&simulated.points) {
            assert_agrees(found.backorders, exact.figures.backorders);
            assert_agrees(found.fill_rate, exact.figures.fill_rate);
            assert_agrees(found.on_hand, exact.figures.on_hand);
            assert_near(found.ready_rate.mean, exact.figures.ready_rate, 0.005, "ready_rate");
            let (found, exact) = (found.pipeline, exact.pipeline);
            for (found, exact) in [
                (found.shop, exact.shop),
                (found.supplier, exact.supplier),
                (found.transit, exact.transit),
            ] {
                assert_near(found, exact, 0.02 * exact, "pipeline");
            }
        }
        for (exact, found) in exact.shops.iter().zip(&simulated.shops) {
            assert_agrees(found.busy_channels, exact.busy_channels);
            assert_near(found.mean_wait.mean, exact.mean_wait, 0.1 * exact.mean_wait, "mean_wait");
        }
        assert_agrees(simulated.cost, exact.totals.cost());
    }
}

#[test]
fn growing_fleets_tend_to_the_papers_figures() {
    let mut points = with_stock(&tables::points(&tables::case("paper")), &[11, 20, 0]);
    let endless = plan(&points, &Goal::Evaluate);
    assert_near(endless.points[1].figures.cost(), 50.38, 0.15, "the paper's Table 2");
    for fleet_size in [100, 10_000, 1_000_000] {
        points.iter_mut().for_each(|point| point.fleet_size = Some(fleet_size));
        for (finite, endless) in evaluate(&points).points.iter().zip(&endless.points) {
            let gap = endless.figures.backorders - finite.figures.backorders;
            assert!(gap > 0.0 && gap < 30.0 / f64::from(fleet_size), "{fleet_size}: {gap}");
            let tolerance = 5.0 / f64::from(fleet_size);
            assert_near(
                finite.figures.ready_rate,
                endless.figures.ready_rate,
                tolerance,
                fleet_size,
            );
            assert_near(finite.figures.fill_rate, endless.figures.fill_rate, tolerance, fleet_size);
        }
    }
}

#[test]
fn twenty_bases_of_two_hundred_units_keep_a_saturated_depot_busy() {
    let base = |number: u32| {
        point!(format!("Base {number}"), supplier: "Depot", failure_rate: 20.0, transit_time: 1.0,
            fleet_size: 200, stock: 20)
    };
    let mut points: Vec<_> = (0..20).map(base).collect();
    points.push(point!("Depot", repair_rate: 10.0, channels: 10));
    let found = evaluate(&points);
    // The depot returns 100 units a day, which keeps a quarter of every fleet at work.
    assert_near(found.shops[0].busy_channels, 10.0, 1e-9, "busy_channels");
    for base in &found.points[..20] {
        assert_near(base.figures.backorders, 150.0, 1e-8, "backorders");
    }
}

#[test]
fn one_site_alone_is_the_machine_repair_problem() {
    let site = point!("Plant", failure_rate: 2.0, repair_time: 1.0, channels: 1, fleet_size: 2);
    // The weights of 0, 1 and 2 machines down are 1, 2 and 2.
    let found = evaluate(&[site]);
    assert_near(found.points[0].figures.ready_rate, 0.2, 1e-12, "ready_rate");
    assert_near(found.totals.availability.unwrap(), 0.4, 1e-12, "availability");
    assert_near(found.shops[0].mean_wait, 0.5, 1e-12, "mean_wait");
}

#[test]
fn a_curve_changes_one_base_and_keeps_the_others() {
    let mut with_curves = options(true, false);
    with_curves.curve_radius = 3;
    let found = solve_with(&case(), &Goal::Evaluate, with_curves).plan.unwrap();
    assert_eq!(found.points[0].curve.len(), 7);
    for level in &found.points[0].curve {
        let moved = evaluate(&with_stock(&case(), &[level.stock, 20]));
        assert_near(level.cost(), moved.points[0].figures.cost(), 1e-10, level.stock);
    }
}

#[test]
fn what_the_product_form_does_not_cover_points_to_simulation() {
    let refusal = |goal: Goal, change: fn(&mut Vec<StockPoint>)| {
        let mut points = case();
        change(&mut points);
        solver::check(&system(&points), &goal, &options(true, false)).unwrap_err().to_string()
    };
    let shared: fn(&mut Vec<StockPoint>) = |points| {
        points[2].shop = "Bench".to_owned();
        points.push(point!("Depot", item: "Other", shop: "Bench", failure_rate: 1.0, repair_time: 1.0, fleet_size: 1));
    };
    let vast: fn(&mut Vec<StockPoint>) = |points| {
        points[2].channels = Some(1);
        points.iter_mut().for_each(|point| point.fleet_size = Some(1_000_000));
    };
    let cases = [
        (refusal(Goal::Evaluate, |points| points[2].stock = Some(1)), "holds stock"),
        (refusal(Goal::LeastCost, |points| points[2].holding_cost = Some(1.0)), "may hold stock"),
        (refusal(Goal::Evaluate, |points| points[0].repair_cv = Some(0.5)), "repair_cv"),
        (refusal(Goal::Evaluate, |points| points[0].supplier = "Base 2".to_owned()), "two tiers"),
        (refusal(Goal::Evaluate, shared), "share a shop"),
        (refusal(Goal::Evaluate, vast), "too many units"),
        (refusal(Goal::Frontier, |_| {}), "options.finite_fleet"),
    ];
    for (message, expected) in cases {
        assert!(message.contains(expected) && message.contains("simulate"), "{message}");
    }
    assert!(refusal(Goal::Evaluate, |points| points[0].fleet_size = None).contains("fleet_size"));
}
