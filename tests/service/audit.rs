//! Questions about past jobs: replay, compare, recommendations, search and export.

use prost::Message;
use sha2::{Digest, Sha256};
use tonic::Code;

use crate::serve;
use crate::support::requests::{self, fleet, least_cost, named, paper_system_with, with_goal};
use crate::support::v1::*;
use crate::support::{Client, Folder, Server, assert_refused, rest};

async fn compare(client: &Client, before: &Job, after: &Job) -> (Comparison, Vec<Change>) {
    let request =
        CompareJobsRequest { before_job_id: before.id.clone(), after_job_id: after.id.clone() };
    let stream = client.audit().compare_jobs(request).await.unwrap().into_inner();
    let parts = rest(stream).await.unwrap();
    (parts[0].comparison.unwrap(), parts.into_iter().flat_map(|part| part.changes).collect())
}

pub async fn assert_replays_identically(client: &Client, job: &Job) {
    let request = ReplayJobRequest { job_id: job.id.clone(), ..Default::default() };
    let started = client.audit().replay_job(request).await.unwrap().into_inner().job.unwrap();
    let replay = client.finished(&started.id).await;
    assert_eq!((&replay.replay_of, &replay.result), (&job.id, &job.result));
    assert_eq!(replay.result_hash, job.result_hash);
    let identical =
        Comparison { same_input: true, same_request: true, same_result: true, divergence: 0 };
    assert_eq!(compare(client, job, &replay).await, (identical, Vec::new()));
}

fn paper_at(ready_rate: f64) -> SubmitJobRequest {
    least_cost(paper_system_with(|points| points[0].min_ready_rate = Some(ready_rate)))
}

#[tokio::test]
async fn every_kind_of_job_replays_identically_after_its_system_has_changed() {
    let (_folder, _server, client) = serve("").await;
    let small_fleets =
        paper_system_with(|it| (it[0].fleet_size, it[1].fleet_size) = (Some(24), Some(36)));
    let finite = |request| SubmitJobRequest {
        options: Some(Options { finite_fleet: true, ..Default::default() }),
        ..request
    };
    let target = BackorderTarget { max_backorders: 0.5 };
    let mut jobs = Vec::new();
    for request in [
        requests::paper(),
        requests::sweep(requests::paper_system(), vec![0.9, 0.99]),
        requests::budget(fleet(5, 3), 4000.0),
        with_goal(fleet(5, 3), goal::Kind::BackorderTarget(target)),
        with_goal(fleet(5, 3), goal::Kind::Frontier(Frontier {})),
        requests::simulation(4),
        finite(least_cost(small_fleets.clone())),
        finite(with_goal(small_fleets, goal::Kind::Evaluate(Evaluate::default()))),
    ] {
        jobs.push(client.run(named("changing", request)).await);
    }
    let plan_job_id = jobs[0].id.clone();
    let of_plan = Simulate { plan_job_id, max_replications: Some(4), ..Default::default() };
    let goal = Some(Goal { kind: Some(goal::Kind::Simulate(of_plan)), ..Default::default() });
    jobs.push(client.run(SubmitJobRequest { goal, ..Default::default() }).await);
    assert_eq!(client.stock(&jobs[8].id).await, requests::PAPER_STOCK);

    let archive = ArchiveSystemRequest { system_name: "changing".into() };
    client.systems().archive_system(archive).await.unwrap();
    for job in &jobs {
        assert_replays_identically(&client, job).await;
    }
}

#[tokio::test]
async fn a_job_without_a_result_cannot_be_replayed() {
    let (_folder, _server, client) = serve("--role api").await;
    let job_id = client.submit(requests::paper()).await;
    let request = ReplayJobRequest { job_id: job_id.clone(), ..Default::default() };
    let outcome = client.audit().replay_job(request.clone()).await;
    assert_refused(outcome, Code::FailedPrecondition, "JOB_NOT_FINISHED");
    client.cancel(&job_id).await;
    let outcome = client.audit().replay_job(request).await;
    assert_refused(outcome, Code::FailedPrecondition, "JOB_HAS_NO_PLAN");
}

#[tokio::test]
async fn a_comparison_names_the_inputs_and_stock_that_moved() {
    let (_folder, _server, client) = serve("").await;
    let (before, mut request) = (client.run(paper_at(0.95)).await, paper_at(0.99));
    let spare = StockPoint { site: "Store".into(), ..Default::default() };
    request.system.as_mut().unwrap().stock_points.insert(0, spare);
    let after = client.run(request).await;

    let (comparison, changes) = compare(&client, &before, &after).await;
    assert_eq!(comparison, Comparison { same_request: true, ..Default::default() });
    let find = |part, site| changes.iter().find(|it| it.part == part && it.site == site);
    let moved = |field: &str, before: &str, after: &str| FieldChange {
        field: field.into(),
        before: before.into(),
        after: after.into(),
    };
    assert_eq!(find("input", "Base 1").unwrap().fields, [moved("min_ready_rate", "0.95", "0.99")]);
    assert!(find("points", "Base 1").unwrap().fields.contains(&moved("stock", "16", "20")));
    assert_eq!(find("input", "Store").unwrap().kind(), ChangeKind::Added);
    assert_eq!((find("input", "Base 2"), find("points", "Base 2")), (None, None));
}

#[tokio::test]
async fn recommendations_list_one_point_over_time() {
    let (_folder, _server, client) = serve("").await;
    for (name, ready_rate) in [("a", 0.8), ("b", 0.9), ("a", 0.99)] {
        let job = client.run(named(name, paper_at(ready_rate))).await;
        assert_replays_identically(&client, &job).await;
        client.run(named(name, requests::simulation(2))).await;
    }
    // The stock is that of the paper's Table 3.
    for (system_name, expected) in [("", &[20, 15, 13][..]), ("a", &[20, 13]), ("c", &[])] {
        let (site, system_name, mut stock) = ("Base 1".into(), system_name.into(), Vec::new());
        let mut request =
            ListRecommendationsRequest { site, system_name, page_size: 1, ..Default::default() };
        loop {
            let page = client.audit().list_recommendations(request.clone()).await.unwrap();
            let page = page.into_inner();
            stock.extend(page.recommendations.into_iter().map(|it| it.plan.unwrap().stock));
            if page.next_page_token.is_empty() {
                break;
            }
            request.page_token = page.next_page_token;
        }
        assert_eq!(stock, expected);
    }
}

#[tokio::test]
async fn a_search_finds_what_a_scan_of_the_jobs_finds() {
    let folder = Folder::new();
    let secrets = ["north", "south"].map(|name| folder.key(name, "planner"));
    let server = Server::start(&folder, "--role api");
    let clients = [server.client_with(&secrets[0]).await, server.client_with(&secrets[1]).await];
    let team = |number: usize| [("team".to_owned(), number.to_string())].into();
    let mut jobs = Vec::new();
    for number in 0..30 {
        let client = &clients[number % 2];
        let request = named(["a", "b", "c"][number % 3], requests::paper());
        // Both callers use each request_id, and so do not meet.
        let request = requests::identified(&(number / 2).to_string(), request);
        let id = client.submit(SubmitJobRequest { labels: team(number % 5), ..request }).await;
        jobs.insert(0, if number < 12 { client.cancel(&id).await } else { client.job(&id).await });
    }

    let time = |job: &Job| job.create_time.map(|time| (time.seconds, time.nanos));
    let all = || ListJobsRequest { page_size: 4, ..Default::default() };
    let check = async |request, keeps: &dyn Fn(&Job) -> bool| {
        let expected: Vec<_> = jobs.iter().filter(|job| keeps(job)).cloned().collect();
        assert!(!expected.is_empty());
        assert_eq!(clients[0].search(request).await, expected);
    };
    check(all(), &|_| true).await;
    check(ListJobsRequest { system_name: "b".into(), ..all() }, &|it| it.system_name == "b").await;
    let (caller, state) = ("south".into(), JobState::Cancelled.into());
    let request = ListJobsRequest { caller, state, ..all() };
    check(request, &|job| job.caller == "south" && job.cancel_requested).await;
    check(ListJobsRequest { labels: team(3), ..all() }, &|job| job.labels == team(3)).await;
    let (start_time, end_time) = (jobs[25].create_time, jobs[3].create_time);
    let request = ListJobsRequest { start_time, end_time, ..all() };
    check(request, &|job| (time(&jobs[25])..time(&jobs[3])).contains(&time(job))).await;
}

#[tokio::test]
async fn an_export_can_be_verified_with_sha_256_alone() {
    use export_chain_response::Kind;
    let (_folder, _server, client) = serve("").await;
    for request in [requests::paper(), least_cost(fleet(500, 9)), requests::simulation(2)] {
        client.run(request).await;
    }
    let stream = client.audit().export_chain(ExportChainRequest::default()).await.unwrap();
    let lines = rest(stream.into_inner()).await.unwrap();
    let hash = |bytes: &[u8]| hex::encode(Sha256::digest(bytes));

    let mut head = "0".repeat(64);
    for lines in lines.chunk_by(|one, other| one.sequence == other.sequence) {
        let Some(Kind::Record(record)) = &lines[0].kind else { panic!("no record comes first") };
        let (mut input, mut result) = (Vec::new(), Vec::new());
        for line in &lines[1..] {
            match line.kind.as_ref().unwrap() {
                Kind::Input(part) => input.extend(part.encode_to_vec()),
                Kind::Page(page) => result.extend(page.encode_to_vec()),
                Kind::Record(_) => panic!("two records share a place"),
            }
        }
        result.extend(record.job.as_ref().unwrap().result.as_ref().unwrap().encode_to_vec());
        let entry: serde_json::Value = serde_json::from_str(&record.entry).unwrap();
        assert_eq!(entry["input_hash"], hash(&input));
        assert_eq!(entry["result_hash"], hash(&result));
        assert_eq!(entry["caller"], "anonymous");
        head = hash(format!("{head}{}", record.entry).as_bytes());
    }
    assert_eq!(client.all_jobs().await[0].audit_hash, head);
}
