//! The ways to give a system: tables, JSON, standard input, and stored revisions.

use serde_json::json;

use crate::support::{Folder, Run, assert_has, assert_has_line, case, column, many_items, rows};

#[test]
fn standard_input_gives_the_files_plan() {
    let folder = Folder::new();
    let piped = folder.pipe(&case("paper"), "solve - --format csv").exits(0);
    assert_eq!(rows(&piped.stdout), folder.csv("solve paper.csv"));
    assert_eq!(column(&folder.csv("systems list"), "system"), ["paper", "stdin"]);
}

#[test]
fn a_json_request_is_taken_whole_and_flags_replace_its_parts() {
    let folder = Folder::new();
    let point = json!({"site": "A", "failureRate": 1, "repairTime": 1, "unitPrice": 10});
    let request = json!({
        "system": {"stockPoints": [point]},
        "systemName": "named",
        "goal": {"budget": {"maxInvestment": 25}},
        "options": {"curveRadius": 1},
        "labels": {"from": "file", "kept": "yes"},
    });
    folder.write("request.json", request.to_string());
    let as_written = folder.json("solve request.json");
    assert_eq!(as_written["points"][0]["stock"], 2);
    assert_eq!(as_written["job"]["systemName"], "named");

    let changed = folder.json("solve request.json --budget 30 --label from=flag --name other");
    assert_eq!(changed["points"][0]["stock"], 3);
    assert_eq!(changed["points"][0]["curve"].as_array().unwrap().len(), 3);
    assert_eq!(changed["job"]["labels"], json!({"from": "flag", "kept": "yes"}));
    assert_eq!(changed["job"]["systemName"], "other");
}

#[test]
fn a_planners_table_is_read_with_flags_and_the_reading_is_shown() {
    let folder = Folder::new();
    let table =
        b"Part Number;Site;Failure rate (per day);TAT (hours);Notes\r\nP\xe9;A;0,5;48;x\r\n";
    folder.write("sheet.csv", table);
    let flags = "--encoding windows-1252 --decimal-mark , --time-unit day --ignore-column Notes";
    let run = folder.run(&format!("solve sheet.csv {flags} --set min_fill_rate=95% --format csv"));
    let run = run.exits(0);
    assert_has(&run.stderr, "TAT (hours) -> repair_time: hours to days");
    // With one unit in repair on average, P(z < 3) is 92% and P(z < 4) is 98%.
    let plan = rows(&run.stdout);
    assert_eq!((plan[0]["item"].as_str(), plan[0]["stock"].as_str()), ("Pé", "4"));
}

#[test]
fn the_starter_table_serves_every_goal_and_replaces_nothing() {
    let folder = Folder::new();
    folder.text("template --output start.xlsx");
    folder.write("start.csv", folder.text("template"));
    for goal in ["solve", "evaluate", "frontier", "solve --availability 95%"] {
        let plan = folder.csv(&format!("{goal} start.csv"));
        assert!(!plan.is_empty());
        assert_eq!(plan, folder.csv(&format!("{goal} start.xlsx")));
    }
    assert_has(&folder.error("template --output paper.csv"), "paper.csv exists");
    assert_eq!(folder.read("paper.csv"), case("paper"));
}

#[test]
fn a_target_decides_the_starter_tables_plan() {
    let folder = Folder::new();
    for file in ["fleet.csv", "fleet.xlsx"] {
        folder.text(&format!("template --output {file}"));
        for target in [0.95, 0.99] {
            let plan = folder.json(&format!("solve {file} --availability {target}"));
            let reached = plan["job"]["result"]["totals"]["availability"].as_f64().unwrap();
            assert!((target..target + 0.009).contains(&reached), "{reached} for {target}");
            let points = plan["points"].as_array().unwrap();
            assert!(points.iter().all(|point| point["decidedBy"] == "DECIDER_GOAL"), "{plan}");
        }
    }
}

#[test]
fn json_is_read_in_utf16_and_after_a_byte_order_mark() {
    let folder = Folder::new();
    let json = r#" {"stockPoints": [{"site": "Zürich", "minStock": 2}]}"#;
    for text in [json.to_owned(), format!("\u{feff}{json}")] {
        let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        for content in [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), text.clone().into_bytes()]
        {
            folder.write("system.json", content);
            assert_eq!(column(&folder.csv("solve system.json"), "site"), ["Zürich"]);
        }
    }
}

#[test]
fn revisions_are_stored_guarded_and_solved_by_number() {
    let folder = Folder::new();
    assert_eq!(folder.json("systems put paper.csv --expected-revision 0")["number"], 1);
    assert_eq!(folder.json("systems put paper.csv")["number"], 1);
    assert_eq!(folder.json("systems put paper.csv --set min_ready_rate=99%")["number"], 2);
    assert_has(&folder.error("systems put paper.csv --expected-revision 1"), "2");

    assert_eq!(column(&folder.csv("systems revisions paper"), "revision"), ["2", "1"]);
    assert_has_line(&folder.text("systems show paper --revision 1"), "Stock points 3");
    assert_eq!(folder.csv("solve --system paper")[0]["stock"], "20");
    assert_eq!(folder.csv("solve --system paper --revision 1")[0]["stock"], "16");
    assert_has(&folder.text("validate --system paper"), "No faults");
}

#[test]
fn an_export_in_any_form_reads_back_to_the_same_content() {
    let folder = Folder::new();
    folder.add_case("three-tiers");
    let stored = folder.json("systems put three-tiers.csv --time-unit week");
    for file in ["a.csv", "b.json", "c.xlsx"] {
        folder.text(&format!("systems export three-tiers --output {file}"));
        assert_eq!(
            folder.json(&format!("systems put {file}"))["contentHash"],
            stored["contentHash"]
        );
    }
}

#[test]
fn an_archived_system_is_hidden_and_closed_until_restored() {
    let folder = Folder::new();
    folder.text("systems put paper.csv");
    folder.text("systems archive paper");
    assert!(folder.csv("systems list").is_empty());
    assert_eq!(column(&folder.csv("systems list --archived"), "archived"), ["true"]);
    assert_has(&folder.error("solve paper.csv"), "archived");
    folder.text("systems restore paper");
    assert_eq!(folder.csv("solve --system paper").len(), 3);
}

#[test]
fn a_system_too_large_for_a_message_goes_up_and_comes_back_in_order() {
    let folder = Folder::new();
    let table = many_items(12_345);
    folder.write("big.csv", &table);
    let input = rows(&table);
    let plan = folder.csv("solve big.csv");
    assert_eq!(column(&plan, "item"), column(&input, "item"));
    assert!(plan.iter().all(|row| row["stock"] == "3"));
    assert_eq!(column(&folder.csv("systems export big"), "item"), column(&input, "item"));

    let id = &folder.csv("jobs list")[0]["id"];
    assert_eq!(folder.json(&format!("jobs show {id}"))["points"].as_array().unwrap().len(), 12_345);
    let readable = folder.text(&format!("jobs show {id}"));
    assert_has(&readable, "cut short");
    assert!(readable.lines().count() < 200);
}

#[test]
fn settings_come_from_the_environment_and_flags_win() {
    let folder = Folder::new();
    let settings = [("ROTABLE_DB", "other.db"), ("ROTABLE_FORMAT", "csv"), ("ROTABLE_SERVER", "")];
    let run = Run::of(folder.command("solve paper.csv").envs(settings)).exits(0);
    assert_eq!(column(&rows(&run.stdout), "stock"), ["16", "26", "0"]);
    assert!(!folder.path("rotable.db").exists());

    let mut list = folder.command("jobs list --db other.db --format csv");
    let run = Run::of(list.env("ROTABLE_SERVER", "not a server")).exits(0);
    assert_eq!(rows(&run.stdout).len(), 1);
}

#[test]
fn a_table_that_is_sent_in_parts_keeps_its_rows_in_order_and_gets_its_floors() {
    let folder = Folder::new();
    let rows = (0..70_000).map(|row| format!("P{row},{},1\n", row % 3));
    let table = "item,failure_rate,repair_time\n".to_owned() + &rows.collect::<String>();
    folder.write("large.csv", table);
    let plan = folder.csv("solve large.csv --set min_ready_rate=0.9");
    assert_eq!(plan.len(), 70_000);
    for (row, point) in plan.iter().enumerate() {
        // Poisson means of 1 and 2 need 2 and 4 spares for 90%.
        assert_eq!(
            (&point["item"], &*point["stock"]),
            (&format!("P{row}"), ["0", "2", "4"][row % 3])
        );
    }
}
