//! JSON over HTTP, gRPC-Web, and pages on other sites.

use std::io::{BufRead, BufReader};

use prost::Message;
use serde_json::{Value, json};

use crate::serve;
use crate::support::requests::{self, PAPER_STOCK};
use crate::support::v1::{SolveResponse, SubmitJobRequest};
use crate::support::{Server, assert_has};
use crate::wire::{self, GRPC_WEB, detail, post};

/// A pipeline that is Poisson with mean 1, so P(z ≤ 2) = 0.920 and P(z ≤ 3) = 0.981.
fn point(site: &str) -> Value {
    json!({"site": site, "failureRate": 1, "repair_time": 1, "minReadyRate": 0.95})
}

fn request() -> Value {
    json!({"system": {"stockPoints": [point("A")]}})
}

#[tokio::test]
async fn json_streams_are_lines_in_both_directions() {
    let (_folder, server, _) = serve("").await;
    let part = |site| json!({"systemName": "two", "system": {"stockPoints": [point(site)]}});
    let parts = format!("{}\r\n\n{}", part("A"), part("B"));
    let uploaded = post(&server, "SystemService/UploadSystem", &[], parts).json();
    assert_eq!(uploaded["revision"]["stockPointCount"], 2);

    let answer = post(&server, "JobService/Solve", &[], json!({"systemName": "two"}));
    assert_eq!((answer.status, answer.header("content-type")), (200, "application/x-ndjson"));
    let lines = answer.lines();
    let [accepted, .., page, finished] = &lines[..] else { panic!("{lines:?}") };
    assert_eq!(page["event"]["page"]["points"][1]["stock"], 3);
    assert_eq!(page["event"]["page"]["points"][1]["toBuy"], 3);
    let job = &finished["event"]["finished"];
    assert_eq!(
        (&job["state"], &job["auditSequence"]),
        (&json!("JOB_STATE_SUCCEEDED"), &json!("1"))
    );

    let id = &accepted["event"]["accepted"]["id"];
    assert_eq!(post(&server, "JobService/GetJob", &[], json!({"jobId": id})).json()["job"], *job);
}

#[tokio::test]
async fn json_errors_carry_their_details() {
    let (_folder, server, _) = serve("").await;
    let mut bad = request();
    bad["system"]["stockPoints"][0]["channels"] = 0.into();
    for method in ["JobService/SubmitJob", "JobService/Solve"] {
        let answer = post(&server, method, &[], &bad);
        assert_eq!(answer.status, 400);
        let body = answer.json();
        assert_eq!(body["error"]["status"], "INVALID_ARGUMENT");
        let fault = &detail(&body, "BadRequest")["fieldViolations"][0];
        assert_eq!(fault["field"], "system.stock_points[0].channels");
    }
    for (method, body, status, reason) in [
        ("SystemService/GetRevision", r#"{"systemName": "pumps"}"#, 404, "SYSTEM_NOT_FOUND"),
        ("JobService/ListJobs", r#"{"pageSise": 1}"#, 400, "INVALID_REQUEST"),
        ("JobService/ListJobs", "{", 400, "INVALID_REQUEST"),
        ("SystemService/UploadSystem", "{}\nnonsense", 400, "INVALID_REQUEST"),
        ("JobService/Guess", "{}", 501, "UNKNOWN_METHOD"),
    ] {
        assert_eq!(post(&server, method, &[], body).refusal(), (status, reason.into()), "{body}");
    }
}

#[tokio::test]
async fn json_that_does_not_parse_is_faulted_by_the_fields_own_path() {
    let (_folder, server, _) = serve("").await;
    let rate =
        |rate: Value| json!({"system": {"stockPoints": [{"site": "A", "failureRate": rate}]}});
    for (body, field) in [
        (rate(json!(-1)), "system.stock_points[0].failure_rate"),
        (rate(json!("often")), "system.stock_points[0].failure_rate"),
        (json!({"labels": {"costCentre.id": 7}}), r#"labels["costCentre.id"]"#),
        (json!({"options": {"timeLimit": "soon"}}), "options.time_limit"),
    ] {
        let error = post(&server, "JobService/SubmitJob", &[], body).json();
        assert_eq!(detail(&error, "BadRequest")["fieldViolations"][0]["field"], field);
    }
}

#[tokio::test]
async fn a_json_stream_arrives_as_it_happens_and_ends_in_its_error() {
    let (_folder, server, client) = serve("").await;
    let feed = post(&server, "JobService/WatchFinishedJobs", &[], "");
    let lines = BufReader::new(feed.body.into_reader()).lines();
    let mut lines = lines.map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap());
    let job = client.run(requests::paper()).await;
    assert_eq!(lines.next().unwrap()["job"]["id"], job.id);

    server.signal("TERM");
    assert_eq!(detail(&lines.next().unwrap(), "ErrorInfo")["reason"], "SHUTTING_DOWN");
    assert_eq!(lines.next(), None);
}

#[tokio::test]
async fn grpc_web_streams_a_plan() {
    const TRAILERS: u8 = 0x80;
    let (_folder, server, _) = serve("").await;
    let request = wire::framed(&requests::watched(requests::paper()));
    let mut answer =
        wire::send(&server, "POST", "/rotable.v1.JobService/Solve", &[GRPC_WEB], &request);
    let bytes = answer.body.read_to_vec().unwrap();

    let (mut rest, mut stock) = (bytes.as_slice(), Vec::new());
    while rest[0] != TRAILERS {
        let length = u32::from_be_bytes(rest[1..5].try_into().unwrap());
        let (message, after) = rest[5..].split_at(length as usize);
        let event = SolveResponse::decode(message).unwrap().event.unwrap();
        stock.extend(event.points().iter().map(|point| point.stock));
        rest = after;
    }
    assert_eq!(stock, PAPER_STOCK);
    assert_has(&String::from_utf8_lossy(rest), "grpc-status:0");
}

const SITE: &str = "https://fleet.example";
const SUBMIT: &str = "/rotable.v1.JobService/SubmitJob";
const ALLOW_ORIGIN: &str = "access-control-allow-origin";

fn preflight(server: &Server, origin: &str) -> wire::Answer {
    let headers = [
        ("origin", origin),
        ("access-control-request-method", "POST"),
        ("access-control-request-headers", "authorization,content-type"),
    ];
    wire::send(server, "OPTIONS", SUBMIT, &headers, &[])
}

#[tokio::test]
async fn a_page_on_another_site_can_neither_submit_nor_read() {
    let (_folder, server, client) = serve("").await;
    assert_eq!(preflight(&server, SITE).header(ALLOW_ORIGIN), "");
    let framed = wire::framed(&requests::paper());
    // The last two are a site whose name has been pointed at this machine.
    for headers in [
        &[("origin", SITE)][..],
        &[("origin", "null")],
        &[("origin", "http://127.0.0.1:1")],
        &[("host", "fleet.example")],
        &[("host", "fleet.example"), ("origin", "http://fleet.example")],
    ] {
        let answer = post(&server, "JobService/SubmitJob", headers, request());
        assert_eq!(answer.header(ALLOW_ORIGIN), "");
        assert_eq!(answer.refusal(), (403, "ORIGIN_REFUSED".into()), "{headers:?}");
        let web = wire::send(&server, "POST", SUBMIT, &[headers, &[GRPC_WEB]].concat(), &framed);
        assert_eq!(web.header("grpc-status"), "7", "{headers:?}");
        for page in ["/", "/metrics"] {
            assert_eq!(wire::get(&server, page, headers).status, 403, "{headers:?}");
        }
    }
    // A form can post this without asking first.
    let (as_form, body) = ([("content-type", "text/plain")], request().to_string());
    assert_eq!(wire::send(&server, "POST", SUBMIT, &as_form, body.as_bytes()).status, 400);
    assert_eq!(client.all_jobs().await, []);

    for own in [("origin", server.url.as_str()), ("host", "localhost")] {
        assert_eq!(post(&server, "JobService/SubmitJob", &[own], request()).status, 200);
    }
}

#[tokio::test]
async fn a_configured_site_or_host_is_let_in_and_no_other() {
    let flags = format!("--cors-origin {SITE} --allow-host spares.example");
    let (_folder, server, _) = serve(&flags).await;
    let asked = preflight(&server, SITE);
    assert_eq!((asked.status, asked.header(ALLOW_ORIGIN)), (200, SITE));
    assert_has(asked.header("access-control-allow-headers"), "authorization");
    let submit = |header| post(&server, "JobService/SubmitJob", &[header], request());
    let answer = submit(("origin", SITE));
    assert_eq!((answer.status, answer.header(ALLOW_ORIGIN)), (200, SITE));
    assert_has(answer.header("access-control-expose-headers"), "grpc-status-details-bin");
    assert_eq!(submit(("host", "spares.example")).status, 200);

    let lookalike = "https://fleet.example.test";
    assert_eq!(preflight(&server, lookalike).header(ALLOW_ORIGIN), "");
    assert_eq!(submit(("origin", lookalike)).status, 403);
    assert_eq!(submit(("host", "other.example")).status, 403);
}

#[tokio::test]
async fn labels_are_written_in_order_so_that_two_exports_are_the_same() {
    let (folder, server, client) = serve("").await;
    let labels = ('a'..='p').map(|key| (key.to_string(), String::new())).collect();
    let job = client.run(SubmitJobRequest { labels, ..requests::paper() }).await;
    let in_order = serde_json::to_string(&job.labels).unwrap();
    assert_has(&post(&server, "JobService/ListJobs", &[], "").text(), &in_order);
    assert_has(&folder.text("audit export"), &in_order);
}

#[tokio::test]
async fn an_unknown_fields_error_lists_the_known_ones() {
    let (_folder, server, _) = serve("").await;
    let pool = crate::roles::descriptors();
    for (body, unknown, message) in [
        (json!({"budget": 5}), "budget", "SubmitJobRequest"),
        (json!({"goal": {"budget": {"amount": 5}}}), "amount", "Budget"),
        (json!({"system": {"stock_points": [{}, {"mtbf": 5}]}}), "mtbf", "StockPoint"),
    ] {
        let error = post(&server, "JobService/SubmitJob", &[], body).json();
        let text = error["error"]["message"].as_str().unwrap();
        let fields = pool.get_message_by_name(&format!("rotable.v1.{message}")).unwrap();
        let known: Vec<_> = fields.fields().map(|field| field.json_name().to_owned()).collect();
        assert_has(text, &format!("'{unknown}'"));
        assert_has(text, &format!("in {message}; its fields are {}", known.join(", ")));
    }
}

#[tokio::test]
async fn a_table_too_long_for_one_message_is_uploaded_in_parts() {
    use base64::prelude::{BASE64_STANDARD, Engine};
    let (_folder, server, _) = serve("").await;
    let upload = |name: &str, table: String| {
        // The cuts fall within rows.
        let parts = table.as_bytes().chunks(100_003);
        let parts =
            parts.map(|part| format!("\n{}", json!({"content": BASE64_STANDARD.encode(part)})));
        let body = json!({"table": {"systemName": name}}).to_string() + &parts.collect::<String>();
        post(&server, "SystemService/UploadTable", &[], body).json()
    };
    let table = crate::support::many_items(21_000);
    assert_eq!(upload("long", table.clone())["revision"]["stockPointCount"], 21_000);
    let refusal = |name, table| upload(name, table)["error"]["message"].to_string();
    assert_has(&refusal("long", table + "Last,Base,often,1,0.95"), "21002");
    assert_has(&refusal("", String::new()), "table.system_name");
}
