//! The chores that keep a database in order. Any number of replicas may do each at once.

mod leases;
mod retention;

use std::time::Duration;

/// Does a chore now and after each pause, until it is dropped.
pub(super) async fn repeat<F: Future>(pause: Duration, chore: impl Fn() -> F) {
    loop {
        chore().await;
        tokio::time::sleep(pause).await;
    }
}
