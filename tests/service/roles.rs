//! Every RPC in the descriptors and every page, tried with no key, bad keys and each role.

use std::collections::BTreeSet;

use base64::prelude::{BASE64_STANDARD, Engine};
use prost_reflect::DescriptorPool;
use tonic::Code;

use crate::support::{Folder, Server, requests};
use crate::wire::{self, GRPC_WEB, JSON};
use Rank::{Admin, Anyone, Planner, Reader};

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Rank {
    Anyone,
    Reader,
    Planner,
    Admin,
}

/// Written from the comments on `Role`, and not from the server's own table.
fn least_rank(method: &str) -> Rank {
    match method {
        "Check" | "Watch" => Anyone,
        "ServerReflectionInfo" => Reader,
        "GetRevision" | "ListSystems" | "ListRevisions" | "ListStockPoints" => Reader,
        "GetJob" | "ListJobs" | "WatchJob" | "WatchFinishedJobs" => Reader,
        "ListResult" | "StreamResult" | "GetCurves" => Reader,
        "ListRecommendations" | "CompareJobs" | "VerifyChain" | "ExportChain" => Reader,
        "PutSystem" | "UploadSystem" | "ImportTable" | "UploadTable" => Planner,
        "ValidateSystem" | "ValidateUpload" => Planner,
        "Solve" | "SubmitJob" | "ReplayJob" | "CancelJob" => Planner,
        "CreateKey" | "ListKeys" | "RevokeKey" | "ArchiveSystem" | "RestoreSystem" => Admin,
        "CreateWebhook" | "ListWebhooks" | "DeleteWebhook" => Admin,
        "ListDeliveries" | "ResendDelivery" => Admin,
        "InspectTable" => Planner,
        "PatchSystem" | "PinJob" | "UnpinJob" | "SubmitBatch" | "CancelBatch" => Planner,
        "GetBatch" => Reader,
        "GetWorkspace" | "ListWorkspaces" => Reader,
        "CreateWorkspace" | "UpdateWorkspace" => Admin,
        _ => panic!("decide who may call {method}, and add it here"),
    }
}

/// Our own services, health and reflection.
pub fn descriptors() -> DescriptorPool {
    let mut pool = DescriptorPool::new();
    for set in [
        include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin")),
        tonic_health::pb::FILE_DESCRIPTOR_SET,
        tonic_reflection::pb::v1::FILE_DESCRIPTOR_SET,
        tonic_reflection::pb::v1alpha::FILE_DESCRIPTOR_SET,
    ] {
        pool.decode_file_descriptor_set(set).unwrap();
    }
    pool
}

struct Caller {
    name: &'static str,
    secret: Option<String>,
    rank: Rank,
}

impl Caller {
    fn all(folder: &Folder) -> [Self; 6] {
        let keyed = |name, role, rank| Self { name, secret: Some(folder.key(name, role)), rank };
        let callers = [
            Self { name: "no key", secret: None, rank: Anyone },
            Self { name: "unknown", secret: Some("rotable_0123".into()), rank: Anyone },
            keyed("revoked", "admin", Anyone),
            keyed("reader", "reader", Reader),
            keyed("planner", "planner", Planner),
            keyed("admin", "admin", Admin),
        ];
        folder.text("keys revoke revoked");
        callers
    }

    fn bearer(&self) -> Option<String> {
        self.secret.as_ref().map(|secret| format!("Bearer {secret}"))
    }

    fn basic(&self) -> Option<String> {
        let pair = self.secret.as_ref().map(|secret| format!("someone:{secret}"));
        pair.map(|pair| format!("Basic {}", BASE64_STANDARD.encode(pair)))
    }

    fn expects(&self, needed: Rank) -> Code {
        match self.rank {
            rank if rank >= needed => Code::Ok,
            Anyone => Code::Unauthenticated,
            _ => Code::PermissionDenied,
        }
    }
}

fn authorization(value: &Option<String>) -> Vec<(&str, &str)> {
    value.iter().map(|value| ("authorization", value.as_str())).collect()
}

/// The gate's answer to an empty request over each protocol. One that the method itself finds
/// fault with has got in.
async fn answers(server: &Server, path: &str, header: &Option<String>) -> BTreeSet<i32> {
    let headers = authorization(header);
    let call = wire::grpc(&server.connect().await, path, &headers, ()).await;
    let mut codes = vec![call.map_or_else(|status| status.code(), |_| Code::Ok)];

    let post =
        |kind, body| wire::send(server, "POST", path, &[&headers[..], &[kind]].concat(), body);
    let empty = wire::framed(&());
    codes.push(post(GRPC_WEB, &empty).header("grpc-status").parse().unwrap_or(0).into());
    // Reflection streams both ways, and has no JSON form.
    if !path.contains("Reflection") {
        codes.push(match post(JSON, b"{}").status {
            200 | 400 => Code::Ok,
            401 => Code::Unauthenticated,
            403 => Code::PermissionDenied,
            other => panic!("{path} answered {other}"),
        });
    }
    let admitted = |code| if code == Code::InvalidArgument { Code::Ok } else { code };
    codes.into_iter().map(|code| admitted(code).into()).collect()
}

#[tokio::test]
async fn every_rpc_admits_its_roles_and_no_one_else() {
    let folder = Folder::new();
    let callers = Caller::all(&folder);
    let server = Server::start(&folder, "");
    let mut tried = 0;
    for service in descriptors().services() {
        for method in service.methods() {
            let path = format!("/{}/{}", service.full_name(), method.name());
            let needed = least_rank(method.name());
            for caller in &callers {
                let expected = [caller.expects(needed).into()].into();
                let found = answers(&server, &path, &caller.bearer()).await;
                assert_eq!(found, expected, "{path} as {}", caller.name);
            }
            // A browser sends Basic credentials unasked, so they must open no RPC.
            let as_keyless = [callers[0].expects(needed).into()].into();
            assert_eq!(answers(&server, &path, &callers[5].basic()).await, as_keyless, "{path}");
            tried += 1;
        }
    }
    assert!(tried >= 33);
}

#[tokio::test]
async fn every_page_but_health_and_the_contract_needs_a_key() {
    let folder = Folder::new();
    let callers = Caller::all(&folder);
    let server = Server::start(&folder, "");
    let admin = server.client_with(callers[5].secret.as_ref().unwrap()).await;
    let id = admin.run(requests::paper()).await.id;
    for (path, needed) in [
        ("/healthz".to_owned(), Anyone),
        ("/openapi.json".to_owned(), Anyone),
        ("/metrics".to_owned(), Reader),
        ("/".to_owned(), Reader),
        (format!("/console/jobs/{id}"), Reader),
        (format!("/console/jobs/{id}/curves"), Reader),
        (format!("/console/jobs/{id}/report"), Reader),
    ] {
        for caller in &callers {
            for header in [caller.bearer(), caller.basic()] {
                let answer = wire::get(&server, &path, &authorization(&header));
                let expected = if caller.rank >= needed { 200 } else { 401 };
                assert_eq!(answer.status, expected, "{path} as {}", caller.name);
                assert_eq!(answer.header("www-authenticate").starts_with("Basic"), expected == 401);
            }
        }
    }
    assert_eq!(wire::get(&server, "/rotable.v1.JobService/ListJobs", &[]).status, 404);
}
