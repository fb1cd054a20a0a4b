//! Paper-sized jobs, each with an input of its own, followed to their final plan.

use std::cell::Cell;
use std::ops::Range;
use std::time::Instant;

use futures_util::future::join_all;
use tonic::transport::Channel;

use crate::support::{Server, requests};
use crate::timings::Timings;
use crate::v1::job_event::Kind;
use crate::v1::job_service_client::JobServiceClient;
use crate::v1::{JobState, SolveRequest};

pub type Client = JobServiceClient<Channel>;

pub const CALLERS: usize = 64;

/// The paper's system, with a failure rate that no other job has.
pub fn paper(number: usize) -> SolveRequest {
    requests::watched(requests::paper_variant(number))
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
