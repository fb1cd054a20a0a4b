//! The memory budget: a job that can never fit is refused, and the others take turns.

use bytesize::ByteSize;
use tonic::Code;

use crate::serve;
use crate::support::v1::*;
use crate::support::*;

/// A simulation of the stored system `fleet` that runs until it is stopped.
fn heavy() -> SubmitJobRequest {
    let settings = Simulate {
        precision: Some(1e-9),
        max_replications: Some(100_000),
        horizon: Some(10.0),
        warm_up: Some(1.0),
        ..Default::default()
    };
    let goal = Some(Goal { kind: Some(goal::Kind::Simulate(settings)), ..Default::default() });
    SubmitJobRequest { system_name: "fleet".into(), goal, ..Default::default() }
}

/// A database that holds `fleet`, and the bytes that a server says `heavy` needs.
async fn fleet_and_its_need() -> (Folder, u64) {
    let (folder, server, client) = serve("--memory 16MB").await;
    folder.write("fleet.csv", many_items(30_000));
    folder.text("systems put fleet.csv");
    let refusal =
        assert_refused(client.try_submit(heavy()).await, Code::InvalidArgument, "INVALID_REQUEST");
    let check = format!("validate fleet.csv --for simulate --server {}", server.url);
    assert_has(&folder.run(&check).exits(NEGATIVE).stderr, "one job may have 14.0 MB");
    assert_eq!(client.all_jobs().await, []);

    let need = refusal.message().split("about ").nth(1).and_then(|it| it.split(" of").next());
    (folder, need.unwrap().parse::<ByteSize>().unwrap().0)
}

#[tokio::test]
async fn heavy_jobs_take_turns_while_small_ones_run() {
    let (folder, need) = fleet_and_its_need().await;
    let server = Server::start(&folder, &format!("--memory {}", 2 * need));
    let client = server.client().await;
    let ids =
        [client.submit(heavy()).await, client.submit(heavy()).await, client.submit(heavy()).await];
    for (turn, id) in ids.iter().enumerate() {
        client.await_attempt(id, 1).await;
        client.run(requests::paper()).await;
        client.run(requests::simulation(2)).await;
        for later in &ids[turn + 1..] {
            assert_eq!(client.job(later).await.state(), JobState::Queued);
        }
        client.cancel(id).await;
    }
}

#[tokio::test]
async fn a_job_that_was_queued_under_a_larger_budget_fails_with_the_reason() {
    let (folder, need) = fleet_and_its_need().await;
    let api = Server::start(&folder, &format!("--role api --memory {}", 2 * need));
    let client = api.client().await;
    let id = client.submit(heavy()).await;
    let _worker = Server::start(&folder, "--role worker --memory 16MB");
    assert_has(&client.finished(&id).await.failure, "serve --memory");
    assert_has(&folder.run("serve --memory 2000").exits(2).stderr, "with its unit");
}
