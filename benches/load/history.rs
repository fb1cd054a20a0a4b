//! Searches and the server's memory, as real jobs grow the history to a million.

use std::path::Path;
use std::time::SystemTime;

use crate::jobs::{Client, burst, paper};
use crate::support::{Server, rotable};
use crate::timings::Timings;
use crate::usage::mebibytes;
use crate::v1::{JobState, ListJobsRequest, SolveRequest};

/// A hundred systems and ten teams. The first hundred jobs alone are a pilot.
fn labelled(number: usize) -> SolveRequest {
    let mut labels = vec![("team".to_owned(), (number / 100 % 10).to_string())];
    labels.extend((number < 100).then(|| ("stage".to_owned(), "pilot".to_owned())));
    SolveRequest {
        system_name: format!("fleet-{}", number % 100),
        labels: labels.into_iter().collect(),
        request_id: format!("order-{number}"),
        ..paper(number)
    }
}

fn searches(early: SystemTime) -> [(&'static str, ListJobsRequest); 9] {
    let all = ListJobsRequest::default;
    let label = |key: &str, value: &str| [(key.to_owned(), value.to_owned())].into();
    let (system_name, caller) = (|| "fleet-7".to_owned(), || "anonymous".to_owned());
    let [failed, succeeded] = [JobState::Failed, JobState::Succeeded].map(i32::from);
    [
        ("no filter", all()),
        ("a system", ListJobsRequest { system_name: system_name(), ..all() }),
        ("a caller", ListJobsRequest { caller: caller(), ..all() }),
        ("a common label", ListJobsRequest { labels: label("team", "3"), ..all() }),
        ("long ago", ListJobsRequest { end_time: Some(early.into()), ..all() }),
        ("a state, no match", ListJobsRequest { state: failed, ..all() }),
        ("caller + state, no match", ListJobsRequest { caller: caller(), state: failed, ..all() }),
        (
            "state + rare label",
            ListJobsRequest { state: succeeded, labels: label("stage", "pilot"), ..all() },
        ),
        (
            "system + label",
            ListJobsRequest { system_name: system_name(), labels: label("team", "3"), ..all() },
        ),
    ]
}

pub async fn run(folder: &Path) {
    let server = Server::start(folder, "--db history.db");
    let (mut done, mut early) = (0, None);
    for size in [10_000, 50_000, 100_000, 1_000_000] {
        burst(&server, done..size, labelled).await;
        let memory = mebibytes(server.pid(), "VmRSS").unwrap();
        println!("{size:>9} jobs: the server holds {memory:.0} MiB");
        early.get_or_insert_with(SystemTime::now);
        done = size;
        if size == 100_000 {
            let backup = rotable(folder, "db backup short.db --db history.db").output();
            assert!(backup.unwrap().status.success());
        }
    }

    // The two histories take turns, so that a machine whose speed drifts treats both alike.
    let short = Server::start(folder, "--db short.db");
    let mut clients = [Client::new(short.connect().await), Client::new(server.connect().await)];
    println!("median for a page of 50, at 100,000 and 1,000,000 jobs:");
    for (name, search) in searches(early.unwrap()) {
        let mut timings = [Timings::default(), Timings::default()];
        for turn in (0..2).cycle().take(400) {
            let list = async {
                let page = clients[turn].list_jobs(search.clone()).await.unwrap().into_inner();
                let expected = if name.ends_with("no match") { 0 } else { 50 };
                assert_eq!(page.jobs.len(), expected, "{name}");
            };
            timings[turn].add(list).await;
        }
        let [before, after] = timings.map(|timings| timings.median() * 1e3);
        println!("  {name:<26} {before:.2} ms, {after:.2} ms: {:.2} times", after / before);
    }
}
