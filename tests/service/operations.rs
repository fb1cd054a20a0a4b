//! What an operator sees: health, reflection, metrics and logs.

use std::collections::{BTreeSet, HashMap};

use prost::Message;
use prost_types::FileDescriptorProto;
use serde_json::Value;
use tonic::Code;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;
use tonic_reflection::pb::v1::server_reflection_response::MessageResponse;

use crate::database::alter;
use crate::support::{Server, assert_has, assert_refused, eventually, next, requests};
use crate::{roles, serve, wire};

#[tokio::test]
async fn health_covers_each_service_and_ends_with_the_server() {
    let (_folder, server, _) = serve("").await;
    let mut health = HealthClient::new(server.connect().await);
    let about = |service: &str| HealthCheckRequest { service: service.into() };
    for service in ["", "rotable.v1.JobService"] {
        let answer = health.check(about(service)).await.unwrap().into_inner();
        assert_eq!(answer.status(), ServingStatus::Serving);
    }
    assert_eq!(health.check(about("other")).await.unwrap_err().code(), Code::NotFound);

    let mut changes = health.watch(about("")).await.unwrap().into_inner();
    assert_eq!(next(&mut changes).await.status(), ServingStatus::Serving);
    server.signal("TERM");
    assert_eq!(next(&mut changes).await.status(), ServingStatus::NotServing);
}

async fn reflect(server: &Server, question: MessageRequest) -> MessageResponse {
    let request = ServerReflectionRequest { message_request: Some(question), host: String::new() };
    let mut client = ServerReflectionClient::new(server.connect().await);
    let answers = client.server_reflection_info(tokio_stream::once(request)).await.unwrap();
    next(&mut answers.into_inner()).await.message_response.unwrap()
}

#[tokio::test]
async fn reflection_describes_every_service() {
    let (_folder, server, _) = serve("").await;
    let answer = reflect(&server, MessageRequest::ListServices(String::new())).await;
    let MessageResponse::ListServicesResponse(listed) = answer else { panic!("{answer:?}") };
    let listed: BTreeSet<_> = listed.service.into_iter().map(|service| service.name).collect();
    let pool = roles::descriptors();
    let names = pool.services().map(|service| service.full_name().to_owned());
    assert_eq!(listed, names.filter(|name| !name.contains("v1alpha")).collect());

    for name in listed {
        let answer = reflect(&server, MessageRequest::FileContainingSymbol(name.clone())).await;
        let MessageResponse::FileDescriptorResponse(files) = answer else { panic!("{answer:?}") };
        let file = FileDescriptorProto::decode(&*files.file_descriptor_proto[0]).unwrap();
        assert_eq!(format!("{}.{}", file.package(), file.service[0].name()), name);
    }
}

/// Waits until `/metrics` has these values, and gives all that it has.
async fn await_metrics(server: &Server, expected: &[(&str, f64)]) -> HashMap<String, f64> {
    let scrape = async || {
        let text = wire::get(server, "/metrics", &[]).text();
        let samples =
            text.lines().filter_map(|line| line.strip_prefix("rotable_")?.split_once(' '));
        let found: HashMap<_, f64> =
            samples.map(|(name, value)| (name.to_owned(), value.parse().unwrap())).collect();
        expected.iter().all(|(name, value)| found.get(*name) == Some(value)).then_some(found)
    };
    eventually(&format!("{expected:?}"), scrape).await
}

#[tokio::test]
async fn metrics_count_the_queue_the_solves_and_the_codes() {
    let (folder, api, client) = serve("--role api").await;
    let ids = [client.submit(requests::paper()).await, client.submit(requests::paper()).await];
    client.try_submit(Default::default()).await.unwrap_err();
    let submits =
        |code| format!(r#"rpcs_total{{method="rotable.v1.JobService/SubmitJob",code="{code}"}}"#);
    let (accepted, refused) = (submits("OK"), submits("INVALID_ARGUMENT"));
    let waiting = [("queue_depth", 2.0), ("database_up", 1.0), (&accepted, 2.0), (&refused, 1.0)];
    assert!(await_metrics(&api, &waiting).await["queue_age_seconds"] > 0.0);

    let worker = Server::start(&folder, "--role worker");
    for id in ids {
        client.finished(&id).await;
    }
    let solved = [("solve_seconds_count", 2.0), (r#"jobs_finished_total{state="succeeded"}"#, 2.0)];
    await_metrics(&worker, &solved).await;
    await_metrics(&api, &[("queue_depth", 0.0), ("queue_age_seconds", 0.0)]).await;
}

#[tokio::test]
async fn counters_are_there_before_their_first_event() {
    let (_folder, server, _) = serve("").await;
    let refusals = r#"rpcs_total{method="rotable.v1.JobService/Solve",code="UNAVAILABLE"}"#;
    let failures = r#"jobs_finished_total{state="failed"}"#;
    await_metrics(&server, &[(refusals, 0.0), (failures, 0.0), ("leases_lost_total", 0.0)]).await;
}

#[tokio::test]
async fn json_logs_carry_the_id_of_the_job() {
    let (_folder, server, client) = serve("--log-format json --log-level debug").await;
    let id = client.run(requests::paper()).await.id;
    drop(client);
    let log = server.stop();
    let lines: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let line = |message| lines.iter().find(|line| line["message"] == message).unwrap();
    assert_eq!(line("accepted")["span"]["id"], id);
    assert_eq!(line("finished")["span"]["id"], id);
    assert_eq!(line("finished")["state"], "succeeded");
}

#[tokio::test]
async fn a_running_server_stands_down_when_a_newer_release_migrates_its_database() {
    let (folder, server, client) = serve("").await;
    client.run(requests::paper()).await;
    // What the newer release leaves: its migration, and a job that this one must not take.
    let newer = "BEGIN;
        INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time)
        VALUES (9999, 'later', true, x'00', 0);
        INSERT INTO jobs (id, state, system_name, revision, caller, create_time, lane, attempts)
        SELECT 'later', 'queued', system_name, revision, caller, 1, lane, x'' FROM jobs;
        COMMIT";
    alter(&folder, newer).await;

    let outcome = client.try_submit(requests::paper()).await;
    assert_refused(outcome, Code::Unavailable, "DATABASE_UNAVAILABLE");
    server.await_log("not serving").await;
    server.await_log("cannot claim jobs").await;
    assert_has(&server.log(), "a newer release");
    alter(&folder, "DELETE FROM jobs WHERE state = 'queued'").await;
}
