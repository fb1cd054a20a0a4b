//! Demand over time, from a profile's file to each form of output.

use crate::support::{Folder, assert_has, assert_has_line, case, column, number, rows};

const SURGE: &str = "timeline surge.csv --profile profile.csv --step 10";

fn with_surge() -> Folder {
    let folder = Folder::new();
    folder.add_case("surge");
    folder.write("profile.csv", case("surge.profile"));
    folder
}

#[test]
fn the_csv_is_the_references() {
    let (folder, reference) = (with_surge(), case("surge.timeline"));
    let found = folder.text(&format!("{SURGE} --format csv"));
    assert_eq!(found.lines().next(), reference.lines().next());
    assert_eq!(found.lines().count(), reference.lines().count());
    for (ours, theirs) in rows(&found).iter().zip(rows(&reference)) {
        assert_eq!(ours["site"], theirs["site"]);
        for name in ["time", "ready_rate", "fill_rate", "backorders"] {
            assert!((number(ours, name) - number(&theirs, name)).abs() < 1e-8, "{ours:?}");
        }
    }
}

#[test]
fn it_tells_the_worst_moment_draws_a_chart_and_replays() {
    let folder = with_surge();
    let text = folder.text(&format!("{SURGE} --set fleet_size=20"));
    assert_has(&text, "Availability falls from 99.60% to 82.73% at time 40, its worst.");
    assert_has_line(&text, "Figures exact");
    let id = folder.job(&format!("{SURGE} --set fleet_size=20 --simulate --replications 20"));
    folder.run(&format!("jobs replay {id}")).exits(0);
    assert_has(&folder.text(&format!("jobs report {id}")), "Availability against time.");
    let sites = folder.csv(&format!("jobs show {id} --section sites"));
    assert_eq!(column(&sites[..3], "site"), ["North", "South", ""]);
    let whole = folder.json(&format!("jobs show {id}"));
    assert_eq!(
        [&whole["timeline"], &whole["siteTimeline"]].map(|it| it.as_array().unwrap().len()),
        [39, 39]
    );
    assert_eq!(folder.csv(&format!("jobs show {id} --site Depot")).len(), 13);
}

#[test]
fn a_jobs_plan_is_followed_from_its_own_figures() {
    let folder = with_surge();
    let id = folder.job("solve surge.csv --set min_fill_rate=99%");
    let plan = folder.csv(&format!("jobs show {id}"));
    let moments = folder.csv(&format!("timeline --job {id} --profile profile.csv --step 60"));
    for (planned, start) in plan.iter().zip(&moments) {
        assert!((number(planned, "fill_rate") - number(start, "fill_rate")).abs() < 1e-9);
    }
}

#[test]
fn a_profile_may_name_sites_and_its_unit() {
    let folder = with_surge();
    folder.write("profile.csv", "Site;Until (days);Factor;Phase\nNorth;10;2,5;exercise");
    let goal = &folder.json(SURGE)["job"]["goal"]["timeline"];
    assert_eq!(
        (&goal["profile"][0]["demandFactor"], &goal["timeUnit"]),
        (&2.5.into(), &"day".into())
    );
    assert_has(
        &folder.error(&format!("{SURGE} --time-unit week")),
        "counts in day, but the system in week",
    );
}

#[test]
fn a_bad_profile_is_refused_with_its_place() {
    let folder = with_surge();
    for (profile, expected) in [
        ("", "profile.csv: the file is empty"),
        ("until,demand_factor,item\n1,2,Pump", "row 1: \"item\" is not known"),
        ("until,site\n1,North", "each once"),
        ("until,demand_factor\n1,2\n2,", "profile.csv: row 3: it needs both"),
        ("until,demand_factor\n1,twice", "row 2: \"twice\""),
        ("until,demand_factor\n5,2\n3,1", "--profile: span 2: until must rise"),
    ] {
        folder.write("profile.csv", profile);
        assert_has(&folder.error(SURGE), expected);
    }
}
