//! A planner's own files: mapped, joined, and written back.

use crate::support::{Folder, assert_has, column, rows};

const EXPORT: &str = "Teil;Text;Bedarf;TAT (days);Preis;holding_cost (per year);shortage_cost (per year)\n\
                      007;Pompe à eau;12;30;1.200,50;300;5000\n\
                      008;Vanne;40;20;350;87,5;5000\n\
                      Total;;52;;;;\n";
const MAPS: &str = "--map Teil=item --map Bedarf=failure_rate~(per~year) --map Preis=unit_price";

#[test]
fn a_saved_mapping_reads_the_next_export() {
    let folder = Folder::new();
    folder.write("may.csv", EXPORT);
    folder.write("june.csv", EXPORT.replace(";40;", ";400;").replace(";52;", ";412;"));
    assert_has(&folder.error("solve may.csv"), "The headers in row 1 are \"Teil\", \"Text\"");
    let may = folder.csv(&format!("solve may.csv {MAPS} --save-mapping erp.json"));
    assert_eq!(folder.csv("solve may.csv --mapping erp.json"), may);
    let june = folder.csv("solve june.csv --mapping erp.json");
    assert_eq!((june[0] == may[0], june[1] == may[1]), (true, false));
    let refusal = folder.error(&format!("solve may.csv {MAPS} --save-mapping june.csv"));
    assert_has(&refusal, "june.csv exists, and is no mapping file");
}

#[test]
fn a_plan_beside_the_own_columns_keeps_them_and_reads_in_again() {
    let folder = Folder::new();
    folder.write("parts.csv", EXPORT);
    let plan = folder.csv(&format!("solve parts.csv {MAPS}"));
    let beside = folder.csv(&format!("solve parts.csv {MAPS} --beside"));
    assert_eq!(column(&beside, "Teil"), ["007", "008"]);
    assert_eq!(column(&beside, "Text"), ["Pompe à eau", "Vanne"]);
    assert_eq!(column(&beside, "planned_stock"), column(&plan, "stock"));
    for file in ["again.csv", "again.xlsx"] {
        folder.run(&format!("solve parts.csv {MAPS} --beside -o {file}")).exits(0);
        assert_eq!(folder.csv(&format!("solve {file} {MAPS} --beside")), beside, "{file}");
    }
    assert_has(&folder.error(&format!("solve parts.csv {MAPS} --beside")), "--output plan.xlsx");
}

#[test]
fn a_plans_costs_are_not_taken_for_the_inputs_of_their_names() {
    let folder = Folder::new();
    folder.run("solve paper.csv -o plan.csv").exits(0);
    folder.run("systems put plan.csv --set failure_rate=1 --set repair_time=1").exits(0);
    let stored = folder.text("systems export plan");
    assert_eq!(stored.lines().next(), Some("site,failure_rate,repair_time,stock"));
}

#[test]
fn the_template_of_sheets_is_planned_and_written_back_as_one_table() {
    let folder = Folder::new();
    folder.run("template --sheets -o fleet.xlsx").exits(0);
    let run = folder.run("solve fleet.xlsx --availability 95% --beside -o flat.csv").exits(0);
    assert!(!run.stderr.contains("warning: "), "{}", run.stderr);
    let flat = rows(&folder.read("flat.csv"));
    assert_eq!(flat.len(), 3 + 3 + 2);
    assert_eq!(
        column(&flat, "planned_stock"),
        column(&folder.csv("solve fleet.xlsx --availability 95%"), "stock")
    );
    assert_has(&folder.error("template --sheets"), "--output fleet.xlsx");
}

#[test]
fn only_the_option_marks_csv_for_excel() {
    let folder = Folder::new();
    folder.write("a.csv", "site,failure_rate,repair_time,min_fill_rate\nOrléans,1,1,0.9\n");
    assert_has(&folder.run("solve a.csv -o plain.csv").exits(0).stderr, "add --bom");
    assert!(!folder.run("solve paper.csv -o ascii.csv").exits(0).stderr.contains("--bom"));
    folder.run("solve a.csv --bom -o marked.csv").exits(0);
    assert!(folder.read("plain.csv").starts_with("item,"));
    assert_eq!(folder.read("marked.csv"), format!("\u{feff}{}", folder.read("plain.csv")));
}
