//! The published figures, and the answers of the plain reference implementation.

use rotable::model::{Decider, Floor, Goal, Termination};

use crate::support::{assert_near, plan, solve, stock};
use crate::tables::{Row, case, points, rows};

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().expect("a number")
}

fn assert_plan_matches(name: &str, command: &str, goal: &Goal, termination: Termination) {
    let points = points(&case(name));
    let solution = solve(&points, goal);
    assert_eq!(solution.termination, termination, "{name}");
    let plan = solution.plan.expect("a plan");
    let answers: Vec<Row> = rows(&case(&format!("{name}.{command}"))).collect();
    assert_eq!(answers.len(), plan.points.len());
    for ((point, found), answer) in points.iter().zip(&plan.points).zip(&answers) {
        let (figures, means) = (found.figures, found.pipeline);
        let mean = means.shop + means.supplier + means.transit;
        let units = 1e-9 * (1.0 + mean);
        let rates = point.holding_cost.unwrap_or(0.0) + point.shortage_cost.unwrap_or(0.0);
        let compared = [
            ("stock", f64::from(figures.stock), 0.0),
            ("ready_rate", figures.ready_rate, 1e-9),
            ("fill_rate", figures.fill_rate, 1e-9),
            ("backorders", figures.backorders, units),
            ("on_hand", figures.on_hand, units),
            ("cost", figures.cost(), units * rates),
        ];
        for (column, value, tolerance) in compared {
            assert_near(value, number(answer, column), tolerance, (name, &point.site, column));
        }
        let balance =
            number(answer, "stock") - number(answer, "on_hand") + number(answer, "backorders");
        assert_near(mean, balance, units, (name, &point.site, "mean pipeline"));
    }
}

#[test]
fn least_cost_matches_the_reference() {
    for name in ["paper", "busy-depot", "large-pipeline", "corners", "depot-stock", "three-tiers"] {
        assert_plan_matches(name, "solve", &Goal::LeastCost, Termination::Optimal);
    }
}

#[test]
fn evaluation_matches_the_reference() {
    assert_plan_matches("rossetti", "evaluate", &Goal::Evaluate, Termination::Evaluated);
}

#[test]
fn a_sweep_gives_the_papers_table_3() {
    let table: Vec<Row> = rows(&case("paper-table-3")).collect();
    let targets = table.iter().map(|row| number(row, "min_ready_rate")).collect();
    let solution = solve(&points(&case("paper")), &Goal::Sweep(Floor::ReadyRate, targets));
    assert_eq!((solution.termination, solution.sweep.len()), (Termination::Optimal, table.len()));
    for (step, row) in solution.sweep.iter().zip(&table) {
        for (base, point) in (1..=2).zip(&step.plan.as_ref().expect("a plan").points) {
            let printed = |figure| number(row, &format!("base_{base}_{figure}"));
            let place = (step.service_target, base);
            assert_eq!(f64::from(point.figures.stock), printed("stock"), "{place:?}");
            assert_near(point.figures.ready_rate, printed("ready_rate"), 0.001, place);
            assert_near(point.figures.cost(), printed("cost"), 0.015, place);
        }
    }
}

#[test]
fn the_papers_plan_explains_itself() {
    let plan = plan(&points(&case("paper")), &Goal::LeastCost);
    assert_eq!(stock(&plan), [16, 26, 0]);
    let reasons =
        plan.points.iter().map(|at| (at.decided_by, at.cost_minimum_stock, at.floor_stock));
    let expected = [
        (Decider::ReadyRate, Some(11), Some(16)),
        (Decider::ReadyRate, Some(20), Some(26)),
        (Decider::NoRequirement, None, None),
    ];
    assert_eq!(reasons.collect::<Vec<_>>(), expected);
    // M/M/4 at a load of 3 is full 27/53 of the time, and then clears 12 − 9 units a day.
    let depot = plan.shops.iter().find(|shop| shop.point == 2).expect("the depot's shop");
    assert_near(depot.busy_channels, 3.0, 1e-12, "busy channels");
    assert_near(depot.mean_wait, 27.0 / 53.0 / 3.0, 1e-12, "mean wait");
    assert_near(plan.points[0].pipeline.transit, 8.0, 1e-12, "in transit");
}

/// The backorders on the line through `curve` at `investment`.
fn interpolate(curve: &[(f64, f64)], investment: f64) -> f64 {
    let right = curve.partition_point(|point| point.0 < investment).clamp(1, curve.len() - 1);
    let ((x0, y0), (x1, y1)) = (curve[right - 1], curve[right]);
    y0 + (y1 - y0) * (investment - x0) / (x1 - x0)
}

#[test]
fn frontiers_match_the_reference() {
    for name in ["sherbrooke", "shared-shop", "small-fleet"] {
        let points = points(&case(name));
        let solution = solve(&points, &Goal::Frontier);
        let found: Vec<_> =
            solution.frontier.iter().map(|at| (at.investment, at.backorders)).collect();
        let answers = case(&format!("{name}.frontier"));
        let expected: Vec<_> = rows(&answers)
            .map(|row| (number(&row, "investment"), number(&row, "backorders")))
            .collect();
        let tolerance = 1e-6 * points.len() as f64;
        for &(investment, backorders) in &expected {
            assert_near(interpolate(&found, investment), backorders, tolerance, (name, investment));
        }
        for &(investment, backorders) in
            found.iter().filter(|at| at.0 <= expected[expected.len() - 1].0)
        {
            assert_near(
                backorders,
                interpolate(&expected, investment),
                tolerance,
                (name, investment),
            );
        }
    }
}

#[test]
fn a_frontier_points_figures_ask_for_its_plan() {
    let mut points = points(&case("small-fleet"));
    // Prices whose sums round, and differ between sites.
    for (point, index) in points.iter_mut().zip(0..) {
        point.unit_price =
            point.unit_price.map(|price| price * (0.011 + 0.001 * f64::from(index % 3)));
    }
    for point in solve(&points, &Goal::Frontier).frontier.iter().step_by(3) {
        for goal in [Goal::Budget(point.investment), Goal::BackorderTarget(point.backorders)] {
            let totals = plan(&points, &goal).totals;
            if point.backorders < 0.01 {
                // Units left off the frontier can make a plan that is a little better.
                assert!(totals.investment <= Some(point.investment * (1.0 + 1e-11)), "{goal:?}");
                assert!(totals.backorders <= point.backorders + 1e-11, "{goal:?}");
                continue;
            }
            assert_near(totals.investment.expect("prices"), point.investment, 1e-9, &goal);
            assert_near(totals.backorders, point.backorders, 1e-11, &goal);
            assert_near(
                totals.availability.expect("fleets"),
                point.availability.expect("fleets"),
                1e-12,
                &goal,
            );
        }
    }
}
