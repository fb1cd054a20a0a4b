//! Paper-sized jobs, each with an input of its own, followed to their final plan.

use std::cell::Cell;
use std::ops::Range;
use std::time::Instant;

use futures_util::future::join_all;
use tonic::transport::Channel;

use crate::server::Server;
use crate::timings::Timings;
use crate::v1::job_event::Kind;
use crate::v1::job_service_client::JobServiceClient;
use crate::v1::{JobState, SolveRequest, StockPoint, System};

pub type Client = JobServiceClient<Channel>;

pub const CALLERS: usize = 64;

/// The paper's system, with a failure rate that no other job has.
pub fn paper(number: usize) -> SolveRequest {
    let shop = |site: &str, channels, repair_rate| StockPoint {
        site: site.into(),
        channels: Some(channels),
        repair_rate: Some(repair_rate),
        ..Default::default()
    };
    let base = |shop, failure_rate, local, transit_time| StockPoint {
        supplier: "Depot".into(),
        failure_rate,
        local_repair_probability: Some(local),
        transit_time,
        holding_cost: Some(10.0),
        shortage_cost: Some(20.0),
        min_ready_rate: Some(0.95),
        ..shop
    };
    let stock_points = vec![
        base(shop("Base 1", 2, 25.0), 10.0 + number as f64 * 1e-9, 0.6, 2.0),
        base(shop("Base 2", 2, 30.0), 20.0, 0.75, 3.0),
        shop("Depot", 4, 3.0),
    ];
    SolveRequest {
        system: Some(System { stock_points, ..Default::default() }),
        ..Default::default()
    }
}

/// Checks the plan, and returns the job's id.
pub async fn solve(client: &mut Client, request: SolveRequest) -> String {
    let mut events = client.solve(request).await.unwrap().into_inner();
    let (mut stock, mut finished) = (Vec::new(), None);
    while let Some(response) = events.message().await.unwrap() {
        match response.event.unwrap().kind.unwrap() {
            Kind::Page(page) => stock.extend(page.points.iter().map(|point| point.stock)),
            Kind::Finished(job) => finished = Some(job),
            Kind::Accepted(_) | Kind::Progress(_) => {}
        }
    }
    let job = finished.expect("a final event");
    assert_eq!((job.state(), stock.as_slice()), (JobState::Succeeded, [16, 26, 0].as_slice()));
    job.id
}

/// Runs the jobs from 64 connections. Returns jobs a second, and each job's time.
pub async fn burst(
    server: &Server,
    numbers: Range<usize>,
    request: fn(usize) -> SolveRequest,
) -> (f64, Timings) {
    let channels = join_all((0..CALLERS).map(|_| server.connect())).await;
    let (next, start) = (Cell::new(numbers.start), Instant::now());
    let callers = channels.into_iter().map(async |channel| {
        let (mut client, mut timings) = (Client::new(channel), Timings::default());
        while next.get() < numbers.end {
            timings.add(solve(&mut client, request(next.replace(next.get() + 1)))).await;
        }
        timings.0
    });
    let timings = Timings(join_all(callers).await.concat());
    (numbers.len() as f64 / start.elapsed().as_secs_f64(), timings)
}
