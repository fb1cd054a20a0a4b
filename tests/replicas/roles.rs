//! Replicas that share the work of one job, and what they must agree on.

use std::collections::BTreeSet;

use futures_util::future::join_all;
use tonic::Code;

use crate::replica;
use crate::support::requests::{self, PAPER_STOCK, identified, named};
use crate::support::v1::*;
use crate::support::*;

#[tokio::test]
async fn one_replica_takes_a_job_a_second_solves_it_and_a_third_watches_and_cancels() {
    let (folder, cluster) = (Folder::new(), Cluster::start());
    let (_front, front) = replica(&folder, &cluster, "--role api").await;
    let (_side, side) = replica(&folder, &cluster, "--role api").await;
    let quick = front.submit(requests::paper()).await;
    let endless = front.submit(requests::endless()).await;
    let mut watch = side.watch(&endless, "").await.unwrap();
    assert_eq!(side.job(&quick).await.state(), JobState::Queued);

    let (worker, to_worker) = replica(&folder, &cluster, "--role worker").await;
    let refusal = to_worker.try_submit(requests::paper()).await.unwrap_err();
    assert_eq!(refusal.code(), Code::Unimplemented);
    let job = side.finished(&quick).await;
    assert!(job.attempts[0].worker.starts_with(&format!("{}-", worker.pid())));
    assert_eq!(side.stock(&quick).await, PAPER_STOCK);

    while !matches!(next(&mut watch).await.event.unwrap().kind, Some(job_event::Kind::Progress(_)))
    {
    }
    assert_eq!(side.cancel(&endless).await.state(), JobState::Running);
    let last = rest(watch).await.unwrap().pop().unwrap().event.unwrap();
    let job = last.finished().unwrap();
    assert_eq!((job.state(), outcomes(job)), (JobState::Cancelled, vec![AttemptOutcome::Finished]));
    assert_eq!(front.job(&endless).await, *job);
}

#[tokio::test]
async fn replicas_that_start_together_agree_on_requests_revisions_and_keys() {
    let (folder, cluster) = (Folder::new(), Cluster::start());
    let flags = format!("--db {}", cluster.url());
    let servers: [_; 3] = Server::start_together(&folder, &flags);
    let clients = join_all(servers.iter().cycle().take(24).map(Server::client)).await;

    let retry = identified("order-1", named("retried", requests::paper()));
    let ids = join_all(clients.iter().map(|client| client.submit(retry.clone()))).await;
    assert_eq!(ids.iter().collect::<BTreeSet<_>>().len(), 1);
    let updates = clients.iter().enumerate().map(async |(number, client)| {
        client.run(named("shared", requests::paper_variant(number))).await.revision
    });
    assert_eq!(BTreeSet::from_iter(join_all(updates).await), (1..=24).collect());

    let request =
        CreateKeyRequest { name: "ops".into(), role: Role::Admin.into(), ..Default::default() };
    let secret = clients[0].keys().create_key(request).await.unwrap().into_inner().secret;
    assert_refused(clients[1].feed(0).await, Code::Unauthenticated, "KEY_REQUIRED");
    let feed = servers[1].client_with(&secret).await.feed(0).await.unwrap();
    let request = RevokeKeyRequest { name: "ops".into() };
    servers[2].client_with(&secret).await.keys().revoke_key(request).await.unwrap();
    assert_refused(rest(feed).await, Code::Unauthenticated, "KEY_REQUIRED");
}
