//! What is refused, what is impossible, and what is only approximate.

use rotable::model::{ApproximationKind, Floor, Goal, Options, System, Termination};
use rotable::solver;

use crate::support::{solve, system};
use crate::tables::{case, points};

/// The first fault, as `path: description`.
fn refusal(table: &str, goal: &Goal) -> String {
    solver::check(&system(&points(table)), goal, &Options::default())
        .expect_err("a refusal")
        .to_string()
}

#[track_caller]
fn assert_mentions(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "{text:?} lacks one of {parts:?}");
}

#[test]
fn a_saturated_shop_is_told_the_channels_it_needs() {
    assert_eq!(
        refusal(&case("paper").replace("Depot,,,,,4", "Depot,,,,,2"), &Goal::LeastCost),
        "system.stock_points[2].channels: Depot: repairs arrive at 9 a day but 2 channels finish \
         only 6 (150% utilisation); it needs at least 4 channels"
    );
    let exactly_full = "site,failure_rate,repair_time,channels\nA,0.3,10,3";
    assert_mentions(&refusal(exactly_full, &Goal::Evaluate), &["100% utilisation", "4 channels"]);
}

#[test]
fn an_answer_past_the_limits_is_refused() {
    let nearly_full = "site,failure_rate,repair_time,channels\nA,0.9999999,1,1";
    assert_mentions(
        &refusal(nearly_full, &Goal::LeastCost),
        &["[0].channels", "200000", "99.9999"],
    );
    let busy_depot = "site,supplier,failure_rate,repair_time,channels,unit_price\n\
                      D,,,0.49999,1,1\nA,D,1,,,1\nB,D,1,,,1";
    assert_mentions(&refusal(busy_depot, &Goal::Frontier), &["D is at 99.99", "add channels"]);
    let huge = "site,failure_rate,repair_time\nA,1e100,1e100";
    assert_mentions(&refusal(huge, &Goal::Evaluate), &["[0].failure_rate", "unit of time"]);
}

#[test]
fn an_unsound_system_is_refused_with_the_fields_path() {
    let fault = |table: &str| System::new(points(table), "").expect_err("a refusal").to_string();
    let numbers = [
        ("failure_rate", "NaN"),
        ("failure_rate", "1e300"),
        ("transit_time", "inf"),
        ("return_time", "-1"),
        ("repair_rate", "1e-300"),
        ("repair_cv", "11"),
        ("local_repair_probability", "1.01"),
        ("min_ready_rate", "1"),
        ("min_fill_rate", "1"),
        ("channels", "0"),
        ("channels", "100001"),
        ("unit_price", "-1"),
        ("variance_to_mean", "0.9"),
        ("failure_rate_cv", "-0.1"),
        ("required_per_system", "2"),
        ("site_min_fill_rate", "1"),
        ("group_min_fill_rate", "0.9"),
    ];
    for (column, value) in numbers {
        let path = format!("system.stock_points[1].{column}: ");
        assert_mentions(&fault(&format!("site,{column}\nA,\nB,{value}")), &[&path]);
    }
    let tiers: String = (1..257).map(|tier| format!("\n{tier},{}", tier - 1)).collect();
    let structures = [
        ("site", "system.stock_points: a system needs 1 to 2000000"),
        ("site\nA\nA", "[1].site: A is listed twice"),
        ("site,supplier\nA,B", "[0].supplier: A: supplier \"B\" is not a site"),
        ("site,supplier\nA,B\nB,A", "cycle: A → B → A"),
        ("site,min_stock,max_stock\nA,2,1", "[0].max_stock"),
        ("item,site,shop,channels\nX,A,S,1\nY,A,S,2", "[1].channels"),
        (&format!("site,supplier\n0,{tiers}"), "[256].supplier"),
    ];
    structures.iter().for_each(|(table, part)| assert_mentions(&fault(table), &[part]));
    assert!(refusal(&case("sherbrooke"), &Goal::Budget(1e300)).ends_with("but is 1e300"));
}

#[test]
fn a_goal_is_refused_without_what_it_needs() {
    let paper = case("paper");
    assert_mentions(&refusal(&paper, &Goal::Frontier), &["[0].unit_price", "and 2 more"]);
    assert_mentions(&refusal(&case("sherbrooke"), &Goal::AvailabilityTarget(0.9)), &["fleet_size"]);
    assert_mentions(
        &refusal(&paper.replace("10,20,0.95", "0,20,0.95"), &Goal::LeastCost),
        &["[0].holding_cost"],
    );
    let no_shelf = "site,failure_rate,repair_time,min_fill_rate,max_stock\nA,1,1,0.5,0";
    assert_mentions(&refusal(no_shelf, &Goal::LeastCost), &["[0].max_stock", "min_fill_rate"]);
}

#[test]
fn an_impossible_goal_says_what_blocks_it_and_what_can_be_reached() {
    // With a Poisson pipeline of mean 1, P(z ≤ 2) = 2.5/e and E[(z − 2)⁺] = 3/e − 1.
    let capped = |floor| {
        points(&format!(
            "site,failure_rate,repair_time,min_ready_rate,max_stock,unit_price,fleet_size\nA,1,1,{floor},2,50,10"
        ))
    };
    let impossible = [
        (0.95, Goal::LeastCost, &["A: min_ready_rate 0.95", "stock of 3", "0.919698"][..]),
        (0.95, Goal::Frontier, &["A: min_ready_rate 0.95", "max_stock is 2"]),
        (0.9, Goal::Budget(99.0), &["at least 100", "budget is 99"]),
        (0.0, Goal::BackorderTarget(0.1), &["0.103638", "A has the most"]),
        (0.0, Goal::AvailabilityTarget(0.99), &["0.989636", "max_stock 2"]),
    ];
    for (floor, goal, parts) in impossible {
        let solution = solve(&capped(floor), &goal);
        assert_eq!(
            (solution.termination, solution.plan),
            (Termination::Infeasible, None),
            "{goal:?}"
        );
        assert_mentions(&solution.explanation, parts);
    }
    let dimes = points("item,site,min_stock,unit_price\nX,A,3,0.1\nY,A,1,0.1");
    let short = solve(&dimes, &Goal::Budget(0.2)).explanation;
    assert!(short.ends_with("least 0.4, but the budget is 0.2; X needs the most, 0.3"), "{short}");
    let swept = solve(&capped(0.0), &Goal::Sweep(Floor::ReadyRate, vec![0.95, 0.9]));
    let endings: Vec<_> = swept.sweep.iter().map(|step| step.termination).collect();
    assert_eq!(endings, [Termination::Infeasible, Termination::Optimal]);
}

#[test]
fn a_result_names_the_assumptions_that_it_makes() {
    let kinds = |table: &str, goal: &Goal| -> Vec<ApproximationKind> {
        solve(&points(table), goal).approximations.iter().map(|found| found.kind).collect()
    };
    let shared = case("shared-shop");
    assert_eq!(kinds(&shared, &Goal::Evaluate), []);
    let mixed = shared.replace("6,20,12000", "6,15,12000");
    assert_eq!(kinds(&mixed, &Goal::Evaluate), [ApproximationKind::MixedRepairTimes]);
    assert_eq!(kinds(&mixed.replace(",6,", ",,"), &Goal::Evaluate), []);
    let steady = "site,failure_rate,repair_time,repair_cv,channels\nA,1,0.5,0,1";
    assert_eq!(kinds(steady, &Goal::Evaluate), [ApproximationKind::NonExponentialRepair]);
    let returns =
        "site,supplier,failure_rate,repair_time,return_time,stock\nD,,,1,,1\nA,D,1,,1,\nB,D,1,,2,";
    assert_eq!(kinds(returns, &Goal::Evaluate), [ApproximationKind::UnequalReturnTimes]);
    assert_eq!(kinds(returns, &Goal::LeastCost), []);
    // A supplier's own failures return at once.
    let equal = returns.replace(",2,", ",1,");
    assert_eq!(kinds(&equal, &Goal::Evaluate), []);
    let with_fleet = equal.replace("D,,,1", "D,,1,1");
    assert_eq!(kinds(&with_fleet, &Goal::Evaluate), [ApproximationKind::UnequalReturnTimes]);
}
