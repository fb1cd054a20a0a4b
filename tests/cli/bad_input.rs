//! Bad input is refused by its row and column, or by its flag, and leaves nothing stored.

use crate::support::{Folder, NEGATIVE, assert_has, case, many_items};

/// The paper's table with one cell replaced. Its header is row 1.
fn paper_with(row: usize, column: &str, value: &str) -> String {
    let paper = case("paper");
    let mut cells: Vec<Vec<_>> = paper.lines().map(|line| line.split(',').collect()).collect();
    let at = cells[0].iter().position(|header| *header == column).unwrap();
    cells[row - 1][at] = value;
    cells.iter().map(|row| row.join(",") + "\n").collect()
}

#[test]
fn a_bad_cell_is_named_by_row_and_column() {
    let folder = Folder::new();
    for (row, column, value) in [
        (2, "failure_rate", "NaN"),
        (3, "transit_time", "inf"),
        (2, "failure_rate", "-1"),
        (3, "repair_rate", "-30"),
        (3, "local_repair_probability", "1.5"),
        (2, "min_ready_rate", "1"),
        (4, "channels", "0"),
        (2, "channels", "2.5"),
        (3, "site", "Base 1"),
        (3, "supplier", "Nowhere"),
        (2, "holding_cost", "ten"),
    ] {
        folder.write("bad.csv", paper_with(row, column, value));
        let place = format!("bad.csv: row {row}, column \"{column}\"");
        assert_has(&folder.error("solve bad.csv"), &place);
    }
    assert!(folder.csv("jobs list").is_empty());
    assert!(folder.csv("systems list").is_empty());
}

#[test]
fn a_bad_system_is_refused_with_its_cause() {
    let folder = Folder::new();
    let limits = "site,failure_rate,repair_rate,min_stock,max_stock\nBase,1,1,5,2\n";
    for (table, parts) in [
        (paper_with(4, "supplier", "Base 1"), &["column \"supplier\"", "cycle"][..]),
        (paper_with(4, "channels", "2"), &["row 4, column \"channels\"", "150", "at least 4"]),
        (paper_with(4, "repair_rate", "2.2500000000001"), &["row "]),
        (limits.to_owned(), &["row 2, column \"max_stock\"", "min_stock"]),
        ("site,failure_rate\n".to_owned(), &["bad.csv: "]),
        (String::new(), &["bad.csv: "]),
    ] {
        folder.write("bad.csv", table);
        let error = folder.error("solve bad.csv");
        parts.iter().for_each(|part| assert_has(&error, part));
    }
    assert!(folder.csv("systems list").is_empty());
}

#[test]
fn a_bad_goal_or_option_is_named_by_its_flag() {
    let folder = Folder::new();
    folder.add_case("shared-shop");
    for (command, flag, value) in [
        ("solve", "--budget", "-5"),
        ("solve", "--budget", "NaN"),
        ("solve", "--availability", "95"),
        ("solve", "--max-backorders", "0"),
        ("solve", "--sweep-fill-rates", "90%,100%"),
        ("solve", "--curve", "51"),
        ("solve", "--time-limit", "0"),
        ("solve", "--label", "=x"),
        ("simulate", "--precision", "0"),
        ("simulate", "--max-replications", "1"),
        ("simulate", "--horizon", "-1"),
    ] {
        let error = folder.error(&format!("{command} shared-shop.csv {flag} {value}"));
        assert_has(&error, &format!("error: {flag}: "));
    }
    assert!(folder.csv("systems list").is_empty());
}

#[test]
fn flags_that_contradict_each_other_are_usage_errors() {
    let folder = Folder::new();
    for arguments in [
        "solve",
        "solve paper.csv --budget 1 --availability 90%",
        "solve paper.csv --system paper",
        "solve paper.csv --revision 1",
        "solve --system paper --set stock=1",
        "solve paper.csv --detach --section shops",
        "simulate paper.csv --job 1",
        "simulate --job 1 --set stock=1",
        "simulate --job 1 --revision 1",
        "validate paper.csv --for frontier --budget 1",
        "jobs list --db a.db --server http://127.0.0.1:1",
    ] {
        folder.run(arguments).exits(2);
    }
    assert!(!folder.path("rotable.db").exists());
}

#[test]
fn validate_lists_every_fault_and_makes_no_database() {
    let folder = Folder::new();
    assert_has(&folder.text("validate paper.csv"), "No faults");
    let unpriced = folder.run("validate paper.csv --for frontier").exits(NEGATIVE);
    assert_has(&unpriced.stderr, "row 2, unit_price");

    folder.write("bad.csv", many_items(20).replace("0.95", "1"));
    let run = folder.run("validate bad.csv --format json").exits(NEGATIVE);
    assert_has(&run.stderr, "row 21, column \"min_ready_rate\"");
    assert_has(&run.stdout, "system.stock_points[19].min_ready_rate");
    assert!(!folder.path("rotable.db").exists());
    assert_has(&folder.error("solve bad.csv"), "and 12 more; `rotable validate` lists them");
}

#[test]
fn a_fault_far_into_a_streamed_system_keeps_its_row() {
    let folder = Folder::new();
    folder.write("big.csv", many_items(10_500) + "Last,Base,-1,1,0.95\n");
    assert_has(&folder.error("solve big.csv"), "row 10502, column \"failure_rate\"");
    assert!(folder.csv("systems list").is_empty());
}

#[test]
fn bad_json_is_named_by_its_path() {
    let folder = Folder::new();
    for (json, part) in [
        (r#"{"stockPoints": [{"site": "A", "channels": 0}]}"#, "stock_points[0].channels"),
        (r#"{"stockPoints": [{"site": "A", "chanels": 1}]}"#, "chanels"),
        (r#"{"system": {"#, "line 1"),
    ] {
        folder.write("bad.json", json);
        assert_has(&folder.error("solve bad.json"), part);
    }
    assert_has(&folder.error("solve bad.json --set stock=1"), "only to tables");
    assert_has(&folder.error("solve missing.csv"), "cannot read missing.csv");
}

#[test]
fn a_missing_database_is_not_an_empty_history() {
    let folder = Folder::new();
    for command in ["jobs list", "systems list", "audit verify", "keys list", "solve --system a"] {
        assert_has(&folder.error(&format!("{command} --db typo.db")), "no database at typo.db");
    }
    assert_eq!(folder.files(), ["paper.csv"]);
}

#[test]
fn a_malformed_number_is_told_how_to_write_it() {
    let folder = Folder::new();
    for (arguments, advice) in [
        ("solve paper.csv --budget 100,000", "'--budget <MONEY>': write digits alone"),
        ("solve paper.csv --max-backorders 1k", "write digits alone"),
        ("simulate paper.csv --horizon 1y", "write digits alone"),
        ("solve paper.csv --curve 1.5", "'--curve <N>': write a whole number"),
        ("simulate paper.csv --seed x", "write a whole number"),
        ("jobs list --limit 1,000", "write a whole number"),
        ("serve --threads 0", "at least 1"),
        ("serve --threads 1000", "too large"),
    ] {
        assert_has(&folder.run(arguments).exits(2).stderr, advice);
    }
}

#[test]
fn a_percentage_without_its_sign_is_suggested_with_it() {
    let folder = Folder::new();
    for flags in [
        "--availability 95",
        "--sweep-ready-rates 95",
        "--set min_fill_rate=95",
        "--set local_repair_probability=95",
        "--set nrts=95",
    ] {
        assert_has(&folder.error(&format!("solve paper.csv {flags}")), "did you mean 95%");
    }
    folder.write("bad.csv", paper_with(2, "min_ready_rate", "99.9"));
    assert_has(&folder.error("solve bad.csv"), "did you mean 99.9% (0.999)?");
    assert!(!folder.error("solve paper.csv --set min_fill_rate=100").contains("did you mean"));
}
