//! Retention, pins, and what each reader makes of a job whose rows are gone.

use serde_json::Value;
use tonic::Code;

use crate::support::requests::PAPER_STOCK;
use crate::support::v1::*;
use crate::support::*;
use crate::wire;

#[tokio::test]
async fn old_rows_go_unless_they_are_pinned_and_a_replay_brings_them_back() {
    let folder = Folder::new();
    folder.text("workspaces create lasting --retention 52w");
    let lasting = folder.job("solve paper.csv --workspace lasting");
    let [pinned, old] = [(); 2].map(|()| folder.job("solve paper.csv"));
    folder.text(&format!("jobs pin {pinned}"));
    let server = Server::start(&folder, "--retention 1s");
    let client = server.client().await;
    let job = eventually("the removal", async || {
        Some(client.job(&old).await).filter(|it| it.rows_removed)
    });
    let job = job.await;
    assert_eq!((job.removal_sequence, job.result.unwrap().totals.unwrap().stock), (3, 42));

    let rows = client
        .results()
        .list_result(ListResultRequest { job_id: old.clone(), ..Default::default() })
        .await;
    assert_refused(rows, Code::FailedPrecondition, "ROWS_REMOVED");
    assert_has(&folder.error(&format!("evaluate --job {old}")), "replay");
    let shown = folder.run(&format!("jobs show {old}")).exits(0);
    assert_has(&(shown.stdout + &shown.stderr), "replay");
    assert_has(&folder.error(&format!("jobs show {old} --format csv")), "replay");
    let page = wire::get(&server, &format!("/console/jobs/{old}"), &[]);
    assert_eq!(page.status, 200);
    assert_has(&page.text(), "replay");
    assert_eq!(column(&folder.csv("jobs history --site Base~1"), "stock"), ["", "16"]);
    assert_eq!(client.stock(&pinned).await, PAPER_STOCK);
    assert_eq!(folder.csv(&format!("jobs show {lasting} --workspace lasting")).len(), 3);

    let export = folder.text("audit export");
    let last: Value = serde_json::from_str(export.lines().last().unwrap()).unwrap();
    assert_has(last["record"]["entry"].as_str().unwrap(), &old);
    assert_eq!(export.matches("\"page\"").count(), 1);

    folder.text("workspaces update default --retention 1h");
    drop(server);
    folder.text(&format!("jobs replay {old}"));
    assert_eq!(column(&folder.csv(&format!("jobs show {old}")), "stock"), ["16", "26", "0"]);
    assert_eq!(column(&folder.csv("jobs follow --after 2 --limit 1"), "audit_sequence"), ["4"]);
    assert_eq!(folder.json("audit verify")["verifiedCount"], "4");
}
