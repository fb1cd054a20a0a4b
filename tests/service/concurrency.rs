//! Callers and servers that do the same thing at the same moment.

use std::collections::BTreeSet;

use futures_util::future::join_all;
use tonic::{Code, Status};

use crate::serve;
use crate::support::requests::{self, PAPER_STOCK, identified, named, paper_variant};
use crate::support::v1::*;
use crate::support::{Client, Folder, Server, assert_refused};

/// Each with a connection of its own, spread over the servers.
async fn callers(servers: &[Server], count: usize) -> Vec<Client> {
    join_all(servers.iter().cycle().take(count).map(Server::client)).await
}

async fn put(client: &Client, variant: usize, expected: u32) -> Result<Revision, Status> {
    let request = PutSystemRequest {
        system_name: "fleet".into(),
        system: paper_variant(variant).system,
        expected_revision: Some(expected),
    };
    Ok(client.systems().put_system(request).await?.into_inner().revision.unwrap())
}

#[tokio::test]
async fn sixty_four_callers_on_one_file_get_no_locking_error() {
    const JOBS_EACH: usize = 5;
    let folder = Folder::new();
    let servers = Server::start_together::<2>(&folder, "");
    let clients = callers(&servers, 64).await;
    let calls = clients.iter().enumerate().map(async |(caller, client)| {
        let mut revisions = Vec::new();
        for round in 0..JOBS_EACH {
            let job = client.run(named("shared", paper_variant(caller * JOBS_EACH + round))).await;
            assert_eq!(client.stock(&job.id).await, PAPER_STOCK);
            revisions.push(job.revision as usize);
        }
        revisions
    });
    let mut revisions = join_all(calls).await.concat();
    revisions.sort_unstable();
    assert!(revisions.into_iter().eq(1..=64 * JOBS_EACH));
    assert_eq!(clients[0].verified().await, 64 * JOBS_EACH);
    for log in servers.map(Server::stop) {
        assert!(!log.contains("locked"), "{log}");
    }
}

#[tokio::test]
async fn simultaneous_first_starts_both_succeed() {
    for _ in 0..10 {
        let folder = Folder::new();
        let servers = Server::start_together::<2>(&folder, "");
        let job = servers[0].client().await.run(requests::paper()).await;
        assert_eq!(servers[1].client().await.job(&job.id).await, job);
    }
}

#[tokio::test]
async fn a_request_id_makes_one_job_across_retries_and_restarts() {
    let folder = Folder::new();
    let request = identified("order-1", requests::paper());
    let servers = Server::start_together::<2>(&folder, "");
    let clients = callers(&servers, 32).await;
    let ids = join_all(clients.iter().map(|client| client.submit(request.clone()))).await;
    assert_eq!(ids.iter().collect::<BTreeSet<_>>().len(), 1);
    drop(servers);

    let server = Server::start(&folder, "");
    let client = server.client().await;
    assert_eq!(client.submit(request.clone()).await, ids[0]);
    let goal = Some(Goal {
        kind: Some(goal::Kind::LeastCost(LeastCost::default())),
        ..Default::default()
    });
    let spelt_out = SubmitJobRequest { goal, options: Some(Options::default()), ..request.clone() };
    assert_eq!(client.submit(spelt_out).await, ids[0]);
    let labels = [("team".to_owned(), "a".to_owned())].into();
    for different in [
        identified("order-1", paper_variant(1)),
        identified("order-1", requests::sweep(requests::paper_system(), vec![0.9])),
        named("other", request.clone()),
        SubmitJobRequest { labels, ..request },
    ] {
        let outcome = client.try_submit(different).await;
        assert_refused(outcome, Code::AlreadyExists, "REQUEST_ID_REUSED");
    }
    assert_eq!(client.all_jobs().await.len(), 1);
}

#[tokio::test]
async fn a_retry_keeps_its_job_though_the_system_has_moved_on() {
    let (_folder, _server, client) = serve("").await;
    put(&client, 0, 0).await.unwrap();
    let latest = identified("order-1", named("fleet", SubmitJobRequest::default()));
    let first = client.run(latest.clone()).await;

    put(&client, 1, 1).await.unwrap();
    let archive = ArchiveSystemRequest { system_name: "fleet".into() };
    client.systems().archive_system(archive).await.unwrap();
    assert_eq!(client.try_submit(latest.clone()).await.unwrap(), first);
    let another = client.try_submit(identified("order-2", latest)).await;
    assert_refused(another, Code::FailedPrecondition, "SYSTEM_ARCHIVED");
}

#[tokio::test]
async fn a_conditional_update_has_one_winner() {
    let folder = Folder::new();
    let servers = Server::start_together::<2>(&folder, "");
    let clients = callers(&servers, 16).await;
    for expected in 0..3 {
        let variants = (expected as usize * clients.len()..).zip(&clients);
        let puts = variants.map(async |(variant, it)| (variant, put(it, variant, expected).await));
        let (mut won, lost): (Vec<_>, _) =
            join_all(puts).await.into_iter().partition(|(_, outcome)| outcome.is_ok());
        assert_eq!(won.len(), 1);
        for (_, outcome) in lost {
            assert_refused(outcome, Code::Aborted, "REVISION_CONFLICT");
        }
        let (variant, revision) = won.remove(0);
        let retried = put(&clients[0], variant, expected).await.unwrap();
        assert_eq!((retried.number, retried), (expected + 1, revision.unwrap()));
    }
}
