//! What a readable result leads with, and how it explains itself.

use std::io::Read;

use crate::support::{Folder, assert_has, assert_has_line, number};

/// Pipelines are Poisson with means 1 and 4, and a spare at South costs five times as much.
const TWO_SITES: &str = "item,site,failure_rate,repair_time,unit_price,fleet_size,stock
Pump,North,1,1,100,20,1
Pump,South,4,1,500,10,1
";

#[test]
fn it_leads_with_what_to_spend_what_that_gives_and_the_worst_site() {
    let folder = Folder::new();
    folder.write("two.csv", TWO_SITES);
    let text = folder.text("solve two.csv --availability 95%");
    // Backorders are 3/e − 1 at a stock of 2, and 1 + 19/e⁴ at a stock of 3.
    let lead: Vec<_> = text.lines().take(3).collect();
    assert_eq!(lead[0], "Spend 1,100.00 on 3 more, to hold 5 spares worth 1,700.00.");
    assert_eq!(lead[1], "That gives 95.16% availability, 33.76% fill rate and 1.452 backorders.");
    assert_has(lead[2], "South, at 86.52%. The fleet meets 95%, but 1 of its 2 sites does not.");
    assert_has_line(&text, "South 10 1.348 86.52% under 95%");
}

#[test]
fn a_level_is_explained_by_what_the_next_spare_buys() {
    let folder = Folder::new();
    folder.write("two.csv", TWO_SITES);
    let id = folder.job("solve two.csv --availability 95%");
    let text = folder.text(&format!("jobs show {id} --item Pump"));
    // P(z > 2) = 0.0803 and P(z > 1) = 0.264 for 100; and at South P(z > 3) = 0.567 for 500.
    assert_has(&text, "North: 2. One more, at 100.00, would remove 0.803 of the fleet's");
    assert_has(&text, "removes 2.64. The cut-off, the best buy that the plan leaves, is 1.13.");
}

#[test]
fn a_suppliers_spare_is_valued_by_its_effect_on_the_fleet() {
    let folder = Folder::new();
    let table = |depot: f64, base: f64| {
        let header = "item,site,supplier,failure_rate,repair_time,transit_time,unit_price,stock";
        format!("{header}\nP,Depot,,0,3,,1000,{depot}\nP,Base,Depot,1,,1,1000,{base}\n")
    };
    folder.write("net.csv", table(0.0, 0.0));
    let id = folder.job("solve net.csv --budget 5000");
    let plan = folder.csv(&format!("jobs show {id}"));
    let backorders = |more| {
        folder.write("net.csv", table(number(&plan[0], "stock") + more, number(&plan[1], "stock")));
        number(&folder.csv("evaluate net.csv")[1], "backorders")
    };
    let saved = backorders(0.0) - backorders(1.0);
    let text = folder.text(&format!("jobs show {id} --item P --site Depot"));
    let said = text.split("would remove ").nth(1).and_then(|rest| rest.split(' ').next());
    assert!((said.unwrap().parse::<f64>().unwrap() - saved).abs() < 1e-3, "{saved}: {text}");
}

#[test]
fn the_start_of_an_id_will_do_unless_it_is_shared() {
    let folder = Folder::new();
    let [first, second] = ["solve paper.csv", "evaluate paper.csv"].map(|it| folder.job(it));
    let (one, other) = (&first[..13], &second[..13]);
    for command in ["show", "watch", "report", "cancel"] {
        assert_has(&folder.text(&format!("jobs {command} {one}")), &first);
    }
    assert_has_line(&folder.text(&format!("jobs compare {one} {other}")), "Request different");
    assert_has_line(&folder.text(&format!("jobs replay {one}")), "Result identical");
    assert_has(&folder.text(&format!("evaluate --job {one}")), "The stock is 42 spares.");
    assert_has(&folder.error(&format!("jobs show {}", &first[..4])), "several jobs");
    assert_has(&folder.error("jobs show ffff"), "no job's id starts with ffff");
}

#[test]
fn a_name_that_matches_nothing_gets_a_suggestion() {
    let folder = Folder::new();
    folder.write("two.csv", TWO_SITES);
    let show = format!("jobs show {}", folder.job("solve two.csv --budget 900"));
    assert_has(&folder.text(&format!("{show} --item pumps")), "Did you mean \"Pump\"?");
    let csv = folder.run(&format!("{show} --site Suoth --format csv")).exits(0);
    assert_has(&csv.stderr, "There is no site \"Suoth\". Did you mean \"South\"?");
    assert_has(&folder.error("solve --system Two"), "did you mean \"two\"?");
    assert!(!folder.text(&format!("{show} --item Gearbox")).contains("Did you mean"));
}

#[test]
fn a_workbook_opens_on_its_summary_and_formats_its_numbers() {
    let folder = Folder::new();
    folder.text("solve paper.csv --output plan.xlsx");
    let file = std::fs::File::open(folder.path("plan.xlsx")).unwrap();
    let mut parts = zip::ZipArchive::new(file).unwrap();
    let mut read = |name| {
        let mut text = String::new();
        parts.by_name(name).unwrap().read_to_string(&mut text).unwrap();
        text
    };
    let book = read("xl/workbook.xml");
    let summary = book.split("<sheet ").skip(1).position(|it| it.starts_with("name=\"Summary"));
    assert_has(&book, &format!("activeTab=\"{}\"", summary.unwrap()));
    assert_has(&read("xl/styles.xml"), "#,##0.000");
    assert_has(&read("xl/worksheets/sheet1.xml"), "<c r=\"D2\" s=");
}
