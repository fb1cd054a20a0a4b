//! Valid requests that seldom mean what they say get a word on standard error, and their answer.

use crate::support::{Folder, assert_has, column, rows};

/// The warnings and notes of a command that succeeds.
fn advice(folder: &Folder, arguments: &str) -> String {
    let run = folder.run(arguments).exits(0);
    assert!(!run.stdout.contains("warning: ") && !run.stdout.contains("note: "));
    let is_advice = |line: &&str| line.starts_with("warning: ") || line.starts_with("note: ");
    run.stderr.lines().filter(is_advice).collect()
}

#[test]
fn least_cost_warns_when_nothing_asks_for_stock() {
    let folder = Folder::new();
    folder.write("bare.csv", "site,failure_rate,repair_time,holding_cost,unit_price\nA,1,1,1,5\n");
    assert_has(&advice(&folder, "solve bare.csv"), "--budget or --set min_fill_rate=");
    for flags in [
        "--budget 10",
        "--sweep-fill-rates 90%",
        "--set min_ready_rate=90%",
        "--set min_stock=1",
        "--set shortage_cost=9",
        "--set shortage_cost_curve=1:9",
    ] {
        assert_eq!(advice(&folder, &format!("solve bare.csv {flags}")), "");
    }
}

#[test]
fn a_table_without_failures_warns_wherever_it_is_read() {
    let folder = Folder::new();
    folder.write("idle.csv", "site,repair_time,min_fill_rate\nA,1,0.9\n");
    for command in ["solve", "validate", "systems put"] {
        assert_has(&advice(&folder, &format!("{command} idle.csv")), "no row has a failure_rate");
    }
}

#[test]
fn floors_without_holding_costs_point_to_a_cheaper_plan_that_meets_them() {
    let folder = Folder::new();
    folder.add_case("sherbrooke");
    let solve = "solve sherbrooke.csv --set min_fill_rate=95%";
    let loose = format!("{solve} --least-investment");
    assert_has(&advice(&folder, solve), "--least-investment");
    assert_eq!(advice(&folder, &loose), "");
    assert_eq!(advice(&folder, &format!("{solve} --set holding_cost=1")), "");
    let investment = |command: &str| {
        folder.json(command)["job"]["result"]["totals"]["investment"].as_f64().unwrap()
    };
    assert!(investment(&loose) < investment(solve));
}

#[test]
fn figures_for_no_stock_say_so() {
    let folder = Folder::new();
    let simulate = "simulate --max-replications 2 --horizon 10";
    assert_has(&advice(&folder, "evaluate paper.csv"), "no row has a stock");
    assert_has(&advice(&folder, &format!("{simulate} paper.csv")), "--job ID");
    assert_eq!(advice(&folder, "evaluate paper.csv --set stock=0"), "");
    let id = folder.job("solve paper.csv");
    assert_eq!(advice(&folder, &format!("{simulate} --job {id}")), "");
}

#[test]
fn a_point_that_may_part_thousands_is_a_decimal_point() {
    let folder = Folder::new();
    folder.write("one.csv", "site,failure_rate,repair_time,unit_price\nA,1,1,50\n");
    let run = folder.run("solve one.csv --budget 100.000 --format csv").exits(0);
    assert_eq!(run.stderr.matches("warning: 100.000 is read as 100, not as 100000").count(), 1);
    assert_eq!(column(&rows(&run.stdout), "stock"), ["2"]);
    for budget in ["100", "100.50", "0.125", "1000.000"] {
        assert_eq!(advice(&folder, &format!("solve one.csv --budget {budget}")), "");
    }
}
