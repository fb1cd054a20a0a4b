//! Servers that are killed, paused or out of disk.

use std::time::Duration;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use sqlx::Connection;
use tokio::time::sleep;
use tonic::Code;
use tonic_types::StatusExt;

use crate::support::requests::{self, PAPER_STOCK};
use crate::support::v1::AttemptOutcome::{Finished, Lost};
use crate::support::v1::*;
use crate::support::*;
use crate::{database, serve};

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn no_acknowledged_job_is_lost_stuck_or_finished_twice() {
    let crashes = std::env::var("ROTABLE_CRASHES").map_or(20, |count| count.parse().unwrap());
    let mut random = StdRng::seed_from_u64(1);
    let (folder, mut server, mut client) = serve("--threads 1").await;
    let load = Load::start(&client).await;
    for _ in 0..crashes {
        load.direct_to(&[client]);
        load.await_more_jobs(10).await;
        sleep(Duration::from_micros(random.random_range(0..700_000))).await;
        load.direct_to(&[]);
        drop(server);
        server = Server::start(&folder, "--threads 1");
        client = server.client().await;
    }
    load.direct_to(std::slice::from_ref(&client));
    let jobs = load.settle(&client).await;

    let interrupted = jobs.iter().filter(|job| outcomes(job).contains(&Lost)).count();
    let failed = jobs.iter().filter(|job| job.state() == JobState::Failed).count();
    println!("{} jobs: {interrupted} interrupted, {failed} of them five times", jobs.len());
    assert!(interrupted > failed, "no job was resumed after a crash");
    server.stop();
    folder.text("audit verify");
}

#[tokio::test]
async fn a_crash_during_the_first_start_leaves_a_usable_file() {
    let mut random = StdRng::seed_from_u64(2);
    for _ in 0..10 {
        let folder = Folder::new();
        let starting = Process::start(&folder, "serve --listen 127.0.0.1:0");
        while !folder.path("rotable.db").exists() {
            std::thread::sleep(Duration::from_micros(200));
        }
        std::thread::sleep(Duration::from_micros(random.random_range(0..15_000)));
        drop(starting);
        let server = Server::start(&folder, "");
        assert_eq!(server.client().await.run(requests::paper()).await.audit_sequence, 1);
    }
}

#[tokio::test]
async fn a_worker_paused_past_its_lease_cannot_overwrite_its_successor() {
    let (folder, sleeper, first) = serve("--threads 1").await;
    let mut file = database::open(&folder).await;
    // Each attempt gets as far as its time allows, so the two results differ.
    let id = first.submit(requests::limited(requests::endless(), Duration::from_secs(4))).await;
    first.await_attempt(&id, 1).await;

    // A process that was stopped with the write lock in hand would block its successor too.
    let lock = file.begin_with("BEGIN IMMEDIATE").await.unwrap();
    sleeper.signal("STOP");
    let successor = Server::start(&folder, "--threads 1");
    lock.rollback().await.unwrap();

    let second = successor.client().await;
    let (job, points) = (second.finished(&id).await, second.points(&id).await);
    assert_eq!((job.state(), outcomes(&job)), (JobState::Succeeded, vec![Lost, Finished]));
    assert_ne!(job.attempts[0].worker, job.attempts[1].worker);

    sleeper.signal("CONT");
    sleeper.await_log("the lease is lost").await;
    assert_eq!((first.job(&id).await, first.points(&id).await), (job, points));
    assert_eq!(first.verified().await, 1);
}

#[tokio::test]
async fn a_job_whose_worker_keeps_dying_fails_with_the_reason() {
    let (folder, mut server, mut client) = serve("--threads 1").await;
    let id = client.submit(requests::endless()).await;
    for attempt in 1..=5 {
        client.await_attempt(&id, attempt).await;
        drop(server);
        // Saves waiting for five leases to run out.
        database::alter(&folder, "UPDATE jobs SET lease_expiry = 0").await;
        server = Server::start(&folder, "--threads 1");
        client = server.client().await;
    }
    let job = client.finished(&id).await;
    assert_eq!((job.state(), outcomes(&job)), (JobState::Failed, vec![Lost; 5]));
    assert_has(&job.failure, "died or stalled on each of 5 attempts");
    client.run(requests::paper()).await;
    assert_eq!(client.verified().await, 2);
}

#[tokio::test]
async fn an_acknowledged_cancel_outlives_a_crash() {
    let (folder, server, client) = serve("--role api").await;
    let worker = Server::start(&folder, "--role worker --threads 1");
    let id = client.submit(requests::endless()).await;
    client.await_attempt(&id, 1).await;
    drop(worker);
    assert!(client.cancel(&id).await.cancel_requested);
    drop(server);

    let server = Server::start(&folder, "");
    let job = server.client().await.finished(&id).await;
    assert_eq!((job.state(), outcomes(&job)), (JobState::Cancelled, vec![Lost]));
}

/// A server whose files cannot grow past a megabyte or two.
fn serve_on_a_small_disk(folder: &Folder) -> Server {
    let mut command = command_in(folder, "sh");
    let script = r#"trap "" XFSZ; ulimit -f 2048; exec "$0" serve"#;
    command.args(["-c", script, env!("CARGO_BIN_EXE_rotable")]);
    Server::from_command(command)
}

#[tokio::test]
async fn a_full_disk_gives_a_clear_error_and_no_false_acknowledgement() {
    let folder = Folder::new();
    let server = serve_on_a_small_disk(&folder);
    let (client, mut acknowledged) = (server.client().await, Vec::new());
    let refusal = loop {
        assert!(acknowledged.len() < 10_000, "the disk never fills");
        match client.try_submit(requests::paper_variant(acknowledged.len())).await {
            Ok(job) => acknowledged.push(job.id),
            refusal => break refusal,
        }
    };
    let status = assert_refused(refusal, Code::ResourceExhausted, "DISK_FULL");
    assert_has(status.message(), "disk");
    assert!(status.get_details_retry_info().is_some());
    assert_eq!(client.all_jobs().await.len(), acknowledged.len(), "reads go on");
    drop(server);

    let server = Server::start(&folder, "");
    let client = server.client().await;
    for id in &acknowledged {
        client.finished(id).await;
        assert_eq!(client.stock(id).await, PAPER_STOCK);
    }
    client.run(requests::paper()).await;
    assert_eq!(client.all_jobs().await.len(), acknowledged.len() + 1);
    assert_eq!(client.verified().await, acknowledged.len() + 1);
}
