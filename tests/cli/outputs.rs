//! Each form of output, and where it goes.

use std::io::{BufRead, BufReader};

use calamine::{Data, Reader, Xlsx};

use crate::support::{Folder, Run, assert_has, assert_has_line, case, column, many_items, number};

#[test]
fn the_readable_plan_explains_itself_within_80_columns() {
    let text = Folder::new().text("solve paper.csv");
    assert_has_line(&text, "Base 1 16 95.45% 92.77% 0.114 60.87 ready rate");
    assert_has_line(&text, "Base 2 26 95.98% 94.16% 0.119 83.07 ready rate");
    // The cost minimum, the floor, and 4 failures a day for 2 days in transit.
    assert_has_line(&text, "Base 1 11 16 0.244 2.013 8.000");
    assert_has_line(&text, "Depot 4 3.000 75.00% 0.170");
    assert_has_line(&text, "Stock 42 (spares in all)");
    assert_has_line(&text, "Result proven optimal");
    assert_has_line(&text, "Figures exact");
    assert!(text.lines().all(|line| line.chars().count() <= 80), "{text}");
}

#[test]
fn the_readable_fleet_plan_has_its_bound_buys_and_caveats() {
    let folder = Folder::new();
    folder.add_case("shared-shop");
    let text = folder.text(
        "solve shared-shop.csv --budget 900000 --set stock=1 --set repair_cv=0.5 --channel-savings",
    );
    for part in
        ["To buy, best value first", "Availability", "; gap ", "Approximate", "one more channel"]
    {
        assert_has(&text, part);
    }
    assert_has(&folder.text("frontier shared-shop.csv --rows 5"), "Frontier: 5 of ");
}

#[test]
fn csv_and_json_hold_the_same_bits() {
    let folder = Folder::new();
    let (csv, json) = (folder.csv("solve paper.csv"), folder.json("solve paper.csv"));
    assert_eq!(json["job"]["state"], "JOB_STATE_SUCCEEDED");
    assert_eq!(json["points"][2]["stock"], 0);
    assert_eq!(json["shops"].as_array().unwrap().len(), 3);
    for (row, point) in csv.iter().zip(json["points"].as_array().unwrap()) {
        assert_eq!(Some(number(row, "ready_rate")), point["readyRate"].as_f64());
    }
}

#[test]
fn sections_and_filters_choose_the_rows() {
    let folder = Folder::new();
    let show = format!("jobs show {}", folder.job("solve paper.csv --curve 1"));
    assert_eq!(
        column(&folder.csv(&format!("{show} --section shops")), "channels"),
        ["4", "2", "2"]
    );
    let curve = folder.csv(&format!("{show} --section curves --site Base~2"));
    assert_eq!(column(&curve, "stock"), ["25", "26", "27"]);
    assert!(folder.csv(&format!("{show} --item Nothing")).is_empty());
    assert!(folder.json(&format!("{show} --section shops")).get("points").is_none());
    assert_has(&folder.error(&format!("{show} --section plan,shops --format csv")), "one section");
    assert_has(&folder.error("solve paper.csv --section curves"), "--curve N");
}

#[test]
fn the_extension_sets_the_form() {
    let folder = Folder::new();
    for file in ["plan.csv", "plan.JSON", "plan.xlsx", "plan.html", "plan.txt"] {
        assert_eq!(folder.text(&format!("solve paper.csv --output {file}")), "");
    }
    assert_eq!(folder.read("plan.csv"), folder.text("solve paper.csv --format csv"));
    assert!(folder.read("plan.JSON").starts_with("{\n  \"job\""));
    assert_has(&folder.read("plan.html"), "</html>");
    assert_has(&folder.read("plan.txt"), "proven optimal");
    let mut workbook: Xlsx<_> = calamine::open_workbook(folder.path("plan.xlsx")).unwrap();
    assert_eq!(workbook.sheet_names(), ["Plan", "Shops", "Service", "Summary"]);
    assert_eq!(workbook.worksheet_range("Plan").unwrap()[(2, 2)], Data::Float(26.0));
}

#[test]
fn a_workbook_holds_numbers_and_booleans_as_such() {
    let folder = Folder::new();
    folder.text("solve paper.csv --set unit_price=1000.5 --output plan.xlsx");
    let mut workbook: Xlsx<_> = calamine::open_workbook(folder.path("plan.xlsx")).unwrap();
    assert_eq!(workbook.worksheet_range("Shops").unwrap()[(1, 4)], Data::Bool(false));
    let summary = workbook.worksheet_range("Summary").unwrap();
    for (fact, value) in [("Stock", 42.0), ("Investment", 42_021.0), ("Audit record", 1.0)] {
        assert_eq!(summary.rows().find(|row| row[0] == fact).unwrap()[1], Data::Float(value));
    }
}

#[test]
fn a_plan_of_no_stock_shows_its_surplus() {
    let folder = Folder::new();
    folder.write("spare.csv", "site,failure_rate,repair_time,stock,fleet_size\nA,1,1,7,10\n");
    let text = folder.text("solve spare.csv");
    assert_has_line(&text, "Decided by Surplus");
    assert_has_line(&text, "no requirement 7");
    assert_has(&text, "\nSites\n");
}

#[test]
fn a_report_is_one_page() {
    let folder = Folder::new();
    let id = folder.job("solve paper.csv");
    folder.text(&format!("jobs report {id} --output report.html"));
    for page in [folder.read("report.html"), folder.text(&format!("jobs report {id}"))] {
        assert_has(&page, &id);
        assert_has(&page, "<svg");
    }
}

#[test]
fn a_failure_leaves_every_file_as_it_was() {
    let folder = Folder::new();
    folder.write("plan.csv", "an earlier plan");
    assert_has(&folder.error("solve paper.csv --output ./paper.csv"), "would replace the input");
    assert_has(&folder.error("solve paper.csv --output rotable.db"), "would replace the database");
    assert_has(&folder.error("solve paper.csv --output no/plan.csv"), "cannot write no/plan.csv");
    assert_has(&folder.error("solve paper.csv --budget 1 --output plan.csv"), "unit_price");
    assert_has(&folder.error("jobs list --output jobs.html"), "cannot write HTML");
    assert!(folder.csv("jobs list").is_empty());
    assert_eq!(folder.files(), ["paper.csv", "plan.csv"]);
    assert_eq!(folder.read("paper.csv"), case("paper"));
    assert_eq!(folder.read("plan.csv"), "an earlier plan");
}

#[test]
fn a_reader_that_leaves_early_is_no_error() {
    let folder = Folder::new();
    folder.write("big.csv", many_items(5000));
    for format in ["csv", "json", "table --rows 0"] {
        let mut child =
            folder.command(&format!("solve big.csv --format {format}")).spawn().unwrap();
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
        let run = Run::from(child.wait_with_output().unwrap()).exits(0);
        assert!(!run.stderr.contains("error"), "{}", run.stderr);
    }
}

#[test]
fn users_text_cannot_steer_a_terminal() {
    let folder = Folder::new();
    folder.write("odd.csv", "site,failure_rate,repair_rate,x\u{1b}[2J\nA\u{202e}B,1,1,1\n");
    let solved = folder.run("solve odd.csv").exits(0);
    let missing = folder.error("systems show a\u{1b}[2J");
    assert_has(&solved.stdout, "A\\u{202e}B");
    for text in [solved.stdout, solved.stderr, missing] {
        assert!(!text.contains(['\u{1b}', '\u{202e}']), "{text:?}");
    }
}

#[test]
fn help_has_examples_and_no_secrets() {
    let folder = Folder::new();
    let secrets = [("ROTABLE_KEY", "hunter2"), ("ROTABLE_DB", "postgres://u:hunter2@localhost/db")];
    for command in ["", "solve", "evaluate", "frontier", "simulate", "validate", "jobs", "keys"] {
        let run = Run::of(folder.command(&format!("{command} --help")).envs(secrets)).exits(0);
        assert_has(&run.stdout, "Example");
        assert!(!run.stdout.contains("hunter2"));
    }
    for shell in ["bash", "zsh", "fish"] {
        assert_has(&folder.text(&format!("completions {shell}")), "max-backorders");
    }
}
