//! A worker that wakes to find that another has taken its jobs.

use std::time::Duration;

use super::requests::{endless, limited};
use super::v1::AttemptOutcome::{Finished, Lost};
use super::{Server, eventually, outcomes};

/// `replace` pauses the sleeper, and starts another server on its database.
pub async fn assert_sleeper_overwrites_nothing(
    sleeper: &Server,
    replace: impl AsyncFnOnce() -> Server,
) {
    // Time limits make each attempt's result its own, and a waking worker store it at once.
    let job_of = |seconds| limited(endless(), Duration::from_secs(seconds));
    let first = sleeper.client().await;
    let (short, long) = (first.submit(job_of(3)).await, first.submit(job_of(5)).await);
    first.await_attempt(&short, 1).await;
    first.await_attempt(&long, 1).await;
    let successor = replace().await;

    // The sleeper wakes when its successor has finished one job, and is still at the other.
    let second = successor.client().await;
    let before = (second.finished(&short).await, second.points(&short).await);
    sleeper.signal("CONT");
    for id in [&short, &long] {
        let job = second.finished(id).await;
        assert_eq!(outcomes(&job), [Lost, Finished]);
        assert!(job.attempts[1].worker.starts_with(&format!("{}-", successor.pid())));
    }
    let dropped = async || (sleeper.log().matches("the lease is lost").count() == 2).then_some(());
    eventually("both attempts to be dropped", dropped).await;
    assert_eq!((first.job(&short).await, first.points(&short).await), before);
    assert_eq!(first.verified().await, 2);
}
