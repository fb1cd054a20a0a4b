//! Watches and the feed: resuming them, and reading them slowly.

use tonic::Code;

use crate::serve;
use crate::support::requests::{self, BULKY_POINTS};
use crate::support::v1::job_event::Kind;
use crate::support::v1::*;
use crate::support::{Client, Server, assert_refused, next};

#[tokio::test]
async fn a_finished_job_resumes_from_every_cursor() {
    let (folder, server, client) = serve("").await;
    let id = client.submit(requests::bulky()).await;
    let live = client.events(&id, "").await;
    let points: Vec<_> = live.iter().flat_map(JobEvent::points).cloned().collect();
    assert_eq!(points.len(), BULKY_POINTS);
    assert!(points == client.points(&id).await);
    drop(server);

    let server = Server::start(&folder, "");
    let client = server.client().await;
    let first_page = live.iter().position(|event| !event.points().is_empty()).unwrap();
    assert!(live.len() - first_page > 10, "the result has many pages");
    for (index, event) in live.iter().enumerate() {
        // Of the progress that a watcher missed, it gets only the last.
        let expected = &live[(index + 1).max(first_page - 1)..];
        assert!(client.events(&id, &event.cursor).await == expected, "after event {index}");
    }
}

#[tokio::test]
async fn a_running_job_resumes_after_each_event_with_real_progress() {
    let (_folder, _server, client) = serve("--threads 1").await;
    let id = client.submit(requests::endless()).await;
    let (mut cursor, mut seen) = (String::new(), Vec::new());
    while seen.len() < 4 {
        // Each stream is dropped after one event, and hanging up leaves the job running.
        let event = next(&mut client.watch(&id, &cursor).await.unwrap()).await.event.unwrap();
        match event.kind.unwrap() {
            Kind::Accepted(_) => assert_eq!(cursor, ""),
            Kind::Progress(progress) => {
                assert!(!progress.phase.is_empty() && progress.done <= progress.total);
                assert!(!seen.contains(&progress), "{progress:?} came twice");
                seen.push(progress);
            }
            other => panic!("{other:?} came from a running job"),
        }
        cursor = event.cursor;
    }
    assert!(seen[2].done < seen[3].done, "{seen:?}");
    client.cancel(&id).await;
    let last = client.events(&id, &cursor).await.pop().unwrap();
    assert_eq!(last.finished().unwrap().state(), JobState::Cancelled);
}

#[tokio::test]
async fn a_cursor_is_good_for_its_own_job_alone() {
    let (_folder, _server, client) = serve("").await;
    let (one, other) = (client.run(requests::paper()).await, client.run(requests::paper()).await);
    let cursor = client.events(&one.id, "").await.remove(0).cursor;
    for cursor in [cursor.as_str(), "nonsense"] {
        let outcome = client.watch(&other.id, cursor).await;
        assert_refused(outcome, Code::InvalidArgument, "INVALID_REQUEST");
    }
}

#[tokio::test]
async fn a_reader_that_never_reads_holds_up_nothing() {
    let (_folder, server, client) = serve("").await;
    // With so small a window, the server can send hardly anything unread.
    let narrow = server.endpoint().initial_stream_window_size(1024);
    let idler = Client::keyless(narrow.connect().await.unwrap());
    let _feed = idler.feed(0).await.unwrap();
    let request = requests::identified("bulky", requests::bulky());
    let _watch = idler.jobs().solve(requests::watched(request.clone())).await.unwrap();

    let job = client.run(request).await;
    assert_eq!(client.points(&job.id).await.len(), BULKY_POINTS);
    for number in 0..50 {
        client.run(requests::paper_variant(number)).await;
    }
    server.stop();
}

#[tokio::test]
async fn the_feed_resumes_from_every_place_and_goes_on_live() {
    let (_folder, _server, client) = serve("--threads 1").await;
    let first_in_last_out = client.submit(requests::endless()).await;
    let mut finished = Vec::new();
    for number in 0..4 {
        finished.push(client.run(requests::paper_variant(number)).await);
    }
    let mut feeds = Vec::new();
    for after in 0..=finished.len() {
        feeds.push(client.feed(after as u64).await.unwrap());
    }
    client.cancel(&first_in_last_out).await;
    finished.push(client.finished(&first_in_last_out).await);

    for (after, feed) in feeds.iter_mut().enumerate() {
        for job in &finished[after..] {
            assert_eq!(next(feed).await.job.as_ref(), Some(job));
        }
    }
}
