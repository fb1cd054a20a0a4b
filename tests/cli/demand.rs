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

/// Unit j is filled if it is among the first `stock`, or a lead time after unit j − stock.
fn filled(periods: &[u32], lead_time: f64, stock: usize) -> usize {
    let spread = |(period, &units): (u32, &u32)| {
        (0..units).map(move |unit| f64::from(period) + (f64::from(unit) + 0.5) / f64::from(units))
    };
    let times: Vec<f64> = (0..).zip(periods).flat_map(spread).collect();
    let is_filled =
        |&unit: &usize| unit < stock || times[unit] - times[unit - stock] >= lead_time - 1e-9;
    (0..times.len()).filter(is_filled).count()
}

#[test]
fn a_backtest_plans_from_the_known_periods_alone_and_counts_what_the_rest_finds() {
    let folder = with_history();
    let known =
        HISTORY.lines().map(|line| line.split(',').take(3 + 24).collect::<Vec<_>>().join(","));
    folder.write("known.csv", known.collect::<Vec<_>>().join("\n"));
    let plan = folder.csv("solve known.csv --set min_fill_rate=80% --last-period whole");
    let found = folder.json("backtest history.csv --known 24 --set min_fill_rate=80%");
    let mut all = (0, 0);
    for (row, line) in HISTORY.lines().skip(1).enumerate() {
        let cells: Vec<u32> = line.split(',').skip(1).map(|cell| cell.parse().unwrap()).collect();
        let (later, lead_time, point) = (&cells[2 + 24..], cells[0].into(), &found["points"][row]);
        assert_eq!(point["stock"].as_f64(), Some(number(&plan[row], "stock")));
        let count =
            |stock: &serde_json::Value| filled(later, lead_time, stock.as_u64().unwrap() as usize);
        let replay = &point["backtest"];
        assert_eq!(replay["filled"].as_f64(), Some(count(&point["stock"]) as f64));
        assert_eq!(replay["poissonFilled"].as_f64(), Some(count(&replay["poissonStock"]) as f64));
        all = (all.0 + count(&point["stock"]), all.1 + later.iter().sum::<u32>());
    }
    let delivered = &found["job"]["result"]["backtest"]["outcomes"][0]["delivered"]["fillRate"];
    assert!((delivered.as_f64().unwrap() - all.0 as f64 / f64::from(all.1)).abs() < 1e-12);

    let id = found["job"]["id"].as_str().unwrap();
    folder.run(&format!("jobs replay {id}")).exits(0);
    assert_has(&folder.text(&format!("jobs report {id}")), "Fitted plan: units filled so far");
    assert_has(
        &folder.error("backtest history.csv --known 36"),
        "--known: must be at least 1, and leave",
    );
}
