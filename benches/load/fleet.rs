//! A table of 10,000 items at 50 bases under a budget: its own cost, and its effect on small jobs.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rotable::model::{Control, Goal, Options, System};

use crate::jobs::{Client, paper, solve};
use crate::support::{Server, rotable};
use crate::tables;
use crate::timings::Timings;
use crate::usage::mebibytes;
use crate::v1::{GetJobRequest, ListJobsRequest};

const BUDGET: f64 = 8e9;
const ROWS: usize = 510_000;

pub fn make_table(folder: &Path) -> PathBuf {
    let table = folder.join("fleet.csv");
    let mut make = Command::new("python3");
    make.arg(tables::test_file("reference/make_fleet.py")).args(["10000", "50"]);
    assert!(make.stdout(File::create(&table).unwrap()).status().expect("python3").success());
    table
}

pub async fn run(folder: &Path) {
    let table = make_table(folder);
    let solver = solver_alone(&table);
    let (plan, start) = (folder.join("plan.csv"), Instant::now());
    let (mut command, mut peak, mut stored) = (start_solving(folder, &[]), 0.0, None);
    while is_running(&mut command) {
        peak = mebibytes(command.id(), "VmHWM").unwrap_or(peak);
        // The first row is written only once the whole plan is on disk.
        if plan.metadata().unwrap().len() > 0 {
            stored.get_or_insert_with(|| start.elapsed().as_secs_f64());
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    let (whole, stored) = (start.elapsed().as_secs_f64(), stored.unwrap());
    assert_eq!(std::fs::read_to_string(plan).unwrap().lines().count(), ROWS + 1);
    println!(
        "CSV to stored   {stored:.2} s: solving {solver:.2} s, all else {:.2} s",
        stored - solver
    );
    println!("back to CSV     {:.2} s", whole - stored);
    println!("peak memory     {peak:.0} MiB, client and service together");
    small_jobs_beside_it(folder).await;
}

fn solver_alone(table: &Path) -> f64 {
    let points = tables::points(&std::fs::read_to_string(table).unwrap());
    let system = System::new(points, "day").unwrap();
    let (goal, start) = (Goal::Budget(BUDGET), Instant::now());
    let solution = rotable::solver::solve(&system, &goal, &Options::default(), &Control::default());
    let seconds = start.elapsed().as_secs_f64();
    assert!(solution.unwrap().plan.is_some());
    seconds
}

fn start_solving(folder: &Path, flags: &[&str]) -> Child {
    let mut command = rotable(folder, &format!("solve fleet.csv --format csv --budget {BUDGET}"));
    command.args(flags);
    command
        .stdout(File::create(folder.join("plan.csv")).unwrap())
        .stderr(Stdio::null())
        .spawn()
        .unwrap()
}

fn is_running(command: &mut Child) -> bool {
    command.try_wait().unwrap().inspect(|status| assert!(status.success())).is_none()
}

/// From the start of the upload until the last row has been read back.
async fn small_jobs_beside_it(folder: &Path) {
    let server = Server::start(folder, "--db busy.db");
    let mut client = Client::new(server.connect().await);
    let mut job_id = solve(&mut client, paper(0)).await;
    let (mut jobs, mut reads) = (Timings::default(), Timings::default());
    let mut large = start_solving(folder, &["--server", &server.url]);
    while is_running(&mut large) {
        let request = paper(jobs.0.len() + 1);
        jobs.add(async { job_id = solve(&mut client, request).await }).await;
        let job_id = job_id.clone();
        reads.add(async { client.get_job(GetJobRequest { job_id }).await.unwrap() }).await;
        reads.add(async { client.list_jobs(ListJobsRequest::default()).await.unwrap() }).await;
    }
    println!("jobs beside it  {jobs}");
    println!("reads beside it {reads}");
}
