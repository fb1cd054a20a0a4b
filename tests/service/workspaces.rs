//! Keys that administer all, quotas, and fair shares of the workers.

use base64::prelude::{BASE64_STANDARD, Engine};
use tonic::Code;

use crate::support::v1::*;
use crate::support::*;
use crate::wire;

async fn planner(folder: &Folder, server: &Server, settings: &str) -> Client {
    let name = settings.split(' ').next().unwrap();
    folder.text(&format!("workspaces create {settings}"));
    let secret = folder.text(&format!("keys create backend --role planner --workspace {name}"));
    server.client_with(secret.trim()).await
}

#[tokio::test]
async fn a_key_that_administers_all_enters_any_workspace_by_name() {
    let folder = Folder::new();
    let (root, server) = (folder.key("root", "admin"), Server::start(&folder, ""));
    let remote = |command: &str| format!("{command} --server {} --key {root}", server.url);
    folder.text(&remote("workspaces create north"));
    assert_has(&folder.error(&remote("workspaces create north")), "already");
    assert_has(&folder.error(&remote("workspaces create North")), "lower-case");
    assert_has(&folder.error(&remote("jobs list --workspace nroth")), "no workspace called");

    let id = folder.job(&remote("solve paper.csv --workspace north"));
    assert_eq!(folder.csv(&remote("jobs list")), []);
    assert_eq!(
        column(&folder.csv(&remote("jobs list --workspace north")), "caller"),
        ["admin:root"]
    );
    assert_eq!(column(&folder.csv(&remote("workspaces list")), "name"), ["default", "north"]);
    for (user, status) in [("north", 200), ("someone", 404)] {
        let basic = format!("Basic {}", BASE64_STANDARD.encode(format!("{user}:{root}")));
        let page = wire::get(&server, &format!("/console/jobs/{id}"), &[("authorization", &basic)]);
        assert_eq!(page.status, status);
    }

    // An admin of the default workspace is no more than that, and can make no key that is.
    let own = folder.text(&remote("keys create ops --role admin --workspace default"));
    let as_ops = |command: &str| format!("{command} --server {} --key {own}", server.url);
    folder.text(&as_ops("keys create second --role admin"));
    assert_eq!(column(&folder.csv(&as_ops("keys list")), "workspace"), ["default", "default"]);
    assert_has(&folder.error(&as_ops("keys revoke root")), "no key called");
    assert_has(&folder.error(&as_ops("workspaces create south")), "administers all");
}

#[tokio::test]
async fn quotas_refuse_until_they_are_lifted() {
    let folder = Folder::new();
    let server = Server::start(&folder, "--role api");
    let client = planner(&folder, &server, "north --max-queued-jobs 2 --max-stock-points 3").await;
    let large = client.try_submit(requests::least_cost(requests::fleet(2, 1))).await;
    assert_has(
        assert_refused(large, Code::ResourceExhausted, "QUOTA_EXCEEDED").message(),
        "allows 3",
    );
    client.submit(requests::paper()).await;
    client.submit(requests::paper()).await;
    assert_refused(
        client.try_submit(requests::paper()).await,
        Code::ResourceExhausted,
        "QUEUE_FULL",
    );

    let north = folder.json("workspaces update north --max-queued-jobs none --max-stored-bytes 10");
    assert_eq!(north["quotas"], serde_json::json!({"maxStockPoints": 3, "maxStoredBytes": "10"}));
    assert_eq!(north["usage"]["queuedJobs"], "2");
    let full = client.try_submit(requests::paper()).await;
    assert_refused(full, Code::ResourceExhausted, "QUOTA_EXCEEDED");
    folder.text("workspaces update north --max-stored-bytes none");
    client.submit(requests::paper()).await;
    assert_has(&folder.error("workspaces update north --max-running-jobs 0"), "at least 1");
}

#[tokio::test]
async fn a_running_quota_makes_jobs_wait_their_turn() {
    let folder = Folder::new();
    let server = Server::start(&folder, "--threads 1");
    let client = planner(&folder, &server, "north --max-running-jobs 1").await;
    let first = client.submit(requests::endless()).await;
    client.await_attempt(&first, 1).await;
    let second = client.submit(requests::paper()).await;
    planner(&folder, &server, "south").await.run(requests::paper()).await;
    assert_eq!(client.job(&second).await.state(), JobState::Queued);
    client.cancel(&first).await;
    assert_eq!(client.finished(&second).await.audit_sequence, 2);
}

#[tokio::test]
async fn a_full_lane_and_a_full_queue_hold_up_no_other_workspace() {
    let folder = Folder::new();
    let server = Server::start(&folder, "--threads 1 --max-queued 3");
    let (busy, other) =
        (planner(&folder, &server, "busy").await, planner(&folder, &server, "other").await);
    for _ in 0..8 + 3 {
        busy.submit(requests::endless()).await;
    }
    assert_refused(
        busy.try_submit(requests::endless()).await,
        Code::ResourceExhausted,
        "QUEUE_FULL",
    );
    // In the same lane. The second has to queue, and still goes before the older ones.
    let ids =
        [other.submit(requests::simulation(2)).await, other.submit(requests::simulation(2)).await];
    for id in ids {
        assert_eq!(other.finished(&id).await.state(), JobState::Succeeded);
    }
    assert_eq!(folder.json("workspaces show busy")["usage"]["queuedJobs"], "3");
}
