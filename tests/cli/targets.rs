//! Targets as contracts state them, and plans from the stock on hand.

use crate::support::{Folder, assert_has, assert_has_line, number};

const PUMPS: &str = "\
item,site,failure_rate,repair_time,unit_price,stock,transfer_cost,min_fill_rate
Pump,A,1,1,900,0,40,0.9
Pump,B,1,1,900,9,40,0.9
Valve,A,1,1,50,1,0,0.9
";

#[test]
fn a_target_holds_at_every_site_and_has_a_price() {
    let folder = Folder::new();
    folder.add_case("site-targets");
    let solve = "solve site-targets.csv --fill-rate 90% --per-site";
    let result = &folder.json(solve)["job"]["result"];
    assert_eq!(result["totals"]["investment"], 292_589.0);
    assert_eq!(result["termination"], "TERMINATION_OPTIMAL");
    let service = folder.csv(&format!("{solve} --section service"));
    assert_eq!(service[0]["site"], "");
    for site in &service[1..] {
        assert!(number(site, "fill_rate") >= 0.9 && number(site, "fill_rate_point_cost") > 0.0);
    }
    assert_has(&folder.text(solve), "One more point");
}

#[test]
fn stock_on_hand_is_moved_before_any_is_bought() {
    let folder = Folder::new();
    folder.write("pumps.csv", PUMPS);
    let solve = "solve pumps.csv --least-investment";
    let text = folder.text(&format!("{solve} --from-stock"));
    assert_has(&text, "Spend 220.00 to move 3 and buy 2 more");
    assert_has_line(&text, "Pump B A 3 120.00");
    assert_has_line(&text, "Valve 2 100.00");

    let from_nothing = folder.run(solve);
    assert_has(&from_nothing.stderr, "--from-stock");
    assert_has(&from_nothing.stdout, "Spend 2,800.00 on 5 more");
}
