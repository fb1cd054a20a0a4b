//! Small jobs from one caller and from many, beside the floors.

use std::path::Path;

use sqlx::{Connection, PgConnection};

use crate::jobs::{CALLERS, Client, burst, paper, solve};
use crate::support::{Cluster, Server};
use crate::timings::Timings;
use crate::usage::cpu_seconds;
use crate::{batch, floors};

const LONE_JOBS: usize = 2000;
const BURST_JOBS: usize = 30_000;

pub async fn on_sqlite(folder: &Path) {
    let server = Server::start(folder, "--db load.db");
    let commit = floors::sqlite_commit(folder).await;
    lone_caller(&server, &commit).await;
    many_callers(&server, &commit).await;
    let bytes = std::fs::metadata(folder.join("load.db")).unwrap().len() as usize;
    println!("stored          {} bytes a job", bytes / (LONE_JOBS + BURST_JOBS));
    batch::run(&server, &commit).await;
}

pub async fn on_postgres(folder: &Path) {
    let cluster = Cluster::start();
    let server = Server::start(folder, &format!("--db {}", cluster.url()));
    let commit = floors::postgres_commit(&cluster.url()).await;
    lone_caller(&server, &commit).await;

    let pid_file = std::fs::read_to_string(cluster.data().join("postmaster.pid")).unwrap();
    let pid = pid_file.lines().next().unwrap().parse().unwrap();
    let mut connection = PgConnection::connect(&cluster.url()).await.unwrap();
    let mut totals = async || {
        let sql =
            "SELECT (pg_current_wal_lsn() - '0/0')::float8, pg_database_size('postgres')::float8,
            pg_snapshot_xmax(pg_current_snapshot())::text::float8";
        let (log, stored, commits) = sqlx::query_as(sql).fetch_one(&mut connection).await.unwrap();
        [cpu_seconds(pid) * 1e3, log, stored, commits]
    };
    let before = totals().await;
    many_callers(&server, &commit).await;
    let after = totals().await;
    let [cpu, log, stored, commits] =
        [0, 1, 2, 3].map(|it| (after[it] - before[it]) / BURST_JOBS as f64);
    println!(
        "PostgreSQL      {cpu:.2} ms of CPU, {log:.0} bytes of log and {stored:.0} stored a job; \
         {:.0} jobs a commit",
        commits.recip()
    );
    batch::run(&server, &commit).await;
}

async fn lone_caller(server: &Server, commit: &Timings) {
    let call = floors::empty_call(server).await;
    println!("empty call      {call}");
    println!("one-row commit  {commit}; {:.0} a second", commit.rate());
    let mut client = Client::new(server.connect().await);
    let jobs =
        Timings::of(LONE_JOBS, async |number| drop(solve(&mut client, paper(number)).await)).await;
    let ratio = jobs.median() / (commit.median() + call.median());
    println!("lone caller     {jobs}; {ratio:.1} times (commit + call)");
}

async fn many_callers(server: &Server, commit: &Timings) {
    let cpu_before = cpu_seconds(server.pid());
    let (rate, jobs) = burst(server, LONE_JOBS..LONE_JOBS + BURST_JOBS, paper).await;
    let cpu = (cpu_seconds(server.pid()) - cpu_before) * 1e3 / BURST_JOBS as f64;
    let ratio = rate / commit.rate();
    println!(
        "{CALLERS} callers      {rate:.0} jobs a second, {ratio:.1} times the commit floor; {jobs}"
    );
    println!("server          {cpu:.2} ms of CPU a job");
}
