//! Jobs that are stopped early: by a caller, by their time limit, or by SIGTERM.

use std::time::Duration;

use tonic::Code;

use crate::audit::assert_replays_identically;
use crate::serve;
use crate::support::requests::{self, limited};
use crate::support::v1::AttemptOutcome::{Finished, HandedBack};
use crate::support::v1::*;
use crate::support::{Server, assert_refused, eventually, next, outcomes, rest};

#[tokio::test]
async fn a_cancelled_job_keeps_what_it_had_and_replays_identically() {
    let (_folder, _server, client) = serve("--threads 1").await;
    let id = client.submit(requests::endless()).await;
    let under_way = async || client.job(&id).await.progress.filter(|progress| progress.done > 16);
    eventually("some replications", under_way).await;

    assert!(client.cancel(&id).await.cancel_requested);
    let job = client.finished(&id).await;
    assert_eq!(job.state(), JobState::Cancelled);
    assert_eq!(job.result.as_ref().unwrap().limit(), Limit::Cancelled);
    assert_eq!(client.stock(&id).await, requests::PAPER_STOCK);
    assert_eq!(client.cancel(&id).await, job, "a finished job never changes");
    assert_replays_identically(&client, &job).await;
}

#[tokio::test]
async fn a_cancel_that_races_the_finish_is_kept_if_it_was_acknowledged() {
    let (_folder, _server, client) = serve("").await;
    for number in 0..100 {
        let id = client.submit(requests::paper_variant(number)).await;
        let came_too_late = client.cancel(&id).await.state() == JobState::Succeeded;
        let expected = if came_too_late { JobState::Succeeded } else { JobState::Cancelled };
        assert_eq!(client.finished(&id).await.state(), expected);
    }
    assert_eq!(client.verified().await, 100);
}

#[tokio::test]
async fn a_waiting_job_is_cancelled_at_once() {
    let (_folder, _server, client) = serve("--role api").await;
    let job = client.cancel(&client.submit(requests::paper()).await).await;
    assert_eq!((job.state(), job.attempts.len(), job.result), (JobState::Cancelled, 0, None));
}

/// A search that has a plan long before it has a proof.
fn long_search() -> SubmitJobRequest {
    let options = Some(Options { finite_fleet: true, ..Default::default() });
    let system = requests::paper_system_with(|points| {
        let (depot, base) = (points.pop().unwrap(), points[0].clone());
        let bases = (0..12).map(|number| StockPoint {
            site: format!("Base {number}"),
            failure_rate: 4.0 + f64::from(number) / 4.0,
            fleet_size: Some(20 + number),
            ..base.clone()
        });
        *points = bases.chain([StockPoint { channels: Some(9), ..depot }]).collect();
    });
    SubmitJobRequest { options, ..requests::least_cost(system) }
}

#[tokio::test]
async fn a_time_limit_keeps_the_best_plan_and_replays_identically() {
    let (_folder, _server, client) = serve("").await;
    // However fast the machine is, some limit falls between the first plan and the proof.
    for limit in (0..).map(|doublings| Duration::from_micros(100 << doublings)) {
        let job = client.run(limited(long_search(), limit)).await;
        let summary = job.result.as_ref().unwrap();
        assert_eq!(summary.limit(), Limit::Time, "{limit:?} was enough for the whole search");
        assert_replays_identically(&client, &job).await;
        if summary.termination() != Termination::NoPlanFound {
            assert_eq!(summary.termination(), Termination::Feasible);
            let points = client.points(&job.id).await;
            assert_eq!(points.len(), 13);
            assert!(points[..12].iter().all(|point| point.ready_rate >= 0.95), "{points:?}");
            break;
        }
    }
}

#[tokio::test]
async fn sigterm_lets_a_job_finish_and_its_watcher_hear_of_it() {
    let (_folder, server, client) = serve("--threads 1 --drain-seconds 600").await;
    let request = requests::watched(limited(requests::endless(), Duration::from_secs(1)));
    let mut watch = client.jobs().solve(request).await.unwrap().into_inner();
    let Some(job_event::Kind::Accepted(job)) = next(&mut watch).await.event.unwrap().kind else {
        panic!("the first event is not `accepted`");
    };
    client.await_attempt(&job.id, 1).await;

    server.signal("TERM");
    let last = rest(watch).await.unwrap().pop().unwrap().event.unwrap();
    let job = last.finished().unwrap();
    assert_eq!((job.state(), outcomes(job)), (JobState::Succeeded, vec![Finished]));
    server.await_exit();
}

#[tokio::test]
async fn sigterm_hands_back_what_cannot_finish_and_ends_the_streams() {
    let (folder, server, client) = serve("--threads 1 --drain-seconds 1").await;
    let id = client.submit(requests::endless()).await;
    client.await_attempt(&id, 1).await;
    let (mut watch, feed) = (client.watch(&id, "").await.unwrap(), client.feed(0).await.unwrap());
    let cursor = next(&mut watch).await.event.unwrap().cursor;

    server.signal("TERM");
    assert_refused(rest(watch).await, Code::Unavailable, "SHUTTING_DOWN");
    assert_refused(rest(feed).await, Code::Unavailable, "SHUTTING_DOWN");
    server.await_exit();
    assert_eq!(folder.csv("jobs list")[0]["state"], "queued");

    let server = Server::start(&folder, "--threads 1");
    let client = server.client().await;
    client.await_attempt(&id, 2).await;
    client.cancel(&id).await;
    let last = client.events(&id, &cursor).await.pop().unwrap();
    assert_eq!(outcomes(last.finished().unwrap()), [HandedBack, Finished]);
}

#[tokio::test]
async fn a_second_signal_ends_the_drain() {
    let (folder, server, client) = serve("--threads 1 --drain-seconds 600").await;
    client.await_attempt(&client.submit(requests::endless()).await, 1).await;
    server.signal("TERM");
    server.await_log("shutting down").await;
    server.stop();
    assert_eq!(folder.csv("jobs list")[0]["state"], "queued");
}
