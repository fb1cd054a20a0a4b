//! Queues, streams and messages that reach their limits.

use prost::Message;
use tokio::task::JoinSet;
use tokio_stream::StreamExt;
use tonic::Code;
use tonic_types::StatusExt;

use crate::support::requests::{self, identified};
use crate::support::v1::*;
use crate::support::{assert_has, assert_refused, eventually, in_time};
use crate::{serve, wire};

#[tokio::test]
async fn small_jobs_pass_long_ones_that_fill_their_lane() {
    let (_folder, _server, client) = serve("--threads 1").await;
    let mut long = Vec::new();
    for _ in 0..9 {
        long.push(client.submit(requests::endless()).await);
    }
    client.await_attempt(&long[7], 1).await;
    for number in 0..5 {
        client.run(requests::paper_variant(number)).await;
    }
    assert_eq!(client.job(&long[0]).await.state(), JobState::Running);
    assert_eq!(client.job(&long[8]).await.state(), JobState::Queued);

    client.cancel(&long[0]).await;
    client.await_attempt(&long[8], 1).await;
}

#[tokio::test]
async fn a_full_queue_asks_for_a_retry() {
    let (_folder, server, client) = serve("--role api --max-queued 2").await;
    let request = |id| identified(id, requests::paper());
    let first = client.submit(request("1")).await;
    client.submit(request("2")).await;

    let outcome = client.try_submit(request("3")).await;
    let status = assert_refused(outcome, Code::ResourceExhausted, "QUEUE_FULL");
    assert!(!status.get_details_retry_info().unwrap().retry_delay.unwrap().is_zero());
    let body = r#"{"system": {"stockPoints": [{"site": "A"}]}}"#;
    let answer = wire::post(&server, "JobService/SubmitJob", &[], body);
    assert_eq!((answer.status, answer.header("retry-after")), (429, "1"));
    assert_eq!(client.submit(request("1")).await, first, "a retry needs no room");

    client.cancel(&first).await;
    client.submit(request("3")).await;
    assert_eq!(client.all_jobs().await.len(), 3);
}

#[tokio::test]
async fn streams_beyond_the_limit_are_refused_until_one_closes() {
    let (_folder, server, client) = serve("--max-streams 2").await;
    let over_grpc = client.feed(0).await.unwrap();
    let over_json = wire::post(&server, "JobService/WatchFinishedJobs", &[], "{}");
    let outcome = client.jobs().solve(requests::watched(requests::paper())).await;
    assert_refused(outcome, Code::ResourceExhausted, "TOO_MANY_STREAMS");
    assert_eq!(client.all_jobs().await, [], "other calls go on, and no job was made");

    drop(over_grpc);
    let _third = eventually("room for a stream", async || client.feed(0).await.ok()).await;
    drop(over_json);
    eventually("room for another", async || client.feed(0).await.ok()).await;
}

#[tokio::test]
async fn a_fifth_upload_is_refused_and_one_that_breaks_off_stores_nothing() {
    let (_folder, server, client) = serve("").await;
    let mut uploads = JoinSet::new();
    for _ in 0..5 {
        let (system_name, system) = ("unfinished".into(), Some(requests::paper_system()));
        let part = UploadSystemRequest { system_name, system, expected_revision: None };
        let parts = tokio_stream::once(part).chain(tokio_stream::pending());
        let mut systems = client.systems();
        uploads.spawn(async move { systems.upload_system(parts).await });
    }
    let refused = in_time("a refusal", uploads.join_next()).await.unwrap().unwrap();
    assert_refused(refused, Code::ResourceExhausted, "TOO_MANY_STREAMS");

    uploads.shutdown().await;
    let body = r#"{"systemName": "whole", "system": {"stockPoints": [{"site": "A"}]}}"#;
    let upload = || wire::post(&server, "SystemService/UploadSystem", &[], body).status;
    eventually("room for an upload", async || (upload() == 200).then_some(())).await;
    let stored = client.systems().list_systems(ListSystemsRequest::default()).await.unwrap();
    assert!(stored.get_ref().revisions.iter().map(|it| &it.system_name).eq(["whole"]));
}

/// A `SubmitJobRequest` whose system is any bytes.
#[derive(Clone, Message)]
struct RawRequest {
    #[prost(bytes, tag = "1")]
    system: Vec<u8>,
}

#[tokio::test]
async fn a_message_that_is_too_large_or_not_understood_is_refused() {
    let (_folder, server, client) = serve("").await;
    let channel = server.connect().await;
    let submit = async |system| {
        wire::grpc(&channel, "/rotable.v1.JobService/SubmitJob", &[], RawRequest { system }).await
    };
    // Two million empty stock points fit in 4 MB, and would take 800 MB once decoded.
    let empty_points = [0x12, 0].repeat(2_000_000);
    assert_refused(submit(empty_points).await, Code::InvalidArgument, "TOO_LARGE");
    assert_eq!(submit(vec![0; 5 << 20]).await.unwrap_err().code(), Code::OutOfRange);
    let cut_short = vec![0x12, 100, 0];
    assert_refused(submit(cut_short).await, Code::InvalidArgument, "INVALID_REQUEST");
    let field_15 = vec![15 << 3, 1];
    let status = assert_refused(submit(field_15).await, Code::InvalidArgument, "INVALID_REQUEST");
    assert_has(status.message(), "no field 15 in System");

    let body = format!(r#"{{"system": {{"stockPoints": [{}{{}}]}}}}"#, "{},".repeat(1_000_000));
    let answer = wire::post(&server, "JobService/SubmitJob", &[], body);
    assert_eq!(answer.refusal(), (400, "TOO_LARGE".into()));
    assert_eq!(client.all_jobs().await, []);
}
