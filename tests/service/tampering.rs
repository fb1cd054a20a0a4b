//! Database files that were altered, copied, or written by another release.

use std::fs;

use crate::support::requests::{self, named};
use crate::support::v1::Job;
use crate::support::{Folder, Load, NEGATIVE, Server, assert_has};
use crate::{database, serve};

/// A database with three finished jobs, on the systems `1`, `2` and `3`.
async fn history() -> (Folder, Vec<Job>) {
    let (folder, server, client) = serve("").await;
    let mut jobs = Vec::new();
    for number in 1..=3 {
        let request = requests::paper_variant(number * 1_000_000);
        jobs.push(client.run(named(&number.to_string(), request)).await);
    }
    drop(client);
    server.stop();
    (folder, jobs)
}

async fn altered(original: &Folder, statements: &str) -> Folder {
    let copy = Folder::new();
    fs::copy(original.path("rotable.db"), copy.path("rotable.db")).unwrap();
    database::alter(&copy, statements).await;
    copy
}

#[tokio::test]
async fn verify_names_the_record_that_plain_sql_altered_or_removed() {
    let (folder, jobs) = history().await;
    folder.text("audit verify");
    let (first, second) = (&jobs[0].id, &jobs[1].id);
    for (statement, cause) in [
        (
            "UPDATE input_chunks SET data = (SELECT data FROM input_chunks WHERE system_name = '1')
            WHERE system_name = '2'",
            "its input was altered",
        ),
        ("DELETE FROM input_chunks WHERE system_name = '2'", "its input was altered"),
        ("DELETE FROM revisions WHERE system_name = '2'", "its input was removed"),
        (
            "UPDATE result_chunks SET data = (SELECT data FROM result_chunks WHERE job_id = FIRST)
            WHERE job_id = SECOND",
            "its result was altered",
        ),
        ("UPDATE result_chunks SET data = X'00' WHERE job_id = SECOND", "its result was altered"),
        ("UPDATE jobs SET summary = X'0802' WHERE id = SECOND", "its result was altered"),
        ("UPDATE jobs SET caller = 'another' WHERE id = SECOND", "its caller changed from"),
        (
            "INSERT INTO job_labels VALUES (SECOND, 'approved', 'yes', 'default')",
            "its labels changed from",
        ),
        ("DELETE FROM jobs WHERE id = SECOND", "its job was removed"),
        ("DELETE FROM audit_records WHERE sequence = 2", "the record was removed"),
        (
            "UPDATE jobs SET caller = 'another' WHERE id = SECOND;
            UPDATE audit_records SET entry = replace(entry, 'anonymous', 'another')
            WHERE sequence = 2",
            "the record was altered",
        ),
    ] {
        let statement = statement.replace("FIRST", &format!("'{first}'"));
        let copy = altered(&folder, &statement.replace("SECOND", &format!("'{second}'"))).await;
        let verdict = copy.run("audit verify").exits(NEGATIVE).stderr;
        assert_has(&verdict, &format!("record 2 (job {second}): {cause}"));
    }
}

#[tokio::test]
async fn only_a_hash_kept_elsewhere_shows_that_the_end_was_cut_off() {
    let (folder, jobs) = history().await;
    let cut =
        "DELETE FROM audit_records WHERE sequence = 3; DELETE FROM jobs WHERE system_name = '3'";
    let careless = altered(&folder, cut).await;
    assert_has(&careless.run("audit verify").exits(NEGATIVE).stderr, "record 3");

    let head = format!("UPDATE audit_head SET sequence = 2, hash = '{}'", jobs[1].audit_hash);
    let careful = altered(&careless, &head).await;
    careful.text("audit verify");
    let known = format!("audit verify --known-hash {}", jobs[2].audit_hash);
    assert_has(&careful.run(&known).exits(NEGATIVE).stderr, "the known hash is not in the chain");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn a_backup_made_under_load_restores() {
    let (folder, _server, client) = serve("--threads 1").await;
    let load = Load::start(&client).await;
    load.direct_to(std::slice::from_ref(&client));
    load.await_more_jobs(50).await;
    let last = client.finished(&load.add(&client, requests::paper()).await).await;
    folder.text("db backup monday.db");
    assert_has(&folder.error("db backup monday.db"), "exists");
    load.settle(&client).await;

    let server = Server::start(&folder, "--db monday.db");
    let restored = server.client().await;
    assert_eq!(restored.job(&last.id).await, last);
    let jobs = restored.all_jobs().await;
    // Jobs that the backup caught unfinished are run again.
    for job in &jobs {
        let (job, original) = (restored.finished(&job.id).await, client.job(&job.id).await);
        assert_eq!(job.result_hash, original.result_hash);
    }
    assert_eq!(restored.verified().await, jobs.len());
    folder.text(&format!("audit verify --db monday.db --known-hash {}", last.audit_hash));
}

const NEWER_SCHEMA: &str = "INSERT INTO _sqlx_migrations
    (version, description, success, checksum, execution_time) VALUES (9999, 'later', 1, X'00', 0)";

#[tokio::test]
async fn a_newer_database_keeps_even_the_log_of_its_last_crash() {
    let (folder, server, client) = serve("").await;
    client.run(requests::paper()).await;
    database::alter(&folder, NEWER_SCHEMA).await;
    drop(server);
    let files =
        || ["rotable.db", "rotable.db-wal"].map(|name| fs::read(folder.path(name)).unwrap());
    let before = files();
    assert_has(&folder.error("serve --listen 127.0.0.1:0"), "a newer release");
    assert!(files() == before);
}

#[tokio::test]
async fn a_newer_or_foreign_database_is_refused_untouched() {
    let (folder, _) = history().await;
    let foreign = "DELETE FROM jobs; DROP TABLE _sqlx_migrations";
    for (statements, cause) in [(NEWER_SCHEMA, "a newer release"), (foreign, "not rotable's")] {
        let copy = altered(&folder, statements).await;
        let bytes = fs::read(copy.path("rotable.db")).unwrap();
        for command in ["serve --listen 127.0.0.1:0", "solve paper.csv", "audit verify"] {
            assert_has(&copy.error(command), cause);
        }
        assert!(fs::read(copy.path("rotable.db")).unwrap() == bytes);
        assert!(!copy.path("rotable.db-wal").exists());
    }
}
