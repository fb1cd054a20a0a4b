//! Past jobs: finding, replaying, comparing and auditing them.

use serde_json::Value;
use sqlx::{Connection, SqliteConnection};

use crate::support::{Folder, NEGATIVE, assert_has, assert_has_line, column, rows};

#[test]
fn jobs_are_found_by_each_filter_and_paged() {
    let folder = Folder::new();
    let first = folder.job("solve paper.csv --label team=a");
    let second = folder.job("solve paper.csv --name other --label team=b");
    let queued = folder.text("evaluate paper.csv --detach").trim().to_owned();
    let found =
        |filters: &str| column(&folder.csv(&format!("jobs list {filters}")), "id").join(" ");

    let all = format!("{queued} {second} {first}");
    assert_eq!(found("--since 1h"), all);
    assert_eq!(found("--until 2001-01-01"), "");
    assert_eq!(found("--system other"), second);
    assert_eq!(found("--label team=a"), first);
    assert_eq!(found("--state queued"), queued);
    assert_eq!(found("--caller nobody"), "");
    assert_has_line(
        &folder.text("jobs list"),
        &format!("{first} succeeded paper least cost optimal"),
    );

    let page = folder.json("jobs list --limit 2");
    assert_eq!(page["jobs"].as_array().unwrap().len(), 2);
    assert!(page["jobs"][0]["caller"].as_str().unwrap().starts_with("local:"));
    assert_eq!(found(&format!("--page-token {}", page["nextPageToken"].as_str().unwrap())), first);
}

#[test]
fn a_detached_job_waits_until_it_is_watched() {
    let folder = Folder::new();
    let printed = folder.text("solve paper.csv --detach");
    let id = printed.strip_suffix('\n').unwrap();
    assert_has_line(&folder.text(&format!("jobs show {id}")), "State queued");
    assert_has(
        &folder.run(&format!("jobs show {id} --format csv")).exits(NEGATIVE).stderr,
        "queued",
    );
    assert_eq!(column(&folder.csv(&format!("jobs watch {id}")), "stock"), ["16", "26", "0"]);
    let shown = folder.text(&format!("jobs show {id}"));
    assert_has_line(&shown, "Audit record 1");
    assert_has_line(&shown, "Base 2 26");
}

#[test]
fn a_cancelled_job_has_no_plan_and_says_so() {
    let folder = Folder::new();
    let id = folder.text("solve paper.csv --detach");
    assert_eq!(folder.json(&format!("jobs cancel {id}"))["state"], "JOB_STATE_CANCELLED");
    let run = folder.run(&format!("jobs watch {id} --format csv")).exits(NEGATIVE);
    assert_eq!(run.stdout, "");
    assert_has(&run.stderr, "was cancelled");
    assert_has(&folder.error("jobs watch 019b0000-0000-7000-8000-000000000000"), "no job");
}

#[test]
fn a_request_id_makes_a_repeat_return_the_first_job() {
    let folder = Folder::new();
    let first = folder.job("solve paper.csv --request-id order-1");
    assert_eq!(folder.job("solve paper.csv --request-id order-1"), first);
    assert_has(&folder.error("evaluate paper.csv --request-id order-1"), "different request");
}

#[test]
fn compare_and_history_show_what_moved() {
    let folder = Folder::new();
    let before = folder.job("solve paper.csv");
    let after = folder.job("solve paper.csv --set min_ready_rate=99%");
    let compare = format!("jobs compare {before} {after}");
    let changes = folder.text(&format!("{compare} --format csv"));
    assert_has(&changes, "input,,Base 1,,min_ready_rate,0.95,0.99,changed");
    assert_has(&changes, "points,,Base 2,,stock,26,30,changed");
    assert_eq!(folder.json(&compare)["comparison"]["sameRequest"], true);
    let cut = folder.text(&format!("{compare} --rows 1"));
    assert_has_line(&cut, "Base 1 16 20 +4");
    assert_has(&cut, "left out");

    let history = folder.csv("jobs history --site Base~1");
    assert_eq!(column(&history, "stock"), ["20", "16"]);
    assert_eq!(column(&history, "job_id"), [after, before]);
}

#[test]
fn a_readable_comparison_leads_with_inputs_and_stock_and_hides_noise() {
    let folder = Folder::new();
    let before = folder.job("solve paper.csv --time-limit 100");
    let compare = |flags: &str, format: &str| {
        let after = folder.job(&format!("solve paper.csv --time-limit 100.5 {flags}"));
        folder.text(&format!("jobs compare {before} {after} --format {format}"))
    };
    let text = compare("--set channels=5", "table");
    let titles: Vec<_> = text.split("\n\n").skip(1).flat_map(|part| part.lines().next()).collect();
    assert_eq!(titles[..3], ["Totals", "Input", "Stock levels"]);
    assert_has_line(&text, "channels 3 Base 1 2 5");
    assert!(text.lines().count() < 25, "{text}");
    let text = compare("--set channels=5", "table --rows 0");
    assert_has_line(&text, "Depot utilisation 0.75 0.6");
    assert_has_line(&text, "Base 1 ready_rate 0.9545 ");
    let whole = compare("--set channels=5", "csv");
    for noise in ["busiest_shops", "time_limit.nanos"] {
        assert!(!text.contains(noise), "{text}");
        assert_has(&whole, noise);
    }
    assert_has(&compare("", "table"), "time_limit.nanos");
    let slight = compare("--set holding_cost=10.0000001", "table");
    assert_has_line(&slight, "Base 1 10 10.0000001");
}

#[test]
fn history_without_an_item_says_why_it_is_empty() {
    let folder = Folder::new();
    folder.job("solve paper.csv --set item=Pump");
    assert_has(&folder.run("jobs history --site Depot").exits(0).stderr, "Without --item");
    assert_eq!(folder.run("jobs history --site Depot --item Pump").exits(0).stderr, "");
}

#[test]
fn a_replay_is_identical_and_the_feed_lists_both_jobs() {
    let folder = Folder::new();
    let id = folder.job("solve paper.csv");
    assert_has_line(&folder.text(&format!("jobs replay {id}")), "Result identical");
    assert_eq!(column(&folder.csv("jobs follow --limit 2"), "replay_of"), ["", &id]);
    assert_eq!(folder.json("jobs follow --after 1 --limit 1")["auditSequence"], "2");
    assert_has(&folder.text("jobs follow --limit 1"), &id);
}

fn alter_database(folder: &Folder, statement: &'static str) {
    let url = format!("sqlite://{}", folder.path("rotable.db").display());
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let mut database = SqliteConnection::connect(&url).await.unwrap();
        assert!(sqlx::raw_sql(statement).execute(&mut database).await.unwrap().rows_affected() > 0);
        database.close().await.unwrap();
    });
}

#[test]
fn a_replay_that_differs_says_how() {
    let folder = Folder::new();
    let id = folder.job("solve paper.csv");
    // The encoding of a Goal that evaluates.
    alter_database(&folder, "UPDATE jobs SET goal = X'3200'");
    let run = folder.run(&format!("jobs replay {id}")).exits(NEGATIVE);
    assert_has_line(&run.stdout, "Base 1 16 0 −16");
    assert_has(&run.stderr, &format!("differs from job {id}"));
}

#[test]
fn verify_prints_the_head_and_names_the_first_fault() {
    let folder = Folder::new();
    folder.job("solve paper.csv");
    let head =
        rows(&folder.text("audit verify --format csv")).remove(0).remove("head_hash").unwrap();
    let second = folder.json("solve paper.csv --name second")["job"].take();
    let later = folder.text(&format!("audit verify --known-hash {head}"));
    assert_has_line(&later, &format!("Head hash {}", second["auditHash"].as_str().unwrap()));
    folder.run(&format!("audit verify --known-hash {}", "ab".repeat(32))).exits(NEGATIVE);

    alter_database(&folder, "UPDATE jobs SET caller = 'someone else' WHERE system_name = 'second'");
    let broken = folder.run("audit verify").exits(NEGATIVE);
    assert_has(&broken.stderr, &format!("record 2 (job {})", second["id"].as_str().unwrap()));
}

#[test]
fn an_export_has_each_record_with_its_input_and_result() {
    let folder = Folder::new();
    folder.job("evaluate paper.csv");
    let id = folder.job("solve paper.csv");
    folder.text("audit export --after 1 --output audit.jsonl");
    let export = folder.read("audit.jsonl");
    let lines: Vec<Value> =
        export.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(lines.iter().all(|line| line["sequence"] == "2"));
    assert_eq!(lines[0]["record"]["job"]["id"], id);
    assert_eq!(lines[1]["input"]["stockPoints"][0]["site"], "Base 1");
    assert_eq!(lines[2]["page"]["points"][0]["stock"], 16);

    folder.text("audit export --after 2 --output audit.jsonl");
    assert_eq!(folder.read("audit.jsonl"), "");
}
