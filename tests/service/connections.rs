//! Connections that are idle or too many, and calls with a deadline or no key.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use tonic::Code;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::support::{Folder, Server, command_in, eventually, next, requests};
use crate::{database, serve, wire};

fn serve_under(folder: &Folder, limit: &str) -> Server {
    let mut command = command_in(folder, "sh");
    let script = format!(r#"ulimit {limit}; exec "$0" serve"#);
    command.args(["-c", &script, env!("CARGO_BIN_EXE_rotable")]);
    Server::from_command(command)
}

/// Asks for health on a connection that stays open.
fn probe(socket: &mut TcpStream) {
    socket.write_all(b"GET /healthz HTTP/1.1\r\nhost: localhost\r\n\r\n").unwrap();
    let mut answer = Vec::new();
    while !answer.ends_with(b"\r\n\r\nserving\n") {
        let mut byte = [0];
        socket.read_exact(&mut byte).expect("the connection is open");
        answer.extend(byte);
    }
}

fn feed(server: &Server) -> wire::Answer {
    wire::post(server, "JobService/WatchFinishedJobs", &[], "{}")
}

#[tokio::test]
async fn with_few_files_streams_are_refused_and_other_calls_go_on() {
    let folder = Folder::new();
    let server = serve_under(&folder, "-n 256");
    server.await_log("room for only 128 connections").await;
    let (open, refused): (Vec<_>, Vec<_>) =
        (0..300).map(|_| feed(&server)).partition(|answer| answer.status == 200);
    assert!((64..128).contains(&open.len()), "{} are open", open.len());
    assert_eq!(refused.into_iter().last().unwrap().refusal(), (429, "TOO_MANY_STREAMS".into()));
    assert_eq!(wire::get(&server, "/healthz", &[]).status, 200);
    assert_eq!(server.client().await.all_jobs().await, []);

    drop(open);
    eventually("room for a stream", async || (feed(&server).status == 200).then_some(())).await;
}

#[test]
fn a_soft_limit_on_files_is_raised() {
    let folder = Folder::new();
    let server = serve_under(&folder, "-S -n 128");
    let open: Vec<_> = (0..150).map(|_| feed(&server)).collect();
    assert!(open.iter().all(|answer| answer.status == 200));
}

#[tokio::test]
async fn idle_connections_make_way_when_there_is_no_room() {
    let folder = Folder::new();
    let server = serve_under(&folder, "-n 256");
    let connect = |_| {
        let mut socket = TcpStream::connect(server.address()).unwrap();
        probe(&mut socket);
        socket
    };
    let _idle: Vec<_> = (0..120).map(connect).collect();
    eventually("room for a stream", async || (feed(&server).status == 200).then_some(())).await;
}

#[tokio::test]
async fn an_idle_connection_outlasts_half_a_minute() {
    let (_folder, server, _) = serve("").await;
    let mut socket = TcpStream::connect(server.address()).unwrap();
    probe(&mut socket);
    // hyper's own limit is 30 s.
    tokio::time::sleep(Duration::from_secs(32)).await;
    probe(&mut socket);
}

#[tokio::test]
async fn a_deadline_ends_a_stream_and_a_call_that_waits() {
    let (folder, server, client) = serve("--role api").await;
    let deadline = [("grpc-timeout", "300m")];
    let id = client.submit(requests::paper()).await;
    let watch =
        wire::post(&server, "JobService/WatchJob", &deadline, format!(r#"{{"jobId": "{id}"}}"#));
    let last = watch.lines().pop().unwrap();
    assert_eq!(wire::detail(&last, "ErrorInfo")["reason"], "DEADLINE_PASSED");

    let mut blocker = database::open(&folder).await;
    sqlx::raw_sql("BEGIN IMMEDIATE").execute(&mut blocker).await.unwrap();
    let system = r#"{"systemName": "a", "system": {"stockPoints": [{"site": "A"}]}}"#;
    let put = |deadline| wire::post(&server, "SystemService/PutSystem", deadline, system);
    assert_eq!(put(&deadline).refusal(), (504, "DEADLINE_PASSED".into()));
    sqlx::raw_sql("ROLLBACK").execute(&mut blocker).await.unwrap();
    assert_eq!(put(&[("grpc-timeout", "99999999H")]).status, 200);
}

#[tokio::test]
async fn a_watch_of_health_needs_no_key_and_takes_no_callers_stream() {
    let folder = Folder::new();
    let secret = folder.key("reader", "reader");
    let server = Server::start(&folder, "--max-streams 1");
    let mut health = HealthClient::new(server.connect().await);
    let mut changes = health.watch(HealthCheckRequest::default()).await.unwrap().into_inner();
    assert_eq!(next(&mut changes).await.status(), ServingStatus::Serving);
    server.client_with(&secret).await.feed(0).await.unwrap();
    assert_eq!(server.client().await.feed(0).await.unwrap_err().code(), Code::Unauthenticated);

    server.signal("TERM");
    assert_eq!(next(&mut changes).await.status(), ServingStatus::NotServing);
}
