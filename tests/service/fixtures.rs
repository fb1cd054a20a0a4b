//! The database of each release, which every later one must open.
//!
//! `tests/fixtures/databases/make.sh` adds that of the current release.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::support::requests::{self, PAPER_STOCK};
use crate::support::v1::JobState;
use crate::support::{Folder, Server, number, rows};
use crate::wire;

/// A later release may add fields, but must keep all that an earlier one gave.
#[track_caller]
fn assert_keeps(now: &Value, then: &Value, place: &str) {
    match (now, then) {
        (Value::Object(_), Value::Object(fields)) => {
            for (name, value) in fields {
                assert_keeps(&now[name], value, &format!("{place}.{name}"));
            }
        }
        (Value::Array(now), Value::Array(then)) if now.len() == then.len() => {
            for (index, (now, then)) in now.iter().zip(then).enumerate() {
                assert_keeps(now, then, &format!("{place}[{index}]"));
            }
        }
        _ => assert_eq!(now, then, "{place}"),
    }
}

fn parse_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

async fn check_release(release: &Path) {
    let kept = |name: &str| fs::read_to_string(release.join(name)).unwrap();
    let folder = Folder::new();
    folder.write("rotable.db", fs::read(release.join("rotable.db")).unwrap());
    for (file, command) in [
        ("jobs.json", "jobs list --all"),
        ("keys.json", "keys list --all"),
        ("systems.json", "systems list --all --archived"),
        ("revisions.json", "systems revisions paper --all"),
    ] {
        assert_keeps(&folder.json(command), &serde_json::from_str(&kept(file)).unwrap(), file);
    }
    let export = parse_lines(&kept("export.jsonl"));
    let exported = parse_lines(&folder.text("audit export"));
    assert_keeps(&exported.into(), &export.clone().into(), "export.jsonl");
    let records: Vec<_> = export.iter().filter_map(|line| line.get("record")).collect();
    let head = records.last().unwrap()["hash"].as_str().unwrap();
    folder.text(&format!("audit verify --known-hash {head}"));

    let server = Server::start(&folder, "");
    let secret = kept("planner.secret").trim().to_owned();
    let bearer = format!("Bearer {secret}");
    let call = |method, body| wire::post(&server, method, &[("authorization", &bearer)], body);
    for job in records.iter().map(|record| &record["job"]) {
        let pages = |line: &Value| line.get("page").cloned();
        let own = export.iter().filter(|line| line["sequence"] == job["auditSequence"]);
        let streamed = call("ResultService/StreamResult", json!({"jobId": job["id"]})).lines();
        let (now, then) = (streamed.iter().filter_map(pages), own.filter_map(pages));
        assert_keeps(&now.collect(), &then.collect(), &format!("the result of {}", job["id"]));
    }
    // A retry of the release's own request still finds its job.
    let retry = json!({"systemName": "paper", "revision": 1, "requestId": "order-1"});
    let retried = call("JobService/SubmitJob", retry).json();
    assert!(records.iter().any(|record| record["job"]["id"] == retried["job"]["id"]), "{retried}");

    let client = server.client_with(&secret).await;
    let was_queued = client.finished(&client.all_jobs().await[0].id).await;
    assert_eq!(was_queued.state(), JobState::Succeeded);
    assert_eq!(client.stock(&was_queued.id).await, PAPER_STOCK);
    assert_eq!(client.run(requests::named("paper", requests::paper_variant(1))).await.revision, 3);
    assert_eq!(client.verified().await, records.len() + 2);
    let replays = client.assert_all_replay().await;
    assert!(replays > 10, "only {replays} were replayed");
    assert_eq!(client.verified().await, records.len() + 2 + replays);
    if !release.ends_with("0.1.0") {
        check_second_workspace(&folder, &kept("north.jsonl"));
    }
}

/// It holds a pinned job, a job whose rows were removed, and the record of that.
fn check_second_workspace(folder: &Folder, export: &str) {
    let north = |command: &str| folder.text(&format!("{command} --workspace north"));
    let (now, then) = (parse_lines(&north("audit export")), parse_lines(export));
    assert_keeps(&now.into(), &then.clone().into(), "north.jsonl");
    let head = then.last().unwrap()["record"]["hash"].as_str().unwrap();
    north(&format!("audit verify --known-hash {head}"));
    let mut jobs = then.iter().map(|line| &line["record"]["job"]);
    let removed = jobs.find(|job| job["rowsRemoved"] == true).unwrap();
    let replay = north(&format!("jobs replay {} --detach", removed["id"].as_str().unwrap()));
    let plan = rows(&north(&format!("jobs watch {replay} --format csv")));
    let stock: f64 = plan.iter().map(|row| number(row, "stock")).sum();
    assert_eq!(removed["result"]["totals"]["stock"], stock.to_string());
}

#[tokio::test]
async fn the_database_of_every_release_opens_replays_and_takes_new_jobs() {
    let releases = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/databases");
    let current = releases.join(env!("CARGO_PKG_VERSION"));
    assert!(current.is_dir(), "run tests/fixtures/databases/make.sh for this release");
    for entry in fs::read_dir(releases).unwrap() {
        let release = entry.unwrap().path();
        if release.is_dir() {
            check_release(&release).await;
        }
    }
}
