//! Servers that are killed or paused.

use std::time::Duration;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use sqlx::{Connection, Executor};
use tokio::time::sleep;

use crate::support::v1::AttemptOutcome::Lost;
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
    let (folder, sleeper, _) = serve("--threads 1").await;
    let mut file = database::open(&folder).await;
    let replace = async || {
        // A process that was stopped with the write lock in hand would block its successor too.
        let lock = file.begin_with("BEGIN IMMEDIATE").await.unwrap();
        sleeper.pause().await;
        let successor = Server::start(&folder, "--threads 1");
        lock.rollback().await.unwrap();
        successor
    };
    assert_sleeper_overwrites_nothing(&sleeper, replace).await;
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
async fn a_job_that_keeps_killing_its_server_spares_its_neighbours() {
    let (folder, mut server, mut client) = serve("--threads 1").await;
    let killer = client.submit(requests::endless()).await;
    let neighbour = client.submit(requests::endless()).await;
    for attempt in 1..=5 {
        let killer_runs = async || {
            // From the third round on they run one at a time, in either order.
            if client.job(&neighbour).await.attempts.len() == 3 {
                client.cancel(&neighbour).await;
            }
            (client.job(&killer).await.attempts.len() == attempt).then_some(())
        };
        eventually("the killer's attempt", killer_runs).await;
        client.await_attempt(&neighbour, attempt.min(2)).await;
        assert!(attempt <= 2 || client.job(&neighbour).await.state() != JobState::Running);
        drop(server);
        database::alter(&folder, "UPDATE jobs SET lease_expiry = 0 WHERE state = 'running'").await;
        server = Server::start(&folder, "--threads 1");
        client = server.client().await;
    }
    assert_eq!(client.finished(&killer).await.state(), JobState::Failed);
    client.await_attempt(&neighbour, 3).await;
    client.cancel(&neighbour).await;
    let spared = client.finished(&neighbour).await;
    assert_eq!(outcomes(&spared), [Lost, Lost, AttemptOutcome::Finished]);
}

#[tokio::test]
async fn a_result_that_a_crash_left_half_stored_is_never_seen() {
    let (folder, server, client) = serve("").await;
    let calm = client.run(requests::bulky()).await;
    let mut file = database::open(&folder).await;
    let block_the_last_commit = "CREATE TRIGGER blocked BEFORE INSERT ON audit_records
        BEGIN SELECT RAISE(ABORT, 'blocked'); END";
    file.execute(block_the_last_commit).await.unwrap();
    let id = client.submit(requests::bulky()).await;
    server.await_log("cannot store the answer").await;
    assert_eq!(client.job(&id).await.result, None);
    drop(server);

    // Spoilt, so that a successor which kept them would be found out.
    let spoil = format!("UPDATE result_chunks SET data = X'00' WHERE job_id = '{id}'");
    database::alter(&folder, &spoil).await;
    database::alter(&folder, "UPDATE jobs SET lease_expiry = 0 WHERE state = 'running'").await;
    file.execute("DROP TRIGGER blocked").await.unwrap();
    let server = Server::start(&folder, "");
    let client = server.client().await;
    assert_eq!(client.finished(&id).await.result_hash, calm.result_hash);
    assert!(client.points(&id).await == client.points(&calm.id).await);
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
