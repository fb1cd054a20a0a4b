//! One workspace's small jobs, alone and while another keeps its queue full.

use std::path::Path;
use std::time::Duration;

use crate::jobs::{Client, paper, solve};
use crate::support::{self, Server, requests, rotable};
use crate::timings::Timings;
use crate::v1::{GetWorkspaceRequest, SubmitJobRequest};

const JOBS: usize = 1000;
const QUEUED: u64 = 10_000;

pub async fn run(folder: &Path) {
    let loads = [
        ("paper-sized", requests::paper()),
        ("510 rows", requests::budget(requests::fleet(10, 50), 100_000.0)),
        ("simulations", requests::simulation(16)),
    ];
    for (number, (name, load)) in loads.into_iter().enumerate() {
        let db = format!("--db {number}.db");
        assert!(
            rotable(folder, &format!("workspaces create busy {db}"))
                .output()
                .unwrap()
                .status
                .success()
        );
        let server = Server::start(folder, &db);
        let idle = small_jobs(&server).await;
        server.stop();

        // A server that solves nothing fills the queue, which one that does might outrun.
        let server = Server::start(folder, &format!("{db} --role api"));
        let busy = server.client().await.within("busy").unwrap();
        busy.submit(requests::named("load", load.clone())).await;
        let load = SubmitJobRequest { system: None, ..requests::named("load", load) };
        futures_util::future::join_all((0..32).map(|_| fill(&busy, &load))).await;
        server.stop();

        let server = Server::start(folder, &db);
        let busy = server.client().await.within("busy").unwrap();
        let keep_full = async {
            loop {
                futures_util::future::join_all((0..8).map(|_| fill(&busy, &load))).await;
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        };
        let beside = tokio::select! {
            timings = small_jobs(&server) => timings,
            () = keep_full => unreachable!(),
        };
        let reply = busy.workspaces().get_workspace(GetWorkspaceRequest::default()).await;
        let queued = reply.unwrap().into_inner().workspace.unwrap().usage.unwrap().queued_jobs;
        let ratio = beside.quantile(0.99) / idle.quantile(0.99);
        println!("{name}, with {queued} of {QUEUED} queued at the end: p99 {ratio:.1} times idle");
        println!("  idle    {idle}\n  beside  {beside}");
    }
}

async fn fill(client: &support::Client, load: &SubmitJobRequest) {
    let refusal = loop {
        if let Err(refusal) = client.try_submit(load.clone()).await {
            break refusal;
        }
    };
    assert_eq!(support::reason(&refusal), "QUEUE_FULL");
}

/// They come one at a time, with a pause between, as a quiet customer's do.
async fn small_jobs(server: &Server) -> Timings {
    let (mut client, mut timings) = (Client::new(server.connect().await), Timings::default());
    for number in 0..JOBS {
        tokio::time::sleep(Duration::from_millis(2)).await;
        timings.add(solve(&mut client, paper(number))).await;
    }
    timings
}
