//! Every RPC and page, driven with the names of a workspace that the key is not of.
//!
//! Two servers answer the same calls. Only one has that workspace, and their answers must agree.

use serde_json::{Value, json};

use crate::roles::descriptors;
use crate::support::{Folder, Server, assert_has};
use crate::wire;

/// What the other workspace holds. Each of its names has `hidden` in it.
struct Hidden {
    job: String,
    queued_job: String,
    batch: String,
    head_hash: String,
    webhook: String,
}

impl Hidden {
    fn make(folder: &Folder) -> Self {
        let within = |command: &str| format!("{command} --workspace hidden-space");
        folder.text("workspaces create hidden-space");
        folder.text(&within("keys create hidden-key --role admin"));
        folder.write("t.csv", "item,site,failure_rate,repair_time\nhidden-part,hidden-site,1,1\n");
        let solve = "solve t.csv --name hidden-system --label team=hidden-team";
        let job = folder.job(&within(&format!("{solve} --request-id hidden-order")));
        let queued_job = folder.text(&within(&format!("{solve} --detach"))).trim().to_owned();
        let batch = folder
            .text(&within("scenarios run t.csv --name hidden-system --scenario demand*2 --detach"));
        let head_hash = folder.json(&within("audit verify"))["headHash"].as_str().unwrap().into();
        let added = folder.json(&within("webhooks add http://127.0.0.1/hidden-hook"));
        let webhook = added["webhook"]["id"].as_str().unwrap().into();
        Self { job, queued_job, batch: batch.trim().into(), webhook, head_hash }
    }

    /// Requests that would each tell of it, or change it, if they could.
    fn requests(&self, method: &str) -> Vec<Value> {
        let (job, name) = (&self.job, "hidden-system");
        let system = json!({"stockPoints": [{"site": "own", "failureRate": 1, "repairTime": 1}]});
        // The text `site,repair_time\nown,2\n`.
        let table = json!({"systemName": name, "content": "c2l0ZSxyZXBhaXJfdGltZQpvd24sMgo="});
        let stored =
            [json!({"systemName": name}), json!({"goal": {"simulate": {"planJobId": job}}})];
        match method {
            "Check" | "ListKeys" | "ListWorkspaces" | "ExportChain" => vec![json!({})],
            "WatchFinishedJobs" => vec![json!({})],
            "ListSystems" => vec![json!({"showArchived": true, "showUnnamed": true})],
            "GetJob" | "WatchJob" | "CancelJob" | "ReplayJob" | "ListResult" | "StreamResult"
            | "GetCurves" => vec![json!({"jobId": job}), json!({"jobId": self.queued_job})],
            "PinJob" | "UnpinJob" => vec![json!({"jobId": job})],
            "GetBatch" | "CancelBatch" => vec![json!({"batchId": self.batch})],
            "SubmitBatch" => vec![
                json!({"systemName": name, "scenarios": [{"name": "a"}]}),
                json!({"goal": {"evaluate": {"planJobId": job}}, "scenarios": [{"name": "a"}]}),
            ],
            "PatchSystem" => {
                vec![json!({"systemName": name, "removals": [{"site": "hidden-site"}]})]
            }
            "CompareJobs" => vec![json!({"beforeJobId": job, "afterJobId": job})],
            "GetRevision" | "ListRevisions" | "ListStockPoints" | "ArchiveSystem"
            | "RestoreSystem" => vec![json!({"systemName": name})],
            "ListJobs" => vec![
                json!({}),
                json!({"systemName": name}),
                json!({"state": "JOB_STATE_QUEUED"}),
                json!({"labels": {"team": "hidden-team"}}),
            ],
            "ListRecommendations" => vec![json!({"item": "hidden-part", "site": "hidden-site"})],
            "VerifyChain" => vec![json!({}), json!({"knownHash": self.head_hash})],
            "Solve" | "ValidateSystem" => stored.into(),
            "SubmitJob" => {
                let own =
                    json!({"system": system, "systemName": "own", "requestId": "hidden-order"});
                [&stored[..], &[own]].concat()
            }
            "ValidateUpload" => vec![json!({"system": system}), stored[1].clone()],
            "PutSystem" | "UploadSystem" => {
                vec![json!({"systemName": name, "system": system, "expectedRevision": 0})]
            }
            "ImportTable" => vec![table],
            "UploadTable" => vec![json!({"table": table})],
            "CreateKey" => vec![
                json!({"name": "hidden-key", "role": "ROLE_READER"}),
                json!({"name": "own", "role": "ROLE_ADMIN", "workspace": "hidden-space"}),
            ],
            "CreateWebhook" => vec![json!({"url": "http://127.0.0.1/own"})],
            "ListWebhooks" => vec![json!({})],
            "DeleteWebhook" | "ListDeliveries" => vec![json!({"webhookId": self.webhook})],
            "ResendDelivery" => vec![json!({"webhookId": self.webhook, "jobId": job})],
            "InspectTable" => vec![json!({"content": table["content"]})],
            "RevokeKey" => vec![json!({"name": "hidden-key"})],
            "GetWorkspace" => vec![json!({}), json!({"name": "hidden-space"})],
            "CreateWorkspace" | "UpdateWorkspace" => {
                vec![json!({"workspace": {"name": "hidden-space", "retention": "1s"}})]
            }
            _ => panic!("say here how {method} might reach another workspace"),
        }
    }

    fn pages(&self) -> Vec<String> {
        let job = &self.job;
        let mut pages = ["", "/curves", "/report", "/files/plan.csv", "/files/plan.xlsx"]
            .map(|it| format!("/console/jobs/{job}{it}"))
            .to_vec();
        pages.push(format!("/console/compare?before={job}&after={job}"));
        pages.push("/console/recommendations?item=hidden-part&site=hidden-site".into());
        pages.push(format!("/console/jobs/{}", &job[..13]));
        pages.push(format!("/console/levers/{job}"));
        let fixed =
            ["/", "/?system=hidden-system", "/console/", "/healthz", "/metrics", "/openapi.json"];
        pages.extend(fixed.map(String::from));
        pages
    }

    fn all_that_it_holds(folder: &Folder) -> Vec<String> {
        [
            "jobs list",
            "systems list --archived",
            "keys list",
            "workspaces show",
            "audit export",
            "webhooks list",
        ]
        .map(|it| folder.text(&format!("{it} --workspace hidden-space --format json")))
        .into()
    }
}

/// Blanks what differs between any two servers.
fn without_chance(value: &mut Value) {
    match value {
        Value::Array(values) => values.iter_mut().for_each(without_chance),
        Value::Object(fields) => {
            for (name, value) in fields {
                match ["id", "secret"].contains(&name.as_str()) || name.ends_with("Time") {
                    true => *value = Value::Null,
                    false => without_chance(value),
                }
            }
        }
        _ => {}
    }
}

/// A server whose queue stands still, and an admin of its workspace `own`.
struct Visitor(Server, String);

impl Visitor {
    fn new(folder: &Folder) -> Self {
        folder.text("workspaces create own");
        let secret = folder.text("keys create visitor --role admin --workspace own");
        Self(
            Server::start(folder, "--role api --webhook-host 127.0.0.1"),
            format!("Bearer {}", secret.trim()),
        )
    }

    fn call(&self, method: &str, workspace: &str, request: &Value) -> (u16, Value) {
        let mut headers =
            vec![("authorization", self.1.as_str()), ("rotable-workspace", workspace)];
        if method.ends_with("WatchFinishedJobs") {
            headers.push(("grpc-timeout", "1S"));
        }
        let headers = [&headers[..], &[wire::JSON]].concat();
        let answer = wire::send(&self.0, "POST", method, &headers, request.to_string().as_bytes());
        (answer.status, answer.lines().into())
    }

    fn page(&self, path: &str, workspace: &str) -> (u16, String) {
        let headers = [("authorization", self.1.as_str()), ("rotable-workspace", workspace)];
        let answer = wire::get(&self.0, path, &headers);
        (answer.status, answer.text())
    }
}

#[test]
fn a_key_learns_nothing_of_another_workspace_and_changes_nothing_there() {
    let (shared, lone) = (Folder::new(), Folder::new());
    let hidden = Hidden::make(&shared);
    let before = Hidden::all_that_it_holds(&shared);
    assert_has(&before[4], "hidden-part");
    let visitors = [Visitor::new(&shared), Visitor::new(&lone)];

    for workspace in ["", "hidden-space"] {
        for path in hidden.pages() {
            let [beside, alone] = visitors.each_ref().map(|it| it.page(&path, workspace));
            assert_eq!(beside, alone, "{path}");
        }
    }
    // These two are about the server, and stream without end.
    let is_about_data = |name: &str| !["Watch", "ServerReflectionInfo"].contains(&name);
    let mut methods: Vec<_> =
        descriptors().services().flat_map(|it| it.methods().collect::<Vec<_>>()).collect();
    methods.retain(|method| is_about_data(method.name()));
    // Those that make the same names come last, so that the others do not merely find the copies.
    let makes =
        |name: &str| ["Put", "Upload", "Import", "Create"].iter().any(|it| name.starts_with(it));
    methods.sort_by_key(|method| (makes(method.name()), method.name().starts_with("Submit")));
    for method in methods {
        let path = format!("/{}/{}", method.parent_service().full_name(), method.name());
        for request in hidden.requests(method.name()) {
            for workspace in ["", "hidden-space"] {
                let [mut beside, mut alone] =
                    visitors.each_ref().map(|it| it.call(&path, workspace, &request));
                let text = beside.1.to_string();
                assert!(!text.contains("INVALID_") || text.contains("an upload"), "{path}: {text}");
                assert!(!text.contains(&hidden.job) || request.to_string().contains(&hidden.job));
                [&mut beside.1, &mut alone.1].into_iter().for_each(without_chance);
                assert_eq!(beside, alone, "{path} {request}");
            }
        }
    }
    assert_eq!(Hidden::all_that_it_holds(&shared), before);
}
