//! Replicas that are killed and paused, and a database that crashes.

use std::time::Duration;

use sqlx::Executor;
use tonic::Code;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::support::v1::AttemptOutcome::{Finished, Lost};
use crate::support::v1::JobState;
use crate::support::*;
use crate::{connect, replica};

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn three_replicas_under_load_outlive_a_kill_a_pause_and_a_restart() {
    let (folder, cluster) = (Folder::new(), Cluster::start());
    let (_steady, steady) = replica(&folder, &cluster, "").await;
    let (killed, to_killed) = replica(&folder, &cluster, "").await;
    let (paused, to_paused) = replica(&folder, &cluster, "").await;
    let load = Load::start(&steady).await;
    load.direct_to(&[steady.clone(), to_killed.clone(), to_paused.clone()]);
    load.await_more_jobs(200).await;

    // Makes sure that a fault finds work under way.
    let slow = async |client: &Client| {
        let request = requests::limited(requests::endless(), Duration::from_secs(3));
        let id = load.add(client, request).await;
        client.await_attempt(&id, 1).await;
        id
    };
    slow(&to_killed).await;
    load.direct_to(&[steady.clone(), to_paused.clone()]);
    drop(killed);
    load.await_more_jobs(100).await;

    let stalled = slow(&to_paused).await;
    paused.pause().await;
    steady.finished(&stalled).await;
    paused.signal("CONT");
    let (_replacement, replacement) = replica(&folder, &cluster, "").await;
    load.direct_to(&[steady.clone(), replacement.clone(), to_paused]);
    load.await_more_jobs(100).await;

    slow(&replacement).await;
    for _ in 0..3 {
        cluster.control("restart");
        load.await_more_jobs(100).await;
    }

    let jobs = load.settle(&steady).await;
    let interrupted = jobs.iter().filter(|job| outcomes(job).contains(&Lost)).count();
    println!("{} jobs: {interrupted} interrupted", jobs.len());
    assert!(interrupted > 0);
    assert!(jobs.iter().all(|job| job.state() == JobState::Succeeded));
    folder.text(&format!("audit verify --db {}", cluster.url()));
}

#[tokio::test]
async fn a_replica_paused_past_its_lease_cannot_overwrite_its_successor() {
    let (folder, cluster) = (Folder::new(), Cluster::start());
    let (sleeper, _) = replica(&folder, &cluster, "").await;
    let replace = async || {
        sleeper.pause().await;
        replica(&folder, &cluster, "").await.0
    };
    assert_sleeper_overwrites_nothing(&sleeper, replace).await;
}

#[tokio::test]
async fn a_replica_paused_with_the_chain_locked_does_not_stop_the_others() {
    let (folder, cluster) = (Folder::new(), Cluster::start());
    let (sleeper, first) = replica(&folder, &cluster, "").await;
    let (mut holder, mut observer) = (connect(&cluster).await, connect(&cluster).await);
    // Storing a system locks the head too, to count its bytes.
    folder.text(&format!("systems put paper.csv --db {}", cluster.url()));
    holder.execute("BEGIN; SELECT * FROM audit_head FOR UPDATE").await.unwrap();
    let id = first.submit(requests::named("paper", Default::default())).await;
    let waiting = "SELECT 1 FROM pg_locks WHERE NOT granted";
    eventually("its turn", async || observer.fetch_optional(waiting).await.unwrap()).await;
    sleeper.pause().await;
    holder.execute("ROLLBACK").await.unwrap();

    let (_other, second) = replica(&folder, &cluster, "").await;
    second.run(requests::paper()).await;
    let job = second.finished(&id).await;
    assert_eq!(outcomes(&job), [Lost, Finished]);
    sleeper.signal("CONT");
    sleeper.await_log("the lease is lost").await;
    first.run(requests::paper()).await;
    assert_eq!((first.job(&id).await, first.verified().await), (job, 3));
}

#[tokio::test]
async fn health_follows_the_database_and_a_watcher_outlasts_its_absence() {
    let (folder, cluster) = (Folder::new(), Cluster::start());
    let (server, client) = replica(&folder, &cluster, "").await;
    let mut health = HealthClient::new(server.connect().await);
    let mut await_health = async |expected| {
        let check = async || {
            let answer = health.check(HealthCheckRequest::default()).await.unwrap();
            (answer.get_ref().status() == expected).then_some(())
        };
        eventually("a change of health", check).await;
    };
    let id = client.submit(requests::limited(requests::endless(), Duration::from_secs(2))).await;
    let watch = client.watch(&id, "").await.unwrap();

    cluster.control("stop");
    await_health(ServingStatus::NotServing).await;
    let outcome = client.try_submit(requests::paper()).await;
    assert_refused(outcome, Code::Unavailable, "DATABASE_UNAVAILABLE");

    cluster.control("start");
    await_health(ServingStatus::Serving).await;
    let last = rest(watch).await.unwrap().pop().unwrap().event.unwrap();
    assert_eq!(outcomes(last.finished().unwrap()), [Finished], "the answer was kept meanwhile");
    assert_eq!(client.all_jobs().await.len(), 1);
}
