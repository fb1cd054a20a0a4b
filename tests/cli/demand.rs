//! Demand histories, from a file to a stored revision.

use crate::support::{Folder, assert_has, number};

const HISTORY: &str = include_str!("../../examples/history.csv");

fn with_history() -> Folder {
    let folder = Folder::new();
    folder.write("history.csv", HISTORY);
    folder
}

#[test]
fn a_fit_is_an_ordinary_table_with_its_evidence() {
    let folder = with_history();
    let fitted = folder.csv("fit history.csv");
    assert_eq!(fitted.len(), 6);
    for (row, line) in fitted.iter().zip(HISTORY.lines().skip(1)) {
        let units: f64 = line.split(',').skip(3).map(|cell| cell.parse::<f64>().unwrap()).sum();
        assert_eq!((number(row, "history_units"), number(row, "history_periods")), (units, 36.0));
        let rate = number(row, "failure_rate (per month)");
        assert!((0.8..1.4).contains(&(rate * 36.0 / units)), "{row:?}");
    }
    folder.run("fit history.csv -o fitted.csv").exits(0);
    assert!(!folder.run("systems put fitted.csv").exits(0).stderr.contains("warning"));
    assert_has(&folder.error("fit paper.csv"), "holds no demand history");
}

#[test]
fn a_history_can_be_fitted_before_its_lead_times_are_known() {
    let folder = Folder::new();
    folder.write("bare.csv", "Part,Jan-24,Feb-24,Mar-24\nPump,2,0,4");
    let run = folder.run("fit bare.csv --format csv").exits(0);
    assert_has(&run.stderr, "a plan needs");
    assert!(run.stdout.contains("failure_rate") && !run.stdout.contains("repair_time"));
}

#[test]
fn a_revision_keeps_the_history_and_the_method_behind_each_rate() {
    let folder = with_history();
    let stored = folder.run("systems put history.csv").exits(0);
    assert_has(&stored.stderr, "the history shows lumpy demand");
    let point = &folder.json("systems export history")["stockPoints"][0];
    let (history, fit) = (&point["history"], &point["history"]["fit"]);
    assert_eq!(history["quantities"].as_array().unwrap().len(), 36);
    assert_eq!(fit["method"], "FIT_METHOD_POOLED_SIZES");
    assert_eq!(fit["failureRate"], point["failureRate"]);
    assert_eq!(
        folder.text("systems export history --format csv"),
        folder.text("fit history.csv --format csv")
    );

    folder.run("systems export history -o again.json").exits(0);
    folder.run("systems put again.json --name history").exits(0);
    assert_eq!(folder.csv("systems revisions history").len(), 1);
}
