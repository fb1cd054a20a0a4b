//! Every case, from its CSV through the service to CSV, against the reference's answers.

use crate::support::{Folder, NEGATIVE, Row, assert_has, case, column, number, rows};

fn run_case(name: &str, command: &str, flags: &str) -> (Vec<Row>, Vec<Row>) {
    let folder = Folder::new();
    folder.add_case(name);
    let found = folder.csv(&format!("{command} {name}.csv {flags}"));
    (found, rows(&case(&format!("{name}.{command}"))))
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64, place: impl std::fmt::Debug) {
    assert!((found - expected).abs() <= tolerance, "{place:?}: {found} is not {expected}");
}

fn assert_plan_matches(name: &str, command: &str, flags: &str) {
    let (plan, answers) = run_case(name, command, flags);
    assert_eq!(column(&plan, "site"), column(&rows(&case(name)), "site"));
    // A finite fleet's answers leave out the depot, which is the last row.
    for key in ["item", "site", "stock"] {
        assert_eq!(column(&plan[..answers.len()], key), column(&answers, key), "{name}");
    }
    for ((found, answer), input) in plan.iter().zip(&answers).zip(rows(&case(name))) {
        let pipeline =
            number(answer, "stock") - number(answer, "on_hand") + number(answer, "backorders");
        let units = 1e-9 * (1.0 + pipeline);
        let rate =
            |cost| input.get(cost).and_then(|cell: &String| cell.parse().ok()).unwrap_or(0.0);
        for (figure, tolerance) in [
            ("ready_rate", 1e-9),
            ("fill_rate", 1e-9),
            ("backorders", units),
            ("on_hand", units),
            ("cost", units * (rate("holding_cost") + rate("shortage_cost"))),
        ] {
            let place = (name, &found["site"], figure);
            assert_near(number(found, figure), number(answer, figure), tolerance, place);
        }
    }
}

#[test]
fn solve_matches_the_reference() {
    for name in ["paper", "busy-depot", "large-pipeline", "corners", "depot-stock", "three-tiers"] {
        assert_plan_matches(name, "solve", "");
    }
}

#[test]
fn evaluate_matches_the_reference() {
    assert_plan_matches("rossetti", "evaluate", "");
}

#[test]
fn a_finite_fleet_matches_the_reference() {
    assert_plan_matches("finite-fleet", "evaluate", "--finite-fleet");
}

/// The backorders on the line through a frontier's points; level beyond its end.
fn backorders_at(frontier: &[Row], investment: f64) -> f64 {
    let point = |row: &Row| (number(row, "investment"), number(row, "backorders"));
    let next = frontier.partition_point(|row| point(row).0 <= investment);
    let (left, high) = point(&frontier[next - 1]);
    let Some((right, low)) = frontier.get(next).map(point) else { return high };
    high + (low - high) * (investment - left) / (right - left)
}

#[test]
fn frontiers_match_the_reference() {
    for name in ["sherbrooke", "shared-shop", "small-fleet"] {
        let (frontier, answer) = run_case(name, "frontier", "");
        let tolerance = 1e-6 * rows(&case(name)).len() as f64;
        for point in &answer {
            let found = backorders_at(&frontier, number(point, "investment"));
            assert_near(found, number(point, "backorders"), tolerance, (name, point));
        }
    }
}

#[test]
fn a_sweep_gives_the_papers_table_3() {
    let table = rows(&case("paper-table-3"));
    let targets = column(&table, "min_ready_rate").join(",");
    let plans = Folder::new().csv(&format!("solve paper.csv --sweep-ready-rates {targets}"));
    assert_eq!(plans.len(), 3 * table.len());
    for (plan, printed) in plans.chunks(3).zip(&table) {
        for (base, found) in (1..=2).zip(plan) {
            assert_eq!(number(found, "service_target"), number(printed, "min_ready_rate"));
            for (figure, tolerance) in [("stock", 0.0), ("ready_rate", 0.001), ("cost", 0.015)] {
                let expected = number(printed, &format!("base_{base}_{figure}"));
                assert_near(number(found, figure), expected, tolerance, printed);
            }
        }
    }
}

#[test]
fn a_budget_and_a_target_find_a_point_of_the_reference_frontier() {
    let folder = Folder::new();
    folder.add_case("shared-shop");
    let point = &rows(&case("shared-shop.frontier"))[20];
    let (investment, backorders) = (number(point, "investment"), number(point, "backorders"));
    for goal in
        [format!("--budget {investment}"), format!("--max-backorders {}", backorders + 1e-7)]
    {
        let result = &folder.json(&format!("solve shared-shop.csv {goal}"))["job"]["result"];
        assert_eq!(result["totals"]["investment"].as_f64(), Some(investment), "{goal}");
        assert_near(result["totals"]["backorders"].as_f64().unwrap(), backorders, 1e-8, goal);
    }
}

#[test]
fn an_availability_target_is_met_or_explained() {
    let folder = Folder::new();
    folder.add_case("shared-shop");
    let job = &folder.json("solve shared-shop.csv --availability 97.5%")["job"];
    assert_eq!(job["goal"]["availabilityTarget"]["minAvailability"], 0.975);
    assert!(job["result"]["totals"]["availability"].as_f64().unwrap() >= 0.975);

    let capped = "solve shared-shop.csv --availability 97.5% --set max_stock=0 --output plan.csv";
    assert_has(&folder.run(capped).exits(NEGATIVE).stderr, "is infeasible: ");
    assert!(!folder.path("plan.csv").exists());
}

#[test]
fn a_simulation_of_a_jobs_plan_repeats_by_seed_and_agrees_with_the_reference() {
    let folder = Folder::new();
    let id = folder.job("solve paper.csv");
    let simulate = |seed| folder.csv(&format!("simulate --job {id} --seed {seed} --precision 1%"));
    let estimates = simulate(1);
    assert_eq!(estimates, simulate(1));
    assert_ne!(estimates, simulate(2));
    for (estimate, answer) in estimates.iter().zip(&rows(&case("paper.solve"))).take(2) {
        let exact = number(answer, "ready_rate");
        let width = number(estimate, "ready_rate_high") - number(estimate, "ready_rate_low");
        assert!(width > 0.0 && width <= 0.02);
        assert_near(number(estimate, "ready_rate"), exact, width, estimate);
        assert_near(number(estimate, "ready_rate_solver"), exact, 1e-9, estimate);
    }
}
