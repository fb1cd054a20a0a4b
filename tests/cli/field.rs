//! Tables in the shapes that planners keep, each beside a clean twin.
//!
//! `tests/field/expected.csv` gives each one's outcome: the twin's stock (`same`), a warning or
//! refusal (`message`), or `either`. Its `says` holds the parts of the message, between bars.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::support::{Folder, Run, assert_has, rows};

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(name)
}

fn solve(folder: &Folder, file: &str, arguments: &str) -> Run {
    let words = arguments.split('"').enumerate().flat_map(|(at, part)| match at % 2 {
        0 => part.split_whitespace().collect(),
        _ => vec![part],
    });
    let file = path(&format!("field/{file}"));
    Run::of(folder.command("solve --format csv").arg(file).args(words))
}

/// The stock at each point that holds any.
fn stock(run: &Run) -> BTreeMap<(String, String), String> {
    let held = rows(&run.stdout).into_iter().filter(|row| row["stock"] != "0");
    held.map(|row| ((row["item"].clone(), row["site"].clone()), row["stock"].clone())).collect()
}

fn doubts(run: &Run) -> Vec<&str> {
    let is_doubt = |line: &&str| line.starts_with("warning: ") || line.starts_with("error: ");
    run.stderr.lines().filter(is_doubt).collect()
}

#[test]
fn every_field_table_has_its_outcome() {
    let cases = rows(&std::fs::read_to_string(path("field/expected.csv")).unwrap());
    assert_eq!(cases.len(), 58);
    let folder = Folder::new();
    for case in cases {
        let (file, says) = (&case["file"], &case["says"]);
        let twin = format!("{}.clean.csv", file.split('.').next().unwrap());
        let clean = solve(&folder, &twin, &case["clean_arguments"]).exits(0);
        let run = solve(&folder, file, &case["arguments"]);
        let is_same = run.status == Some(0) && stock(&run) == stock(&clean);
        let has_message = !doubts(&run).is_empty() && !says.is_empty();
        let holds = match case["outcome"].as_str() {
            "same" => is_same,
            "message" => has_message,
            _ => is_same || has_message,
        };
        assert!(holds && !stock(&clean).is_empty(), "{file}: {run:#?}");
        says.split('|').for_each(|part| assert_has(&run.stderr, part));
        // This twin buys a part with no lead time, which is worth a word.
        let due = usize::from(file == "zero-tat-a.csv");
        assert_eq!(doubts(&clean).len(), due, "{twin}: {}", clean.stderr);
    }
}

#[test]
fn the_cases_and_the_templates_give_no_warning() {
    let folder = Folder::new();
    folder.run("template -o starter.xlsx").exits(0);
    folder.run("template --sheets -o sheets.xlsx").exits(0);
    let cases = std::fs::read_dir(path("cases")).unwrap().map(|entry| entry.unwrap().path());
    let is_input = |file: &PathBuf| {
        let stem = file.file_stem().unwrap().to_str().unwrap();
        // One holds answers. The other has unlike corners side by side, whose blanks are named.
        !stem.contains('.') && !["paper-table-3", "lumpy-exact"].contains(&stem)
    };
    let files: Vec<_> = cases
        .filter(is_input)
        .chain(["starter.xlsx", "sheets.xlsx"].map(|it| folder.path(it)))
        .collect();
    assert!(files.len() > 15);
    for file in files {
        let stored = Run::of(folder.command("systems put").arg(&file)).exits(0);
        assert_eq!(doubts(&stored), [""; 0], "{}", file.display());
        let checked = Run::of(folder.command("validate --set min_stock=1").arg(&file));
        assert!(!checked.stderr.contains("warning: "), "{}: {}", file.display(), checked.stderr);
    }
}

#[test]
fn a_request_gets_typed_warnings_that_stay_with_the_job_and_its_replay() {
    let folder = Folder::new();
    let point =
        r#"{"site": "A", "failureRate": 1, "repairTime": 2, "transitTime": 9, "minFillRate": 0.9}"#;
    folder.write("system.json", format!(r#"{{"stockPoints": [{point}]}}"#));
    let job = &folder.json("solve system.json")["job"];
    let warnings = &job["result"]["warnings"];
    assert_eq!(warnings.as_array().unwrap().len(), 1);
    assert_eq!(warnings[0]["kind"], "WARNING_KIND_UNUSED_VALUE");
    assert_eq!(
        (&warnings[0]["field"], &warnings[0]["stockPoints"][0]),
        (&"transit_time".into(), &0.into())
    );
    assert_eq!(&folder.json("validate system.json")["warnings"], warnings);
    let id = job["id"].as_str().unwrap();
    assert_eq!(&folder.json(&format!("jobs show {id}"))["job"]["result"]["warnings"], warnings);
    folder.run(&format!("jobs replay {id}")).exits(0);
}
