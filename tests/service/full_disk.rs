//! A disk that has no more room.

use sqlx::Executor;
use tonic::Code;
use tonic_types::StatusExt;

use crate::support::requests::{self, PAPER_STOCK};
use crate::support::{Client, Folder, Server, assert_has, assert_refused, command_in, eventually};
use crate::{database, wire};

/// A server whose files cannot grow past a megabyte or two.
fn serve_on_a_small_disk(folder: &Folder) -> Server {
    let mut command = command_in(folder, "sh");
    let script = r#"trap "" XFSZ; ulimit -f 2048; exec "$0" serve"#;
    command.args(["-c", script, env!("CARGO_BIN_EXE_rotable")]);
    Server::from_command(command)
}

/// Submits jobs until the disk is full, and gives those that were acknowledged.
async fn fill_the_disk(client: &Client) -> Vec<String> {
    let mut acknowledged = Vec::new();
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
    acknowledged
}

async fn assert_all_finish_and_more_can(client: &Client, acknowledged: &[String]) {
    for id in acknowledged {
        client.finished(id).await;
        assert_eq!(client.stock(id).await, PAPER_STOCK);
    }
    client.run(requests::paper()).await;
    assert_eq!(client.all_jobs().await.len(), acknowledged.len() + 1);
    assert_eq!(client.verified().await, acknowledged.len() + 1);
}

#[tokio::test]
async fn a_full_disk_gives_a_clear_error_and_no_false_acknowledgement() {
    let folder = Folder::new();
    let server = serve_on_a_small_disk(&folder);
    let client = server.client().await;
    let acknowledged = fill_the_disk(&client).await;
    assert_eq!(client.all_jobs().await.len(), acknowledged.len(), "reads go on");
    drop(server);

    let server = Server::start(&folder, "");
    assert_all_finish_and_more_can(&server.client().await, &acknowledged).await;
}

#[tokio::test]
async fn health_says_that_the_disk_is_full_until_it_has_room() {
    let folder = Folder::new();
    let server = serve_on_a_small_disk(&folder);
    let client = server.client().await;
    let acknowledged = fill_the_disk(&client).await;

    let health = async |expected: &str| {
        let says = async || (wire::get(&server, "/healthz", &[]).text() == expected).then_some(());
        eventually(expected, says).await;
    };
    health("not serving: the disk is full\n").await;

    // It is the log that has reached the limit, and this empties it.
    let mut file = database::open(&folder).await;
    file.execute("PRAGMA wal_checkpoint(TRUNCATE)").await.unwrap();
    health("serving\n").await;
    assert_all_finish_and_more_can(&client, &acknowledged).await;
}
